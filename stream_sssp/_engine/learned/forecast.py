# mypy: disable-error-code="attr-defined, has-type, no-any-return"
"""The lookahead engine's warm start: the predicted sequence solved ahead, in stages.

A stage stores the distances that fell in it. Once the stage that holds position `p` is read, they are lower bounds for
any graph made of predicted edges up to `p`, at their weights or heavier.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.string import memcpy
from cython.cimports.stream_sssp._engine.learned.forecast import Cost, Reach
from cython.cimports.stream_sssp._engine.runtime.interrupts import POLL_MASK, poll
from cython.cimports.stream_sssp._engine.runtime.memory import Buffer
from cython.cimports.stream_sssp._engine.structures.collectors import VertexList, VertexSet, put
from cython.cimports.stream_sssp._engine.structures.heap import Heap, Item
from cython.cimports.stream_sssp._engine.structures.sequence import OutArc, Sequence, Step
from cython.cimports.stream_sssp._native import float_below, floats, ints, longs

from stream_sssp._engine.arrays import Arcs, Stages

# A stage that lowers one vertex in this many is listed in order of memory, which makes it quicker to read.
_SORTED_SHARE = cython.declare(cython.int, 32)


class StageSolver:
    """Exact distances over a growing prefix of a sequence. `vertices` and `floors` list what kept stages lowered."""

    def __init__(self, arcs: Arcs, vertices: cython.int, sources: list[int], slack: float) -> None:
        self.sequence, self.slack = Sequence(arcs, vertices), slack
        self.heap, self.fallen, self.vertices = Heap(), VertexSet(), VertexList()
        self.reach_store, self.fall_store, self.floor_store = Buffer(), Buffer(), Buffer()
        self.reach = cython.cast(cython.pointer[Reach], self.reach_store.fit(vertices * cython.sizeof(Reach)))
        self.falls = cython.cast(cython.p_int, self.fall_store.filled(vertices * cython.sizeof(cython.int), 0))
        vertex: cython.int
        with cython.nogil:
            self.sequence.index()
            self.fallen.grow(self.sequence.vertices)
            for vertex in range(self.sequence.vertices):
                self.reach[vertex] = Reach(INFINITY, INFINITY)
        for vertex in sources:
            self.reach[vertex] = Reach(0, 0)

    def solve(self, start: cython.int, end: cython.int) -> tuple[float, float, float]:
        """Add the arcs from `start` up to `end`. Returns this stage's work, the work it spares, and its waste."""
        cost = cython.declare(Cost)
        with cython.nogil:
            self._solve(start, end, cython.address(cost))
        return cost.work, cost.spared, cost.waste

    def _solve(self, start: cython.int, end: cython.int, cost: cython.pointer[Cost]) -> cython.int:
        """One Dijkstra run adds all the arcs.

        An item's tag counts the stage's arcs that shortened its path, with each fall of one edge. One at a time, each
        might have settled the vertex. That work is spared; or wasted, where the stage's drop uses up the slack.
        """
        reach: cython.pointer[Reach] = self.reach
        distance: cython.double
        step: cython.pointer[Step]
        for step in self.sequence.steps[start:end]:
            distance = reach[step.tail].before + step.weight
            if distance < reach[step.head].now:
                self.falls[step.head] = 1 + (
                    self.falls[step.head] if reach[step.head].now < reach[step.head].before else 0
                )
                reach[step.head].now = distance
                self.heap.push(distance, step.head, self.falls[step.head])
        cost[0] = Cost(0, 0, 0)
        item: Item
        link: cython.pointer[OutArc]
        while self.heap.size:
            item = self.heap.pop()
            if item.key > reach[item.vertex].now:
                continue
            put(self.fallen, item.vertex)
            self.settled += 1
            if not self.settled & POLL_MASK:
                poll()
            cost.work += 1
            if reach[item.vertex].before < INFINITY:
                cost.spared += item.tag - 1
            if reach[item.vertex].before > self.slack * item.key:
                cost.waste += item.tag - 1
            offsets: cython.p_int = self.sequence.offsets + item.vertex
            for link in self.sequence.links[offsets[0] : offsets[1]]:
                distance = item.key + link.weight
                if link.position < end and distance < reach[link.head].now:
                    reach[link.head].now = distance
                    self.heap.push(distance, link.head, item.tag + (link.position >= start))
        return 0

    def keep(self) -> int:
        """Store the floors of the latest stage. Returns how many there are in all."""
        with cython.nogil:
            self._keep()
        return self.vertices.size

    def _keep(self) -> cython.int:
        self.vertices.reserve(self.fallen.size)
        self.floors = cython.cast(cython.p_float, self.floor_store.fit(4 * (self.vertices.size + self.fallen.size)))
        vertex: cython.int
        if self.fallen.size > self.sequence.vertices // _SORTED_SHARE:
            self.fallen.sort()
        for vertex in self.fallen.members[: self.fallen.size]:
            self.reach[vertex].before = self.reach[vertex].now
            self.vertices.members[self.vertices.size] = vertex
            self.floors[self.vertices.size] = float_below(self.reach[vertex].now)
            self.vertices.size += 1
        self.fallen.clear()
        return 0

    def undo(self) -> None:
        vertex: cython.int
        for vertex in self.fallen.members[: self.fallen.size]:
            self.reach[vertex].now = self.reach[vertex].before
        self.fallen.clear()

    def first_floors(self, count: cython.Py_ssize_t) -> tuple[Any, Any]:
        """The vertices and the values of so many of the stored floors."""
        vertices, floors = np.empty(count, np.int32), np.empty(count, np.float32)
        if count:
            memcpy(ints(vertices, count), self.vertices.members, 4 * count)
            memcpy(floats(floors, count), self.floors, 4 * count)
        return vertices, floors


class Forecast:
    """Reads stages that cover the positions before `end`. Those before `front`, with `read` floors, have been read."""

    def __init__(self, stages: Stages) -> None:
        self.stages = stages
        size: cython.Py_ssize_t = len(stages.ends)
        self.count = len(stages.floors)
        self.ends, self.counts = ints(stages.ends, size), longs(stages.counts, size)
        self.vertices, self.floors = ints(stages.vertices, self.count), floats(stages.floors, self.count)
        self.end = self.ends[size - 1] if size else 0

    def advance(self, position: cython.int) -> cython.void:
        """Move past the stage of `position`."""
        while self.front <= position:
            self.read, self.front = self.counts[self.stage], self.ends[self.stage]
            self.stage += 1
