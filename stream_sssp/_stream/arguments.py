"""The rows that a caller's arguments stand for, checked."""

import math
from typing import Any

import numpy as np

from stream_sssp._edges.builders import from_columns, from_rows
from stream_sssp._edges.links import link_column
from stream_sssp._edges.row_columns import (
    ADD_SOURCE,
    ADVANCE,
    BACK,
    DELETE,
    EMPTY_GRAPH,
    HAS_COSTS,
    LINK,
    NO_ENDS,
    OP,
    REMOVE_SOURCE,
    TIME,
    TIME_KIND,
)
from stream_sssp._edges.times import check_time, time_columns
from stream_sssp._edges.types import Edges
from stream_sssp._edges.values import check_id, check_weight
from stream_sssp._errors import EdgeError
from stream_sssp._stream.checkpoint import cell_names
from stream_sssp._stream.inputs import load_rows
from stream_sssp._stream.spec import Spec
from stream_sssp._stream.stream import Stream


def timed(rows: Edges, time: Any) -> Edges:
    if time is None:
        return rows
    times, kinds = time_columns(time, rows.size)
    return rows.with_columns({TIME: times, TIME_KIND: kinds})


def edge_row(u: Any, v: Any, w: Any, may_delete: bool) -> Edges:
    return from_rows([(check_id(u), check_id(v), check_weight(w, may_delete))], may_delete)


def edge_rows(stream: Stream, tails: Any, heads: Any, weights: Any, may_delete: bool, time: Any) -> Edges:
    """From columns, or from a single argument that holds them all. Text that is no time names that one's column."""
    column = stream.spec.time if time is None and heads is None else None
    if heads is None and _names_a_column(time):
        column, time = time, None
    return timed(load_rows(tails, heads, weights, stream.spec, may_delete, cell_names(stream.cells), column), time)


def _names_a_column(time: Any) -> bool:
    return isinstance(time, str) and not time[:1].isdigit()


def whole_graph(stream: Stream, edges: Any, time: Any) -> Edges:
    """For `replace`. A graph without edges still has its time."""
    if (rows := edge_rows(stream, edges, None, None, True, time)).size:
        return rows
    is_one_time = not _names_a_column(time) and (isinstance(time, str) or np.ndim(time) == 0)
    return timed(_row_without_edge(EMPTY_GRAPH), time if is_one_time else None)


def _row_without_edge(op: int) -> Edges:
    return edge_row(0, 0, 0, False).with_columns({OP: np.array([op], np.int8), NO_ENDS: np.array([True])})


def link_width(spec: Spec) -> int:
    if not spec.link:
        raise EdgeError("this graph has no links; pass link= with the name of their ids' column, even without a map")
    return len(spec.link)


def link_rows(spec: Spec, ids: Any, weights: Any) -> Edges:
    links = link_column(ids, link_width(spec))
    if hasattr(weights, "__len__") and len(weights) != len(links):
        raise EdgeError(f"the columns differ in length: {len(links)} ids, {len(weights)} weights")
    ends = np.zeros(len(links), np.int64)
    return from_columns(ends, ends, weights, True).with_columns({LINK: links, NO_ENDS: np.ones(len(links), np.bool_)})


def link_row(spec: Spec, link: Any, weight: Any, ends: Any, back_weight: Any) -> Edges:
    try:
        columns = {LINK: link_column([link], link_width(spec)), NO_ENDS: np.array([ends is None])}
    except EdgeError as error:
        raise EdgeError(error.reason) from None
    if ends is not None and (isinstance(ends, str) or not hasattr(ends, "__len__") or len(ends) != 2):
        raise EdgeError("ends must be a pair of vertices")
    if back_weight is not None:
        columns |= {BACK: np.array([check_weight(back_weight, True)]), HAS_COSTS: np.array([True])}
    tail, head = (0, 0) if ends is None else ends
    return edge_row(tail, head, weight, True).with_columns(columns)


def link_deletion(spec: Spec, link: Any) -> Edges:
    return link_row(spec, link, math.inf, None, None).with_columns({OP: np.array([DELETE], np.int8)})


def source_row(vertex: Any, is_added: bool) -> Edges:
    return edge_row(vertex, vertex, 0, False).with_columns(
        {OP: np.array([ADD_SOURCE if is_added else REMOVE_SOURCE], np.int8)}
    )


def clock_row(time: Any) -> Edges:
    check_time(time)
    return timed(_row_without_edge(ADVANCE), time)
