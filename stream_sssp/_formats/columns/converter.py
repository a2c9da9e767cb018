"""Takes one input's tables through the conversion, and on to blocks of good rows and bad rows."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from stream_sssp._edges.links import compose
from stream_sssp._edges.row_columns import DELETE, LINK, NO_ENDS, OP, OUTDATED
from stream_sssp._edges.types import Edges, IdColumn, Vertex
from stream_sssp._edges.values import check_id, id_column
from stream_sssp._errors import EdgeError
from stream_sssp._formats.columns.column import Integers, Mask, Table
from stream_sssp._formats.columns.convert import LINK_PART, Converted, convert
from stream_sssp._formats.columns.earlier_rows import MisnamedColumns
from stream_sssp._formats.columns.finishing import in_order, picked
from stream_sssp._formats.columns.own_fields import own_fields
from stream_sssp._formats.columns.plan import Plan
from stream_sssp._formats.columns.spellings import Spellings
from stream_sssp._formats.columns.warnings import ColumnWarnings
from stream_sssp._formats.rows import PLAN, BadRow, Block, Faults, ReadOptions, Warn


class IdRules(NamedTuple):
    """How an input spells its ids."""

    of_row: Callable[[Any, Any], tuple[Vertex, Vertex]]
    """Checks a row's tail and head."""
    of_columns: Callable[[IdColumn, IdColumn], tuple[IdColumn, IdColumn] | None]
    """The same for all rows at once. It gives None, or raises `EdgeError`, if any needs a closer look."""

    @staticmethod
    def of(spellings: Spellings, as_text: bool) -> "IdRules":
        if as_text:
            return IdRules(spellings.of_cells, spellings.of_cell_columns)
        return IdRules(spellings.of_values, spellings.of_value_columns)


def _checked(tails: IdColumn, heads: IdColumn) -> tuple[IdColumn, IdColumn]:
    return (id_column(tails.tolist()), id_column(heads.tolist())) if tails.dtype == object else (tails, heads)


VERBATIM = IdRules(lambda tail, head: (check_id(tail), check_id(head)), _checked)
"""For ids that stay as they are spelled."""


class Converter:
    def __init__(self, options: ReadOptions, warn: Warn, ids: IdRules, link_ids: IdRules = VERBATIM) -> None:
        self._options, self._warn, self._ids, self._link_ids = options, warn, ids, link_ids
        self._misnamed = MisnamedColumns(warn)
        self._warnings = ColumnWarnings(options, warn)

    def announce(self, plan: Plan) -> None:
        if self._options.shows_plan:
            self._warn(PLAN, plan.describe())

    def convert(self, plan: Plan, table: Table) -> Converted:
        lapses = self._misnamed.lapses(plan, table) if plan.may_lapse else {}
        rows = convert(plan, table, self._options.ops, self._warn, lapses)
        self._misnamed.check_oneway(plan, rows.edges)
        self._warnings.check(plan, table, rows.edges)
        if self._options.keeps_fields:
            return rows._replace(edges=rows.edges.with_columns(own_fields(plan, table)))
        return rows

    def check_ids(self, rows: Converted) -> tuple[Edges, Faults]:
        """The rows with their ids checked, and all of their faults."""
        edges, faults = rows.edges, dict(rows.faults)
        ends = _check(self._ids, edges.tails, edges.heads, edges.columns.get(NO_ENDS), faults, "vertex id")
        columns = {name: column for name, column in edges.columns.items() if not name.startswith(LINK_PART)}
        if parts := [edges.columns[name] for name in sorted(edges.columns.keys() - columns.keys())]:
            unread = columns[OP] > DELETE if OP in columns else None
            columns[LINK] = compose(
                [_check(self._link_ids, each, each, unread, faults, "link id")[0] for each in parts]
            )
        return Edges(*ends, edges.weights, columns), rows.weight_faults | faults

    def blocks(
        self, rows: Converted, numbers: Sequence[int], raw: Callable[[int], str | bytes], bad: Sequence[BadRow] = ()
    ) -> Iterator[Block | BadRow]:
        """`numbers` are the rows' places in the input, and `bad` holds those among them that reached no table."""
        edges, faults = self.check_ids(rows)
        good, origins = good_rows(edges, faults)
        block = Block(good, picked(numbers, origins), lambda number: raw(bisect_left(numbers, number)))
        return in_order(block, bad, [block.refused(numbers[row], faults[row]) for row in sorted(faults)])


def good_rows(rows: Edges, faults: Faults) -> tuple[Edges, Integers | None]:
    """Those that are neither bad nor outdated, and their places, unless that is all of them."""
    if not faults and not (OP in rows.columns and (rows.columns[OP] == OUTDATED).any()):
        return rows, None
    is_read = rows.column(OP) != OUTDATED
    is_read[list(faults)] = False
    return rows.take(origins := np.flatnonzero(is_read)), origins


def _check(
    rules: IdRules, tails: IdColumn, heads: IdColumn, unread: Mask | None, faults: Faults, what: str
) -> tuple[IdColumn, IdColumn]:
    """Two columns of checked ids. A bad or unread row gets 0."""
    if tails.dtype != heads.dtype:
        tails, heads = tails.astype(object), heads.astype(object)
    places = None
    if tails.dtype == object and (faults or unread is not None):
        is_read = np.ones(len(tails), np.bool_) if unread is None else ~unread
        is_read[list(faults)] = False
        places = np.flatnonzero(is_read)
    read = (tails, heads) if places is None else (tails[places], heads[places])
    try:
        ends = rules.of_columns(*read) if len(read[0]) else (np.empty(0, np.int64),) * 2
    except EdgeError:
        ends = None
    if ends is None:
        firsts, seconds = read[0].tolist(), read[1].tolist()
        for at, row in enumerate(range(len(firsts)) if places is None else places.tolist()):
            try:
                firsts[at], seconds[at] = rules.of_row(firsts[at], seconds[at])
            except EdgeError as error:
                firsts[at], seconds[at], faults[row] = 0, 0, error.reason.replace("vertex id", what)
        ends = id_column(firsts), id_column(seconds)
    if places is None:
        return ends
    whole = np.zeros(len(tails), ends[0].dtype), np.zeros(len(tails), ends[1].dtype)
    whole[0][places], whole[1][places] = ends
    return whole
