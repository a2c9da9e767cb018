# mypy: disable-error-code="attr-defined, has-type"
"""The lookahead engine's warm start: the predicted sequence solved ahead, in stages.

A stage stores the distances that fell in it. Once the stage that holds position `p` is read, they are lower bounds for
any graph made of predicted edges up to `p`, at their weights or heavier.

A longer stage has fewer floors to store and read, but its floors lie further below the truth, so fewer vertices are
dead. The length adapts to keep the second cost a small share of the first.
"""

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

from stream_sssp._engine.arrays import NO_ARCS, Arcs, Stages
from stream_sssp._engine.live.elastic import LEAST_VERTICES

_SHORTEST_STAGE = 8  # Fewer edges than this gain nothing from being solved together.
# As shares of a stage's work: the waste past which the next is shorter, and past which it is solved again in halves.
_SOME_WASTE, _MOST_WASTE = 0.5, 2
# The floors may take about as much memory as the graph will; a small graph's may take 64 MB.
_FLOORS_AN_ARC, _LEAST_FLOORS = 6, 1 << 23
# Reading a floor costs a fraction of a Dijkstra step, so stages pay if they spare this share of their own steps.
_LEAST_SPARED = 0.5
# On a graph that is large enough for play, they must also spare this many steps an edge, which reading them costs.
_SPARED_AN_EDGE = 1
# Stages that spare too small a share, though they have settled each vertex five times, are futile. Solving then stops,
# once it has taken more than a few hundredths of a second.
_TRIAL_STEPS, _LEAST_TRIAL, _CHEAP_STEPS = 5, 256, 500_000
# A stage that lowers one vertex in this many is listed in order of memory, which makes it quicker to read.
_SORTED_SHARE = cython.declare(cython.int, 32)


class StageSolver:
    """Exact distances over a growing prefix of a sequence. `vertices` and `floors` list what kept stages lowered."""

    def __init__(self, sequence: Sequence, sources: list[int], slack: float) -> None:
        self.sequence, self.slack = sequence, slack
        self.heap, self.fallen, self.vertices = Heap(), VertexSet(), VertexList()
        self.reach_store, self.fall_store, self.floor_store = Buffer(), Buffer(), Buffer()
        self.reach = cython.cast(cython.pointer[Reach], self.reach_store.fit(sequence.vertices * cython.sizeof(Reach)))
        self.falls = cython.cast(cython.p_int, self.fall_store.filled(sequence.vertices * cython.sizeof(cython.int), 0))
        vertex: cython.int
        with cython.nogil:
            self.sequence.index()
            self.fallen.grow(self.sequence.vertices)
            for vertex in range(self.sequence.vertices):
                self.reach[vertex] = Reach(INFINITY, INFINITY)
        for vertex in sources:
            self.reach[vertex] = Reach(0, 0)

    def solve(self, start: cython.int, end: cython.int, cost: cython.pointer[Cost]) -> cython.int:
        """Add the arcs from `start` up to `end` in one Dijkstra run, and say what such a stage costs.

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

    def keep(self) -> cython.int:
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

    def undo(self) -> cython.void:
        vertex: cython.int
        for vertex in self.fallen.members[: self.fallen.size]:
            self.reach[vertex].now = self.reach[vertex].before
        self.fallen.clear()


def solve_stages(
    prediction: Arcs,
    undirected: bool,
    sources: list[int],
    vertices: int,
    slack: float,
    past: Arcs = NO_ARCS,
    first: int = 0,
    may_give_up: bool = True,
) -> Stages:
    """The prediction from the position `first` up to its first deletion, on top of the arcs that have come.

    With `may_give_up`, there are no stages if they are futile: if they would spare too little work.
    """
    shift: cython.int = undirected
    deletions = np.flatnonzero(prediction.weights[first:] == INFINITY)
    prediction = prediction.take(slice(first, first + deletions[0] if len(deletions) else None))
    size: cython.int = prediction.size
    offset: cython.int = past.size
    sequence = prediction.both_ways() if shift else prediction
    solver: StageSolver = StageSolver(Sequence(past.then(sequence) if offset else sequence, vertices), sources, slack)
    del prediction, sequence
    most_floors = max(_FLOORS_AN_ARC * solver.sequence.size, _LEAST_FLOORS)
    ends, counts = [], []
    start: cython.int = 0
    length: cython.int = _SHORTEST_STAGE
    cost: Cost = Cost(0, 0, 0)
    work = spared = 0.0
    is_futile = False
    with cython.nogil:
        solver.solve(0, offset, cython.address(cost))
        solver.keep()
    while start < size and solver.vertices.size < most_floors:
        if is_futile and may_give_up and work > _CHEAP_STEPS:
            break
        end: cython.int = min(start + length, size)
        with cython.nogil:
            solver.solve(offset + (start << shift), offset + (end << shift), cython.address(cost))
        if cost.waste > _MOST_WASTE * cost.work and length > _SHORTEST_STAGE:
            solver.undo()
            length //= 2
            continue
        with cython.nogil:
            solver.keep()
        ends.append(first + end)
        counts.append(solver.vertices.size)
        start, work, spared = end, work + cost.work, spared + cost.spared
        is_futile = spared < _LEAST_SPARED * work and work > _TRIAL_STEPS * vertices + _LEAST_TRIAL
        if cost.waste > _SOME_WASTE * cost.work:
            length = max(_SHORTEST_STAGE, length - length // 3)
        elif length < size:
            length += length // 2
    is_futile |= vertices >= LEAST_VERTICES and spared < _SPARED_AN_EDGE * start
    is_futile |= vertices >= LEAST_VERTICES and spared < _LEAST_SPARED * work
    if is_futile and may_give_up:
        ends, counts, solver.vertices.size = [], [], 0
    count: cython.Py_ssize_t = solver.vertices.size
    fallen, floors = np.empty(count, np.int32), np.empty(count, np.float32)
    if count:
        memcpy(ints(fallen, count), solver.vertices.members, 4 * count)
        memcpy(floats(floors, count), solver.floors, 4 * count)
    return Stages(np.array(ends, np.int32), np.array(counts, np.int64), fallen, floors, is_futile)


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
