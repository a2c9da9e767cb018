"""How a row says which ways it leads: pgRouting's `reverse_cost`, Gephi's `Type`, GMNS's `directed`, and `oneway`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream_sssp._edges.row_columns import BACKWARD, BOTH, FORWARD, UNSTATED
from stream_sssp._errors import EdgeError
from stream_sssp._formats.columns.column import Column, Mask, Table
from stream_sssp._formats.columns.literals import is_empty, is_negative, truth
from stream_sssp._formats.columns.names import plain
from stream_sssp._formats.columns.plan import Plan
from stream_sssp._formats.rows import Faults

_TWO_WAY = frozenset({"undirected", "mutual", "bidirectional", "two-way", "twoway", "two_way"})
_NOT_FIXED = ("unknown", "reversible", "alternating")  # OpenStreetMap's words for a road without a fixed direction.


def stated_ways(plan: Plan, table: Table, faults: Faults) -> NDArray[np.int8] | None:
    """The ways that each row's flag or kind states, or None if no row has either."""
    if plan.is_symmetric and not plan.formulas[1]:
        return np.full(table.size, BOTH, np.int8)
    ways = None
    for stated, words in ((FORWARD, {"directed"}), (BOTH, _TWO_WAY)):
        for at in plan.kinds:
            if (rows := table.columns[at].phrases.where(lambda word: word.lower() in words)) is not None:  # noqa: B023
                ways = np.zeros(table.size, np.int8) if ways is None else ways
                ways[rows] = stated
    if plan.direction is None:
        return ways
    codes, distinct = table.columns[plan.direction].words
    by_word, reasons = np.zeros(len(distinct), np.int8), {}
    for code, value in enumerate(distinct):
        try:
            by_word[code] = _flagged(value, plan.names[plan.direction], plan.true_is_two_way)
        except EdgeError as error:
            reasons[code] = error.reason
    if reasons:
        faults.update({row: reasons[code] for row, code in enumerate(codes.tolist()) if code in reasons})
    flagged = by_word.take(codes)
    return flagged if ways is None else np.where(flagged == UNSTATED, ways, flagged)


def _flagged(value: Any, name: str, true_is_two_way: bool) -> int:
    word = str(value).lower()
    if word in ("-1", "-1.0", "reverse") and not true_is_two_way:
        return FORWARD if plain(name) == "dirflag" else BACKWARD  # In GMNS, -1 is the order of the shape's points.
    if word in _TWO_WAY or word == "directed":
        return FORWARD if word == "directed" else BOTH
    if word in _NOT_FIXED or (stated := truth(value, name)) is None:
        return UNSTATED
    return BOTH if stated == true_is_two_way else FORWARD


def ways_by_costs(there: Column, back: Column, deletes: Mask | None) -> NDArray[np.int64]:
    """The ways that each row leads, which may be none. A deletion without costs takes all of its row."""
    (none_there, empty_there), (none_back, empty_back) = _signs(there), _signs(back)
    if deletes is not None:
        empty_back &= ~(deletes & empty_there)
    return np.where(none_there, 0, FORWARD) + np.where(none_back | empty_back, 0, BACKWARD)


def _signs(costs: Column) -> tuple[Mask, Mask]:
    """Which costs are negative, and which are empty."""
    negative, empty = costs.numbers < 0, np.isnan(costs.numbers)
    for row in np.flatnonzero(empty).tolist():
        empty[row] = is_empty(cost := costs.value(row))
        negative[row] = not empty[row] and is_negative(cost)
    return negative, empty
