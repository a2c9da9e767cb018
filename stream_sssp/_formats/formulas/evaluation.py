"""Works a formula out for a whole batch at once.

None is NaN, so it passes through arithmetic, and makes every comparison but `!=` false. Both sides of a choice are
computed, and what went wrong on the side that was not taken is dropped with it.
"""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_sssp._formats.formulas.parser import Node

SKIPPED, MISUSED_TEXT = 1, 2  # Why a row has no value; 0 if it has one.

_ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
_ORDERS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
# A table has no other way to spell true and false.
_TRUTHS = {"true": 1.0, "yes": 1.0, "t": 1.0, "y": 1.0, "false": 0.0, "no": 0.0, "f": 0.0, "n": 0.0, "": 0.0}
_NONE = np.array(None)


class Value(NamedTuple):
    """Each field is one item, or an array with one for each row."""

    numbers: Any
    """NaN for None and for text."""
    texts: Any = None
    """None where there is no text."""
    stops: Any = 0

    @property
    def is_text(self) -> Any:
        return False if self.texts is None else np.not_equal(self.texts, _NONE)


def from_cells(cells: NDArray[Any]) -> Value:
    if cells.dtype != object:
        return Value(cells)
    is_text = np.fromiter((type(cell) is str for cell in cells.tolist()), np.bool_, len(cells))
    return Value(np.where(is_text, np.nan, cells).astype(np.float64), np.where(is_text, cells, _NONE))


def evaluate(node: Node, columns: Mapping[str, Value]) -> Value:
    if node.kind == "name":
        return columns[node.value]
    if node.kind == "constant":
        return Value(math.nan, np.array(node.value, object)) if isinstance(node.value, str) else Value(node.value)
    if node.kind == "skip":
        return Value(math.nan, None, SKIPPED)
    first, *rest = operands = [evaluate(operand, columns) for operand in node.operands]
    match node.kind:
        case "chain":
            for mark, operand in zip(node.value, rest, strict=True):
                first = _calculate(_ARITHMETIC[mark], first, operand)
            return first
        case "min" | "max":
            return reduce(lambda a, b: _calculate(np.minimum if node.kind == "min" else np.maximum, a, b), operands)
        case "compare":
            return reduce(_both, map(_compare, node.value, operands, rest))
        case "and":
            return reduce(_both, operands)
        case "or":
            return reduce(lambda a, b: _choose(a, a, b), operands)
        case "not":
            return Value(np.where(_truth(first), 0.0, 1.0), None, first.stops)
        case "is None":
            return Value(np.where(first.is_text, 0.0, np.isnan(first.numbers)), None, first.stops)
    return _choose(first, *rest)


def _first_stop(*stops: Any) -> Any:
    stops = tuple(each for each in stops if np.any(each))
    return reduce(lambda a, b: np.where(a, a, b), stops) if stops else 0


def _calculate(operation: Callable[[Any, Any], Any], left: Value, right: Value) -> Value:
    with np.errstate(all="ignore"):
        numbers = operation(left.numbers, right.numbers)
    return Value(numbers, None, _first_stop(left.stops, right.stops, MISUSED_TEXT * (left.is_text | right.is_text)))


def _each_text(value: Value, number_of: Callable[[str], float]) -> Any:
    """The numbers, with one for each text too."""
    if value.texts is None:
        return value.numbers
    texts = value.texts.ravel().tolist()
    known = {text: math.nan if text is None else number_of(text) for text in set(texts)}
    return np.where(value.is_text, np.reshape([known[text] for text in texts], value.texts.shape), value.numbers)


def _truth(value: Value) -> Any:
    return np.abs(_each_text(value, lambda text: _TRUTHS.get(text.lower(), 1.0))) > 0


def _as_number(text: str) -> float:
    with suppress(ValueError):
        return float(text)
    return {"true": 1.0, "false": 0.0}.get(text.lower(), math.nan)


def _compare(mark: str, left: Value, right: Value) -> Value:
    stops = _first_stop(left.stops, right.stops)
    are_texts = left.is_text & right.is_text
    if np.all(are_texts):
        numbers: list[Any] = [math.nan, math.nan]
    else:  # A cell that spells a number has become one, so "7" must still equal it.
        numbers = [_each_text(side, _as_number) for side in (left, right)]
    if mark in _ORDERS:
        holds = _ORDERS[mark](*numbers)
        if np.any(are_texts):
            texts = (np.where(are_texts, side.texts, "").astype(str) for side in (left, right))
            holds = np.where(are_texts, _ORDERS[mark](*texts), holds)
        is_mixed = (left.is_text & np.isnan(numbers[0]) & ~np.isnan(right.numbers)) | (
            right.is_text & np.isnan(numbers[1]) & ~np.isnan(left.numbers)
        )
        return Value(np.where(holds, 1.0, 0.0), None, _first_stop(stops, MISUSED_TEXT * is_mixed))
    are_none = np.isnan(left.numbers) & np.isnan(right.numbers) & np.logical_not(left.is_text | right.is_text)
    holds = np.equal(*numbers) | are_none
    if np.any(are_texts):
        holds = np.where(are_texts, left.texts == right.texts, holds)
    return Value(np.where(holds == (mark == "=="), 1.0, 0.0), None, stops)


def _both(left: Value, right: Value) -> Value:
    return _choose(left, right, left)


def _choose(condition: Value, then: Value, otherwise: Value) -> Value:
    holds = _truth(condition)
    texts = None
    if then.texts is not None or otherwise.texts is not None:
        texts = np.where(holds, *(_NONE if side.texts is None else side.texts for side in (then, otherwise)))
    stops = np.where(holds, then.stops, otherwise.stops) if np.any(then.stops) or np.any(otherwise.stops) else 0
    return Value(np.where(holds, then.numbers, otherwise.numbers), texts, _first_stop(condition.stops, stops))
