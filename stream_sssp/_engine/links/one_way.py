"""Rows without ids as events that each lead one way, for callers that keep the edges themselves.

Those are the engines' graph while the link table holds no edges, the readers of plain edges, and `send`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_sssp._edges.row_columns import (
    ADVANCE,
    BACK,
    COPIES,
    COST_WAY,
    EMPTY_GRAPH,
    HAS_COSTS,
    IN_ROW,
    KEEP,
    LOWER,
    NO_ENDS,
    OP,
    TIME,
    WAYS,
)
from stream_sssp._edges.types import NO_COLUMNS, NO_EDGES, Edges, Floats
from stream_sssp._engine.links.changes import LATE_BY_ITS_ROW
from stream_sssp._engine.links.purpose import Purpose
from stream_sssp._engine.links.row_rules import apply_rows, hold_edges
from stream_sssp._engine.links.table import LinkTable
from stream_sssp._engine.structures.ids import Ids

_ABOUT_WAYS = frozenset({BACK, COPIES, COST_WAY})  # With none of these columns, no row adds to the table's memory.
_USED_UP = _ABOUT_WAYS | {WAYS, HAS_COSTS}


class OneWayEvents(NamedTuple):
    edges: Edges
    """With their rows' other columns. An infinite weight deletes."""
    origins: NDArray[np.int64] | None
    """Each one's row, unless each row is one event."""

    def row_ends(self, rows: int) -> NDArray[np.int64] | None:
        """How many events come up to the end of each of so many rows, unless each row is one event."""
        return None if self.origins is None else np.bincount(self.origins, minlength=rows).cumsum()


def states_ways(rows: Edges) -> bool:
    return not _ABOUT_WAYS.isdisjoint(rows.columns)


def as_inserts(rows: Edges) -> Edges:
    """Rows that say for themselves that the lighter weight stays."""
    ops = rows.column(OP)
    return rows.with_columns({OP: np.where(ops == KEEP, np.int8(LOWER), ops)})


def one_way_events(table: LinkTable, rows: Edges, purpose: Purpose = Purpose.UPDATING) -> OneWayEvents:
    """Takes the rows through the table, as far as they concern it."""
    part = part_for_table(table, rows, purpose)
    return events_of(rows, None if part is None else apply_rows(table, part, purpose, traces=part is rows).way_weights)


def part_for_table(table: LinkTable, rows: Edges, purpose: int) -> Edges | None:
    """The rows themselves, if only the table knows their events. Otherwise those that change what it remembers."""
    if states_ways(rows) or table.holds_edges:
        return rows
    if purpose == Purpose.REPLACING:
        return rows if rows.columns else NO_EDGES
    if not table.ways.is_used or not (is_deletion := rows.weights == np.inf).any():
        return None
    return rows if WAYS in rows.columns else rows.take(is_deletion)


def events_of(rows: Edges, way_weights: Floats | None) -> OneWayEvents:
    """`way_weights` are what the table has traced for the rows. Without them, each row is one event."""
    if way_weights is None:
        return OneWayEvents(rows, None)
    weights, ops = way_weights, rows.column(OP)
    are_edges = rows.are_edges()
    # A row that leads no way still moves the clock. So does an event that a later reader would not know to be late.
    if TIME in rows.columns:
        weights[are_edges & np.isnan(weights).all(axis=1) & ~np.isnan(rows.columns[TIME]), 0] = LATE_BY_ITS_ROW
    weights[~are_edges & (ops != EMPTY_GRAPH), 0] = np.inf
    ways = np.flatnonzero(~np.isnan(weights))
    origins = ways >> 1
    weights = weights.take(ways)
    columns = {name: column.take(origins) for name, column in rows.columns.items() if name not in _USED_UP}
    if (only_advances := weights == LATE_BY_ITS_ROW).any():
        weights[only_advances] = np.inf
        columns[OP] = np.where(only_advances, np.int8(ADVANCE), ops[origins])
        columns[NO_ENDS] = rows.column(NO_ENDS)[origins] | only_advances
    if (in_row := origins[1:] == origins[:-1]).any():
        columns[IN_ROW] = np.r_[in_row, False]
    tails, heads = rows.tails, rows.heads
    ends = np.column_stack([tails, heads]).take(ways), np.column_stack([heads, tails]).take(ways)
    return OneWayEvents(Edges(*ends, weights, columns or NO_COLUMNS), origins)


class OneWayReader:
    """For an input that no stream takes, and which therefore needs a table of its own."""

    def __init__(self, undirected: bool, is_changing: bool) -> None:
        self._undirected, self._is_changing = undirected, is_changing
        self._table: LinkTable | None = None

    def events(self, rows: Edges) -> OneWayEvents:
        if not self._is_changing:  # An insert owes nothing to earlier rows.
            if not states_ways(rows):
                return OneWayEvents(rows, None)
            return one_way_events(self._new_table(), as_inserts(rows))
        if self._table is None and states_ways(rows):
            self._table = self._new_table()
            if TIME in rows.columns:
                hold_edges(self._table, NO_EDGES)
        return OneWayEvents(rows, None) if self._table is None else one_way_events(self._table, rows)

    def _new_table(self) -> LinkTable:
        table = LinkTable(Ids(), False, self._undirected)
        table.ways.stop_noting_halves()
        return table
