"""Reads Python's own collections of edges: data frames, rows with named fields, NetworkX graphs and SciPy matrices."""

import logging
import sys
from collections.abc import Sequence
from typing import Any

from stream_sssp._edges.types import Edges
from stream_sssp._errors import EdgeError
from stream_sssp._formats.columns.names import names_an_edge
from stream_sssp._formats.objects.frames import Frame, FrameReader, as_frame, is_instance, listed_frame
from stream_sssp._formats.objects.graphs import read_graph
from stream_sssp._formats.objects.matrices import read_matrix
from stream_sssp._formats.rows import BadRow, ReadOptions

log = logging.getLogger(__name__)


def read_object(data: Any, options: ReadOptions) -> Edges | None:
    """The edges of a frame, a graph or a sparse matrix, or None for anything else."""
    if is_instance(data, "networkx", "Graph"):
        return read_graph(data, options)
    if is_instance(data, "networkx.classes.reportviews", "OutMultiEdgeView"):
        raise EdgeError("a multigraph's `edges` are (u, v, key), and a key is no weight; pass the graph itself")
    if (sparse := sys.modules.get("scipy.sparse")) and sparse.issparse(data):
        return read_matrix(data, options)
    return None if (frame := as_frame(data)) is None else _frame(frame, options)


def read_named_rows(rows: Sequence[Any], options: ReadOptions) -> Edges | None:
    """The edges of named tuples, such as those of `itertuples`, or None if they are to be read by position."""
    fields = getattr(rows[0], "_fields", None) if rows else None
    if not fields or any(getattr(row, "_fields", None) != fields for row in rows):
        return None
    first = int(fields[0] == "Index")
    names = fields[first:]
    if not names_an_edge(names, None):
        if not first or len(names) not in (2, 3):
            return None
        names = ("u", "v", "w")[: len(names)]
    elif not first and len(names) == 3 and names_an_edge(names[:2], None) and not isinstance(rows[0][2], str | bool):
        names = (*names[:2], "w")  # As in any row of three.
    return _frame(listed_frame(names, [list(column) for column in zip(*rows, strict=True)][first:]), options)


def _frame(frame: Frame, options: ReadOptions) -> Edges:
    doubts: dict[str, str] = {}
    parts = []
    for item in FrameReader(options, doubts.__setitem__, is_file=False).read(frame, 0):
        if isinstance(item, BadRow):
            raise EdgeError(item.reason, item.number)
        parts.append(item.edges)
    for doubt in doubts.values():
        log.warning("a data frame: %s", doubt)
    return Edges.join(parts)
