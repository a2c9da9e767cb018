"""Snapshots and copies."""

import copy
import math
from pathlib import Path

import pytest

from stream_sssp import AllPairs, DecrementalPaths, FormatError, LocalPipeline, ShortestPaths, read_edges
from tests import oracle, strategies
from tests.internals.engines import check_invariants, forecasts_solved
from tests.internals.worker import Worker
from tests.library import Checked

SAMPLES = Path(__file__).parents[1] / "samples"
EDGES = list(zip(*(column.tolist() for column in read_edges(SAMPLES / "edges.csv")), strict=True))


@pytest.mark.parametrize("engine", ["lookahead", "tree", "exact"])
@pytest.mark.parametrize(
    "question",
    [{}, {"undirected": True}, {"source": [0, 9, 35], "nearest": True, "reverse": True, "max_distance": 150}],
    ids=["plain", "undirected", "everything"],
)
def test_a_snapshot_goes_on_where_it_stopped(tmp_path, question, engine):
    streets, changes = strategies.traffic(1, 200, side=6)
    events = streets + changes
    checked = Checked(prediction=events, engine=engine, elastic=True, **question)
    for start in range(0, len(events), 40):
        checked.call("update_many", *zip(*events[start : start + 40], strict=True))
        stats = checked.paths.stats
        checked.save_and_load(tmp_path / "state")
        assert checked.paths.stats == stats
    assert (stats.predicted, stats.jumps) == (len(events), 0)


def test_ids_keep_their_types(tmp_path):
    ShortestPaths("0", edges=[(0, "7", 1), (7, 8, 1), ("é", 9, 1)]).save(tmp_path / "state")
    paths = ShortestPaths.load(tmp_path / "state")
    assert paths.insert("8", "é") == [(1, "é", 3), (1, 9, 4)]
    assert paths.distances() == {"0": 0, "7": 1, 8: 2, "é": 3, 9: 4}


def test_a_snapshot_that_is_cut_or_altered_anywhere_is_refused(tmp_path):
    path = tmp_path / "state"
    ShortestPaths(0, edges=[(0, 1, 2)]).save(path)
    whole = path.read_bytes()
    for at in range(len(whole)):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 4]) + whole[at + 1 :]):
            path.write_bytes(damaged)
            with pytest.raises(FormatError, match="state: "):
                ShortestPaths.load(path)
    with pytest.raises(FormatError, match="not a snapshot"):
        ShortestPaths.load(SAMPLES / "history-v1.sssp")


def test_snapshot_version_1():
    paths, edges = ShortestPaths.load(SAMPLES / "snapshot-v1.sssp"), oracle.current(EDGES)
    for t in (len(EDGES), len(EDGES) + 1):
        true = oracle.distances([("all", "depot", 0), ("all", 3, 0), *edges], "all")
        oracle.assert_within(paths.distances() | {"all": 0}, true, 0.1)
        assert (paths.stats.events, paths.nearest(3)) == (t, 3)
        paths.delete(*edges.pop(0)[:2])


def test_a_stored_forecast_is_not_solved_again():
    with forecasts_solved() as solving:
        assert ShortestPaths("depot", prediction=SAMPLES / "prediction-v2.sssp").stats.events == 0
        assert not solving.called
    for other in ({"source": 3}, {"source": "depot", "reverse": True}, {"source": "depot", "undirected": True}):
        with forecasts_solved() as solving:
            ShortestPaths(prediction=SAMPLES / "prediction-v2.sssp", **other)
        assert solving.called


def test_prediction_version_2():
    file = SAMPLES / "prediction-v2.sssp"
    assert list(zip(*(column.tolist() for column in read_edges(file)), strict=True)) == EDGES
    for source in ("depot", 3):
        checked = Checked(source, prediction=file, fallback=False)
        checked.call("insert_many", *zip(*EDGES, strict=True))
        assert (checked.paths.stats.predicted, checked.paths.stats.jumps) == (len(EDGES), 0)


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy])
def test_copies_are_independent(duplicate):
    graph = [("s", "a", 2), ("s", "a", 8), ("a", "b", 1)]
    paths = ShortestPaths("s", edges=graph)
    assert (duplicate(paths).delete("a", "b"), paths.distance("b")) == ([(1, "b", math.inf)], 3)

    left = DecrementalPaths(graph, "s", prediction=graph)
    left.delete("s", "a", 2)
    twin = duplicate(left)
    assert (twin.delete("a", "b", 1), left.distance("b")) == ([(2, "b", math.inf)], 9)
    assert (min(left.delete("s", "a", 8)), twin.distance("a")) == ((2, "a", math.inf), 8)

    pairs = AllPairs(graph)
    pairs.insert("s", "a", 2)
    other = duplicate(pairs)
    other.insert("a", "new", 1)
    assert (other.distance("s", "new"), pairs.distance("s", "new"), "new" in pairs) == (3, math.inf, False)


def test_a_pipeline_is_not_copied():
    with pytest.raises(TypeError, match="cannot be copied"):
        copy.copy(LocalPipeline(0))


def test_a_snapshot_that_holds_a_vertex_without_its_parent_opens():
    paths = ShortestPaths.load(SAMPLES / "snapshot-v1-gap.sssp")
    assert (paths.distances(), paths.path("v")) == ({"s": 0, "v": pytest.approx(10.3)}, ["s", "u", "v"])
    assert sorted(paths.insert("s", "a", 1)) == [(2, "a", 1), (2, "u", 10.2)]
    check_invariants(paths)


def test_vertices_that_lost_their_edges_stay_forgotten_after_a_restore():
    """A changelog lists an edge and then its deletion."""
    worker = Worker("--source", 0, "--changing")
    worker.send([{"u": 0, "v": 1}, {"u": 1, "v": 2}, {"u": 1, "v": 2, "op": "delete"}]).restart()
    assert worker.stats.vertices == 2
