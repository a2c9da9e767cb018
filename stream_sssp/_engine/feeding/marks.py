# mypy: disable-error-code="attr-defined"
"""Marks a batch's arcs for the drivers, where the link table holds no edges, and so does not (see `changes`)."""

from typing import Any

import numpy as np

from stream_sssp._edges.row_columns import ADD_SOURCE, IN_ROW, OP, REMOVE_SOURCE
from stream_sssp._edges.types import Edges
from stream_sssp._engine.arrays import Arcs, Indexes
from stream_sssp._engine.links.changes import (
    ADDS_SOURCE,
    ENDS_EVENT,
    KEEPS_LIGHTER,
    MAY_STOP,
    REMOVES_SOURCE,
    SETTLES,
)
from stream_sssp._engine.structures.ids import Ids


def marked(edges: Edges, arcs: Arcs, ids: Ids) -> tuple[Arcs, Any]:
    """The arcs and their marks; None for those if each arc is a plain event."""
    if IN_ROW not in edges.columns and OP not in edges.columns:
        return arcs, None
    marks = np.where(edges.column(IN_ROW), 0, MAY_STOP).astype(np.uint8) | np.uint8(ENDS_EVENT | SETTLES)
    for op, mark in ((ADD_SOURCE, ADDS_SOURCE), (REMOVE_SOURCE, REMOVES_SOURCE)):
        if len(rows := np.flatnonzero(edges.column(OP) == op)):
            arcs = Arcs(arcs.tails.copy(), arcs.heads.copy(), arcs.weights)
            arcs.tails[rows] = arcs.heads[rows] = ids.add_all(edges.tails[rows], arrived=False)
            marks[rows] |= np.uint8(mark)
    return arcs, marks


def as_replacement(arcs: Arcs, marks: Any, repeated: Indexes, absent: Indexes, undirected: bool) -> tuple[Arcs, Any]:
    """Of an edge's rows, the lightest counts. `repeated` and `absent` are as `refresh.compare` finds them."""
    _, firsts = np.unique(arcs.take(absent).pair_keys(undirected), return_index=True)
    repeated = np.r_[repeated, np.delete(absent, firsts)]
    if len(repeated):
        marks = np.full(arcs.size, ENDS_EVENT | SETTLES | MAY_STOP, np.uint8) if marks is None else marks
        marks[repeated] |= np.uint8(KEEPS_LIGHTER)
    if not arcs.size:  # The engines settle after a batch's last arc, so there is a blank one, which is no event.
        arcs, marks = Arcs(np.full(1, -1, np.int32), np.full(1, -1, np.int32), np.zeros(1)), np.zeros(1, np.uint8)
    return arcs, marks
