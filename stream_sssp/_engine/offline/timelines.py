# mypy: disable-error-code="no-any-return"
"""One source's past: for each vertex, the times at which its distance fell, and what it fell to."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY
from cython.cimports.stream_sssp._native import doubles, ints, longs

from stream_sssp._engine.arrays import NumberedDeltas


class Timelines:
    """Vertex `v` owns the entries from `offsets[v]` up to `offsets[v + 1]`, in order of time."""

    def __init__(self, source: int, offsets: Any, times: Any, values: Any) -> None:
        if (
            not len(offsets)
            or offsets[0] != 0
            or offsets[len(offsets) - 1] != len(times)
            or np.any(offsets[1:] < offsets[: len(offsets) - 1])
        ):
            raise ValueError("the timelines' offsets do not match their entries")
        self.source, self.vertices = source, len(offsets) - 1
        self.offsets, self.times, self.values = offsets, times, values
        self.starts = ints(offsets, len(offsets))
        self.when = ints(times, len(times))
        self.distances = doubles(values, len(times))

    def at(self, vertex: cython.int, time: cython.int) -> float:
        """The distance after `time` events, by binary search."""
        if vertex == self.source:
            return 0
        if not 0 <= vertex < self.vertices:
            return INFINITY
        low: cython.int = self.starts[vertex]
        high: cython.int = self.starts[vertex + 1]
        while low < high:
            middle: cython.int = low + (high - low) // 2
            if self.when[middle] <= time:
                low = middle + 1
            else:
                high = middle
        return self.distances[low - 1] if low > self.starts[vertex] else INFINITY


def group_by_vertex(source: int, vertices: cython.int, changes: NumberedDeltas) -> Timelines:
    """Timelines from one batch's changes, whose `t` counts from 1."""
    count: cython.Py_ssize_t = len(changes.t)
    if count >> 31:
        raise MemoryError("the history has over 2**31 changes; use a larger epsilon")
    out = np.zeros(vertices + 1, np.int32), np.empty(count, np.int32), np.empty(count)
    when = longs(changes.t, count)
    owners = ints(changes.vertices, count)
    distances = doubles(changes.distances, count)
    offsets = ints(out[0], vertices + 1)
    times = ints(out[1], count)
    values = doubles(out[2], count)
    at: cython.Py_ssize_t
    with cython.nogil:
        for at in range(count):
            offsets[owners[at]] += 1
        for at in range(vertices):
            offsets[at + 1] += offsets[at]
        for at in range(count - 1, -1, -1):
            offsets[owners[at]] -= 1
            times[offsets[owners[at]]], values[offsets[owners[at]]] = when[at], distances[at]
    return Timelines(source, *out)
