"""Exact distances under deletions, without a prediction: the fallback of the decremental tree.

Only the vertices whose paths used a deleted arc are solved again, from their remaining in-arcs.
"""

from typing import Any

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.string import memcpy
from cython.cimports.stream_sssp._engine.changes import VertexSet
from cython.cimports.stream_sssp._engine.heap import Heap, Item
from cython.cimports.stream_sssp._engine.memory import Buffer, address
from cython.cimports.stream_sssp._engine.sequence import Link, Sequence

from stream_sssp._engine.types import Arcs


class Shrinking:
    """Arcs are known by their place in `arcs`. `touched` collects the vertices that were solved again."""

    def __init__(self, arcs: Arcs, gone: Any, vertices: cython.Py_ssize_t, source: int) -> None:
        self.forward = Sequence(arcs, vertices)
        self.backward = Sequence(Arcs(arcs.heads, arcs.tails, arcs.weights), vertices)
        self.heap, self.touched = Heap(), VertexSet()
        self.distance_store, self.entry_store, self.gone_store = Buffer(), Buffer(), Buffer()
        self.distances = cython.cast(cython.p_double, self.distance_store.fit(8 * vertices))
        self.entered_by = cython.cast(cython.p_int, self.entry_store.filled(4 * vertices, 0xFF))
        self.gone = cython.cast(cython.p_uchar, self.gone_store.fit(arcs.size))
        memcpy(self.gone, address(gone, "bool", arcs.size), arcs.size)
        start: cython.int = source
        vertex: cython.int
        with cython.nogil:
            self.forward.index()
            self.backward.index()
            self.touched.grow(vertices)
            for vertex in range(vertices):
                self.distances[vertex] = INFINITY
                self.touched.add(vertex)
            self._offer(start, 0, -1)
            self._drain()

    def delete(self, arc: cython.int) -> cython.int:
        """Delete an arc. `touched` must be empty."""
        self.gone[arc] = True
        if self.entered_by[self.forward.steps[arc].head] != arc:
            return 0
        self.touched.add(self.forward.steps[arc].head)
        link: cython.pointer[Link]
        vertex: cython.int
        at: cython.Py_ssize_t = 0
        while at < self.touched.size:
            vertex = self.touched.members[at]
            at += 1
            self.distances[vertex] = INFINITY
            self.entered_by[vertex] = -1
            for link in self.forward.links[self.forward.offsets[vertex] : self.forward.offsets[vertex + 1]]:
                if self.entered_by[link.head] == link.position:
                    self.touched.add(link.head)
        for vertex in self.touched.members[: self.touched.size]:
            for link in self.backward.links[self.backward.offsets[vertex] : self.backward.offsets[vertex + 1]]:
                if not self.gone[link.position] and not self.touched.flags[link.head]:
                    self._offer(vertex, self.distances[link.head] + link.weight, link.position)
        return self._drain()

    def _offer(self, vertex: cython.int, distance: cython.double, arc: cython.int) -> cython.int:
        if distance < self.distances[vertex]:
            self.distances[vertex] = distance
            self.entered_by[vertex] = arc
            self.heap.push(distance, vertex, 0)
        return 0

    def _drain(self) -> cython.int:
        item: Item
        link: cython.pointer[Link]
        while self.heap.size:
            item = self.heap.pop()
            if item.key > self.distances[item.vertex]:
                continue
            self.settled += 1
            for link in self.forward.links[self.forward.offsets[item.vertex] : self.forward.offsets[item.vertex + 1]]:
                if not self.gone[link.position]:
                    self._offer(link.head, item.key + link.weight, link.position)
        return 0
