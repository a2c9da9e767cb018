# mypy: disable-error-code="no-any-return"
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
from cython.cimports.stream_sssp._engine.feeding.tally import Tally
from cython.cimports.stream_sssp._engine.offline.solver import LEAST_BUDGET, Offline
from cython.cimports.stream_sssp._engine.runtime.memory import Buffer
from cython.cimports.stream_sssp._engine.structures.collectors import DeltaLog, LoggedDelta, VertexSet, put
from cython.cimports.stream_sssp._engine.structures.graph_store import DELETED
from cython.cimports.stream_sssp._engine.structures.ids import Ids
from cython.cimports.stream_sssp._engine.structures.sequence import Sequence
from cython.cimports.stream_sssp._native import doubles, ints, leaf_tuple

from stream_sssp._engine.feeding import tally
from stream_sssp._engine.live import loading
from stream_sssp._engine.live.exact import Exact
from stream_sssp._engine.offline.parallel import ParallelLists, list_parallel_edges
from stream_sssp._engine.repair.rules import Rules
from stream_sssp._engine.structures import collectors
from stream_sssp._engine.structures.graph_store import GraphStore

_BUDGET = 2  # Rebuilds may cost this many warm starts before the exact engine takes over.


class ParallelEdges:
    """The fallback: exact distances while edges are deleted one by one. The engine sees the lightest left of each pair.

    An edge is known by its position in the pairing. An undirected one has its lower end first.
    """

    def __init__(self, lists: ParallelLists, undirected: bool, vertices: int, source: int) -> None:
        self.lists, ordered = lists, lists.ordered
        count: cython.Py_ssize_t = ordered.size
        self.tails, self.heads = ints(ordered.tails, count), ints(ordered.heads, count)
        self.weights, self.places = doubles(ordered.weights, count), ints(lists.places, len(lists.places))
        self.lighter, self.heavier = ints(lists.lighter, count), ints(lists.heavier, count)
        self.engine = Exact(GraphStore(vertices, undirected), [source], Rules(0))
        loading.load(self.engine.store, ordered, False)
        loading.solve_start(self.engine)

    def delete(self, edge: cython.int) -> cython.int:
        """Leaves the changed distances in the engine's log."""
        place: cython.int = self.places[edge]
        lighter: cython.int = self.lighter[place]
        heavier: cython.int = self.heavier[place]
        if heavier >= 0:
            self.lighter[heavier] = lighter
        if lighter >= 0:
            self.heavier[lighter] = heavier
            return 0
        weight: cython.double = self.weights[heavier] if heavier >= 0 else INFINITY
        self.engine.store.apply(self.tails[place], self.heads[place], weight, -1, -1, 0, True)
        self.engine.settle(0)
        self.engine.store.clear_pending()
        return 0


