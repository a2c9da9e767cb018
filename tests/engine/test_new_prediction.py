"""A graph that goes over to another prediction starts at that one's beginning."""

from stream_sssp import ShortestPaths
from tests.commands import cli, write_csv
from tests.internals.worker import Worker
from tests.model import Row

FIRST, SECOND = [(0, 1, 5.0), (1, 2, 5.0)], [(2, 3, 1.0), (3, 4, 1.0), (4, 5, 1.0)]


def test_after_a_restore_from_a_changelog(tmp_path):
    worker = Worker("--source", 0, "--prediction", write_csv(tmp_path / "first.csv", FIRST))
    worker.send([Row(*edge).record() for edge in FIRST], as_base=True)
    worker.restart("--source", 0, "--prediction", write_csv(tmp_path / "second.csv", SECOND))
    worker.send([Row(*edge).record() for edge in SECOND])
    assert (worker.stats.predicted, worker.stats.unpredicted) == (len(SECOND), 0)


def test_after_a_restore_from_a_snapshot(tmp_path):
    for edges in (FIRST, SECOND):
        file = write_csv(tmp_path / "edges.csv", edges)
        cli("run", file, "--source", 0, "--prediction", file, "--state", tmp_path / "state")
    stats = ShortestPaths.load(tmp_path / "state").stats
    assert (stats.events, stats.predicted, stats.unpredicted) == (len(FIRST + SECOND), len(SECOND), 0)
