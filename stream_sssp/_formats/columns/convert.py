"""The second step of reading: what each row of a block says, by the plan. Nothing here depends on another row.

The result is a batch with one row for each, in the columns of `row_columns`.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_sssp._edges.row_columns import (
    ADD_SOURCE,
    ADVANCE,
    AS_KNOWN,
    BACK,
    BACKWARD,
    CELL,
    COPIES,
    DELETE,
    FORWARD,
    HAS_COSTS,
    KEEP,
    NO_ENDS,
    OP,
    OUTDATED,
    REMOVE_SOURCE,
    TIME,
    TIME_KIND,
    TRUNCATE,
    UNSTATED,
    UNWEIGHED,
    WAYS,
)
from stream_sssp._edges.types import Edges, Floats
from stream_sssp._edges.values import MAX_WEIGHT
from stream_sssp._errors import EdgeError
from stream_sssp._formats.columns.column import Column, Mask, Table
from stream_sssp._formats.columns.directions import stated_ways, ways_by_costs
from stream_sssp._formats.columns.literals import is_empty
from stream_sssp._formats.columns.operations import read_operations
from stream_sssp._formats.columns.plan import Plan
from stream_sssp._formats.ops import Ops
from stream_sssp._formats.rows import Faults, Warn

LINK_PART = "link part "  # With its place, a column of a link's id that is not checked yet.


class Converted(NamedTuple):
    edges: Edges
    """Its ids are not checked yet, unless they are all integers. A bad row holds anything."""
    faults: Faults
    weight_faults: Faults
    """These count only in a row whose ids are good."""


def convert(plan: Plan, table: Table, ops: Ops, warn: Warn, lapses: Mapping[int, int]) -> Converted:
    """`lapses` holds, for some columns, the row from which they mark nothing."""
    faults: Faults = {}
    weight_faults: Faults = {}
    op, copies = read_operations(plan, table, ops, warn, lapses, faults)
    times, kinds = (None, None) if plan.time is None else table.columns[plan.time].times(faults)
    tails, heads, no_ends = _ends(plan, table)
    if times is not None and (rows := _only_timed(plan, table, times, no_ends)).size:
        op = np.zeros(table.size, np.int8) if op is None else op
        op[rows[op[rows] == KEEP]] = ADVANCE
    _note_gaps(plan, table, op, times, no_ends, faults)

    deletes = None if op is None else op == DELETE
    if op is not None and deletes is not None and copies is not None:
        # A retraction names the weight that it takes back, if it has one.
        counted = np.flatnonzero(deletes & (copies != 0)).tolist()
        deletes[counted] = [
            plan.weight is not None and is_empty(table.columns[plan.weight].value(at)) for at in counted
        ]
        if any(plan.formulas) and not plan.link:
            op[(op == DELETE) & ~deletes] = KEEP  # So that it is weighed. Its count still says what it does.
    ways = None if plan.costs else stated_ways(plan, table, weight_faults)
    leads = ways_by_costs(table.columns[plan.costs[0]], table.columns[plan.costs[1]], deletes) if plan.costs else ways
    may_close = bool(ops.deleting or plan.link)
    forward, back = _weights_each_way(plan, table, leads, deletes, may_close, weight_faults)
    has_costs = np.ones(table.size, np.bool_) if plan.costs else None
    if op is not None and (is_other := op >= OUTDATED).any():
        weight_faults = {row: reason for row, reason in weight_faults.items() if not is_other[row]}
        forward, back = np.where(is_other, np.inf, forward), None if back is None else np.where(is_other, np.nan, back)
        has_costs = None if has_costs is None else ~is_other
        names_source = (op == ADD_SOURCE) | (op == REMOVE_SOURCE)
        heads = np.where(names_source, tails, heads)
        no_ends = np.where(is_other, ~names_source, False if no_ends is None else no_ends)
    if ops.deleting and not (plan.link or plan.costs or plan.is_one_way) and not forward.max() < np.inf:
        ways = np.zeros(table.size, np.int8) if ways is None else ways
        ways[(forward == np.inf) & (ways == UNSTATED)] = AS_KNOWN

    named: dict[str, NDArray[Any] | None] = {OP: op, COPIES: copies, BACK: back, WAYS: ways, HAS_COSTS: has_costs}
    named |= {TIME: times, TIME_KIND: kinds}
    named[NO_ENDS] = no_ends if no_ends is not None and no_ends.any() else None
    named[UNWEIGHED] = np.ones(table.size, np.bool_) if any(plan.formulas) else None
    named |= {CELL + name: table.columns[at].cells(weight_faults) for name, at in plan.cells}
    named |= {f"{LINK_PART}{place:04}": _ids(table.columns[at]) for place, at in enumerate(plan.link)}
    columns = {name: column for name, column in named.items() if column is not None}
    return Converted(Edges(tails, heads, forward, columns), faults, weight_faults)


def interleave(parts: list[Converted], places: NDArray[np.int64]) -> Converted:
    """One block from several tables. `places` says where their rows belong, one table after the other."""
    origins = np.empty_like(places)
    origins[places] = np.arange(len(places))
    whole, start = Converted(Edges.join([part.edges for part in parts]).take(origins), {}, {}), 0
    for part in parts:
        whole.faults.update({int(places[start + row]): reason for row, reason in part.faults.items()})
        whole.weight_faults.update({int(places[start + row]): reason for row, reason in part.weight_faults.items()})
        start += part.edges.size
    return whole


def _ids(column: Column) -> NDArray[Any]:
    return column.ids() if (ids := column.integers()) is None else ids


def _ends(plan: Plan, table: Table) -> tuple[NDArray[Any], NDArray[Any], Mask | None]:
    """The tails and the heads, and in a feed, the rows that have neither."""
    if plan.tail is None or plan.head is None:
        tails = np.zeros(table.size, np.int64) if plan.tail is None else _ids(table.columns[plan.tail])
        return tails, tails, np.ones(table.size, np.bool_)
    first, second = table.columns[plan.tail], table.columns[plan.head]
    if (starts := first.integers()) is not None and (ends := second.integers()) is not None:
        return starts, ends, None
    may_lack = plan.is_feed and (plan.link or plan.time is not None)
    lacks = empty & second.empties() if may_lack and (empty := first.empties()).any() else None
    return first.ids(), second.ids(), lacks


def _only_timed(plan: Plan, table: Table, times: Floats, no_ends: Mask | None) -> NDArray[np.int64]:
    """The rows in which every cell but the time is empty."""
    is_bare = np.zeros(0, np.bool_) if no_ends is None else no_ends & ~np.isnan(times)
    for at in (*plan.link, *range(len(table.columns))):
        if at != plan.time and is_bare.any():
            is_bare &= table.columns[at].empties()
    return np.flatnonzero(is_bare)


def _note_gaps(
    plan: Plan, table: Table, op: NDArray[np.int8] | None, times: Floats | None, no_ends: Mask | None, faults: Faults
) -> None:
    """Adds the rows that lack something that their operation needs."""

    def refuse(rows: Mask, reason: str) -> None:
        for row in np.flatnonzero(rows).tolist():
            faults.setdefault(row, reason)

    if not (table.gaps or (plan.is_feed and (plan.needs_time or no_ends is not None))):
        return
    op = np.zeros(table.size, np.int8) if op is None else op
    if plan.lacks:
        refuse((op <= OUTDATED) | ((op > TRUNCATE) & (plan.tail is None)), plan.lacks)
    for row, reason in table.gaps.items():
        if op[row] in (KEEP, OUTDATED):
            faults.setdefault(row, reason)
    if no_ends is not None:
        if plan.tail is None:
            refuse(op > TRUNCATE, "a source's id goes in the column `u`")
        if not plan.link:
            refuse(no_ends & (op <= DELETE), "a vertex id is empty")
        elif plan.weight is None and not plan.formulas[0]:
            refuse(no_ends & (op == KEEP), "the row has neither ends nor a weight; name the weight with --weight")
    if plan.needs_time:
        refuse((op == KEEP) & (times is None or np.isnan(times)), "the time, which --time names, is missing")


def _weights_each_way(
    plan: Plan, table: Table, ways: NDArray[Any] | None, deletes: Mask | None, may_delete: bool, faults: Faults
) -> tuple[Floats, Floats | None]:
    def read(at: int | None, unread: Mask | None, may_be_infinite: bool) -> Floats:
        if deletes is not None:
            unread = deletes if unread is None else unread | deletes
        weights = np.ones(table.size) if at is None else _weights(table.columns[at], unread, may_be_infinite, faults)
        if deletes is not None:
            weights[np.flatnonzero(deletes)] = np.inf
        return weights

    if ways is None:
        return read(plan.weight, None, may_delete), None
    leads_back = (ways & BACKWARD) != 0
    leads_forward = (ways & FORWARD) != 0 if plan.costs else ways != BACKWARD
    if plan.costs and plan.costs[0] == plan.weight:
        back = read(plan.costs[1], ~leads_back, True)
        leads_back &= back < np.inf if deletes is None else (back < np.inf) | deletes
        forward = read(plan.weight, ~leads_forward, may_delete)
    else:
        forward = back = read(plan.weight, ~(leads_forward | leads_back), may_delete)
    return np.where(leads_forward, forward, np.nan), np.where(leads_back, back, np.nan)


def _weights(column: Column, unread: Mask | None, may_be_infinite: bool, faults: Faults) -> Floats:
    """The `unread` rows need no weight, and get any. Without those, the result may be the column's own array."""
    if unread is None and column.numbers.min() > 0 and column.numbers.max() <= MAX_WEIGHT:
        return column.numbers
    weights = column.numbers + 0.0  # A copy, in which -0.0 is 0.0.
    is_good = weights <= MAX_WEIGHT
    if may_be_infinite:
        is_good |= weights == np.inf
    is_good &= weights >= 0
    if unread is not None:
        is_good |= unread
    for row in () if is_good.all() else np.flatnonzero(~is_good).tolist():
        try:
            weights[row] = column.weight(row, may_be_infinite)
        except EdgeError as error:
            faults.setdefault(row, error.reason)
    return weights
