"""Exact distances while parallel edges are deleted one by one: the engine sees the lightest left of each pair."""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY
from cython.cimports.stream_sssp._engine.runtime.interrupts import check_stop
from cython.cimports.stream_sssp._native import doubles, ints
from numpy.typing import NDArray

from stream_sssp._engine.arrays import Arcs
from stream_sssp._engine.live import loading
from stream_sssp._engine.live.exact import Exact
from stream_sssp._engine.repair.rules import Rules
from stream_sssp._engine.structures.graph_store import GraphStore

_PARTS = 256  # Ctrl-C has to wait for the end of a NumPy sort, so a large one is done in parts.


def _in_order(edges: Arcs, rows: NDArray[np.intp], vertices: int) -> NDArray[np.intp]:
    """The rows, by tail, head and weight."""
    parts = (edges.tails[rows] // (vertices // _PARTS + 1)).astype(np.uint8)
    ordered = []
    for part in np.split(rows[np.argsort(parts, kind="stable")], np.cumsum(np.bincount(parts))):
        check_stop()
        ordered.append(part[np.lexsort(edges.take(part)[::-1])])
    return np.concatenate(ordered)


class ParallelEdges:
    """Edges are known by their place in `edges`. An undirected one has its lower end first."""

    def __init__(self, edges: Arcs, gone: NDArray[np.bool_], undirected: bool, vertices: int, source: int) -> None:
        left = np.flatnonzero(~gone)
        order = _in_order(edges, left, vertices)
        count, ordered = len(order), edges.take(order)
        places = np.zeros(edges.size, np.int32)
        places[order] = np.arange(count)
        follows = np.flatnonzero((np.diff(ordered.tails) == 0) & (np.diff(ordered.heads) == 0))
        lighter, heavier = np.full((2, count), -1, np.int32)
        lighter[follows + 1], heavier[follows] = follows, follows + 1
        self.arrays = ordered, places, lighter, heavier
        self.tails, self.heads = ints(ordered.tails, count), ints(ordered.heads, count)
        self.weights, self.places = doubles(ordered.weights, count), ints(places, edges.size)
        self.lighter, self.heavier = ints(lighter, count), ints(heavier, count)
        self.engine = Exact(GraphStore(vertices, undirected), [source], Rules(0))
        loading.load(self.engine.store, ordered, False)
        loading.solve_start(self.engine)

    def delete(self, edge: cython.int) -> cython.int:
        """Leaves the changed distances in the engine's log."""
        place: cython.int = self.places[edge]
        lighter: cython.int = self.lighter[place]
        heavier: cython.int = self.heavier[place]
        if heavier >= 0:
            self.lighter[heavier] = lighter
        if lighter >= 0:
            self.heavier[lighter] = heavier
            return 0
        weight: cython.double = self.weights[heavier] if heavier >= 0 else INFINITY
        self.engine.store.apply(self.tails[place], self.heads[place], weight, -1, -1, 0, True)
        self.engine.settle(0)
        self.engine.store.clear_news()
        return 0
