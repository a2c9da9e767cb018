"""The `tree` engine: the paper's online algorithm (section 5).

The warm start runs the offline algorithm on the prediction and stores its changes. An arrival moves
to the present in the updated prediction. If it jumped, the largest subproblem whose midpoint it
passed is rebuilt; only its path to the present is solved now, and the rest when time reaches it.
Outside rebuilt subproblems, an event only replays the store.

Arrivals also queue up in `Exact`, unsolved, until a path is asked for or the engine falls back.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.stdint import INT32_MAX, INT64_MAX
from cython.cimports.stream_sssp._engine.changes import Change, ChangeLog, VertexSet
from cython.cimports.stream_sssp._engine.exact import Arrival, Exact
from cython.cimports.stream_sssp._engine.memory import Buffer
from cython.cimports.stream_sssp._engine.offline import Offline
from cython.cimports.stream_sssp._engine.sequence import Sequence, Step
from numpy.typing import NDArray


class Tree(Exact):
    def predict(self, pairing: Any, fallback: bool) -> None:
        future = pairing.export().take(~pairing.is_paired())
        past = self.graph.export()
        sequence = Sequence(past.then(future.both_ways() if self.undirected else future), self.graph.vertices)
        self.offline = Offline(sequence, self.source, self.slack)
        self.stored = ChangeLog()
        self.pending = VertexSet()
        self.estimate_store = Buffer()
        self.now = past.size
        self.predicting = True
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
        self.budget = self.offline.work + 4096 if fallback else INT64_MAX

    def grow(self, vertices: cython.Py_ssize_t) -> cython.int:
        if self.predicting and self.estimated < vertices:
            self.pending.grow(vertices)
            self.estimates = cython.cast(cython.p_double, self.estimate_store.fit(8 * vertices))
            while self.estimated < vertices:
                self.estimates[self.estimated] = INFINITY
                self.estimated += 1
        return Exact.grow(self, vertices)

    def arrive(self, arrival: cython.pointer[Arrival]) -> cython.int:
        changed: cython.int = Exact.arrive(self, arrival)
        if self.predicting and (changed or arrival.position >= 0):
            self._follow(arrival, changed)
        return changed

    def _follow(self, arrival: cython.pointer[Arrival], changed: cython.bint) -> cython.int:
        """Update the prediction so that this arc is the next one."""
        if arrival.position < 0:
            self.offline.sequence.insert(self.now, arrival.tail, arrival.head, arrival.weight)
            self.needs_reset = True
            self.budget -= self.offline.sequence.size - self.now
        elif arrival.jump:
            origin: cython.int = self.now + (arrival.jump << self.undirected)
            self.offline.sequence.move(origin, self.now)
            size: cython.int = self.offline.invalidate(self.now, origin)
            self.rebuilt_until = max(self.rebuilt_until, (origin | (size - 1)) + 1)
            self.needs_rebuild = True
            self.budget -= origin - self.now
        step: cython.pointer[Step] = self.offline.sequence.steps + self.now
        if step.weight != arrival.weight:
            step.weight = arrival.weight
            self.needs_reset = True
        self.now += 1
        if self.budget < 0:
            self.predicting = False
            self.fallbacks += 1
        return 0

    def settle(self) -> cython.int:
        if not self.predicting:
            return self.drain()
        self._catch_up()
        vertex: cython.int
        for vertex in self.pending.members[: self.pending.size]:
            self.offer(vertex, self.estimates[vertex], 0)
        self.pending.clear()
        return 0

    def prepare_paths(self) -> cython.int:
        return self.drain()  # Publishes nothing: the guarantee already holds.

    def _catch_up(self) -> cython.int:
        """Bring `estimates` to the present."""
        rebuilding: cython.bint = self.needs_reset or self.needs_rebuild
        started: cython.double = self.clock() if rebuilding else 0
        work: cython.longlong = self.offline.work
        settled: cython.longlong = self.offline.settled
        if self.needs_reset:
            self.offline.reset()
            self.rebuilt_until = INT32_MAX
        while self.replayed < self.stored.size and self.stored.items[self.replayed].row <= self.now:
            change: cython.pointer[Change] = self.stored.items + self.replayed
            if self.rebuilt_until != INT32_MAX:
                self._estimate(change.vertex, change.distance)
                self.offline.touched.add(change.vertex)
            self.replayed += 1
        if rebuilding or self.rebuilt_until:
            self.offline.seek(self.now)
            self._read_labels()
            if self.now >= self.rebuilt_until:
                self.rebuilt_until = 0
        self.needs_reset = self.needs_rebuild = False
        self.settled += self.offline.settled - settled
        self.work += self.offline.work - work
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
        if self.graph.nodes[vertex].published >= self.step * length:
            self.pending.add(vertex)

    def buckets(self) -> NDArray[Any]:
        """The paper's rounded estimates at present, as bucket numbers."""
        self._catch_up()
        return np.array([self.offline.bucket(self.estimates[vertex]) for vertex in range(self.estimated)])
