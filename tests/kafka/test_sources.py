"""The set of sources is state: it survives a kill, and a restart with other flags adds to it."""

import json

import pytest

from tests.commands import eventually
from tests.sources.reader import Reader
from tests.sources.test_commands import ARCS, ROADS


def move(vertex, op):
    return json.dumps({"u": vertex, "op": f"{op}_source"}).encode()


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
