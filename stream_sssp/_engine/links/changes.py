# mypy: disable-error-code="attr-defined, has-type"
"""What the table makes of a batch: arcs for the engines, and what each row did."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.stdint import int64_t, uint64_t
from cython.cimports.libc.string import memcpy
from cython.cimports.stream_sssp._engine.links.changes import RowTrace
from cython.cimports.stream_sssp._engine.runtime.memory import Buffer
from cython.cimports.stream_sssp._native import doubles, flags_of, ints, longs
from numpy.typing import NDArray

from stream_sssp._engine.arrays import Arcs

TRACE = np.dtype([("arcs", np.int64), ("links", np.int64), ("was_present", np.int64)])
LATE_BY_ITS_ROW = -1.0  # In `way_weights`: an event that is late with its row, and would not be by itself.


class ArcChanges:
    """Each of its `events` has one arc or more, tagged with the lightest link. One that changes no arc has a blank one.

    For each event there are `outcomes`. `clocks` and the running count of `expiries` start with the values before the
    first. Where a row may have two events or none, `row_ends` counts the events up to each row's end. An `error` ended
    the batch early.

    With `traces`, it has a `trace` for each row, and in `way_weights` the weights of each row's events from tail to
    head and back. NaN stands for no event.
    """

    def __init__(
        self, rows: int, is_timed: bool, has_tags: bool, counts_rows: bool = False, traces: bool = False
    ) -> None:
        most_events = 2 * rows if counts_rows else rows
        self.has_tags = has_tags
        self.stores = [Buffer() for _ in range(8)]
        self.events: int = 0
        self.outcome_store = Buffer()
        self.outcomes = cython.cast(cython.p_uchar, self.outcome_store.filled(most_events + 1, 0))
        self.clocks: Any = np.empty(most_events + 1) if is_timed else None
        self.expiries: Any = np.zeros(most_events + 1, np.int64) if is_timed else None
        self.row_ends: Any = np.full(rows, most_events + 1, np.int64) if counts_rows else None
        self.trace: Any = None
        self.way_weights: Any = None
        self.error: BaseException | None = None
        if is_timed:
            self.clock_values = doubles(self.clocks, most_events + 1)
            self.expiry_counts = longs(self.expiries, most_events + 1)
        if counts_rows:
            self.row_end_values = longs(self.row_ends, rows)
        if traces:
            self.trace = np.zeros(rows, TRACE)
            self.way_weights = np.full((rows, 2), np.nan)
            self.way_weight_values = doubles(self.way_weights.ravel(), 2 * rows)
            self.traces = cython.cast(cython.pointer[RowTrace], flags_of(self.trace.view(np.uint8), self.trace.nbytes))

    def begin(self, clock: cython.double) -> cython.void:
        """Single calls use one instance again and again."""
        self.size = self.events = self.event_start = 0
        if self.clock_values != cython.NULL:
            self.clock_values[0], self.expiry_counts[0] = clock, 0

    def reserve(self, more: cython.Py_ssize_t) -> cython.int:
        """Room for so many more arcs, and a blank one."""
        if self.size + more < self.capacity:
            return 0
        capacity: cython.Py_ssize_t = max(self.size + more + 1, 2 * self.capacity)
        with cython.gil:
            self.tails = cython.cast(cython.p_int, self._fit(0, 4 * capacity))
            self.heads = cython.cast(cython.p_int, self._fit(1, 4 * capacity))
            self.weights = cython.cast(cython.p_double, self._fit(2, 8 * capacity))
            self.tags = cython.cast(cython.p_int, self._fit(3, 4 * capacity))
            self.marks = cython.cast(cython.p_uchar, self._fit(4, capacity))
            self.arc_outcomes = cython.cast(cython.p_uchar, self._fit(5, capacity))
            self.positions = cython.cast(cython.p_int, self._fit(6, 4 * capacity))
            self.jumps = cython.cast(cython.p_int, self._fit(7, 4 * capacity))
        self.capacity = capacity
        return 0

    def arcs(self) -> Arcs:
        """A copy of them."""
        out = Arcs(np.empty(self.size, np.int32), np.empty(self.size, np.int32), np.empty(self.size))
        memcpy(ints(out.tails, self.size), self.tails, 4 * self.size)
        memcpy(ints(out.heads, self.size), self.heads, 4 * self.size)
        memcpy(doubles(out.weights, self.size), self.weights, 8 * self.size)
        return out

    def pair_keys(self) -> NDArray[np.int64]:
        """As `Arcs.pair_keys`, for directed arcs."""
        keys = np.empty(self.size, np.int64)
        into: cython.pointer[int64_t] = longs(keys, self.size)
        at: cython.Py_ssize_t
        for at in range(self.size):
            into[at] = cython.cast(uint64_t, self.tails[at]) << 32 | self.heads[at]
        return keys

    def _fit(self, store: cython.int, size: cython.size_t) -> cython.p_void:
        return cython.cast(Buffer, self.stores[store]).fit(size)
