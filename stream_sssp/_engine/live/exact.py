# mypy: disable-error-code="has-type, misc, no-any-return"
"""The `exact` engine: after each event it repairs just the labels that change. The other engines build on it."""

import cython
from cython.cimports.stream_sssp._engine.live.engine import Engine
from cython.cimports.stream_sssp._engine.repair.rises import Rises
from cython.cimports.stream_sssp._engine.structures.graph_store import Event

# A repair after rises that has cost this many Dijkstra runs is given up for one more.
_MOST_RUNS = cython.declare(cython.longlong, 5)


class Exact(Engine):
    def lowered(self, event: cython.pointer[Event]) -> cython.int:
        return self.labels.relax(event.tail, event.head, event.weight)

    def raised(self, event: cython.pointer[Event]) -> cython.int:
        return self.rises.note(event.tail, event.head, event.old_weight, event.weight)

    def source_left(self, vertex: cython.int) -> cython.int:
        return self.rises.broken.push(0, vertex, 0)  # It is an orphan now.

    def begin_rises(self) -> cython.int:
        self.rises = Rises(self.labels, self.store.mirror)
        return 0

    def repair(self) -> cython.int:
        if self.rises is None:
            return self.labels.drain()
        if self.rises.broken.size:
            self.store.mend_mirror()
            if not self.rises.repair(_MOST_RUNS * self.one_run()):
                return self.solve()
        if self.labels.heap.size:
            self.labels.drain()
        return self.filter.review_changed() if self.filter.unreviewed.size else 0

    def solve(self) -> cython.int:
        if self.rises is not None:
            self.rises.clear()
        return Engine.solve(self)
