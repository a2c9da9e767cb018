# mypy: disable-error-code="attr-defined, has-type, no-any-return, untyped-decorator"
"""The graph store: one arc per ordered pair of vertices, so a repeat costs no memory.

A vertex's arcs are one block in a pool. Small blocks are searched in order. A large block has a
power-of-two capacity, and a hash index over its arcs lies right behind it.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.stream_sssp._engine.runtime.interrupts import POLL_MASK, poll
from cython.cimports.stream_sssp._engine.runtime.memory import Buffer
from cython.cimports.stream_sssp._engine.structures.graph import Arc, Label, Node
from cython.cimports.stream_sssp._native import doubles, ints, scramble
from numpy.typing import NDArray

from stream_sssp._engine.arrays import Arcs

_SMALL = cython.declare(cython.uint, 32)  # Up to this many arcs are searched in order faster than through an index.
_VACANT = cython.declare(cython.int, -(1 << 30))  # The tag of a place that an arc has left. No graph has such a vertex.


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _floor_log2(value: cython.uint) -> cython.int:
    power: cython.int = 0
    while value >> (power + 1):
        power += 1
    return power


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _capacity_for(degree: cython.uint) -> cython.uint:
    return degree if degree <= _SMALL else 2 << _floor_log2(degree - 1)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _block_size(capacity: cython.uint) -> cython.size_t:
    """In arcs, with the index."""
    return capacity + (capacity // 2 if capacity > _SMALL else 0)


class Graph:
    """It has `arrived` arcs, in a pool of which `used` places have been handed out."""

    def __init__(self) -> None:
        self.vertices: int = 0
        self.arc_count: int = 0
        self.node_store = Buffer()
        self.arc_store = Buffer()
        self.used: int = 1  # Offset 0 ends the lists of spare blocks.

    def grow(self, vertices: cython.Py_ssize_t) -> cython.int:
        self.nodes = cython.cast(cython.pointer[Node], self.node_store.fit(vertices * cython.sizeof(Node)))
        while self.vertices < vertices:
            self.nodes[self.vertices] = Node(Label(INFINITY, INFINITY, -1), 0, 0, 0)
            self.vertices += 1
        return 0

    def reserve(self, vertex: cython.int, degree: cython.uint) -> cython.int:
        """Make room for `degree` arcs out of `vertex`. Pointers to arcs go stale."""
        node: cython.pointer[Node] = self.nodes + vertex
        if degree <= node.capacity:
            return 0
        capacity: cython.uint = _capacity_for(degree)
        first: cython.uint = self._allocate(capacity)
        at: cython.uint
        if node.capacity:
            memcpy(self.arcs + first, self.arcs + node.first, node.degree * cython.sizeof(Arc))
            for at in range(node.degree):
                self.arcs[node.first + at].tag = _VACANT
            self.arcs[node.first].head = self.spare[_floor_log2(node.capacity)]
            self.spare[_floor_log2(node.capacity)] = node.first
        node.first = first
        node.capacity = capacity
        if capacity > _SMALL:
            memset(self.arcs + first + capacity, 0, capacity // 2 * cython.sizeof(Arc))
            for at in range(node.degree):
                self._index_cell(node, self.arcs[first + at].head)[0] = at + 1
        return 0

    def find(self, tail: cython.int, head: cython.int) -> cython.pointer[Arc]:
        """The arc from `tail` to `head`, or NULL."""
        node: cython.pointer[Node] = self.nodes + tail
        arcs: cython.pointer[Arc] = self.arcs + node.first
        at: cython.uint
        if node.capacity > _SMALL:
            at = self._index_cell(node, head)[0]
            return arcs + (at - 1) if at else cython.NULL
        for at in range(node.degree):
            if arcs[at].head == head:
                return arcs + at
        return cython.NULL

    def arc(self, tail: cython.int, head: cython.int) -> cython.pointer[Arc]:
        """The arc from `tail` to `head`, added with an infinite weight if there was none."""
        arc: cython.pointer[Arc] = self.find(tail, head)
        if arc != cython.NULL:
            return arc
        node: cython.pointer[Node] = self.nodes + tail
        if node.degree == node.capacity:
            self.reserve(tail, 2 << _floor_log2(node.degree))
        if node.capacity > _SMALL:
            self._index_cell(node, head)[0] = node.degree + 1
        arc = self.arcs + node.first + node.degree
        arc[0] = Arc(INFINITY, head, ~tail)
        node.degree += 1
        return arc

    def remove(self, tail: cython.int, head: cython.int) -> cython.void:
        """Remove the arc from `tail` to `head`, if there is one. The block keeps its capacity."""
        arc: cython.pointer[Arc] = self.find(tail, head)
        if arc != cython.NULL:
            self.arc_count -= arc.weight < INFINITY
            self._remove_at(self.nodes + tail, arc - self.arcs - self.nodes[tail].first)

    def _remove_at(self, node: cython.pointer[Node], place: cython.uint) -> cython.void:
        """Put the block's last arc in the place of this one."""
        arcs: cython.pointer[Arc] = self.arcs + node.first
        if node.capacity > _SMALL:
            cells: cython.p_uint = cython.cast(cython.p_uint, arcs + node.capacity)
            mask: cython.uint = 2 * node.capacity - 1
            gap: cython.uint = self._index_cell(node, arcs[place].head) - cells
            at: cython.uint = (gap + 1) & mask
            while cells[at]:  # Close the gap with each later cell whose search passes over it.
                if (at - scramble(arcs[cells[at] - 1].head)) & mask >= (at - gap) & mask:
                    cells[gap] = cells[at]
                    gap = at
                at = (at + 1) & mask
            cells[gap] = 0
            if place != node.degree - 1:
                self._index_cell(node, arcs[node.degree - 1].head)[0] = place + 1
        node.degree -= 1
        arcs[place] = arcs[node.degree]
        arcs[node.degree].tag = _VACANT

    def reversed(self) -> "Graph":
        """A graph with each arc the other way round, laid out in vertex order."""
        out: Graph = Graph()
        degree_store: Buffer = Buffer()
        degrees = cython.cast(cython.p_uint, degree_store.filled(4 * self.vertices, 0))
        vertex: cython.int
        arc: cython.pointer[Arc]
        with cython.nogil:
            out.grow(self.vertices)
            for vertex in range(self.vertices):
                for arc in (self.arcs + self.nodes[vertex].first)[: self.nodes[vertex].degree]:
                    degrees[arc.head] += 1
            for vertex in range(self.vertices):
                out.reserve(vertex, degrees[vertex])
            for vertex in range(self.vertices):
                if not vertex & POLL_MASK:
                    poll()
                for arc in (self.arcs + self.nodes[vertex].first)[: self.nodes[vertex].degree]:
                    out.arc(arc.head, vertex).weight = arc.weight
        out.arc_count = self.arc_count
        return out

    def least_space(self) -> int:
        """The pool that the same arcs would use in a graph that was built for them."""
        space: cython.size_t = 0
        node: cython.pointer[Node]
        for node in self.nodes[: self.vertices]:
            space += _block_size(_capacity_for(node.degree))
        return space

    def has(self, tail: cython.int, head: cython.int) -> bool:
        """Whether an arc from `tail` to `head` has arrived."""
        arc: cython.pointer[Arc] = self.find(tail, head) if 0 <= tail < self.vertices else cython.NULL
        return arc != cython.NULL and arc.weight < INFINITY

    def leaves(self, tail: cython.int) -> bool:
        """Whether any arc out of `tail` has arrived."""
        arc: cython.pointer[Arc]
        for arc in (self.arcs + self.nodes[tail].first)[: self.nodes[tail].degree]:  # noqa: SIM110
            if arc.weight < INFINITY:
                return True
        return False

    def ends(self) -> NDArray[np.bool_]:
        """For each vertex, whether an arc starts or ends there."""
        arcs, out = self.export(), np.zeros(self.vertices, np.bool_)
        out[arcs.tails] = out[arcs.heads] = True
        return out

    def export(self) -> Arcs:
        """Every arc that has arrived, at its weight."""
        count: cython.Py_ssize_t = self.arc_count
        out = Arcs(np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count))
        tails = ints(out.tails, count)
        heads = ints(out.heads, count)
        weights = doubles(out.weights, count)
        row: cython.Py_ssize_t = 0
        vertex: cython.int
        at: cython.uint
        with cython.nogil:
            for vertex in range(self.vertices):
                for at in range(self.nodes[vertex].first, self.nodes[vertex].first + self.nodes[vertex].degree):
                    if self.arcs[at].weight < INFINITY:
                        tails[row], heads[row], weights[row] = vertex, self.arcs[at].head, self.arcs[at].weight
                        row += 1
        return out

    def _allocate(self, capacity: cython.uint) -> cython.uint:
        size_class: cython.int = _floor_log2(capacity)
        first: cython.uint = self.spare[size_class]
        if first and capacity & (capacity - 1) == 0:
            self.spare[size_class] = self.arcs[first].head
            return first
        end: cython.size_t = self.used + _block_size(capacity)
        if end >> 32:
            with cython.gil:
                raise MemoryError("the graph store is full")
        self.arcs = cython.cast(cython.pointer[Arc], self.arc_store.fit(end * cython.sizeof(Arc)))
        first = self.used
        self.used = end
        return first

    def _index_cell(self, node: cython.pointer[Node], head: cython.int) -> cython.p_uint:
        """The cell that holds 1 + the place of the arc to `head`, or the empty cell where it belongs."""
        arcs: cython.pointer[Arc] = self.arcs + node.first
        cells: cython.p_uint = cython.cast(cython.p_uint, arcs + node.capacity)
        mask: cython.uint = 2 * node.capacity - 1
        at: cython.uint = scramble(head) & mask
        while cells[at] and arcs[cells[at] - 1].head != head:
            at = (at + 1) & mask
        return cells + at
