"""A changelog of a changing graph opens whole."""

from math import inf
from pathlib import Path

import msgpack

from stream_sssp import read_edges
from tests import oracle
from tests.internals.worker import Worker, stored_progress
from tests.model import Row

SAMPLES = Path(__file__).parents[1] / "samples"
EDGES = list(zip(*(column.tolist() for column in read_edges(SAMPLES / "edges.csv")), strict=True))
CHANGES = [
    ("depot", "quay", 2.0),
    ("depot", "pier", 1.0),
    ("pier", "isle", 1.0),
    ("depot", "quay", 9.0),
    ("depot", "pier", inf),
]


def test_changelog_version_2():
    records = msgpack.unpackb((SAMPLES / "changelog-v2.msgpack").read_bytes())
    assert {msgpack.unpackb(key)[0] for _, key, _ in records} == {2}
    progress = stored_progress(records)
    assert (progress.offsets, progress.ahead, progress.is_changing) == ({0: 105}, {}, True)
    worker = Worker("--source", "depot", "--changing", changelog=records)
    assert (worker.stats.deletions, worker.stats.cut_offs, worker.stats.has_risen) == (1, 2, True)

    events = EDGES[:100] + CHANGES
    for more in ([], [*EDGES[100:], ("quay", "pier", 3.0)]):
        events += more
        worker.send([Row(*edge).record() for edge in more])
        assert (worker.stats.events, worker.edges()) == (len(events), set(oracle.current(events)))
        oracle.assert_within(worker.distances(), oracle.distances(oracle.current(events), "depot"), 0.1)
        assert ("isle" in worker.distances()) == bool(more)
