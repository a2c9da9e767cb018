"""Deletions, by the paper's tree run backwards: the edge predicted to go first is the last to arrive.

The present starts at the end of that sequence and moves toward 0. A deletion out of order jumps to the
present and rebuilds a subproblem, as in `tree`. Published distances only rise, each by a full step.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.stdint import INT32_MAX, INT64_MAX
from cython.cimports.libc.string import memcpy
from cython.cimports.stream_sssp._engine.changes import Change, ChangeLog, VertexSet
from cython.cimports.stream_sssp._engine.memory import Buffer
from cython.cimports.stream_sssp._engine.offline import Offline
from cython.cimports.stream_sssp._engine.sequence import Sequence
from cython.cimports.stream_sssp._engine.shrinking import Shrinking

from stream_sssp._engine.exact import shares_of


class Backwards:
    """`pairing` holds the whole graph, in the predicted order of deletion."""

    def __init__(self, pairing: Any, source: int, vertices: int, epsilon: float, fallback: bool, exact: bool) -> None:
        self.pairing, self.source, self.vertices = pairing, source, vertices
        self.rebuilds = self.fallbacks = self.settled = 0
        self.step, slack = shares_of(epsilon)
        self.stored, self.log, self.pending, self.strayed = ChangeLog(), ChangeLog(), VertexSet(), VertexSet()
        self.estimate_store, self.replay_store, self.published_store = Buffer(), Buffer(), Buffer()
        self.estimates = cython.cast(cython.p_double, self.estimate_store.fit(8 * vertices))
        self.published = cython.cast(cython.p_double, self.published_store.fit(8 * vertices))
        self.pending.grow(self.vertices)
        vertex: cython.int
        for vertex in range(self.vertices):
            self.estimates[vertex] = 0 if vertex == self.source else INFINITY
            self.published[vertex] = 0
        if exact:
            self._fall_back()
        else:
            self.offline = Offline(Sequence(self._arcs().take(slice(None, None, -1)), vertices), source, slack)
            self.now, self.rebuilt_from = self.offline.sequence.size, INT32_MAX
            with cython.nogil:
                self.offline.reset()
                self.offline.record(0, True, self.estimates, self.stored)
            self.replayed = cython.cast(cython.p_double, self.replay_store.fit(8 * vertices))
            memcpy(self.replayed, self.estimates, 8 * self.vertices)
            self.strayed.grow(self.vertices)
            self.budget = 2 * self.offline.work + 4096 if fallback else INT64_MAX
        for vertex in range(self.vertices):
            self.published[vertex] = self.estimates[vertex]

    def _arcs(self) -> Any:
        return self.pairing.export().both_ways() if self.pairing.undirected else self.pairing.export()

    def _fall_back(self) -> None:
        gone = np.repeat(self.pairing.is_paired(), 1 + self.pairing.undirected)
        self.exact = Shrinking(self._arcs(), gone, self.vertices, self.source)
        self.offline = self.stored = None
        self._read_exact()

    def delete(self, tail: cython.int, head: cython.int, weight: cython.double) -> int:
        """Delete an edge that is present, leaving its deltas in `log`. Returns its predicted position."""
        position: cython.int = self.pairing.pair(tail, head, weight)
        arcs: cython.int = 1 + self.pairing.undirected
        arc: cython.int
        if self.exact is None and self.offline.work > self.budget:
            self.fallbacks += 1
            self._fall_back()
        elif self.exact is None:
            with cython.nogil:
                self._follow(self.pairing.jump * arcs)
        else:
            with cython.nogil:
                for arc in range(position * arcs, (position + 1) * arcs):
                    self.exact.delete(arc)
                    self._read_exact()
        self._publish()
        return position

    def _follow(self, jump: cython.int) -> cython.int:
        settled: cython.longlong = self.offline.settled
        self.rebuilds += jump > 0
        for _ in range(1 + self.pairing.undirected):
            self.now -= 1
            if jump:
                self.offline.sequence.move(self.now - jump, self.now)
                size: cython.int = self.offline.invalidate(self.now - jump, self.now)
                self.rebuilt_from = min(self.rebuilt_from, self.now & -size)
                self.offline.work += jump
        while self.stored.size and self.stored.items[self.stored.size - 1].row > self.now:
            self.stored.size -= 1
            change: cython.pointer[Change] = self.stored.items + self.stored.size
            self.replayed[change.vertex] = change.distance
            self._estimate(change.vertex, change.distance)
            self.offline.touched.add(change.vertex)
        if self.rebuilt_from != INT32_MAX:
            self._stray()
        self.settled += self.offline.settled - settled
        return 0

    def _stray(self) -> cython.int:
        """Take the estimates from the rebuilt tree, and from the warm start again once the present has left it."""
        vertex: cython.int
        if self.now > self.rebuilt_from:
            self.offline.seek(self.now)
            for vertex in self.offline.touched.members[: self.offline.touched.size]:
                self._estimate(vertex, self.offline.labels[vertex].length)
                self.strayed.add(vertex)
            self.offline.touched.clear()
            return 0
        for vertex in self.strayed.members[: self.strayed.size]:
            self._estimate(vertex, self.replayed[vertex])
            self.offline.touched.add(vertex)
        self.strayed.clear()
        self.rebuilt_from = INT32_MAX
        return 0

    def _read_exact(self) -> cython.void:
        vertex: cython.int
        for vertex in self.exact.touched.members[: self.exact.touched.size]:
            self._estimate(vertex, self.exact.distances[vertex])
        self.exact.touched.clear()
        self.settled += self.exact.settled
        self.exact.settled = 0

    def _estimate(self, vertex: cython.int, length: cython.double) -> cython.void:
        self.estimates[vertex] = length
        self.pending.add(vertex)

    def _publish(self) -> cython.int:
        vertex: cython.int
        for vertex in self.pending.members[: self.pending.size]:
            if self.estimates[vertex] > self.published[vertex]:
                self.published[vertex] = max(self.estimates[vertex], self.step * self.published[vertex])
                self.log.add(0, vertex, self.published[vertex])
        self.pending.clear()
        return 0

    def distance(self, vertex: cython.int) -> float:
        return self.published[vertex] if 0 <= vertex < self.vertices else INFINITY
