# mypy: disable-error-code="attr-defined, has-type"
"""Collectors for what a kernel changed. Emptying one costs its contents, never the graph's size."""

import cython
import numpy as np
from cython.cimports.libc.string import memmove, memset
from cython.cimports.stream_sssp._engine.runtime.memory import Buffer
from cython.cimports.stream_sssp._engine.structures.collectors import DETAIL_COUNT, LoggedDelta
from cython.cimports.stream_sssp._native import doubles, ints, longs

from stream_sssp._edges.deltas import LOGGED_DETAILS, Detail
from stream_sssp._engine.arrays import NumberedDeltas

_KEPT_CHANGES = 1 << 16  # A log that has grown past this gives its memory back when it is emptied.

assert len(LOGGED_DETAILS) == DETAIL_COUNT, "each logged detail needs its place in collectors.pxd"


class DeltaLog:
    """New distances in order of their rows."""

    def __init__(self) -> None:
        self.store = Buffer()
        self.size: int = 0

    def add(self, row: cython.int, vertex: cython.int, distance: cython.double) -> cython.int:
        if self.size == self.capacity:
            size: cython.size_t = (self.size + 1) * cython.sizeof(LoggedDelta)
            self.items = cython.cast(cython.pointer[LoggedDelta], self.store.fit(size))
            self.capacity = self.store.size // cython.sizeof(LoggedDelta)
        delta: cython.pointer[LoggedDelta] = self.items + self.size
        memset(delta, 0xFF, cython.sizeof(LoggedDelta))  # The source and the details are -1.
        delta.distance, delta.vertex, delta.row = distance, vertex, row
        self.size += 1
        return 0

    def count_before(self, row: cython.Py_ssize_t) -> cython.Py_ssize_t:
        count: cython.Py_ssize_t = self.size
        while count and self.items[count - 1].row >= row:
            count -= 1
        return count

    def read(
        self, count: cython.Py_ssize_t, first_t: cython.longlong, details: tuple[Detail, ...] = ()
    ) -> NumberedDeltas:
        """The first `count` deltas as arrays, with these `details`. Row 0 is the event `first_t`."""
        out = NumberedDeltas(
            np.empty(count, np.int64), np.empty(count, np.int32), np.empty(count), np.empty(count, np.int32)
        )
        times, vertices, distances = longs(out.t, count), ints(out.vertices, count), doubles(out.distances, count)
        sources = ints(out.sources, count)
        at: cython.Py_ssize_t
        for at in range(count):
            times[at], sources[at] = first_t + self.items[at].row, self.items[at].source
            vertices[at], distances[at] = self.items[at].vertex, self.items[at].distance
        if not details:
            return out
        columns = {}
        for detail in details:
            column = columns[detail.name] = np.empty(count, np.int32)
            numbers = ints(column, count)
            place: cython.int = LOGGED_DETAILS.index(detail)
            for at in range(count):
                numbers[at] = self.items[at].details[place]
        return out._replace(details=columns)

    def drop(self, count: cython.Py_ssize_t) -> cython.void:
        """Forget the first `count` changes."""
        self.size -= count
        if self.size:
            memmove(self.items, self.items + count, self.size * cython.sizeof(LoggedDelta))
        elif self.capacity > _KEPT_CHANGES:
            self.store.release()
            self.capacity = 0


class VertexSet:
    """`put` adds a member. It is inline, and so lies in the `.pxd` file."""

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

    def sort(self) -> cython.void:
        """This one costs the graph's size."""
        vertex: cython.int
        self.size = 0
        for vertex in range(self.vertices):
            self.members[self.size] = vertex
            self.size += self.flags[vertex]

    def clear(self) -> cython.void:
        at: cython.Py_ssize_t
        for at in range(self.size):
            self.flags[self.members[at]] = 0
        self.size = 0


class VertexList:
    def __init__(self) -> None:
        self.store = Buffer()

    def reserve(self, more: cython.Py_ssize_t) -> cython.int:
        self.members = cython.cast(cython.p_int, self.store.fit(4 * (self.size + more)))
        self.capacity = self.store.size // 4
        return 0

    def add(self, vertex: cython.int) -> cython.int:
        if self.size == self.capacity:
            self.reserve(1)
        self.members[self.size] = vertex
        self.size += 1
        return 0
