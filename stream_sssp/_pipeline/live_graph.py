"""A graph inside a processor: applies batches on the engine thread, and describes what they did."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from stream_sssp._edges.types import NO_COLUMNS, NO_EDGES, Columns, Edges, Vertex
from stream_sssp._edges.values import id_column
from stream_sssp._engine.arrays import Indexes, NumberedDeltas, Pairs
from stream_sssp._formats.wire.deltas import DeltaTable
from stream_sssp._pipeline.view import Update, View, Watch
from stream_sssp._stream.clock import NO_CLOCK, Clock
from stream_sssp._stream.results import Deltas, Stats
from stream_sssp._stream.stream import Applied, Stream

GraphKey = str | None
"""None when the whole stream is one graph."""

# A step of a batch ends after about this many deltas, which take some tens of megabytes on their way out; or after
# this many seconds, so that queries stay fresh, a stop is prompt, and a Kafka transaction stays short.
MOST_DELTAS = 400_000
MOST_SECONDS = 0.25


@dataclass(slots=True)
class Result:
    """What one step of a batch did to one graph."""

    graph: "LiveGraph"
    edges: Edges
    """The events that it applied."""
    changed: np.ndarray
    """Which of them changed the graph."""
    pairs: Pairs | None
    parts: list[Deltas]
    """The deltas of each engine."""
    deltas: DeltaTable
    stats: Stats
    predicting: bool
    update: Update | View | None = None
    """What brings the graph's view up to this step, or replaces it."""
    rebuild_seconds: tuple[float, ...] = ()
    warnings: Sequence[str] = ()
    clock: Clock = NO_CLOCK
    compacted: bool = False
    """Whether the graph has forgotten its deleted edges and vertices since the step before."""


class LiveGraph:
    """`stream` runs ahead; `stats`, `clock` and `view` show only what the sink has accepted.

    The view, which answers queries, is kept only for a `watched` graph.
    """

    def __init__(self, key: GraphKey, stream: Stream, watched: Watch = Watch.NONE) -> None:
        self.key = key
        self.stream = stream
        self.spec, self.watched = stream.spec, watched
        self.prediction_size = stream.pairing.size if stream.pairing else 0
        self.is_scored = self.prediction_size > 0 or key is None
        """Whether it counts in the prediction's metrics. A keyed graph without one would blur the others'."""
        self.warm_start_seconds = stream.warm_start_seconds
        self.stats = stream.stats()
        self.predicting = self._predicting()
        self.followed = 0
        """The events for which the prediction was in use."""
        self.clock = stream.clock
        self.view = View(stream, watched is Watch.MAP) if watched else None
        self.applied: list[Edges] | None = None
        """While it is a list, the events go there too."""
        self._sources = id_column(list(stream.spec.sources))
        self._edges = NO_EDGES
        self._unviewed: list[Indexes] = []

    @property
    def is_busy(self) -> bool:
        """Whether part of a batch is left for `resume`."""
        return self.stream.feed.size > 0

    def apply(self, edges: Edges, coalesce: bool) -> Result:
        """Take events that have passed the stream's `check_size`, and apply the first step: usually all of them."""
        self.begin(edges, coalesce)
        return self.resume()

    def resume(self) -> Result:
        return self.describe(self.advance())

    def begin(self, edges: Edges, coalesce: bool) -> None:
        self._edges = self.stream.begin(edges, coalesce)

    def advance(self) -> Applied:
        return self.stream.advance(MOST_DELTAS, MOST_SECONDS)

    def describe(self, applied: Applied) -> Result:
        """Comes after each `advance`."""
        stream = self.stream
        edges = self._edges if len(applied.effects.changed) == self._edges.size else self._edges.take(applied.rows)
        if (kept := self.applied) is not None:
            kept.append(edges)
        result = self._result(edges, applied.effects.changed, applied.effects.pairs, applied.changes)
        if not self.is_busy:
            self._edges = NO_EDGES
            if stream.feed.is_wasteful():
                compacted = stream.copy()
                self.stream, self._unviewed, result.compacted = compacted, [], True
                result.update = self.view and View(compacted, self.watched is Watch.MAP)
                return result
        if self.view:
            self._unviewed.append(applied.effects.moves)
            for engine in stream.engines:
                result.rebuild_seconds += tuple(engine.take_rebuild_seconds())
            if stream.is_level:
                moves = np.concatenate(self._unviewed) if len(self._unviewed) > 1 else self._unviewed[0]
                result.update, self._unviewed = Update.of(stream, moves), []
        return result

    def start_results(self) -> Iterator[Result]:
        """The starting graph's distances as deltas at t = 0, an engine at a time."""
        engines = self.stream.engines
        for engine in engines:
            values, sources = engine.distances(), engine.named_sources()
            values[engine.sources()] = np.inf
            reached = np.flatnonzero(values < np.inf).astype(np.int32)
            own = NumberedDeltas(np.zeros(len(reached), np.int64), reached, values[reached], sources)
            own = own if sources is None else own._replace(sources=sources[reached])
            none = NumberedDeltas(own.t[:0], reached[:0], own.distances[:0], None)
            self.stream.tally.deltas += len(reached)
            yield self._result(NO_EDGES, np.empty(0, bool), None, [own if each is engine else none for each in engines])

    def accept(self, result: Result) -> None:
        self.stats, self.predicting, self.clock = result.stats, result.predicting, result.clock
        if isinstance(result.update, View):
            self.view = result.update
        elif self.view and result.update:
            self.view.update(result.update)

    def idle_sources(self) -> list[Vertex]:
        """The sources that no edge leaves, or with `reverse` enters. No batch may be running."""
        graph, ids = self.stream.engines[0].graph, self.stream.ids
        return [source for source in self.spec.sources if not graph.leaves(ids.find(source))]

    def _predicting(self) -> bool:
        return self.prediction_size > 0 and any(engine.predicting for engine in self.stream.engines)

    def _result(self, edges: Edges, changed: np.ndarray, pairs: Pairs | None, changes: list[NumberedDeltas]) -> Result:
        parts = list(map(self.stream.deltas, changes))
        stream = self.stream
        result = Result(self, edges, changed, pairs, parts, self._table(parts), stream.stats(), self._predicting())
        if self.prediction_size:
            self.followed = max(self.followed, stream.followed)
        result.warnings, result.clock = stream.warnings(result.stats), stream.clock
        return result

    def _table(self, parts: list[Deltas]) -> DeltaTable:
        if len(parts) == 1:
            (only,) = parts
            sources = self._sources.repeat(len(only)) if only.source is None else only.source
            return DeltaTable(self.key, sources, only.t, only.vertex, only.distance, _details(parts), only.is_zoned)
        t, vertex, distance = (
            np.concatenate([getattr(part, name) for part in parts]) for name in ("t", "vertex", "distance")
        )
        sources = self._sources.repeat([len(part) for part in parts])
        table = DeltaTable(self.key, sources, t, vertex, distance, _details(parts), parts[0].is_zoned)
        is_in_order = (table.t[1:] >= table.t[:-1]).all()  # As after a coalesced batch.
        return table if is_in_order else table.take(np.argsort(table.t, kind="stable"))


def _details(parts: list[Deltas]) -> Columns:
    names = [name for name in ("time", "via", "link") if getattr(parts[0], name) is not None]
    return {name: np.concatenate([getattr(part, name) for part in parts]) for name in names} or NO_COLUMNS
