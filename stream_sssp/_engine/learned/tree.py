# mypy: disable-error-code="has-type, misc"
"""The `tree` engine: the paper's online algorithm (section 5).

The warm start runs the offline algorithm on the prediction and stores its changes. An arrival moves
to the present in the updated prediction. If it jumped, the largest subproblem whose midpoint it
passed is rebuilt; only its path to the present is solved now, and the rest when time reaches it.
Outside rebuilt subproblems, an event only replays the store.

Arrivals also queue up in `Labels`, unsolved, until a path is asked for or the engine falls back. The paper has one
source and no radius, so for those questions, and from the first rise or deletion, this engine runs as `Elastic`.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.stdint import INT32_MAX, INT64_MAX
from cython.cimports.stream_sssp._engine.live.elastic import Elastic
from cython.cimports.stream_sssp._engine.offline.solver import LEAST_BUDGET, Offline
from cython.cimports.stream_sssp._engine.repair.states import PREDICT, PREDICTING
from cython.cimports.stream_sssp._engine.runtime.interrupts import clock
from cython.cimports.stream_sssp._engine.runtime.memory import Buffer
from cython.cimports.stream_sssp._engine.structures.collectors import DeltaLog, LoggedDelta, VertexSet, put
from cython.cimports.stream_sssp._engine.structures.graph_store import Event
from cython.cimports.stream_sssp._engine.structures.label_table import label_of
from cython.cimports.stream_sssp._engine.structures.sequence import Sequence, Step
from numpy.typing import NDArray

from stream_sssp._engine.arrays import Stages
from stream_sssp._engine.structures import pairing


class Tree(Elastic):
    def predict(self, pairs: pairing.Pairing, fallback: bool, stages: Stages | None = None) -> None:
        self.expected = pairs.size - pairs.marked
        if (
            self.store.has_risen
            or self.nearest is not None
            or self.routes is not None
            or self.table.unreached < INFINITY
        ):
            self.stop_predicting("the tree engine needs one source, no radius or routes, and weights that only fall")
            return
        self.may_fall_back = fallback
        future = pairs.export().take(~pairs.is_paired())
        past = self.graph.export()
        sequence = Sequence(past.then(future.both_ways() if self.store.undirected else future), self.graph.vertices)
        self.offline = Offline(sequence, self.labels.sources.members[0], self.rules.slack)
        self.stored = DeltaLog()
        self.pending = VertexSet()
        self.estimate_store = Buffer()
        self.now = past.size
        self.change_mode(PREDICT)
        scratch: Buffer = Buffer()
        estimates = cython.cast(cython.p_double, scratch.fit(self.graph.vertices * cython.sizeof(cython.double)))
        vertex: cython.int
        with cython.nogil:
            self.grow(self.graph.vertices)
            self.offline.reset()
            self.offline.seek(self.now)
            self._read_labels()
            for vertex in range(self.graph.vertices):
                estimates[vertex] = self.estimates[vertex]
            self.offline.record(self.now, False, estimates, self.stored)
            self.offline.reset()
        self.budget = self.offline.work + LEAST_BUDGET if fallback else INT64_MAX

    def grow(self, vertices: cython.Py_ssize_t) -> cython.int:
        if self.state.mode == PREDICTING and self.estimated < vertices:
            self.pending.grow(vertices)
            self.estimates = cython.cast(cython.p_double, self.estimate_store.fit(8 * vertices))
            while self.estimated < vertices:
                self.estimates[self.estimated] = INFINITY
                self.estimated += 1
        return Elastic.grow(self, vertices)

    def lowered(self, event: cython.pointer[Event]) -> cython.int:
        self.labels.relax(event.tail, event.head, event.weight)
        return self._follow(event) if self.state.mode == PREDICTING else 0

    def passed(self, event: cython.pointer[Event]) -> cython.int:
        return self._follow(event) if self.state.mode == PREDICTING else 0

    def _follow(self, event: cython.pointer[Event]) -> cython.int:
        """Update the prediction so that this arc is the next one."""
        if event.position < 0:
            self.offline.sequence.insert(self.now, event.tail, event.head, event.weight)
            self.needs_reset = True
            self.budget -= self.offline.sequence.size - self.now
        elif event.jump:
            origin: cython.int = self.now + (event.jump << self.store.undirected)
            self.offline.sequence.move(origin, self.now)
            size: cython.int = self.offline.invalidate(self.now, origin)
            self.rebuilt_until = max(self.rebuilt_until, (origin | (size - 1)) + 1)
            self.needs_rebuild = True
            self.budget -= origin - self.now
        step: cython.pointer[Step] = self.offline.sequence.steps + self.now
        if step.weight != event.weight:
            step.weight = event.weight
            self.needs_reset = True
        self.now += 1
        if self.budget < 0:
            self.stop_predicting("its errors made rebuilds cost as much as the warm start")
        return 0

    def repair(self) -> cython.int:
        if self.state.mode != PREDICTING:
            return Elastic.repair(self)
        self._catch_up()
        self._offer(False)
        return 0

    def solve(self) -> cython.int:
        if self.state.mode != PREDICTING:
            return Elastic.solve(self)
        self._catch_up()  # The labels were exact when they were adopted, and have been kept since.
        return self._offer(True)

    def _offer(self, everything: cython.bint) -> cython.int:
        """Estimates are within the slack of the truth, so the filter's band is its step; but the labels stay exact."""
        at: cython.Py_ssize_t
        self.filter.set_stretch(self.offline.slack)
        for at in range(self.estimated if everything else self.pending.size):
            vertex: cython.int = at if everything else self.pending.members[at]
            self.filter.offer(vertex, self.estimates[vertex], 0)
        self.filter.set_stretch(1)
        self.pending.clear()
        return 0

    def prepare_paths(self) -> cython.int:
        if not self.labels.heap.size:
            return 0
        is_whole: cython.bint = False
        self.labels.is_muted = True  # The guarantee already holds.
        try:
            self.labels.drain()
            is_whole = True
        finally:
            self.labels.is_muted = False
            if not is_whole:
                self.interrupt()
        return 1

    def _catch_up(self) -> cython.int:
        """Bring `estimates` to the present."""
        rebuilding: cython.bint = self.needs_reset or self.needs_rebuild
        started: cython.double = clock() if rebuilding else 0
        work: cython.longlong = self.offline.work
        settled: cython.longlong = self.offline.settled
        if self.needs_reset:
            self.offline.reset()
            self.rebuilt_until = INT32_MAX
        while self.replayed < self.stored.size and self.stored.items[self.replayed].row <= self.now:
            change: cython.pointer[LoggedDelta] = self.stored.items + self.replayed
            if self.rebuilt_until != INT32_MAX:
                self._estimate(change.vertex, change.distance)
                put(self.offline.touched, change.vertex)
            self.replayed += 1
        if rebuilding or self.rebuilt_until:
            self.offline.seek(self.now)
            self._read_labels()
            if self.now >= self.rebuilt_until:
                self.rebuilt_until = 0
        self.needs_reset = self.needs_rebuild = False
        self.labels.settled += self.offline.settled - settled
        self.labels.work += self.offline.work - work
        self.budget -= self.offline.work - work
        if rebuilding:
            self.count_rebuild(started)
        return 0

    def _read_labels(self) -> cython.int:
        vertex: cython.int
        for vertex in self.offline.touched.members[: self.offline.touched.size]:
            self._estimate(vertex, self.offline.labels[vertex].length)
        self.offline.touched.clear()
        return 0

    def _estimate(self, vertex: cython.int, length: cython.double) -> cython.void:
        self.estimates[vertex] = length
        if label_of(self.table, vertex).published >= self.filter.step * length:
            put(self.pending, vertex)

    def buckets(self) -> NDArray[Any]:
        """The paper's rounded estimates at present, as bucket numbers."""
        self._catch_up()
        return np.array([self.offline.bucket(self.estimates[vertex]) for vertex in range(self.estimated)])
