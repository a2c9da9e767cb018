"""Reads Python's own collections of edges: data frames, rows with named fields, NetworkX graphs and SciPy matrices."""

import logging
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from stream_sssp._edges.builders import from_columns
from stream_sssp._edges.types import Edges
from stream_sssp._edges.values import check_id, check_weight
from stream_sssp._errors import EdgeError, brief
from stream_sssp._formats.columns.directions import mirrored
from stream_sssp._formats.objects.frames import Frame, Frames, as_frame, is_instance, listed_frame
from stream_sssp._formats.columns.names import is_weight, names_an_edge
from stream_sssp._formats.rows import BadRow, ReadOptions, to_edges

log = logging.getLogger(__name__)


def read_object(data: Any, options: ReadOptions) -> Edges | None:
    """The edges of a frame, a graph or a sparse matrix, or None for anything else."""
    if is_instance(data, "networkx", "Graph"):
        return _graph(data, options)
    if is_instance(data, "networkx.classes.reportviews", "OutMultiEdgeView"):
        raise EdgeError("a multigraph's `edges` are (u, v, key), and a key is no weight; pass the graph itself")
    if (sparse := sys.modules.get("scipy.sparse")) and sparse.issparse(data):
        return _matrix(data, options)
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
    for item in Frames(options, doubts.__setitem__, is_file=False).read(frame, 0):
        if isinstance(item, BadRow):
            raise EdgeError(item.reason, item.number)
        parts.append(item.edges)
    for doubt in doubts.values():
        log.warning("a data frame: %s", doubt)
    return Edges.join(parts)


def _graph(graph: Any, options: ReadOptions) -> Edges:
    rows, unweighted = [], []
    for tail, head, attributes in graph.edges(data=True):
        try:
            weight = check_weight(attributes.get("weight", 1.0), bool(options.ops.deleting))
        except EdgeError as error:
            raise EdgeError(f"the edge {brief((tail, head))}: {error.reason}") from None
        rows.append((_node(tail), _node(head), weight))
        unweighted += [] if "weight" in attributes else [attributes]
    names = {name for attributes in unweighted for name in attributes if isinstance(name, str)}
    if like := sorted(name for name in names if is_weight(name) or name == "w"):
        log.warning("a graph's edges have %r but no 'weight', so they weigh 1; copy it to 'weight' to use it", like[0])
    elif 0 < len(unweighted) < len(rows):
        log.warning("some of a graph's edges have a 'weight' and some have none; those without one weigh 1")
    edges = to_edges(rows) if rows else Edges.join([])
    return edges if graph.is_directed() or options.undirected else mirrored(edges)[0]


def _node(node: Any) -> Any:
    try:
        return check_id(node)
    except EdgeError as error:
        raise EdgeError(
            f"the node {brief(node)}: {error.reason}; "
            "relabel the graph, as networkx.convert_node_labels_to_integers does"
        ) from None


def _matrix(matrix: Any, options: ReadOptions) -> Edges:
    """As `scipy.sparse.csgraph` reads it: each stored entry is an edge, a stored zero included."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise EdgeError(f"a graph's matrix must be square, not of shape {matrix.shape}")
    compressed = matrix.tocsr(copy=True)
    compressed.sum_duplicates()
    if matrix.format == "bsr" or matrix.dtype == bool:  # Zeros that fill a block, and False, are no edges.
        compressed.eliminate_zeros()
    entries = compressed.tocoo()
    weights = entries.data.astype(np.float64) if matrix.dtype == bool else entries.data
    try:
        return from_columns(entries.row, entries.col, weights, bool(options.ops.deleting))
    except EdgeError as error:
        raise EdgeError(f"the entry [{entries.row[error.row]}, {entries.col[error.row]}]: {error.reason}") from None
