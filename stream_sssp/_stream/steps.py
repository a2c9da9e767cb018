"""What each step did, where a pipeline applies a batch in several."""

import msgspec
import numpy as np
from numpy.typing import NDArray

from stream_sssp._edges.types import Edges
from stream_sssp._engine.arrays import Effects
from stream_sssp._engine.feeding.runner import EventRunner
from stream_sssp._stream.checkpoint import Distances
from stream_sssp._stream.preparing import Prepared


class Step(msgspec.Struct, frozen=True, gc=False):
    places: slice
    """The rows of the batch that it has finished with, be they good, bad or skipped."""
    skipped: int
    rows: Edges
    """The good ones. A stream that is given these gets the same events."""
    row_ends: NDArray[np.int64] | None
    """The step's events up to the end of each of `rows`, unless each row is one event."""
    effects: Effects
    candidates: Edges
    is_stored: NDArray[np.bool_] | None
    """Which of the `candidates` a restore needs; None for all."""
    hidden_deltas: Distances | None = None
    """With `nearest` and targets, the other vertices that have changed their source. A restore needs those too."""

    @property
    def stored(self) -> Edges:
        """What a changelog must hold of the step."""
        return self.candidates if self.is_stored is None else self.candidates.take(self.is_stored)

    @property
    def stored_count(self) -> int:
        return self.candidates.size if self.is_stored is None else int(np.count_nonzero(self.is_stored))


class BatchInProgress:
    """Comes right after the runner has begun the batch."""

    def __init__(self, prepared: Prepared, runner: EventRunner) -> None:
        self._prepared, self._runner = prepared, runner
        self._arcs = self._events = self._rows = self._place = 0
        """How many of each the earlier steps have finished with."""

    def next_step(self) -> Step:
        """Comes after each run, and before the runner ends the batch."""
        prepared, runner = self._prepared, self._runner
        effects, events = runner.effects(self._arcs, self._events), slice(self._events, runner.counted)
        row_ends, end = runner.row_ends, runner.counted
        if row_ends is not None:
            end = int(row_ends.searchsorted(runner.counted, "right"))
            row_ends = row_ends[self._rows : end] - self._events
        rows = _part(prepared.rows, slice(self._rows, end))
        places = slice(self._place, prepared.place_of(end))
        skipped = prepared.skipped.searchsorted([places.start, places.stop]) if len(prepared.skipped) else (0, 0)
        self._arcs, self._events, self._rows, self._place = runner.done, runner.counted, end, places.stop
        stored = self._to_store(rows, events, effects.changed)
        return Step(places, int(skipped[1] - skipped[0]), rows, row_ends, effects, *stored)

    def _to_store(
        self, rows: Edges, events: slice, changed: NDArray[np.bool_]
    ) -> tuple[Edges, NDArray[np.bool_] | None]:
        """An event that left the graph as it was may still have changed a time, or what is known of a road's ways."""
        runner, table = self._runner, self._runner.table
        if runner.row_ends is None and not table.time_kind:
            return rows, changed | (rows.weights == np.inf) if table.ways.is_used else changed
        if table.holds_edges or self._prepared.changing:
            return rows, None
        # Without a table that holds the edges, a restore lets the last weight count. So of an insert that leads both
        # ways, it may see only the ways that were lowered.
        return Edges(*_part(runner.events, events).arrays()), changed


def _part(rows: Edges, part: slice) -> Edges:
    return rows if part.stop - part.start == rows.size else rows.take(part)
