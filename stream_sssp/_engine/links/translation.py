# mypy: disable-error-code="attr-defined, has-type"
"""What the table makes of a batch: arcs for the engines, and what each row did."""

import cython
import numpy as np
from cython.cimports.libc.stdint import int64_t, uint64_t
from cython.cimports.stream_sssp._engine.runtime.memory import Buffer
from cython.cimports.stream_sssp._native import longs
from numpy.typing import NDArray


class Translation:
    """Each of its `events` has one arc or more, tagged with the lightest link. One that changes no arc has a blank one.

    For each event there are `outcomes`. `clocks` and the running count of `expiries` start with the values before the
    first. An `error` ended the translation early.
    """

    def __init__(self, rows: int, is_timed: bool, has_tags: bool) -> None:
        self.has_tags = has_tags
        self.stores = [Buffer() for _ in range(8)]
        self.events: int = 0
        self.outcome_store = Buffer()
        self.outcomes = cython.cast(cython.p_uchar, self.outcome_store.filled(rows + 1, 0))
        self.clocks = np.empty(rows + 1) if is_timed else None
        self.expiries = np.zeros(rows + 1, np.int64) if is_timed else None
        self.error: BaseException | None = None
        self.reserve(rows)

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
