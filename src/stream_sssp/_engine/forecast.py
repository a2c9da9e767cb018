"""The lookahead engine's warm start: the predicted sequence solved ahead, in stages.

A stage stores the distances that fell in it. Once the stage that holds position `p` is read, they
are lower bounds for any graph made of predicted edges up to `p`, at their weights or heavier.
"""

from typing import Any

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.stream_sssp._engine.changes import VertexSet
from cython.cimports.stream_sssp._engine.forecast import Cost, Floor, Reach, Stage
from cython.cimports.stream_sssp._engine.heap import Heap, Item
from cython.cimports.stream_sssp._engine.memory import Buffer
from cython.cimports.stream_sssp._engine.native import float_below
from cython.cimports.stream_sssp._engine.sequence import Link, Sequence, Step


class Solver:
    """Exact distances over a growing prefix of a sequence."""

    def __init__(self, sequence: Sequence, source: cython.int, slack: float) -> None:
        self.sequence = sequence
        self.slack = slack
        self.heap = Heap()
        self.fallen = VertexSet()
        self.reach_store = Buffer()
        self.reach = cython.cast(cython.pointer[Reach], self.reach_store.fit(sequence.vertices * cython.sizeof(Reach)))
        vertex: cython.int
        with cython.nogil:
            self.sequence.index()
            self.fallen.grow(self.sequence.vertices)
            for vertex in range(self.sequence.vertices):
                self.reach[vertex] = Reach(INFINITY, INFINITY)
            self.reach[source] = Reach(0, 0)

    def solve(self, start: cython.int, end: cython.int, cost: cython.pointer[Cost]) -> cython.int:
        """Add the arcs from `start` up to `end` in one Dijkstra run, and say what such a stage costs.

        An item's tag counts the new arcs on its path: one at a time, each might have settled the
        vertex. That work is spared, but wasted online where the stage's drop uses up the slack.
        """
        reach: cython.pointer[Reach] = self.reach
        distance: cython.double
        step: cython.pointer[Step]
        for step in self.sequence.steps[start:end]:
            distance = reach[step.tail].before + step.weight
            if distance < reach[step.head].now:
                reach[step.head].now = distance
                self.heap.push(distance, step.head, 1)
        cost[0] = Cost(0, 0, 0)
        item: Item
        link: cython.pointer[Link]
        while self.heap.size:
            item = self.heap.pop()
            if item.key > reach[item.vertex].now:
                continue
            self.fallen.add(item.vertex)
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

    def undo(self) -> cython.void:
        vertex: cython.int
        for vertex in self.fallen.members[: self.fallen.size]:
            self.reach[vertex].now = self.reach[vertex].before
        self.fallen.clear()


class Forecast:
    """Covers the positions before `end`: none, if the prediction leaves too little work to spare.

    It `is_futile` if, beyond that, distances changed a lot: such a stream gains nothing from any prediction.
    """

    def __init__(self, pairing: Any, source: int, vertices: int, slack: float) -> None:
        self.floor_store, self.stage_store = Buffer(), Buffer()
        shift: cython.int = pairing.undirected
        arcs = pairing.export()
        solver: Solver = Solver(Sequence(arcs.both_ways() if shift else arcs, vertices), source, slack)
        del arcs
        size: cython.int = pairing.size
        most_floors: cython.Py_ssize_t = max(6 * solver.sequence.size, 1 << 23)
        length: cython.int = 8
        cost: Cost = Cost(0, 0, 0)
        work: cython.double = 0
        spared: cython.double = 0
        with cython.nogil:
            while self.end < size and self.count < most_floors and not self.is_futile:
                end: cython.int = min(self.end + length, size)
                solver.solve(self.end << shift, end << shift, cython.address(cost))
                if cost.waste > cost.work and length > 8:
                    solver.undo()
                    length //= 2
                    continue
                self._add_stage(solver, end)
                work += cost.work
                spared += cost.spared
                self.is_futile = spared < work / 2 and work > 5.0 * solver.sequence.vertices + 256
                if 4 * cost.waste > cost.work:
                    length = max(8, length - length // 3)
                elif length < size:
                    length += length // 2
        self.stage = 0
        if spared < work:
            self.end = 0
            self.floor_store.release()

    def _add_stage(self, solver: Solver, end: cython.int) -> cython.int:
        count: cython.Py_ssize_t = self.count + solver.fallen.size
        self.floors = cython.cast(cython.pointer[Floor], self.floor_store.fit(count * cython.sizeof(Floor)))
        self.stages = cython.cast(cython.pointer[Stage], self.stage_store.fit((self.stage + 1) * cython.sizeof(Stage)))
        vertex: cython.int
        for vertex in solver.fallen.members[: solver.fallen.size]:
            solver.reach[vertex].before = solver.reach[vertex].now
            self.floors[self.count] = Floor(vertex, float_below(solver.reach[vertex].now))
            self.count += 1
        solver.fallen.clear()
        self.stages[self.stage] = Stage(count, end)
        self.stage += 1
        self.end = end
        return 0

    def advance(self, position: cython.int) -> cython.Py_ssize_t:
        """Move `read` and `front` past the stage of `position`. Returns the number of floors passed."""
        start: cython.Py_ssize_t = self.read
        while self.front <= position:
            self.read, self.front = self.stages[self.stage].floors_end, self.stages[self.stage].end
            self.stage += 1
        return self.read - start
