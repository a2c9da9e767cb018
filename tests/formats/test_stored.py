"""What a released version stored opens whole."""

import math
from pathlib import Path

import msgpack
import pytest

from stream_sssp import AllPairsHistory, FormatError, History, read_edges
from tests import oracle
from tests.internals.files import save_history_of_version
from tests.internals.worker import Worker, stored_progress
from tests.model import Row

SAMPLES = Path(__file__).parents[1] / "samples"
CHANGELOG = msgpack.unpackb((SAMPLES / "changelog-v1.msgpack").read_bytes())


def rows(name):
    return list(zip(*(column.tolist() for column in read_edges(SAMPLES / name)), strict=True))


EDGES = rows("edges.csv")


def test_prediction_version_1():
    assert rows("prediction-v1.sssp") == EDGES


def test_history_version_1():
    one, every = History.load(SAMPLES / "history-v1.sssp"), AllPairsHistory.load(SAMPLES / "all-pairs-v1.sssp")
    for t in range(len(EDGES) + 1):
        grown, left = oracle.distances(EDGES[:t], "depot"), oracle.distances(EDGES[t:], 3)
        for vertex in {edge[1] for edge in EDGES}:
            oracle.assert_close(one.distance(vertex, t), grown.get(vertex, math.inf), 0.1)
            oracle.assert_close(every.distance(3, vertex, t), left.get(vertex, math.inf), 0.1)


def test_history_version_2():
    """Of depot-a at 08:00 with the weight 3, a-b at 08:30 with 4, and depot-b at 09:15 with 9; all in UTC."""
    past = History.load(SAMPLES / "history-v2.sssp")
    assert (past.timeline("a"), past.timeline("b")) == ([(1, 3), (3, math.inf)], [(2, 7), (3, 9)])
    assert (past.distance("b", time="2026-03-02T10:00+01:00"), past.time_at(3)) == (7, "2026-03-02T09:15:00Z")


def test_changelog_version_1():
    assert stored_progress(CHANGELOG).offsets == {0: 100}
    worker = Worker("--source", "depot", "--prediction", SAMPLES / "edges.csv", changelog=CHANGELOG)
    for t, edges in [(100, []), (len(EDGES), EDGES[100:])]:
        stats = worker.send([Row(*edge).record() for edge in edges]).stats
        oracle.assert_within(worker.distances(), oracle.distances(EDGES[:t], "depot"), 0.1)
        assert (stats.events, stats.predicted, stats.jumps) == (t, t, 0)


@pytest.mark.parametrize(
    ("records", "cause"),
    [
        (CHANGELOG[1:], "the start of the state has been deleted"),
        ([(5, msgpack.packb([5, 0, 1]), b"")], "offset 5: format version 5 is from a later release"),
        ([(5, msgpack.packb([1, 1, 2]), b"")], "part of an entry is missing"),
        ([(5, None, b"junk")], "no changelog entry"),
    ],
)
def test_a_changelog_that_cannot_be_trusted(records, cause):
    with pytest.raises(FormatError, match=cause):
        Worker("--source", "depot", changelog=records)


def test_a_file_from_a_later_release(tmp_path):
    save_history_of_version(tmp_path / "later", 3)
    with pytest.raises(FormatError, match="later: the file has format version 3"):
        History.load(tmp_path / "later")


def test_a_stored_predictions_arrays_belong_to_the_caller():
    assert all(column.flags.writeable for column in read_edges(SAMPLES / "prediction-v1.sssp"))
