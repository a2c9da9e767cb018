"""A changelog of a changing graph opens whole."""

from math import inf
from pathlib import Path

import msgpack

from stream_sssp import read_edges
from stream_sssp._edges.builders import from_rows
from stream_sssp._formats.rows import ReadOptions
from stream_sssp._kafka.state.catalog import GraphCatalog, GraphSettings
from stream_sssp._kafka.state.changelog import peek_identity
from stream_sssp._kafka.state.replay import Replay
from stream_sssp._kafka.state.store import StateStore
from stream_sssp._paths.live_paths import distances_of
from stream_sssp._pipeline.view import Watch
from stream_sssp._stream.spec import Spec
from tests import oracle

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
    records, replay = msgpack.unpackb((SAMPLES / "changelog-v2.msgpack").read_bytes()), Replay()
    for record in records:
        assert msgpack.unpackb(record[1])[0] == 2
        replay.add(*record)
    assert (replay.offsets, replay.ahead, replay.identity) == ({0: 105}, {}, peek_identity(records[0][2]))
    assert replay.identity.changing
    catalog = GraphCatalog(Spec(("depot",), changing=True), GraphSettings(("depot",), None), {}, ReadOptions())
    (graph,) = StateStore(replay.identity, catalog, Watch.NONE).restore(replay)
    assert (graph.stats.deletions, graph.stats.cut_offs, graph.stats.has_risen) == (1, 2, True)

    events = EDGES[:100] + CHANGES
    for more in ([], [*EDGES[100:], ("quay", "pier", 3.0)]):
        events += more
        assert graph.apply(from_rows(more), False).stats.events == len(events)
        (present,) = graph.stream.state().edges
        assert set(present.rows()) == set(oracle.current(events))
        found = distances_of(graph.stream, graph.stream.engines[0])
        oracle.assert_within(found, oracle.distances(oracle.current(events), "depot"), 0.1)
        assert ("isle" in found) == bool(more)
