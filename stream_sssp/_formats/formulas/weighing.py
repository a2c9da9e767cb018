"""Gives a batch's rows the weights that the formulas say."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_sssp._edges.row_columns import ABSENT, BACK, CELL, HAS_COSTS, KEEP, LINK, OP, UNWEIGHED
from stream_sssp._edges.types import Edges, Floats
from stream_sssp._edges.values import MAX_WEIGHT
from stream_sssp._errors import quoted
from stream_sssp._formats.formulas.evaluation import MISUSED_TEXT, SKIPPED, Value, evaluate, from_cells
from stream_sssp._formats.formulas.parser import Formula, parse

Mask = NDArray[np.bool_]
MapCells = Callable[[str], NDArray[Any] | None]
"""For a name, the map's cell for each row of the batch; or None if the map has no such column."""

_SHOWN_CELLS = 6


class Formulas(NamedTuple):
    weight: Formula | None = None
    back_weight: Formula | None = None

    @staticmethod
    def of(weight: str | None, back_weight: str | None) -> "Formulas":
        return Formulas(*(None if text is None else parse(text) for text in (weight, back_weight)))

    @property
    def names(self) -> list[str]:
        """The columns that either reads."""
        return list(dict.fromkeys(name for formula in self if formula for name in formula.names))

    def __bool__(self) -> bool:
        return self.weight is not None or self.back_weight is not None


class Weighed(NamedTuple):
    rows: Edges
    """All of them, with their cells. Those that are skipped or bad hold any weights."""
    skipped: Mask | None
    faults: dict[int, str]


def weigh(rows: Edges, formulas: Formulas, may_close: bool, map_cells: MapCells = lambda _: None) -> Weighed:
    """For the rows that are `UNWEIGHED`. Their reader leaves any number as the weight of each way that they lead.

    With a back weight the row has a cost each way, and an infinite one means that it does not lead that way. But
    without link ids, an infinite weight from tail to head closes that pair, whichever row has opened it.
    """
    columns = {name: from_cells(_cells(rows, name, map_cells)) for name in formulas.names}
    forward, named = rows.weights, dict(rows.columns)
    is_read = named.pop(UNWEIGHED) & (rows.column(OP) == KEEP)
    skipped, faults = np.zeros(rows.size, np.bool_), dict[int, str]()
    if formulas.weight:
        is_needed = is_read & ~(np.isnan(forward) & np.isnan(named[BACK])) if BACK in named else is_read
        weights = _weights(
            formulas.weight, columns, is_needed, may_close or bool(formulas.back_weight), skipped, faults
        )
        if BACK in named:
            named[BACK] = np.where(is_read & ~np.isnan(named[BACK]), weights, named[BACK])
            is_needed &= ~np.isnan(forward)
        forward = weights if is_needed.all() else np.where(is_needed, weights, forward)
    if formulas.back_weight:
        back = _weights(formulas.back_weight, columns, is_read, True, skipped, faults)
        named[BACK] = np.where(is_read, np.where(back == np.inf, np.nan, back), rows.column(BACK))
        if LINK in named or not may_close:
            forward = np.where(is_read & (forward == np.inf), np.nan, forward)
        named[HAS_COSTS] = is_read | rows.column(HAS_COSTS)
    mapped = {name: column for name, column in columns.items() if faults and map_cells(name) is not None}
    faults = {row: reason + _lacking(rows, row, mapped) for row, reason in faults.items() if not skipped[row]}
    return Weighed(Edges(rows.tails, rows.heads, forward, named), skipped if skipped.any() else None, faults)


def _cells(rows: Edges, name: str, map_cells: MapCells) -> NDArray[Any]:
    own = rows.columns.get(CELL + name)
    if own is not None and not (is_absent := own == ABSENT).any():
        return own
    if (mapped := map_cells(name)) is None:
        mapped = np.full(rows.size, np.nan)
    return mapped if own is None else np.where(is_absent, mapped, own)


def _lacking(rows: Edges, row: int, mapped: dict[str, Value]) -> str:
    """Advice for a bad row that leaves a name to the map, which has nothing for it."""
    for name, column in mapped.items():
        own = rows.columns.get(CELL + name)
        if (own is None or own[row] == ABSENT) and _cell(column, row) == "None":
            return f"; the map has no {name} for this row: check that both name their links, or ends, alike"
    return ""


def _weights(
    formula: Formula, columns: dict[str, Value], is_read: Mask, may_close: bool, skipped: Mask, faults: dict[int, str]
) -> Floats:
    value = evaluate(formula.tree, columns)
    weights: Floats = np.broadcast_to(value.numbers, is_read.shape) + 0.0
    if not np.any(value.stops) and weights.min(initial=0) >= 0 and weights.max(initial=0) <= MAX_WEIGHT:
        return weights
    stops = np.broadcast_to(value.stops, is_read.shape)
    skipped |= is_read & (stops == SKIPPED)
    is_good = (stops == 0) & (weights >= 0) & ((weights <= MAX_WEIGHT) | ((weights == np.inf) & may_close))
    is_text = np.broadcast_to(value.is_text, is_read.shape)
    for row in np.flatnonzero(is_read & ~is_good & ~skipped).tolist():
        if stops[row] == MISUSED_TEXT or is_text[row]:
            cause = "takes text for a number"
        elif weights[row] == np.inf:
            cause = "gives inf, which closes an edge only with --changing"
        else:
            cause = f"gives {_shown(weights[row])}, and a weight must be from 0 to 1e15"
        cells = [f"{name} is {_cell(columns[name], row)}" for name in list(formula.names)[:_SHOWN_CELLS]]
        faults.setdefault(row, f"the formula {quoted(formula.text)} {cause}" + f" ({', '.join(cells)})" * bool(cells))
    return weights


def _shown(number: float) -> str:
    return "None" if number != number else f"{number:g}"


def _cell(column: Value, row: int) -> str:
    return (
        _shown(column.numbers[row]) if column.texts is None or column.texts[row] is None else quoted(column.texts[row])
    )
