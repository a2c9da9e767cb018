"""The `exact` engine, which is also the interface, the delta filter and the fallback of the others.

An event is one `arrive` per arc, then one `settle`; a coalesced batch settles once, at its end.
Whenever `settle` returns, every vertex has `d <= published <= (1 + epsilon) * d`.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, nextafter
from cython.cimports.libc.stdint import INT64_MAX
from cython.cimports.posix.time import CLOCK_MONOTONIC, clock_gettime, timespec
from cython.cimports.stream_sssp._engine.changes import ChangeLog, VertexSet
from cython.cimports.stream_sssp._engine.exact import Arrival
from cython.cimports.stream_sssp._engine.graph import Arc, Graph, Node
from cython.cimports.stream_sssp._engine.heap import AHEAD, RING, Heap, Item
from cython.cimports.stream_sssp._engine.memory import address
from cython.cimports.stream_sssp._engine.native import prefetch
from numpy.typing import NDArray

from stream_sssp._engine.types import Arcs, Floats, Indexes, Pairs


def shares_of(epsilon: float) -> tuple[float, float]:
    """Split 1 + epsilon into the least step between deltas and the slack left for an engine.

    The slack is cut by a thousandth, to absorb rounding along long paths.
    """
    step = 1 + epsilon / 4
    return step, 1 + 0.999 * ((1 + epsilon) / step - 1)


class Exact:
    """Dijkstra from the head of each new edge, touching only what improves."""

    def __init__(self, source: int, vertices: int, epsilon: float, undirected: bool) -> None:
        self.graph = Graph()
        self.log = ChangeLog()
        self.heap = Heap()
        self.relinked = VertexSet()
        self.rebuild_seconds = []
        self.source = source
        self.work, self.work_limit = 0, INT64_MAX
        self.undirected = undirected
        self.bound = 1 + epsilon * (1 - 1e-6)
        self.step, self.slack = shares_of(epsilon)
        self.grow(vertices)
        self.graph.nodes[self.source].best = self.graph.nodes[self.source].published = 0

    def grow(self, vertices: cython.Py_ssize_t) -> cython.int:
        if self.watched:
            self.relinked.grow(vertices)
        return self.graph.grow(vertices)

    def arrive(self, arrival: cython.pointer[Arrival]) -> cython.int:
        """Take in one arc. Returns whether it was new or lighter."""
        if arrival.tail == arrival.head or not self.lower(self.graph.arc(arrival.tail, arrival.head), arrival.weight):
            return 0
        distance: cython.double = self.graph.nodes[arrival.tail].best + arrival.weight
        if self.improve(arrival.tail, arrival.head, distance):
            self.heap.push(distance, arrival.head, 0)
        return 1

    def settle(self) -> cython.int:
        """Restore the guarantee, after arrivals of which at least one changed the graph."""
        return self.drain()

    def prepare_paths(self) -> cython.int:
        """Make the parents spell paths no longer than the published distances."""
        return 0

    def offer(self, vertex: cython.int, distance: cython.double, floor: cython.double) -> cython.int:
        """The delta filter: publish `distance` only if the guarantee may need it and it is a full step.

        `floor` is at most the true distance, and `distance` at most `slack` times it.
        """
        node: cython.pointer[Node] = self.graph.nodes + vertex
        if node.published > self.bound * floor and node.published >= self.step * distance and node.published > distance:
            node.published = distance
            self.log.add(self.row, vertex, distance)
            return 1
        return 0

    def lower(self, arc: cython.pointer[Arc], weight: cython.double) -> cython.bint:
        if weight >= arc.weight:
            return False
        self.graph.arrived += arc.weight == INFINITY
        arc.weight = weight
        return True

    def improve(self, tail: cython.int, head: cython.int, distance: cython.double) -> cython.bint:
        node: cython.pointer[Node] = self.graph.nodes + head
        if distance >= node.best:
            return False
        if self.watched and node.parent != tail:
            self.relinked.add(head)
        node.best = distance
        node.parent = tail
        if self.heap.size < 1024:  # In a larger run, they would be gone again by this vertex's turn.
            prefetch(self.graph.arcs + node.first)
            if node.degree > 2:
                prefetch(self.graph.arcs + node.first + node.degree - 1)
        return True

    def drain(self) -> cython.int:
        item: Item
        node: cython.pointer[Node]
        arc: cython.pointer[Arc]
        while self.heap.size:
            item = self.heap.pop()
            if self.heap.size > 1:
                self._fetch_ahead()
            node = self.graph.nodes + item.vertex
            if item.key > node.best:
                continue
            if self.heap.size < 4:
                self._fetch_heads(node)
            self.settled += 1
            self.work += 1 + node.degree
            self.offer(item.vertex, item.key, item.key)
            for arc in (self.graph.arcs + node.first)[: node.degree]:
                if self.improve(item.vertex, arc.head, item.key + arc.weight):
                    self.heap.push(item.key + arc.weight, arc.head, 0)
        return 0

    def _fetch_ahead(self) -> cython.void:
        """Fetch the next vertices in stages, so that the waits overlap: each one's node, its arcs, their heads."""
        waiting: cython.Py_ssize_t = self.heap.size
        node: cython.pointer[Node]
        if waiting >= AHEAD:
            prefetch(self.graph.nodes + self.heap.vertices[(self.heap.start + AHEAD - 1) % RING])
            node = self.graph.nodes + self.heap.vertices[(self.heap.start + AHEAD // 2 + 1) % RING]
            prefetch(self.graph.arcs + node.first)
            prefetch(self.graph.arcs + node.first + node.degree // 2)
            prefetch(self.graph.arcs + node.first + node.degree - 1)
        self._fetch_heads(self.graph.nodes + self.heap.vertices[(self.heap.start + (2 if waiting > 2 else 0)) % RING])

    def _fetch_rows(self, tails: cython.p_int, heads: cython.p_int, weights: cython.p_double) -> cython.void:
        """The same for the next rows of a batch: their ends, and the arcs that they will search or relax."""
        nodes: cython.pointer[Node] = self.graph.nodes
        prefetch(nodes + tails[16])
        prefetch(nodes + heads[16])
        if tails[8] >= 0:
            node: cython.pointer[Node] = nodes + tails[8]
            prefetch(self.graph.arcs + node.first)
            prefetch(self.graph.arcs + node.first + node.degree)
            node = nodes + (heads[8] if node.best + weights[8] < nodes[heads[8]].best else tails[8])
            prefetch(self.graph.arcs + node.first)
            prefetch(self.graph.arcs + node.first + node.degree // 2)

    def _fetch_heads(self, node: cython.pointer[Node]) -> cython.void:
        """Only the first few: a hub can wait near the front of the queue for any number of steps."""
        arc: cython.pointer[Arc]
        if node.degree > 2:
            for arc in (self.graph.arcs + node.first)[: min(node.degree, 32)]:
                prefetch(self.graph.nodes + arc.head)

    def clock(self) -> cython.double:
        now = cython.declare(timespec)
        clock_gettime(CLOCK_MONOTONIC, cython.address(now))
        return now.tv_sec + now.tv_nsec * 1e-9

    def count_rebuild(self, started: cython.double) -> cython.int:
        seconds: cython.double = self.clock() - started
        self.rebuilds += 1
        if self.watched:
            with cython.gil:
                self.rebuild_seconds.append(seconds)
        return 0

    def _event(self, arrival: Arrival) -> cython.int:
        if not self.undirected:
            return self.arrive(cython.address(arrival))
        arrival.tail, arrival.head = min(arrival.tail, arrival.head), max(arrival.tail, arrival.head)
        self.arrive(cython.address(arrival))
        arrival.tail, arrival.head = arrival.head, arrival.tail
        return self.arrive(cython.address(arrival))

    def insert(self, arrival: Arrival, vertices: cython.Py_ssize_t) -> cython.int:
        """Apply one event, leaving its deltas in `log`. Returns whether it changed the graph."""
        self.row = 0
        self.batch = 1
        if vertices > self.graph.vertices:
            self.grow(vertices)
        if not self._event(arrival):
            return 0
        self.settle()
        return 1

    def run(self, arcs: Arcs, pairs: Pairs | None, vertices: cython.Py_ssize_t, coalesce: cython.bint) -> NDArray[Any]:
        """Apply a batch, leaving its deltas in `log`. Returns which rows changed the graph.

        It stops short once `work` passes `work_limit`, which only trial runs set.
        """
        count: cython.Py_ssize_t = arcs.size
        tails = cython.cast(cython.p_int, address(arcs.tails, "int32", count))
        heads = cython.cast(cython.p_int, address(arcs.heads, "int32", count))
        weights = cython.cast(cython.p_double, address(arcs.weights, "float64", count))
        positions: cython.p_int = cython.NULL
        jumps: cython.p_int = cython.NULL
        if pairs is not None:
            positions = cython.cast(cython.p_int, address(pairs.positions, "int32", count))
            jumps = cython.cast(cython.p_int, address(pairs.jumps, "int32", count))
        out = np.zeros(count, np.bool_)
        changed = cython.cast(cython.p_uchar, address(out, "bool", count))
        unsettled: cython.bint = False
        arrival: Arrival = Arrival(0, 0, 0, -1, 0)
        row: cython.Py_ssize_t
        self.batch = count if coalesce else 1
        with cython.nogil:
            self.grow(vertices)
            for row in range(count):
                if row + 16 < count:
                    self._fetch_rows(tails + row, heads + row, weights + row)
                arrival.tail, arrival.head, arrival.weight = tails[row], heads[row], weights[row]
                if positions != cython.NULL:
                    arrival.position, arrival.jump = positions[row], jumps[row]
                changed[row] = self._event(arrival)
                unsettled |= changed[row]
                if unsettled and (not coalesce or row == count - 1):
                    self.row = row
                    self.settle()
                    unsettled = False
                    if self.work > self.work_limit:
                        break
        return out

    def reserve(self, degrees: Indexes) -> None:
        """Lay the arc blocks out in vertex order, each with room for its expected degree."""
        count: cython.Py_ssize_t = len(degrees)
        degree = cython.cast(cython.p_int, address(degrees, "int32", count))
        vertex: cython.int
        with cython.nogil:
            for vertex in range(count):
                self.graph.reserve(vertex, degree[vertex])

    def load(self, arcs: Arcs, vertices: cython.Py_ssize_t) -> None:
        """Add part of a stored graph, solving nothing."""
        count: cython.Py_ssize_t = arcs.size
        tails = cython.cast(cython.p_int, address(arcs.tails, "int32", count))
        heads = cython.cast(cython.p_int, address(arcs.heads, "int32", count))
        weights = cython.cast(cython.p_double, address(arcs.weights, "float64", count))
        at: cython.Py_ssize_t
        with cython.nogil:
            self.grow(vertices)
            for at in range(count):
                if at + 16 < count:
                    prefetch(self.graph.nodes + tails[at + 16])
                    prefetch(self.graph.arcs + self.graph.nodes[tails[at + 8]].first)
                if not self.graph.nodes[tails[at]].capacity:  # A vertex's arcs often come together: skip some growth.
                    room: cython.int = 1
                    while at + room < count and tails[at + room] == tails[at]:
                        room *= 2
                    self.graph.reserve(tails[at], room)
                self.lower(self.graph.arc(tails[at], heads[at]), weights[at])
                if self.undirected:
                    self.lower(self.graph.arc(heads[at], tails[at]), weights[at])

    def restore(self, published: Floats) -> None:
        """Take the published distances of the loaded graph, and solve it once. Comes before `predict`."""
        self.grow(len(published))
        values = cython.cast(cython.p_double, address(published, "float64", self.graph.vertices))
        at: cython.Py_ssize_t
        with cython.nogil:
            for at in range(self.graph.vertices):
                if at != self.source:  # No distance is above the published one, which spares the heap much.
                    self.graph.nodes[at].published = values[at]
                    self.graph.nodes[at].best = nextafter(values[at], INFINITY)
            self.heap.push(0, self.source, 0)
            self.drain()

    def predict(self, pairing: Any, fallback: bool) -> None:
        """Warm-start from the unpaired part of a prediction. This engine has no use for one."""

    def distance(self, vertex: cython.Py_ssize_t) -> float:
        return self.graph.nodes[vertex].published if 0 <= vertex < self.graph.vertices else INFINITY

    def distances(self) -> Floats:
        out = np.empty(self.graph.vertices)
        values = cython.cast(cython.p_double, address(out, "float64", self.graph.vertices))
        vertex: cython.Py_ssize_t
        for vertex in range(self.graph.vertices):
            values[vertex] = self.graph.nodes[vertex].published
        return out

    def path(self, vertex: cython.int) -> list[int]:
        """The vertices from the source to `vertex`, which must be reachable."""
        with cython.nogil:
            self.prepare_paths()
        out = []
        while vertex >= 0:
            out.append(vertex)
            vertex = self.graph.nodes[vertex].parent
        out.reverse()
        return out

    def watch(self) -> None:
        """Start collecting for `take_links` and `take_rebuild_seconds`. The first links are all of them."""
        self.watched = True
        self.relinked.grow(self.graph.vertices)
        vertex: cython.int
        for vertex in range(self.graph.vertices):
            self.relinked.add(vertex)

    def take_links(self) -> tuple[Indexes, Indexes]:
        """The vertices whose parent changed since the last call, and their parents."""
        with cython.nogil:
            self.prepare_paths()
        count: cython.Py_ssize_t = self.relinked.size
        out = np.empty(count, np.int32), np.empty(count, np.int32)
        vertices = cython.cast(cython.p_int, address(out[0], "int32", count))
        parents = cython.cast(cython.p_int, address(out[1], "int32", count))
        at: cython.Py_ssize_t
        for at in range(count):
            vertices[at] = self.relinked.members[at]
            parents[at] = self.graph.nodes[vertices[at]].parent
        self.relinked.clear()
        return out

    def take_rebuild_seconds(self) -> list[float]:
        out, self.rebuild_seconds = self.rebuild_seconds, []
        return out
