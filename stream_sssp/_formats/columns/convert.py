"""The second step of reading: what each row of a block says, by the plan. Nothing here depends on another row.

The result is a batch with one row for each. Its weights are those from tail to head: NaN where the row does not lead
that way, and infinite where it deletes. The named columns below are left out where every row has their default.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_sssp._edges import row_columns
from stream_sssp._edges.row_columns import (
    BACK,
    BACKWARD,
    COPIES,
    DELETE,
    FORWARD,
    HAS_COSTS,
    OP,
    OUTDATED,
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

DEFAULTS = {name: row_columns.DEFAULTS[name] for name in (OP, COPIES, BACK, WAYS, HAS_COSTS)}


class Converted(NamedTuple):
    edges: Edges
    """Its ids are not checked yet, unless they are all integers. A bad row holds anything."""
    faults: Faults
    weight_faults: Faults
    """These count only in a row whose ids are good."""


def said(edges: Edges, name: str) -> NDArray[Any]:
    """One of the named columns, whether or not it was left out."""
    return edges.columns[name] if name in edges.columns else np.full(edges.size, DEFAULTS[name])


def convert(plan: Plan, table: Table, ops: Ops, warn: Warn, lapses: Mapping[int, int]) -> Converted:
    """`lapses` holds, for some columns, the row from which they mark nothing."""
    faults: Faults = {}
    weight_faults: Faults = {}
    op, copies = read_operations(plan, table, ops, warn, lapses, faults)
    for row, reason in table.gaps.items():
        if op is None or op[row] != DELETE:
            faults.setdefault(row, reason)

    deletes = None if op is None else op == DELETE
    if deletes is not None and copies is not None:  # A retraction names the weight that it takes back, if it has one.
        rows = np.flatnonzero(deletes & (copies != 0)).tolist()
        deletes[rows] = [plan.weight is not None and is_empty(table.columns[plan.weight].value(row)) for row in rows]
    ways = None if plan.costs else stated_ways(plan, table, weight_faults)
    leads = ways_by_costs(table.columns[plan.costs[0]], table.columns[plan.costs[1]], deletes) if plan.costs else ways
    forward, back = _weights_each_way(plan, table, leads, deletes, bool(ops.deleting), weight_faults)
    if op is not None and weight_faults:
        weight_faults = {row: reason for row, reason in weight_faults.items() if op[row] != OUTDATED}

    has_costs = np.ones(table.size, np.bool_) if plan.costs else None
    named = {OP: op, COPIES: copies, BACK: back, WAYS: ways, HAS_COSTS: has_costs}
    columns = {name: column for name, column in named.items() if column is not None}
    tails, heads = _ends(table.columns[plan.tail], table.columns[plan.head])
    return Converted(Edges(tails, heads, forward, columns), faults, weight_faults)


def interleave(parts: list[Converted], places: list[list[int]]) -> Converted:
    """One block from several tables. `places` says where each one's rows belong."""
    names = {name for part in parts for name in part.edges.columns}
    filled = [
        Edges(*edges.arrays(), {**edges.columns, **{name: said(edges, name) for name in names & DEFAULTS.keys()}})
        for edges, _, _ in parts
    ]
    whole = Converted(Edges.join(filled).take(np.argsort(np.concatenate(places))), {}, {})
    for part, rows in zip(parts, places, strict=True):
        whole.faults.update({rows[row]: reason for row, reason in part.faults.items()})
        whole.weight_faults.update({rows[row]: reason for row, reason in part.weight_faults.items()})
    return whole


def _ends(tails: Column, heads: Column) -> tuple[NDArray[Any], NDArray[Any]]:
    if (first := tails.integers()) is not None and (second := heads.integers()) is not None:
        return first, second
    return tails.ids(), heads.ids()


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
