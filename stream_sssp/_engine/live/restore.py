# mypy: disable-error-code="untyped-decorator"
"""Fills a new engine with a whole graph, and solves it once: a starting graph, or one that was stored."""

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.stream_sssp._engine.live.engine import Engine
from cython.cimports.stream_sssp._engine.live.labels import ONE_WAY_ON
from cython.cimports.stream_sssp._engine.structures.graph import Arc, Graph, Node
from cython.cimports.stream_sssp._engine.structures.interrupts import POLL_MASK, poll
from cython.cimports.stream_sssp._native import FAR, NEAR, doubles, ints, prefetch

from stream_sssp._edges.types import Floats
from stream_sssp._engine.arrays import Arcs, Indexes
from stream_sssp._errors import FormatError

_LEAST_ROAD_SHARE = 0.25  # Of the vertices. With fewer on roads, looking for them costs more than walking saves.


def reserve(engine: Engine, degrees: Indexes) -> None:
    """Lay the arc blocks out in vertex order, each with room for its expected degree."""
    count: cython.Py_ssize_t = len(degrees)
    degree = ints(degrees, count)
    along_roads: cython.Py_ssize_t = 0
    vertex: cython.int
    with cython.nogil:
        for vertex in range(count):
            engine.graph.reserve(vertex, degree[vertex])
            along_roads += 0 < degree[vertex] <= ONE_WAY_ON
    if along_roads > _LEAST_ROAD_SHARE * count:
        engine.labels.walked.grow(engine.graph.vertices)
        engine.labels.walks_roads = True


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def _store(graph: Graph, tail: cython.int, head: cython.int, weight: cython.double, replace: cython.bint) -> cython.int:
    if weight == INFINITY:
        graph.remove(tail, head)
        return 0
    arc: cython.pointer[Arc] = graph.arc(tail, head)
    graph.arrived += arc.weight == INFINITY
    arc.weight = weight if replace else min(weight, arc.weight)
    return 0


def load(engine: Engine, arcs: Arcs, vertices: cython.Py_ssize_t, replace: cython.bint) -> None:
    """Add part of a graph, solving nothing. Of an edge's rows, the last counts with `replace`, or else the lightest."""
    count: cython.Py_ssize_t = arcs.size
    tails, heads, weights = ints(arcs.tails, count), ints(arcs.heads, count), doubles(arcs.weights, count)
    graph: Graph = engine.graph
    at: cython.Py_ssize_t
    with cython.nogil:
        engine.grow(vertices)
        for at in range(count):
            if at + FAR < count and tails[at + NEAR] >= 0:
                prefetch(graph.nodes + tails[at + FAR])
                prefetch(graph.arcs + graph.nodes[tails[at + NEAR]].first)
            if not at & POLL_MASK:
                poll()
            if tails[at] == heads[at]:
                continue
            if not graph.nodes[tails[at]].capacity:  # A vertex's arcs often come together: skip some growth.
                room: cython.int = 1
                while at + room < count and tails[at + room] == tails[at]:
                    room *= 2
                graph.reserve(tails[at], room)
            _store(graph, tails[at], heads[at], weights[at], replace)
            if engine.undirected:
                _store(graph, heads[at], tails[at], weights[at], replace)


def solve_start(engine: Engine) -> None:
    """Publish the loaded graph's exact distances, without deltas."""
    with cython.nogil:
        engine.abort()
        engine.settle(0)
    engine.log.drop(engine.log.size)


def restore(engine: Engine, published: Floats, sources: Indexes | None, has_risen: cython.bint) -> None:
    """Take the published distances of the loaded graph, with their sources for `nearest`. Comes before `predict`."""
    count: cython.Py_ssize_t = len(published)
    engine.grow(count)
    values = doubles(published, engine.graph.vertices)
    named: cython.p_int = cython.NULL if engine.nearest is None else ints(sources, count)
    node: cython.pointer[Node]
    vertex: cython.int
    is_whole: cython.bint = True
    with cython.nogil:
        for vertex in range(count):
            if not engine.labels.is_source(vertex):
                engine.graph.nodes[vertex].published = values[vertex]
        engine.labels.solve_within()
        for vertex in range(count):
            node = engine.graph.nodes + vertex
            if not engine.labels.is_source(vertex):
                is_whole &= node.parent >= 0 or node.published == INFINITY
                if named != cython.NULL:
                    engine.nearest.origins[vertex].named = named[vertex]
        if has_risen:
            engine.begin_rises()
    if not is_whole:
        raise FormatError("the stored distances do not fit the stored edges")
    if named != cython.NULL:  # Where the new tree starts at another source than was named, the next event says so.
        engine.nearest.follow_parents()


def mark_stale(engine: Engine, has_risen: cython.bint) -> None:
    """Arcs were loaded after the graph was solved, so the next event solves it again."""
    engine.stale = True
    if has_risen:
        engine.begin_rises()


def adopt_published(engine: Engine, published: Floats, sources: Indexes | None) -> None:
    """Take over from another engine on the same graph: its deltas count from now on, in place of this one's.

    They may be below this one's labels, but not below exact ones. The next event publishes what the band then needs.
    """
    with cython.nogil:
        engine.tighten()
    engine.recheck = True
    values = doubles(published, engine.graph.vertices)
    named: cython.p_int = cython.NULL if engine.nearest is None else ints(sources, engine.graph.vertices)
    vertex: cython.int
    for vertex in range(engine.graph.vertices):
        engine.graph.nodes[vertex].published = values[vertex]
        if named != cython.NULL:
            engine.nearest.origins[vertex].named = named[vertex]
            engine.nearest.moved.add(vertex)
