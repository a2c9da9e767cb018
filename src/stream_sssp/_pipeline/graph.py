"""A graph inside a processor: applies batches on the engine thread, and describes what they did."""

from dataclasses import dataclass

import numpy as np

from stream_sssp._engine.types import Edges, Indexes, Vertex
from stream_sssp._engine.values import id_column
from stream_sssp._formats.deltas import DeltaTable
from stream_sssp._paths.results import Stats
from stream_sssp._paths.spec import Spec
from stream_sssp._paths.stream import Applied, State, Stream
from stream_sssp._pipeline.view import View

GraphKey = str | None
"""None when the whole stream is one graph."""


@dataclass
class Result:
    """What one batch did to one graph."""

    graph: "LiveGraph"
    applied: Applied
    deltas: DeltaTable
    stats: Stats
    predicting: bool
    links: list[tuple[Indexes, Indexes]]
    rebuild_seconds: list[float]


class LiveGraph:
    """`stream` runs ahead; `stats` and `view` show only what the sink has accepted.

    The view, which answers queries, is kept only for a `watched` graph.
    """

    def __init__(
        self, key: GraphKey, spec: Spec, prediction: Edges | None, state: State | None = None, watched: bool = False
    ) -> None:
        self.key = key
        self.stream = Stream(spec, prediction, state)
        self.prediction_size = prediction.size if prediction else 0
        self.is_scored = self.prediction_size > 0 or key is None
        """Whether it counts in the prediction's metrics. A keyed graph without one would blur the others'."""
        self.stats = self.stream.stats()
        self.predicting = self._predicting()
        self.view = View(self.stream) if watched else None
        self._sources = id_column(list(spec.sources))

    def with_prediction(self, prediction: Edges | None) -> "LiveGraph":
        """The same graph and distances, at the start of another prediction."""
        return LiveGraph(self.key, self.stream.spec, prediction, self.stream.state().unpaired(), self.view is not None)

    def apply(self, edges: Edges, coalesce: bool) -> Result:
        stream = self.stream
        applied = stream.apply(edges, coalesce)
        watched = stream.engines if self.view else []
        links = [engine.take_links() for engine in watched]
        seconds = [each for engine in watched for each in engine.take_rebuild_seconds()]
        return Result(self, applied, self._table(applied), stream.stats(), self._predicting(), links, seconds)

    def accept(self, result: Result) -> None:
        self.stats, self.predicting = result.stats, result.predicting
        if self.view:
            self.view.update(result.applied, result.links)

    def idle_sources(self) -> list[Vertex]:
        """The sources that no edge has left yet. No batch may be running."""
        engines = zip(self.stream.spec.sources, self.stream.engines, strict=True)
        return [source for source, engine in engines if not engine.graph.leaves(engine.source)]

    def _predicting(self) -> bool:
        return self.prediction_size > 0 and any(engine.predicting for engine in self.stream.engines)

    def _table(self, applied: Applied) -> DeltaTable:
        parts = [self.stream.deltas(applied.before, changes) for changes in applied.changes]
        sources = np.repeat(self._sources, [len(part) for part in parts])
        if len(parts) == 1:
            return DeltaTable(self.key, sources, parts[0].t, parts[0].vertex, parts[0].distance)
        t, vertex, distance = map(np.concatenate, zip(*((p.t, p.vertex, p.distance) for p in parts), strict=True))
        return DeltaTable(self.key, sources, t, vertex, distance).take(np.argsort(t, kind="stable"))
