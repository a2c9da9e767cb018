"""A graph inside a processor: applies batches on the engine thread, and describes what they did."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from stream_sssp._edges.deltas import Deltas
from stream_sssp._edges.row_columns import ADD_SOURCE, OP, REMOVE_SOURCE
from stream_sssp._edges.types import Edges, Vertex
from stream_sssp._engine.arrays import Indexes, NumberedDeltas, Pairs
from stream_sssp._pipeline.view import Update, View, Watch
from stream_sssp._stream import first_deltas
from stream_sssp._stream.checkpoint import Distances
from stream_sssp._stream.clock import NO_CLOCK, Clock
from stream_sssp._stream.naming import Naming
from stream_sssp._stream.preparing import Prepared
from stream_sssp._stream.results import Stats
from stream_sssp._stream.steps import Step
from stream_sssp._stream.stream import Pause, Stream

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
    step: Step | None
    """None for the deltas that come before the first event."""
    numbered: NumberedDeltas
    naming: Naming
    deltas: Deltas
    stats: Stats
    predicting: bool
    update: Update | View | None = None
    """What brings the graph's view up to this step, or replaces it."""
    rebuild_seconds: tuple[float, ...] = ()
    warnings: Sequence[str] = ()
    clock: Clock = NO_CLOCK
    sources: tuple[Vertex, ...] | None = None
    """Set if events have changed them."""
    compacted: bool = False
    """Whether the graph has forgotten its deleted edges and vertices since the step before."""

    @property
    def pairs(self) -> Pairs | None:
        return self.step.effects.pairs if self.step else None

    @property
    def published(self) -> list[Distances]:
        """What a checkpoint must hold of its deltas."""
        parts = [self.naming.stored(self.numbered)] if len(self.deltas) else []
        hidden = self.step.hidden_deltas if self.step else None
        if hidden and len(hidden.vertices):
            parts.append(hidden)
        return parts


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
        self.view = self._new_view()
        self.applied: list[Edges] | None = None
        """While it is a list, the rows go there too."""
        self.rows_begun = 0
        """Of the input, those that the stream has been given."""
        self._unviewed: list[Indexes] = []

    def apply(self, prepared: Prepared, coalesce: bool) -> Result:
        """Apply one step of a batch: usually all of it. While the stream `is_busy`, each call brings the same batch."""
        stream = self.stream
        self.rows_begun += 0 if stream.is_busy else prepared.size
        applied = stream.apply(prepared, coalesce, Pause(MOST_DELTAS, MOST_SECONDS))
        step = applied.step
        assert step is not None
        if (kept := self.applied) is not None:
            kept.append(step.rows)
        result = self._result(step, applied.numbered, applied.naming, applied.deltas)
        result.warnings = applied.warnings
        if OP in step.rows.columns and np.isin(step.rows.columns[OP], (ADD_SOURCE, REMOVE_SOURCE)).any():
            result.sources = stream.sources
        if applied.compacted:
            self._unviewed, result.compacted, result.update = [], True, self._new_view()
            return result
        if self.view:
            self._unviewed.append(step.effects.moves)
            if stream.is_caught_up:
                moves = np.concatenate(self._unviewed) if len(self._unviewed) > 1 else self._unviewed[0]
                result.update, self._unviewed = Update.of(stream, moves, *self._viewed), []
                self._note_viewed()
                for engine in stream.engines if self.prediction_size or self.spec.engine == "tree" else ():
                    result.rebuild_seconds += tuple(engine.take_rebuild_seconds())
        return result

    def start_results(self, is_new: bool = True) -> Iterator[Result]:
        """The deltas that come before the first event, in parts. After a restore, the last renews the view."""
        stream = self.stream
        if not is_new and first_deltas.is_as_set(stream):
            return
        for deltas in first_deltas.of_the_map(stream) if is_new else first_deltas.of_new_settings(stream):
            yield self._start_result(deltas)
        if not is_new:
            result = self._start_result(stream.runner.read_deltas())
            result.update = self._new_view()
            yield result

    def accept(self, result: Result) -> None:
        self.stats, self.predicting, self.clock = result.stats, result.predicting, result.clock
        if isinstance(result.update, View):
            self.view = result.update
        elif self.view and result.update:
            self.view.update(result.update)

    def idle_sources(self) -> list[Vertex]:
        """The sources that no edge leaves, or with `reverse` enters. No batch may be running."""
        graph, ids = self.stream.graph, self.stream.ids
        return [source for source in self.stream.sources if not graph.leaves(ids.find(source))]

    def _new_view(self) -> View | None:
        if not self.watched:
            return None
        self._note_viewed()
        return View(self.stream, self.watched is Watch.MAP)

    def _note_viewed(self) -> None:
        self._viewed = list(self.stream.runner.sources), set(self.stream.engines)

    def _predicting(self) -> bool:
        return self.prediction_size > 0 and any(engine.predicting for engine in self.stream.engines)

    def _start_result(self, numbered: NumberedDeltas) -> Result:
        stream = self.stream
        result = self._result(None, numbered, stream.naming, stream.deltas(numbered, names_sources=True))
        result.warnings = stream.warnings()
        return result

    def _result(self, step: Step | None, numbered: NumberedDeltas, naming: Naming, deltas: Deltas) -> Result:
        stream = self.stream
        if self.prediction_size:
            self.followed = max(self.followed, stream.followed)
        return Result(self, step, numbered, naming, deltas, stream.stats(), self._predicting(), clock=stream.clock)
