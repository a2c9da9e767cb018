"""Numbers a known graph's vertices so that neighbours lie together in memory.

On a large sparse graph Dijkstra mostly waits for memory, so this alone repays much of a warm start.
"""

import cython
import numpy as np
from cython.cimports.stream_sssp._engine.runtime.interrupts import POLL_MASK, poll
from cython.cimports.stream_sssp._engine.runtime.memory import Buffer
from cython.cimports.stream_sssp._native import ints

from stream_sssp._engine.arrays import Arcs, Indexes


def depth_first_numbers(arcs: Arcs, vertices: cython.int) -> Indexes:
    """Each vertex's place in a depth-first walk that starts at vertex 0 and ignores directions."""
    count: cython.Py_ssize_t = arcs.size
    tails = ints(arcs.tails, count)
    heads = ints(arcs.heads, count)
    out = np.full(vertices, -1, np.int32)
    numbers = ints(out, vertices)
    start_store: Buffer = Buffer()
    neighbour_store: Buffer = Buffer()
    stack_store: Buffer = Buffer()
    starts = cython.cast(cython.p_uint, start_store.filled(4 * (cython.cast(cython.size_t, vertices) + 1), 0))
    neighbours = cython.cast(cython.p_int, neighbour_store.fit(8 * count))
    stack = cython.cast(cython.p_int, stack_store.fit(4 * cython.cast(cython.size_t, vertices)))
    at: cython.Py_ssize_t
    root: cython.int
    vertex: cython.int
    depth: cython.int
    numbered: cython.int = 0
    with cython.nogil:
        for at in range(count):
            starts[tails[at]] += 1
            starts[heads[at]] += 1
        for vertex in range(vertices):
            starts[vertex + 1] += starts[vertex]
        for at in range(count):
            if not at & POLL_MASK:
                poll()
            starts[tails[at]] -= 1
            neighbours[starts[tails[at]]] = heads[at]
            starts[heads[at]] -= 1
            neighbours[starts[heads[at]]] = tails[at]
        for root in range(vertices):
            stack[0] = root
            depth = numbers[root] == -1
            while depth:
                depth -= 1
                vertex = stack[depth]
                numbers[vertex] = numbered
                numbered += 1
                if not numbered & POLL_MASK:
                    poll()
                for at in range(starts[vertex], starts[vertex + 1]):
                    if numbers[neighbours[at]] == -1:
                        numbers[neighbours[at]] = -2
                        stack[depth] = neighbours[at]
                        depth += 1
    return out
