"""Collectors for what a kernel changed. Emptying one costs its contents, never the graph's size."""

import cython
import numpy as np
from cython.cimports.libc.string import memset
from cython.cimports.stream_sssp._engine.changes import Change
from cython.cimports.stream_sssp._engine.memory import Buffer, address

from stream_sssp._engine.types import Changes

_KEPT_CHANGES = 1 << 16


class ChangeLog:
    def __init__(self) -> None:
        self.store = Buffer()

    def add(self, row: cython.int, vertex: cython.int, distance: cython.double) -> cython.int:
        if self.size == self.capacity:
            self.items = cython.cast(cython.pointer[Change], self.store.fit((self.size + 1) * cython.sizeof(Change)))
            self.capacity = self.store.size // cython.sizeof(Change)
        self.items[self.size] = Change(distance, vertex, row)
        self.size += 1
        return 0

    def take(self) -> Changes:
        """Empty the log into arrays."""
        count: cython.Py_ssize_t = self.size
        out = Changes(np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count))
        rows = cython.cast(cython.p_int, address(out.rows, "int32", count))
        vertices = cython.cast(cython.p_int, address(out.vertices, "int32", count))
        distances = cython.cast(cython.p_double, address(out.distances, "float64", count))
        at: cython.Py_ssize_t
        for at in range(count):
            rows[at], vertices[at], distances[at] = self.items[at].row, self.items[at].vertex, self.items[at].distance
        self.size = 0
        if self.capacity > _KEPT_CHANGES:
            self.store.release()
            self.capacity = 0
        return out


class VertexSet:
    def __init__(self) -> None:
        self.flag_store = Buffer()
        self.member_store = Buffer()

    def grow(self, vertices: cython.Py_ssize_t) -> cython.int:
        if vertices > self.vertices:
            self.flags = cython.cast(cython.p_uchar, self.flag_store.fit(vertices))
            self.members = cython.cast(cython.p_int, self.member_store.fit((vertices + 1) * cython.sizeof(cython.int)))
            memset(self.flags + self.vertices, 0, vertices - self.vertices)
            self.vertices = vertices
        return 0

    def add(self, vertex: cython.int) -> cython.void:
        self.members[self.size] = vertex
        self.size += 1 - self.flags[vertex]
        self.flags[vertex] = 1

    def clear(self) -> cython.void:
        at: cython.Py_ssize_t
        for at in range(self.size):
            self.flags[self.members[at]] = 0
        self.size = 0
