"""Lists a graph's parallel edges by weight, so that the next lightest is at hand when one of them is deleted."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_sssp._engine.arrays import Arcs, Indexes
from stream_sssp._engine.runtime.interrupts import check_stop

_PARTS = 256  # Ctrl-C has to wait for the end of a NumPy sort, so a large one is done in parts.


class ParallelLists(NamedTuple):
    ordered: Arcs
    """The edges that are left, by tail, head and weight."""
    places: Indexes
    """For each of the given edges, its place in `ordered`."""
    lighter: Indexes
    """For each place, that of the next lighter edge with the same ends, or -1."""
    heavier: Indexes


def list_parallel_edges(edges: Arcs, gone: NDArray[np.bool_], vertices: int) -> ParallelLists:
    order = _in_order(edges, np.flatnonzero(~gone), vertices)
    ordered, places = edges.take(order), np.zeros(edges.size, np.int32)
    places[order] = np.arange(ordered.size)
    follows = np.flatnonzero((np.diff(ordered.tails) == 0) & (np.diff(ordered.heads) == 0))
    lighter, heavier = np.full((2, ordered.size), -1, np.int32)
    lighter[follows + 1], heavier[follows] = follows, follows + 1
    return ParallelLists(ordered, places, lighter, heavier)


def _in_order(edges: Arcs, rows: NDArray[np.intp], vertices: int) -> NDArray[np.intp]:
    """The rows, by tail, head and weight."""
    parts = (edges.tails[rows] // (vertices // _PARTS + 1)).astype(np.uint8)
    ordered = []
    for part in np.split(rows[np.argsort(parts, kind="stable")], np.cumsum(np.bincount(parts))):
        check_stop()
        ordered.append(part[np.lexsort(edges.take(part)[::-1])])
    return np.concatenate(ordered)
