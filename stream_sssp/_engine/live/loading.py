# mypy: disable-error-code="no-any-return, untyped-decorator"
"""Fills a new store with a whole graph, and lets an engine solve it."""

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.stream_sssp._engine.live.engine import Engine
from cython.cimports.stream_sssp._engine.repair.labels import ONE_WAY_ON
from cython.cimports.stream_sssp._engine.repair.states import DISTRUST
from cython.cimports.stream_sssp._engine.runtime.interrupts import POLL_MASK, poll
from cython.cimports.stream_sssp._engine.structures.graph import Arc, Graph
from cython.cimports.stream_sssp._engine.structures.graph_store import GraphStore
from cython.cimports.stream_sssp._native import FAR, NEAR, doubles, ints, prefetch

from stream_sssp._engine.arrays import Arcs, Indexes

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
    graph.arc_count += arc.weight == INFINITY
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
    """Give arcs that the store has their links, and those links' weights. No engine is told."""
    count: cython.Py_ssize_t = arcs.size
    tails, heads, weights = ints(arcs.tails, count), ints(arcs.heads, count), doubles(arcs.weights, count)
    links = ints(tags, count)
    at: cython.Py_ssize_t
    for at in range(count):
        if at + NEAR < count:
            prefetch(store.graph.arcs + store.graph.nodes[tails[at + NEAR]].first)
        arc: cython.pointer[Arc] = store.graph.find(tails[at], heads[at])
        arc.tag, arc.weight = links[at], weights[at]
        if store.mirror is not None:
            arc = store.mirror.find(heads[at], tails[at])
            arc.weight = weights[at]
            if store.undirected:
                arc.tag = links[at]


def solve_start(engine: Engine) -> None:
    """Publish the loaded graph's exact distances, without deltas."""
    with cython.nogil:
        engine.interrupt()
        engine.settle(0)
    engine.log.drop(engine.log.size)


def solve_again(engine: Engine) -> None:
    """Bring all that an adopted engine has announced up to date, under the event before the current batch."""
    engine.state.step(DISTRUST)
    engine.store.is_changed = True
    with cython.nogil:
        engine.settle(-1)
    engine.store.clear_pending()
