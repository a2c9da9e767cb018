"""The set of sources is state: it survives a kill, and a restart with other flags adds to it."""

import msgpack
import pytest

from tests.commands import cli, eventually
from tests.model import Model, Row
from tests.strategies import ROADS


@pytest.mark.parametrize("flags", [[], ["--nearest"], ["--keyed"]], ids=["each", "nearest", "keyed"])
def test_sources_and_targets_across_restarts(rig, flags):
    def unread():
        deltas = rig.deltas()
        for delta in read:
            deltas.remove(delta)
        return deltas

    model, read = Model(nearest="--nearest" in flags, routes=True), []
    flags, key = ["--changing", "--routes", *flags], b"town" if "--keyed" in flags else None
    moves = [Row(1, op="add_source"), Row(6, op="add_source"), Row(0, op="remove_source")]
    rig.create()
    worker = rig.serve(*flags)
    rig.send([*ROADS, *(msgpack.packb(move.record()) for move in moves)], key=key)
    rig.wait_for(10)
    worker.kill()
    worker = rig.serve(*flags)
    rig.send([(1, 2, 20)], key=key)
    rig.wait_for(11)
    worker.stop()
    read = unread()
    assert set(model.follow([*ROADS, *moves, (1, 2, 20)], read, every=None).sources) == {1, 6}
    for _ in range(2):
        worker = rig.serve(*flags, "--source", 4, "--target", 3, "--target", 5)
        worker.wait_until("running")
        worker.stop()
        eventually(lambda: any(delta["source"] == 4 for delta in rig.deltas()) or "--nearest" in flags)
        model.restart([0, 4], targets=[3, 5])
        new = unread()
        assert set(model.follow([], new).sources) == {1, 4, 6}
        read += new
    assert "routes=True" in rig.serve(*flags, "--no-routes").refusal()


def test_sent_sources_and_packed_routes_reach_tail(rig):
    text = "".join(f"{name},{u},{v},{w},\n" for name, (u, v, w) in enumerate(ROADS)) + ",1,,,add_source\n2,,,,delete\n"
    brokers = ["--brokers", rig.broker.address]
    cli("send", "-", *brokers, "--topic", rig.input, "--link", "id", "--packed", stdin="id,u,v,w,op\n" + text)
    rig.serve("--link", "id", "--routes", "--packed", "--no-coalesce")
    rig.wait_for(rig.span(rig.input)[1])
    eventually(lambda: any(9 in pack["t"] for pack in rig.deltas()))
    rows = [*(Row(*road, id=name) for name, road in enumerate(ROADS)), Row(1, op="add_source"), Row(op="delete", id=2)]
    latest = Model(link="id", routes=True).follow(rows, rig.tail()).latest[1, 3]
    assert (latest.via, latest.link) == (5, 5)
