# mypy: disable-error-code="no-any-return, untyped-decorator"
"""Fills a new engine with a whole graph, and gives it distances: its own, or those that another one published."""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, nextafter
from cython.cimports.stream_sssp._engine.live.engine import Engine
from cython.cimports.stream_sssp._engine.repair.labels import ONE_WAY_ON
from cython.cimports.stream_sssp._engine.repair.nearest import Origin
from cython.cimports.stream_sssp._engine.repair.states import DISTRUST, PREDICTING
from cython.cimports.stream_sssp._engine.runtime.interrupts import POLL_MASK, poll
from cython.cimports.stream_sssp._engine.structures.collectors import put
from cython.cimports.stream_sssp._engine.structures.graph import Arc, Graph, Label
from cython.cimports.stream_sssp._engine.structures.graph_store import GraphStore
from cython.cimports.stream_sssp._engine.structures.label_table import label_of
from cython.cimports.stream_sssp._native import FAR, NEAR, doubles, ints, prefetch

from stream_sssp._edges.types import Floats
from stream_sssp._engine.arrays import NO_ARCS, Arcs, Indexes
from stream_sssp._errors import FormatError

_LEAST_ROAD_SHARE = 0.25  # Of the vertices. With fewer on roads, looking for them costs more than walking saves.


def reserve(store: GraphStore, degrees: Indexes) -> None:
    """Lay the arc blocks out in vertex order, each with room for its expected degree."""
    count: cython.Py_ssize_t = len(degrees)
    degree = ints(degrees, count)
    along_roads: cython.Py_ssize_t = 0
    vertex: cython.int
    with cython.nogil:
        for vertex in range(count):
            store.graph.reserve(vertex, degree[vertex])
            along_roads += 0 < degree[vertex] <= ONE_WAY_ON
    store.walks_roads = along_roads > _LEAST_ROAD_SHARE * count


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def _put(graph: Graph, tail: cython.int, head: cython.int, weight: cython.double, replace: cython.bint) -> cython.int:
    if weight == INFINITY:
        graph.remove(tail, head)
        return 0
    arc: cython.pointer[Arc] = graph.arc(tail, head)
    graph.arrived += arc.weight == INFINITY
    arc.weight = weight if replace else min(weight, arc.weight)
    return 0


def load(store: GraphStore, arcs: Arcs, replace: cython.bint) -> None:
    """For a store that has had no rise. Of an edge's rows, the last counts with `replace`, else the lightest."""
    count: cython.Py_ssize_t = arcs.size
    tails, heads, weights = ints(arcs.tails, count), ints(arcs.heads, count), doubles(arcs.weights, count)
    graph: Graph = store.graph
    at: cython.Py_ssize_t
    with cython.nogil:
        for at in range(count):
            if at + FAR < count and tails[at + NEAR] >= 0:
                prefetch(graph.nodes + tails[at + FAR])
                prefetch(graph.arcs + graph.nodes[tails[at + NEAR]].first)
            if not at & POLL_MASK:
                poll()
            if tails[at] != heads[at]:
                _put(graph, tails[at], heads[at], weights[at], replace)
                if store.undirected:
                    _put(graph, heads[at], tails[at], weights[at], replace)


def tag(store: GraphStore, arcs: Arcs, tags: Indexes) -> None:
    """Give loaded arcs their links."""
    count: cython.Py_ssize_t = arcs.size
    tails, heads, links = ints(arcs.tails, count), ints(arcs.heads, count), ints(tags, count)
    at: cython.Py_ssize_t
    for at in range(count):
        if at + NEAR < count:
            prefetch(store.graph.arcs + store.graph.nodes[tails[at + NEAR]].first)
        store.graph.find(tails[at], heads[at]).tag = links[at]
        if store.undirected:
            store.graph.find(heads[at], tails[at]).tag = links[at]


def solve_start(engine: Engine) -> None:
    """Publish the loaded graph's exact distances, without deltas."""
    with cython.nogil:
        engine.interrupt()
        engine.settle(0)
    engine.log.drop(engine.log.size)


def adopt(engine: Engine, published: Floats, sources: Indexes | None) -> None:
    """Go on from distances that were published for the same graph, with their sources for `nearest`.

    Each path must then lead over published vertices, to the source that was named. So only those are searched, and the
    labels are distrusted wherever that may have left them too high.
    """
    count: cython.Py_ssize_t = len(published)
    engine.grow(count)
    named: cython.p_int = cython.NULL if engine.nearest is None else ints(sources, count)
    is_confined: cython.bint = engine.nearest is not None or engine.table.unreached < INFINITY
    vertex: cython.int
    # Release 1.1 could store a vertex without its ancestors, or with another source than its tree's. For such a state
    # the search is widened in two steps, and the next event publishes what is missing.
    for may_pass_unpublished, regions in ((False, sources), (True, sources), (True, None))[: 3 if is_confined else 1]:
        if _solve_in_regions(engine, published, regions, is_confined and not may_pass_unpublished):
            break
    else:
        raise FormatError("the stored distances do not fit the stored edges")
    if named != cython.NULL:
        for vertex in range(count):
            engine.nearest.origins[vertex] = Origin(vertex if engine.labels.is_source(vertex) else -1, named[vertex])
            put(engine.labels.reparented, vertex)
        engine.nearest.follow_parents()
    if engine.labels.tracks_parents:
        engine.labels.reparented.clear()
    if is_confined or engine.labels.stretch > 1 or engine.state.mode == PREDICTING:
        engine.state.step(DISTRUST)


@cython.cfunc
def _solve_within(engine: Engine, published: cython.p_double, is_confined: cython.bint) -> cython.bint:
    """No true distance is above a published one, which spares the queue much. Returns whether all got a path."""
    label: cython.pointer[Label]
    vertex: cython.int
    is_whole: cython.bint = True
    with cython.nogil:
        for vertex in range(engine.table.vertices):
            is_barred: cython.bint = is_confined and published[vertex] == INFINITY
            limit: cython.double = min(nextafter(published[vertex], INFINITY), engine.table.unreached)
            label_of(engine.table, vertex)[0] = Label(0 if is_barred else limit, published[vertex], -1)
        engine.labels.solve_from_sources(1)
        for vertex in range(engine.table.vertices):
            label = label_of(engine.table, vertex)
            if label.parent < 0 and not engine.labels.is_source(vertex):
                label.value = engine.table.unreached
                is_whole &= label.published == INFINITY
    return is_whole


def _solve_in_regions(engine: Engine, published: Floats, regions: Indexes | None, is_confined: bool) -> bool:
    """Without the arcs between vertices that name different sources."""
    between = NO_ARCS
    if regions is not None:
        arcs = engine.graph.export()
        tails, heads = regions[arcs.tails], regions[arcs.heads]
        between = arcs.take((tails != heads) & (tails >= 0) & (heads >= 0))
    try:
        _set_weights(engine.graph, between._replace(weights=np.full(between.size, np.inf)))
        return _solve_within(engine, doubles(published, len(published)), is_confined)
    finally:
        _set_weights(engine.graph, between)


def _set_weights(graph: Graph, arcs: Arcs) -> None:
    count: cython.Py_ssize_t = arcs.size
    tails, heads, weights = ints(arcs.tails, count), ints(arcs.heads, count), doubles(arcs.weights, count)
    at: cython.Py_ssize_t
    for at in range(count):
        graph.find(tails[at], heads[at]).weight = weights[at]
