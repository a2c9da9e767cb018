"""Reads Python's own collections of edges: data frames, rows with named fields, NetworkX graphs and SciPy matrices."""

import logging
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain
from operator import methodcaller
from typing import Any

import numpy as np

from stream_sssp._edges.builders import from_rows
from stream_sssp._edges.row_columns import BACK, BOTH, WAYS
from stream_sssp._edges.types import Edges
from stream_sssp._errors import EdgeError, brief
from stream_sssp._formats.columns.finishing import finished, joined
from stream_sssp._formats.columns.literals import MISSING
from stream_sssp._formats.columns.names import names_an_edge
from stream_sssp._formats.columns.plan import Plan
from stream_sssp._formats.objects.frames import Frame, FrameReader, as_frame, is_instance, listed_frame, plain_frame
from stream_sssp._formats.objects.graphs import graph_frame
from stream_sssp._formats.objects.matrices import read_matrix
from stream_sssp._formats.rows import MAP, BadRow, Block, ReadOptions

log = logging.getLogger(__name__)


def read_object(data: Any, options: ReadOptions) -> Edges | None:
    """The edges of a frame, a graph or a sparse matrix, or None for anything else."""
    if is_instance(data, "networkx", "Graph"):
        return _graph(data, options)
    if is_instance(data, "networkx.classes.reportviews", "OutMultiEdgeView"):
        raise EdgeError("a multigraph's `edges` are (u, v, key), and a key is no weight; pass the graph itself")
    if (sparse := sys.modules.get("scipy.sparse")) and sparse.issparse(data):
        return read_unnamed(read_matrix(data, options), options)
    if is_instance(data, "networkx.classes.reportviews", "EdgeView", "EdgeDataView", "MultiEdgeDataView"):
        if getattr(data, "keys", None) is True:
            raise EdgeError("these edges have their keys, and a key is no weight; pass the graph itself")
        return read_unnamed(from_rows(data, bool(options.ops.deleting)), options, is_symmetric=True)
    return None if (frame := as_frame(data, options.roles.names)) is None else _frame(frame, options)


def read_named_rows(rows: Sequence[Any], options: ReadOptions) -> Edges | None:
    """The edges of dictionaries or of named tuples, such as those of `itertuples`; None for rows without names."""
    if rows and all(isinstance(row, dict) for row in rows):
        keys = list(dict.fromkeys(chain.from_iterable(rows)))
        cells = options.roles.cells
        columns = [list(map(methodcaller("get", key, MISSING if key in cells else None), rows)) for key in keys]
        return _frame(listed_frame(list(map(str, keys)), columns), options) if keys else None
    fields = getattr(rows[0], "_fields", None) if rows else None
    if not fields or any(getattr(row, "_fields", None) != fields for row in rows):
        return None
    first = int(fields[0] == "Index")
    names = fields[first:]
    is_named = not set(options.roles.names).isdisjoint(names)
    if not is_named and not names_an_edge(names, None):
        if not first or len(names) not in (2, 3):
            return None
        names = ("u", "v", "w")[: len(names)]
    elif (
        not (first or is_named)
        and len(names) == 3
        and names_an_edge(names[:2], None)
        and not isinstance(rows[0][2], str | bool)
    ):
        names = (*names[:2], "w")  # As in any row of three.
    return _frame(listed_frame(names, [list(column) for column in zip(*rows, strict=True)][first:]), options)


def read_unnamed(edges: Edges, options: ReadOptions, is_symmetric: bool = False) -> Edges:
    """Checked edges that came without names. In a map they are `u`, `v` and `w`; elsewhere their weights stand."""
    if options.mode == MAP and (options.link or options.formulas or "w" in options.kept_cells):
        return _frame(plain_frame(edges), options, lambda plan: plan._replace(is_symmetric=is_symmetric))
    if not is_symmetric:
        return edges
    rows = edges.with_columns({BACK: edges.weights, WAYS: np.full(edges.size, BOTH, np.int8)})
    blocks = finished(iter([Block(rows, range(rows.size))]), options)
    return joined([block.edges for block in blocks if isinstance(block, Block)], options)


def _graph(graph: Any, options: ReadOptions) -> Edges:
    def adjust(plan: Plan) -> Plan:
        """The graph's kind says which ways its edges lead, and an attribute marks a deletion only if it is named."""
        plan = plan.without_directions()._replace(is_symmetric=not graph.is_directed(), is_one_way=True, spare=())
        return plan if options.op_column else plan.without_marks()

    frame = graph_frame(graph, options)
    if not frame.size:
        return Edges.join([])
    try:
        return _frame(frame, replace(options, columns=("u", "v", "weight")), adjust, "a graph")
    except EdgeError as error:
        if error.row is None:
            raise
        ends = frame.values(0)[error.row], frame.values(1)[error.row]
        raise EdgeError(f"the edge {brief(ends)}: {error.reason}") from None


def _frame(
    frame: Frame, options: ReadOptions, adjust: Callable[[Plan], Plan] = lambda plan: plan, what: str = "a data frame"
) -> Edges:
    doubts: dict[str, str] = {}
    parts = []
    for item in finished(FrameReader(options, doubts.__setitem__, False, adjust).read(frame, 0), options):
        if isinstance(item, BadRow):
            raise EdgeError(item.reason, item.number)
        parts.append(item.edges)
    for doubt in doubts.values():
        log.warning("%s: %s", what, doubt)
    return joined(parts, options)
