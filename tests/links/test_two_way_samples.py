"""Stored state without link ids keeps what later rows need of earlier ones, in each format version."""

from math import inf
from pathlib import Path

import msgpack
import pytest

from stream_sssp import ShortestPaths
from tests.internals.worker import Worker
from tests.links.two_way_samples import FLAGS

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.mark.parametrize("name", ["snapshot-v2-copies.sssp", "snapshot-v3.sssp"])
def test_a_snapshot_knows_the_rows_that_stand_and_the_ways_that_were_opened(name):
    paths = ShortestPaths.load(SAMPLES / name)
    assert (paths.distances(), paths.clock, paths.stats.events) == ({"depot": 0, "a": 5, "c": 4}, 4, 8)
    paths.update_many([{"u": "depot", "v": "a", "w": 5, "diff": -1}], time=5)
    assert paths.distance("a") == 7
    paths.update_many([{"u": "c", "v": "depot", "op": "delete"}], time=6)
    assert paths.distance("c") == inf
    # The row from b has closed its way back already, so it leaves alone one that another row opens.
    paths.set_weight("depot", "b", 9, time=7)
    paths.update_many([{"u": "b", "v": "depot", "cost": 1, "reverse_cost": -1}], time=8)
    assert paths.distance("b") == 9


def test_snapshot_version_3_knows_the_time_of_its_latest_whole_graph():
    paths = ShortestPaths.load(SAMPLES / "snapshot-v3.sssp")
    assert (paths.set_weight("depot", "new", 1, time=-1), paths.stats.late) == ([], 1)


@pytest.mark.parametrize(("name", "version"), [("changelog-v3-ways.msgpack", 3), ("changelog-v4.msgpack", 4)])
def test_a_changelog_knows_the_ways_that_the_map_and_its_records_opened(name, version):
    records = msgpack.unpackb((SAMPLES / name).read_bytes())
    assert {msgpack.unpackb(key)[0] for _, key, _ in records} == {version}
    worker = Worker(*FLAGS, changelog=records)
    assert (worker.distances(), worker.stats.events) == ({"depot": 0, "c": 4}, 6)
    for record, distances in [
        ({"u": "c", "v": "depot", "w": 1, "back": 0, "at": 4}, {}),
        ({"u": "b", "v": "a", "w": 1, "back": 3, "at": 10}, {}),
        ({"at": 23}, {"a": 2, "b": 5}),  # The closure of the map's way back has expired.
        ({"u": "b", "v": "a", "w": 1, "back": 0, "at": 24}, {"a": 2}),
        ({"u": "a", "v": "depot", "w": 1, "back": 0, "at": 25}, {}),
    ]:
        worker.send([record]).restart()
        assert worker.distances() == {"depot": 0, **distances}
