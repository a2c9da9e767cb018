# mypy: disable-error-code="attr-defined, no-any-return"
"""Online all pairs (the paper's section 6), without assuming that the stream permutes the prediction.

`prefix` is the longest start of the prediction whose arcs have all arrived, at their weights or
lighter; the stored histories give the distances over it. Any arrived arc that it lacks, or has only
heavier, is an extra. A query is Dijkstra over the extras, joined by stored distances.
"""

from typing import Any

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.stream_sssp._engine.offline.all_pairs import Extra
from cython.cimports.stream_sssp._engine.offline.timelines import Timelines
from cython.cimports.stream_sssp._engine.runtime.interrupts import POLL_MASK, poll
from cython.cimports.stream_sssp._engine.runtime.memory import Buffer
from cython.cimports.stream_sssp._engine.structures.graph import Arc, Graph, Node
from cython.cimports.stream_sssp._engine.structures.heap import Heap, Item
from cython.cimports.stream_sssp._engine.structures.sequence import Sequence, Step

from stream_sssp._engine.arrays import Arcs

# An insert adds one extra and fulfils about one predicted arc, so a few steps of tidying each keep up.
_ADVANCED, _CHECKED = 4, 3
# A pair of extras costs about half a Dijkstra step, and setting up a run about as much as 32 steps.
_PAIRS_A_STEP, _LEAST_RUN = 2, 32


class OnlineAllPairs:
    """An arrived arc's `tag` is 0 while the arc is listed in `extras`."""

    def __init__(self, predicted: Arcs, timelines: list[Any]) -> None:
        self.timelines = timelines
        self.predicted = Sequence(predicted, len(timelines))
        self.graph, self.covered, self.extra_store = Graph(), Graph(), Buffer()
        self.graph.grow(len(timelines))
        self.covered.grow(len(timelines))

    def copy(self) -> Any:
        out: OnlineAllPairs = OnlineAllPairs(self.predicted.export(), self.timelines)
        for tail, head, weight in zip(*(column.tolist() for column in self.graph.export()), strict=True):
            out.insert(tail, head, weight, False)
        return out

    def insert(self, tail: cython.int, head: cython.int, weight: cython.double, undirected: cython.bint) -> None:
        """Takes a bounded number of steps; a query finishes whatever tidying is left."""
        self.graph.grow(max(tail, head) + 1)
        self.extras = cython.cast(cython.pointer[Extra], self.extra_store.fit((self.count + 2) * cython.sizeof(Extra)))
        self.graph.arc(tail, head)
        if undirected:  # All memory is taken first, so that an edge arrives both ways or not at all.
            self.graph.arc(head, tail)
            self._lower(head, tail, weight)
        self._lower(tail, head, weight)
        self._advance(_ADVANCED << undirected)
        for _ in range(min(_CHECKED << undirected, self.count)):
            self.checked %= self.count
            self.checked += not self._drop_if_covered(self.checked)

    def _lower(self, tail: cython.int, head: cython.int, weight: cython.double) -> cython.void:
        arc: cython.pointer[Arc] = self.graph.find(tail, head)
        if weight < arc.weight:
            self.graph.arc_count += arc.weight == INFINITY
            arc.weight = weight
            if arc.tag:
                self.extras[self.count] = Extra(weight, 0, tail, head)
                self.count += 1
                arc.tag = 0

    def _advance(self, steps: cython.Py_ssize_t) -> cython.int:
        step: cython.pointer[Step]
        arc: cython.pointer[Arc]
        for step in self.predicted.steps[self.prefix : min(self.prefix + steps, self.predicted.size)]:
            if step.tail != step.head:
                arc = self.graph.find(step.tail, step.head)
                if arc == cython.NULL or arc.weight > step.weight:
                    break
                arc = self.covered.arc(step.tail, step.head)
                arc.weight = min(arc.weight, step.weight)
            self.prefix += 1
        return 0

    def _drop_if_covered(self, at: cython.Py_ssize_t) -> cython.bint:
        extra: cython.pointer[Extra] = self.extras + at
        arc: cython.pointer[Arc] = self.graph.find(extra.tail, extra.head)
        extra.weight = arc.weight
        known: cython.bint = extra.tail < self.covered.vertices
        cover: cython.pointer[Arc] = self.covered.find(extra.tail, extra.head) if known else cython.NULL
        if cover == cython.NULL or cover.weight > arc.weight:
            return False
        arc.tag = -1
        self.count -= 1
        extra[0] = self.extras[self.count]
        return True

    def out_of_order(self) -> int:
        """The number of extras."""
        self._advance(self.predicted.size)
        at: cython.Py_ssize_t = 0
        while at < self.count:
            at += not self._drop_if_covered(at)
        return self.count

    def distance(self, tail: cython.int, head: cython.int) -> float:
        if not (0 <= tail < self.graph.vertices and 0 <= head < self.graph.vertices):
            return INFINITY
        if self.out_of_order() ** 2 > _PAIRS_A_STEP * (self.graph.vertices + self.graph.arc_count + _LEAST_RUN):
            return self._over_graph(tail, head)
        return self._over_extras(tail, head)

    def _stored(self, tail: cython.int, head: cython.int) -> cython.double:
        if tail >= len(self.timelines):
            return 0 if tail == head else INFINITY
        return cython.cast(Timelines, self.timelines[tail]).at(head, self.prefix)

    def _over_extras(self, tail: cython.int, head: cython.int) -> cython.double:
        """An extra's `cost` is the distance to its head by way of it. Settled ones move behind `left`."""
        extras: cython.pointer[Extra] = self.extras
        last: Extra = Extra(0, 0, tail, tail)
        best: cython.double = INFINITY
        left: cython.Py_ssize_t = self.count
        at: cython.Py_ssize_t
        for at in range(left):
            extras[at].cost = INFINITY
        while last.cost < best:
            best = min(best, last.cost + self._stored(last.head, head))
            if not left:
                break
            nearest: cython.Py_ssize_t = 0
            for at in range(left):
                if last.cost + extras[at].weight < min(extras[at].cost, best):
                    through: cython.double = last.cost + self._stored(last.head, extras[at].tail) + extras[at].weight
                    extras[at].cost = min(extras[at].cost, through)
                if extras[at].cost < extras[nearest].cost:
                    nearest = at
            left -= 1
            last = extras[nearest]
            extras[nearest] = extras[left]
            extras[left] = last
        return best

    def _over_graph(self, tail: cython.int, head: cython.int) -> cython.double:
        """Plain Dijkstra, for when the extras' square outweighs the graph."""
        node: cython.pointer[Node]
        arc: cython.pointer[Arc]
        for node in self.graph.nodes[: self.graph.vertices]:
            node.label.value = INFINITY
        heap: Heap = Heap()
        self.graph.nodes[tail].label.value = 0
        heap.push(0, tail, 0)
        while heap.size:
            item: Item = heap.pop()
            node = self.graph.nodes + item.vertex
            if item.vertex == head:
                return item.key
            if item.key > node.label.value:
                continue
            if not heap.start & POLL_MASK:
                poll()
            for arc in (self.graph.arcs + node.first)[: node.degree]:
                if item.key + arc.weight < self.graph.nodes[arc.head].label.value:
                    self.graph.nodes[arc.head].label.value = item.key + arc.weight
                    heap.push(item.key + arc.weight, arc.head, 0)
        return INFINITY
