"""Queries see whole events only, and agree with the deltas across a handover."""

import numpy as np

from stream_sssp._edges.builders import from_rows
from stream_sssp._pipeline import live_graph
from stream_sssp._pipeline.handover import _take_over
from stream_sssp._pipeline.live_graph import LiveGraph
from stream_sssp._pipeline.view import Watch
from stream_sssp._stream.spec import Spec
from stream_sssp._stream.stream import Stream
from tests import oracle


def test_a_successor_answers_with_the_distances_and_sources_that_were_published():
    spec = Spec(("A", "B"), nearest=True, changing=True)
    graph = LiveGraph(None, Stream(spec, start=from_rows([("A", "v", 100), ("B", "v", 105)])), Watch.QUERIES)
    successor, graph.applied = Stream(spec, None, graph.stream.state()), []
    for event in [("A", "v", 300), ("A", "v", 104), ("B", "v", 106)]:
        graph.accept(graph.apply(graph.stream.prepare(from_rows([event])), False))
    answers = []
    for view in (graph.view, _take_over(successor, graph).view):
        vertex = view.find("v")
        answers.append(
            (view.distances(0)[vertex], view.name(view.sources[vertex]), view.name(view.path(0, vertex)[-1]))
        )
    assert answers[0] == answers[1]
    assert answers[1][1:] == ("B", "B")


def test_a_view_waits_for_a_source_that_lags(monkeypatch):
    monkeypatch.setattr(live_graph, "MOST_DELTAS", 8)
    events = [(0, at, 1.0) for at in range(1, 41)] + [("idle", 1, 1.0)]
    graph = LiveGraph(None, Stream(Spec((0, "idle"))), Watch.QUERIES)
    prepared = graph.stream.prepare(from_rows(events))
    graph.accept(graph.apply(prepared, False))
    steps = 1
    while True:
        for at, source in enumerate(graph.spec.sources):
            true = oracle.distances(events[: graph.view.t], source)
            assert np.isfinite(graph.view.distances(at)).sum() == len(true)
        if not graph.stream.is_busy:
            break
        graph.accept(graph.apply(prepared, False))
        steps += 1
    assert (steps > 2, graph.view.t) == (True, len(events))
