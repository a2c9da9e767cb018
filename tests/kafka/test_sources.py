"""The set of sources is state: it survives a kill, and a restart with other flags adds to it."""

import msgpack
import pytest

from tests.commands import cli, eventually, json_lines
from tests.sources.reader import Reader
from tests.sources.test_commands import ARCS, ROADS


def move(vertex, op):
    return msgpack.packb({"u": vertex, "op": f"{op}_source"})


@pytest.mark.parametrize("flags", [[], ["--nearest"], ["--keyed"]], ids=["each", "nearest", "keyed"])
def test_sources_and_targets_across_restarts(rig, flags):
    def check(arcs, sources, **more):
        reader = Reader([0], "--nearest" in flags)
        reader.add_records(sorted(rig.deltas(), key=lambda delta: delta["t"]))
        reader.check(arcs, sources, routes=True, **more)

    flags, key = ["--changing", "--routes", *flags], b"town" if "--keyed" in flags else None
    rig.create()
    worker = rig.serve(*flags)
    rig.send([*ROADS, move(1, "add"), move(6, "add"), move(0, "remove")], key=key)
    rig.wait_for(10)
    worker.kill()
    worker = rig.serve(*flags)
    rig.send([(1, 2, 20)], key=key)
    rig.wait_for(11)
    worker.stop()
    arcs = [(1, 2, 20, None), ARCS[0], *ARCS[2:]]
    check(arcs, [1, 6])
    for _ in range(2):
        worker = rig.serve(*flags, "--source", 4, "--target", 3, "--target", 5)
        worker.wait_until("running")
        worker.stop()
        eventually(lambda: any(delta["source"] == 4 for delta in rig.deltas()) or "--nearest" in flags)
        check(arcs, [1, 4, 6], targets=[3, 5])
    assert "routes=True" in rig.serve(*flags, "--no-routes").refusal()


def test_sent_sources_and_packed_routes_reach_tail(rig):
    rows = "".join(f"{name},{u},{v},{w},\n" for name, (u, v, w) in enumerate(ROADS)) + ",1,,,add_source\n2,,,,delete\n"
    brokers = ["--brokers", rig.broker.address]
    cli("send", "-", *brokers, "--topic", rig.input, "--link", "id", "--packed", stdin="id,u,v,w,op\n" + rows)
    rig.serve("--link", "id", "--routes", "--packed", "--no-coalesce")
    rig.wait_for(rig.span(rig.input)[1])
    eventually(lambda: any(9 in pack["t"] for pack in rig.deltas()))
    reader = Reader([0])
    reader.add_records(json_lines(cli("tail", *brokers, "--topic", rig.output, "--no-follow").stdout))
    reader.check([(*road, name) for name, road in enumerate(ROADS) if name != 2], [0, 1], routes=True)
    assert reader.latest[1, 3][2:] == (5, 5)
