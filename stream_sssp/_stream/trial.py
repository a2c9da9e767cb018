"""Finds out what rows would do, by applying them to a copy of the part of the link table that they can reach.

The rows here are turned as the engines see them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_sssp._edges.row_columns import ADD_SOURCE, OP, REMOVE_SOURCE, TIME, TRUNCATE
from stream_sssp._edges.types import Edges
from stream_sssp._engine.feeding.runner import EventRunner
from stream_sssp._engine.links.changes import ArcChanges
from stream_sssp._engine.links.dump import dump_links, dump_ways, load_ways, neighbourhood
from stream_sssp._engine.links.one_way import one_way_events, states_ways
from stream_sssp._engine.links.purpose import Purpose
from stream_sssp._engine.links.row_rules import apply_rows, hold_edges
from stream_sssp._engine.links.table import LinkTable
from stream_sssp._engine.structures.ids import Ids
from stream_sssp._stream.opening import edges_of, needs_edges_held


class GraphChanges(NamedTuple):
    edges: Edges
    """The edges that the rows would set or delete, and the sources that they would move, in order."""
    ends: NDArray[np.int64]
    """For each row, how many of those come up to its end."""
    links: NDArray[np.int64] | None = None
    """With ids, how many links would be present after each row."""


def graph_changes(rows: Edges, replaces: bool, runner: EventRunner) -> GraphChanges:
    table = runner.table
    if not (table.holds_edges or needs_edges_held(rows)):
        if not (states_ways(rows) or table.ways.is_used):
            return GraphChanges(Edges(*rows.arrays(), {OP: rows.column(OP)}), np.arange(1, rows.size + 1))
        events = one_way_events(_copy_for(rows, replaces, runner), rows, _purpose(replaces))
        row_ends = events.row_ends(rows.size)
        return GraphChanges(events.edges, np.arange(1, rows.size + 1) if row_ends is None else row_ends)
    copy = _copy_for(rows, replaces, runner)
    left_out = table.index.present - copy.index.present
    changes = _tried(copy, rows, replaces)
    arcs, ends = changes.arcs(), changes.trace["arcs"]
    ops, row_ops = np.zeros(arcs.size, np.int8), rows.column(OP)
    moves = np.flatnonzero((row_ops == ADD_SOURCE) | (row_ops == REMOVE_SOURCE))
    ops[np.r_[0, ends][moves]] = row_ops[moves]  # Such a row's first arc stands for its source.
    is_arc = arcs.tails >= 0
    tails, heads = (copy.vertices.names(each[is_arc], True) for each in (arcs.tails, arcs.heads))
    edges = Edges(tails, heads, arcs.weights[is_arc], {OP: ops[is_arc]})
    links = None if table.ids is None else changes.trace["links"] + left_out
    return GraphChanges(edges, np.r_[0, is_arc.cumsum()][ends], links)


def were_present(rows: Edges, replaces: bool, runner: EventRunner) -> NDArray[np.bool_]:
    """For rows with ids: whether each one's link is present when that row comes."""
    return _tried(_copy_for(rows, replaces, runner), rows, replaces).trace["was_present"].astype(np.bool_)  # type: ignore[no-any-return]


def _tried(copy: LinkTable, rows: Edges, replaces: bool) -> ArcChanges:
    return apply_rows(copy, rows, _purpose(replaces), traces=True)


def _purpose(replaces: bool) -> Purpose:
    return Purpose.REPLACING if replaces else Purpose.UPDATING


def _copy_for(rows: Edges, replaces: bool, runner: EventRunner) -> LinkTable:
    table = runner.table
    links = pairs = None
    if not (replaces or (rows.column(OP) == TRUNCATE).any()):
        links, pairs = neighbourhood(table, rows, np.fmax.reduce(rows.column(TIME), initial=table.clock))
    copy = LinkTable(Ids(), table.ids is not None, table.undirected, table.span)
    if table.holds_edges:
        mapped, later = dump_links(table, links)
        hold_edges(copy, mapped)
        copy.keep_as_map()
        for block in later:
            apply_rows(copy, block, Purpose.LOADING)
    elif needs_edges_held(rows):
        hold_edges(copy, edges_of(runner))
    if ways := dump_ways(table, pairs):
        load_ways(copy, ways)
    return copy
