# mypy: disable-error-code="attr-defined, has-type, no-any-return"
"""Notices when play buys mostly deltas, from the deltas of a sample of the vertices, or of the targets.

A delta is *needless* if its vertex keeps moving to and fro, in quick succession, and stays within `1 + epsilon` of
where it was. Exact labels, with their wider band, would spare most of those. Noise moves a vertex like that too, but
seldom.
"""

import cython
from cython.cimports.libc.string import memset
from cython.cimports.stream_sssp._engine.repair.audit import Sample
from cython.cimports.stream_sssp._engine.repair.filter import DeltaFilter
from cython.cimports.stream_sssp._engine.runtime.memory import Buffer
from cython.cimports.stream_sssp._engine.structures.collectors import LoggedDelta
from cython.cimports.stream_sssp._engine.structures.graph_store import GraphStore

_SAMPLE = cython.declare(cython.int, 8)  # One vertex in this many, so that the samples stay in the cache.
# Moves are in quick succession if fewer changes than this share of the vertices come between, so many times running.
_QUICK_SHARE, _STREAK = cython.declare(cython.double, 0.25), cython.declare(cython.int, 3)
# The needless deltas that are borne for each other delta, and for each change of the graph.
_FOR_A_DELTA, _FOR_A_CHANGE = cython.declare(cython.double, 1), cython.declare(cython.double, 0.25)
# The excess must come to this many times that of the worst repair, so that a few large closures do not count.
_BURSTS = cython.declare(cython.double, 16)


class Audit:
    """`excess` is the needless deltas beyond those that are borne; nothing is saved up."""

    def __init__(self, delta_filter: DeltaFilter) -> None:
        self.filter, self.memory = delta_filter, Buffer()

    def count(self, first_delta: cython.Py_ssize_t, store: GraphStore) -> cython.int:
        """Look at one repair's deltas."""
        size: cython.Py_ssize_t = self.filter.table.held // _SAMPLE + 1
        if size > self.size:
            self.samples = cython.cast(cython.pointer[Sample], self.memory.fit(size * cython.sizeof(Sample)))
            memset(self.samples + self.size, 0, (size - self.size) * cython.sizeof(Sample))
            self.size = size
        burst: cython.double = -_FOR_A_CHANGE * (store.changes - self.counted_changes) / _SAMPLE
        delta: cython.pointer[LoggedDelta]
        for delta in self.filter.log.items[first_delta : self.filter.log.size]:
            if not (delta.vertex % _SAMPLE == 0 if store.targets == cython.NULL else store.is_target(delta.vertex)):
                continue
            sample: cython.pointer[Sample] = self.samples + delta.vertex // _SAMPLE % self.size
            if not sample.anchor / self.filter.bound <= delta.distance <= sample.anchor * self.filter.bound:
                sample.anchor, sample.streak = delta.distance, 0
            elif store.changes - sample.latest < _QUICK_SHARE * store.graph.vertices:
                sample.streak = min(sample.streak + 1, _STREAK)
            else:
                sample.streak = 0
            sample.latest = store.changes
            burst += 1 if sample.streak == _STREAK else -_FOR_A_DELTA
        self.counted_changes, self.excess = store.changes, max(self.excess + burst, 0)
        self.largest_burst = max(self.largest_burst, burst) if self.excess else 0
        return 0

    def has_failed(self) -> cython.bint:
        return self.excess > _BURSTS * max(self.largest_burst, 1)

    def clear(self) -> cython.void:
        self.excess = self.largest_burst = self.size = 0
        self.memory.release()