class DecrementalTree:
    """`pairing` holds the whole graph, in the predicted order of deletion. The first `foreseen` were predicted."""

    def __init__(
        self, pairing: Any, foreseen: int, source: int, vertices: int, epsilon: float, fallback: bool, exact: bool
    ) -> None:
        self.pairing, self.source, self.vertices = pairing, source, vertices
        self.tally: tally.Tally = Tally()
        self.foreseen = foreseen
        self.rebuilds: int = 0
        self.fallbacks: int = 0
        self.settled: int = 0
        self.step, slack = Rules(epsilon).step, Rules(epsilon).slack
        self.log: collectors.DeltaLog = DeltaLog()
        self.stored, self.pending, self.rebuilt = DeltaLog(), VertexSet(), VertexSet()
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
            arcs = pairing.export().both_ways() if pairing.undirected else pairing.export()
            self.offline = Offline(Sequence(arcs.take(slice(None, None, -1)), vertices), source, slack)
            self.now, self.rebuilt_from = self.offline.sequence.size, INT32_MAX
            with cython.nogil:
                self.offline.reset()
                self.offline.record(0, True, self.estimates, self.stored)
            self.replayed = cython.cast(cython.p_double, self.replay_store.fit(8 * vertices))
            memcpy(self.replayed, self.estimates, 8 * self.vertices)
            self.rebuilt.grow(self.vertices)
            self.budget = _BUDGET * self.offline.work + LEAST_BUDGET if fallback else INT64_MAX
        for vertex in range(self.vertices):
            self.published[vertex] = self.estimates[vertex]

    def _fall_back(self) -> None:
        lists = list_parallel_edges(self.pairing.export(), self.pairing.is_paired(), self.vertices)
        self.exact = ParallelEdges(lists, self.pairing.undirected, self.vertices, self.source)
        self.offline = self.stored = None
        vertex: cython.int
        for vertex in range(self.vertices):
            self._estimate(vertex, self.exact.engine.distance(vertex))
        self.settled += self.exact.engine.labels.settled

    def delete(self, tail: cython.int, head: cython.int, weight: cython.double) -> None:
        """Delete an edge that is present. `finish` must follow."""
        position: cython.int = self.pairing.pair(tail, head, weight)
        outcome: cython.uchar = DELETED
        self.tally.count_pair(position if position < self.foreseen else -1, self.pairing.jump)
        self.tally.count(cython.address(outcome), 1)
        self.stale = True
        if self.exact is not None:
            self._delete_exactly(position)
        elif self.offline.work <= self.budget:
            with cython.nogil:
                self._follow(self.pairing.jump << self.pairing.undirected)
        else:
            self.fallbacks += 1
            self._fall_back()
        self.stale = False

    def finish(self) -> None:
        """Put the latest deletion's deltas into `log`, under its number. If an exception cut it short, solve afresh."""
        if self.stale:
            self._fall_back()
            self.stale = False
        self._publish()

    def _delete_exactly(self, position: cython.int) -> cython.int:
        log: DeltaLog = self.exact.engine.log
        settled: cython.longlong = self.exact.engine.labels.settled
        change: cython.pointer[LoggedDelta]
        with cython.nogil:
            self.exact.delete(position)
            for change in log.items[: log.size]:
                self._estimate(change.vertex, change.distance)
        log.drop(log.size)
        self.settled += self.exact.engine.labels.settled - settled
        return 0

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
            change: cython.pointer[LoggedDelta] = self.stored.items + self.stored.size
            self.replayed[change.vertex] = change.distance
            self._estimate(change.vertex, change.distance)
            put(self.offline.touched, change.vertex)
        if self.rebuilt_from != INT32_MAX:
            self._read_rebuilt()
        self.settled += self.offline.settled - settled
        return 0

    def _read_rebuilt(self) -> cython.int:
        """Take the estimates from the rebuilt tree, and from the warm start again once the present has left it."""
        vertex: cython.int
        if self.now > self.rebuilt_from:
            self.offline.seek(self.now)
            for vertex in self.offline.touched.members[: self.offline.touched.size]:
                self._estimate(vertex, self.offline.labels[vertex].length)
                put(self.rebuilt, vertex)
            self.offline.touched.clear()
            return 0
        for vertex in self.rebuilt.members[: self.rebuilt.size]:
            self._estimate(vertex, self.replayed[vertex])
            put(self.offline.touched, vertex)
        self.rebuilt.clear()
        self.rebuilt_from = INT32_MAX
        return 0

    def _estimate(self, vertex: cython.int, length: cython.double) -> cython.void:
        self.estimates[vertex] = length
        put(self.pending, vertex)

    def _publish(self) -> cython.int:
        vertex: cython.int
        for vertex in self.pending.members[: self.pending.size]:
            if self.estimates[vertex] > self.published[vertex]:
                distance: cython.double = max(self.estimates[vertex], self.step * self.published[vertex])
                self.log.add(self.tally.events, vertex, distance)
                self.published[vertex] = distance
        self.pending.clear()
        return 0

    def take_deltas(self, ids: Ids, delta: type) -> list[Any]:
        """Empty the log into `delta` tuples. No signal handler runs between the two."""
        change: cython.pointer[LoggedDelta]
        deltas = []
        for change in self.log.items[: self.log.size]:
            deltas.append(leaf_tuple(delta, ((change.row, ids.name(change.vertex), change.distance),)))
        for change in self.log.items[: self.log.size]:
            self.tally.cut_offs += change.distance == INFINITY
        self.tally.deltas += self.log.size
        self.log.drop(self.log.size)
        return deltas

    def take_over(self, other: Any) -> None:
        """Go on from where another is, on the same edges in the same order."""
        original: DecrementalTree = other
        self.pairing.restore(np.flatnonzero(original.pairing.is_paired()).astype(np.int32))
        self._fall_back()
        memcpy(self.published, original.published, 8 * self.vertices)
        self.tally = Tally(original.tally)
        self.rebuilds, self.fallbacks, self.settled = original.rebuilds, original.fallbacks, original.settled

    def distance(self, vertex: cython.int) -> float:
        return self.published[vertex] if 0 <= vertex < self.vertices else INFINITY
