# mypy: disable-error-code="attr-defined, no-any-return, untyped-decorator"
"""The rows of a large batch, at the cost of one visit to each one's arc, which its slot points to (see `row_order`)."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY
from cython.cimports.stream_sssp._engine.feeding.rows import Rows
from cython.cimports.stream_sssp._engine.links.changes import ADDS_SOURCE, KEEPS_LIGHTER, REMOVES_SOURCE, SETTLES
from cython.cimports.stream_sssp._engine.runtime.memory import Buffer
from cython.cimports.stream_sssp._engine.structures.collectors import VertexList
from cython.cimports.stream_sssp._engine.structures.graph import Arc, Node
from cython.cimports.stream_sssp._engine.structures.graph_store import LOWERED, REPEATED, GraphStore
from cython.cimports.stream_sssp._native import ints, prefetch

# Rows between the stages of fetching. A row takes only a few nanoseconds, so they are many.
_AHEAD = cython.declare(cython.Py_ssize_t, 64)


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _fetch(
    nodes: cython.pointer[Node], pool: cython.pointer[Arc], slots: cython.p_uint, width: cython.int, tails: cython.p_int
) -> cython.void:
    """For later rows: the arc, or without a guess, the node and then its block."""
    if slots[2 * _AHEAD * width]:
        prefetch(pool + slots[2 * _AHEAD * width])
    else:
        prefetch(nodes + tails[2 * _AHEAD])
    if not slots[_AHEAD * width] and tails[_AHEAD] >= 0:
        prefetch(pool + nodes[tails[_AHEAD]].first)


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _arc(
    store: GraphStore,
    pool: cython.pointer[Arc],
    slot: cython.p_uint,
    tail: cython.int,
    head: cython.int,
    tag: cython.int,
) -> cython.pointer[Arc]:
    """The arc, if it is there and has this tag, or else NULL. A wrong guess is corrected."""
    arc: cython.pointer[Arc] = pool + slot[0]
    if slot[0] and arc.head == head and arc.tag == tag:
        return arc
    arc = store.graph.find(tail, head)
    slot[0] = 0 if arc == cython.NULL else arc - pool
    return arc if arc != cython.NULL and arc.tag == tag else cython.NULL


def write_weights(
    store: GraphStore, rows: cython.pointer[Rows], row: cython.Py_ssize_t, end: cython.Py_ssize_t
) -> cython.Py_ssize_t:
    """Apply the rows that add no pending change: repeats, and in an overhauled store, present arcs' weights.

    Returns the first row that needs more than that, or `end`.
    """
    own: Rows = rows[0]
    nodes: cython.pointer[Node] = store.graph.nodes
    pool: cython.pointer[Arc] = store.graph.arcs
    width: cython.int = 1 + store.undirected
    stops: cython.int = ADDS_SOURCE | REMOVES_SOURCE | KEEPS_LIGHTER | (0 if own.coalesce else SETTLES)
    writes: cython.bint = store.is_overhauled and own.changing
    start: cython.Py_ssize_t = row
    changes: cython.Py_ssize_t = 0
    while row < end:
        slots: cython.p_uint = own.slots + row * width
        if row + 2 * _AHEAD < own.count:
            _fetch(nodes, pool, slots, width, own.tails + row)
            if width == 2:
                _fetch(nodes, pool, slots + 1, width, own.heads + row)
        if own.marks != cython.NULL and own.marks[row] & stops:
            break
        tail: cython.int = own.tails[row]
        head: cython.int = own.heads[row]
        outcome: cython.int = REPEATED
        if tail != head:
            weight: cython.double = own.weights[row]
            arc: cython.pointer[Arc] = _arc(store, pool, slots, tail, head, own.tags[row] if own.tags else ~tail)
            if arc == cython.NULL or weight == INFINITY or arc.weight == INFINITY:
                break
            if weight != arc.weight:
                if not writes:
                    break
                if width == 2:  # The way back is always there, with a like tag.
                    _arc(store, pool, slots + 1, head, tail, own.tags[row] if own.tags else ~head).weight = weight
                outcome, arc.weight = LOWERED + (weight > arc.weight), weight
                changes += 1
        own.outcomes[row] = outcome
        row += 1
    store.events += row - start
    store.changes += changes
    store.has_stale_mirror |= changes > 0 and not store.undirected
    return row


def compare(store: GraphStore, rows: cython.pointer[Rows]) -> tuple[Any, ...]:
    """The ends of the edges that no row names; the rows that name an edge again; and those whose edge is not there."""
    own: Rows = rows[0]
    nodes: cython.pointer[Node] = store.graph.nodes
    pool: cython.pointer[Arc] = store.graph.arcs
    width: cython.int = 1 + store.undirected
    vertices: cython.int = store.graph.vertices
    memory: Buffer = Buffer()
    named = cython.cast(cython.p_uchar, memory.filled(store.graph.used, 0))
    gone: VertexList = VertexList()
    repeated: VertexList = VertexList()
    absent: VertexList = VertexList()
    row: cython.Py_ssize_t
    tail: cython.int
    slot: cython.uint
    with cython.nogil:
        for row in range(own.count):
            slots: cython.p_uint = own.slots + row * width
            if row + 2 * _AHEAD < own.count and own.slots[(row + 2 * _AHEAD) * width]:
                prefetch(pool + own.slots[(row + 2 * _AHEAD) * width])
            elif row + 2 * _AHEAD < own.count:
                prefetch(nodes + own.tails[row + 2 * _AHEAD])
                if 0 <= own.tails[row + _AHEAD] < vertices:
                    prefetch(pool + nodes[own.tails[row + _AHEAD]].first)
            tail = own.tails[row]
            head: cython.int = own.heads[row]
            if store.undirected and tail > head:
                tail, head, slots = head, tail, slots + 1
            if tail == head:
                continue
            if max(tail, head) >= vertices or _arc(store, pool, slots, tail, head, ~tail) == cython.NULL:
                absent.add(row)
            elif named[slots[0]]:
                repeated.add(row)
            else:
                named[slots[0]] = 1
        for tail in range(vertices):
            for slot in range(nodes[tail].first, nodes[tail].first + nodes[tail].degree):
                if not named[slot] and not (store.undirected and tail > pool[slot].head):
                    gone.add(tail)
                    gone.add(pool[slot].head)
    return _array(gone), _array(repeated), _array(absent)


@cython.cfunc
def _array(numbers: VertexList) -> Any:
    out = np.empty(numbers.size, np.int32)
    into = ints(out, numbers.size)
    at: cython.Py_ssize_t
    for at in range(numbers.size):
        into[at] = numbers.members[at]
    return out
