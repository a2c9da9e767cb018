"""Takes one input's tables through the conversion, and on to blocks of events and bad rows."""

import heapq
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from stream_sssp._edges.row_columns import BACK, OP, OUTDATED
from stream_sssp._edges.types import NO_COLUMNS, Edges, IdColumn, Vertex
from stream_sssp._edges.values import check_id, id_column
from stream_sssp._errors import EdgeError
from stream_sssp._formats.columns.column import Integers, Table
from stream_sssp._formats.columns.convert import DEFAULTS, Converted, convert
from stream_sssp._formats.columns.earlier_rows import MisnamedColumns, StandingRows
from stream_sssp._formats.columns.plan import Plan
from stream_sssp._formats.rows import PLAN, BadRow, Block, Faults, ReadOptions, Warn, explained


class IdRules(NamedTuple):
    """How an input spells its ids."""

    of_row: Callable[[Any, Any], tuple[Vertex, Vertex]]
    """Checks a row's tail and head."""
    of_columns: Callable[[IdColumn, IdColumn], tuple[IdColumn, IdColumn] | None]
    """The same for all rows at once. It gives None, or raises `EdgeError`, if any needs a closer look."""


def _checked(tails: IdColumn, heads: IdColumn) -> tuple[IdColumn, IdColumn]:
    return (id_column(tails.tolist()), id_column(heads.tolist())) if tails.dtype == object else (tails, heads)


VERBATIM = IdRules(lambda tail, head: (check_id(tail), check_id(head)), _checked)
"""For ids that stay as they are spelled."""


class Converter:
    def __init__(self, options: ReadOptions, warn: Warn, ids: IdRules) -> None:
        self._options, self._warn, self._ids = options, warn, ids
        self._misnamed = MisnamedColumns(warn)
        self._standing = StandingRows(options.undirected) if options.ops.deleting else None

    def announce(self, plan: Plan, remark: str = "") -> None:
        if self._options.shows_plan:
            self._warn(PLAN, plan.describe() + remark)

    def convert(self, plan: Plan, table: Table) -> Converted:
        rows = convert(plan, table, self._options.ops, self._warn, self._misnamed.lapses(plan, table))
        self._misnamed.check_oneway(plan, rows.edges)
        return rows

    def check_ids(self, rows: Converted) -> tuple[Edges, Faults]:
        """The rows with their ids checked, and all of their faults."""
        edges, faults = rows.edges, dict(rows.faults)
        try:
            ends = None if faults and edges.tails.dtype == object else self._ids.of_columns(edges.tails, edges.heads)
        except EdgeError:
            ends = None
        if ends is None:
            tails, heads = edges.tails.tolist(), edges.heads.tolist()
            for row in range(edges.size):
                try:
                    tails[row], heads[row] = (0, 0) if row in faults else self._ids.of_row(tails[row], heads[row])
                except EdgeError as error:
                    tails[row], heads[row], faults[row] = 0, 0, error.reason
            ends = id_column(tails), id_column(heads)
        return Edges(*ends, edges.weights, edges.columns), rows.weight_faults | faults

    def blocks(
        self, rows: Converted, numbers: Sequence[int], raw: Callable[[int], str | bytes], bad: Sequence[BadRow] = ()
    ) -> Iterator[Block | BadRow]:
        """`numbers` are the rows' places in the input, and `bad` holds those among them that reached no table."""
        edges, faults = self.check_ids(rows)
        faulty = (_bad_row(numbers[row], faults[row], raw(row)) for row in sorted(faults))
        events, origins = self.events(edges, faults)
        places = numbers
        if origins is not None:
            places = (origins + numbers.start if isinstance(numbers, range) else np.take(numbers, origins)).tolist()
        start = 0
        for refused in heapq.merge(bad, faulty) if bad or faults else ():
            if (end := bisect_left(places, refused.number, start)) > start:
                yield Block(events.take(slice(start, end)), places[start:end])
            start = end
            yield refused
        if start < events.size:
            yield Block(events.take(slice(start, None)), places[start:]) if start else Block(events, places)

    def events(self, rows: Edges, faults: Faults) -> tuple[Edges, Integers | None]:
        """The events of the good rows, and the row that each came from, unless each row is one event."""
        origins = None
        if faults or (OP in rows.columns and rows.columns[OP].max() == OUTDATED):
            is_read = rows.columns[OP] != OUTDATED if OP in rows.columns else np.ones(rows.size, np.bool_)
            is_read[list(faults)] = False
            rows = rows.take(origins := np.flatnonzero(is_read))
        if self._standing:
            rows = self._standing.complete_deletions(rows)
        if BACK in rows.columns:
            rows, places = _each_way(rows, self._options.undirected)
            origins = places if origins is None else origins[places]
        if self._standing:
            rows = self._standing.apply_counts(rows)
        carried = {name: column for name, column in rows.columns.items() if name not in DEFAULTS}
        return Edges(*rows.arrays(), carried or NO_COLUMNS), origins


def _bad_row(number: int, reason: str, raw: str | bytes) -> BadRow:
    return BadRow(number, explained(reason, raw), raw)


def _each_way(rows: Edges, undirected: bool) -> tuple[Edges, Integers]:
    """An event for each way that a row leads, and its row. Where both ways are one edge, the lighter counts."""
    weights = np.column_stack([rows.weights, rows.columns[BACK]])
    is_one = ~np.isnan(weights[:, 0]) & (undirected or rows.tails == rows.heads)
    weights[is_one, 0], weights[is_one, 1] = np.fmin(*weights[is_one].T), np.nan
    ways = np.flatnonzero(~np.isnan(weights))
    places, is_back = ways >> 1, (ways & 1) == 1
    events = rows.take(places)
    tails, heads = np.where(is_back, events.heads, events.tails), np.where(is_back, events.tails, events.heads)
    return Edges(tails, heads, weights.take(ways), events.columns), places
