"""A view's copy of one engine's distances and parents."""

import numpy as np

from stream_sssp._edges.types import Floats
from stream_sssp._engine.arrays import Indexes, VertexStates


class TreeCopy:
    """It has a row for every vertex; or, if it `is_sparse`, rows for the reachable ones, in their order."""

    def __init__(self, is_sparse: bool) -> None:
        self._is_sparse = is_sparse
        self._rows: VertexStates | None = None

    def update(self, changed: VertexStates, size: int) -> None:
        rows = self._rows
        if not self._is_sparse:
            if rows is None or len(rows.distances) < size:
                rows = self._rows = _spread(changed, size) if rows is None else _spread(_numbered(rows), size)
            _write(rows, changed)
        elif rows is None or len(changed.vertices):
            both = changed if rows is None else _joined(changed, rows)
            firsts = np.unique(both.vertices, return_index=True)[1]
            # Just past the radius, a restored engine's path may lead over a target that has no distance.
            kept = firsts[(both.distances[firsts] < np.inf) | (both.parents[firsts] >= 0)]
            self._rows = VertexStates._make(None if column is None else column[kept] for column in both)

    def by_vertex(self, size: int) -> VertexStates:
        assert self._rows is not None
        return _spread(self._rows, size) if self._is_sparse else self._rows

    def distances_of(self, vertices: Indexes) -> Floats:
        rows = self._rows
        assert rows is not None
        if not self._is_sparse:
            return np.where(vertices < 0, np.inf, rows.distances[vertices])
        places = rows.vertices.searchsorted(vertices)
        return np.where(np.r_[rows.vertices, -2][places] == vertices, np.r_[rows.distances, np.inf][places], np.inf)


def _numbered(dense: VertexStates) -> VertexStates:
    return dense._replace(vertices=np.arange(len(dense.distances), dtype=np.int32))


def _joined(first: VertexStates, second: VertexStates) -> VertexStates:
    pairs = zip(first, second, strict=True)
    return VertexStates._make(None if one is None or other is None else np.r_[one, other] for one, other in pairs)


def _spread(rows: VertexStates, size: int) -> VertexStates:
    """A row for every vertex. It needs no column of vertices."""
    parents, sources, links = (None if column is None else np.full(size, -1, np.int32) for column in rows[2:])
    assert parents is not None
    dense = VertexStates(np.empty(0, np.int32), np.full(size, np.inf), parents, sources, links)
    _write(dense, rows)
    return dense


def _write(dense: VertexStates, rows: VertexStates) -> None:
    for own, values in zip(dense[1:], rows[1:], strict=True):
        if own is not None and values is not None:
            own[rows.vertices] = values
