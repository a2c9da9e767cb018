"""One cell as a number or a flag."""

import math
import re
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal
from numbers import Real
from typing import Any

from stream_sssp._edges.row_columns import ABSENT
from stream_sssp._edges.values import check_weight
from stream_sssp._errors import EdgeError, brief, quoted

MISSING: Any = object()
"""The value of a field that a record lacks."""
NUMBER = re.compile(r"[+-]?(([0-9]+[.,]?[0-9]*|[.,][0-9]+)(e[+-]?[0-9]+)?|nan|inf|infinity)", re.IGNORECASE)
MAYBE_THOUSANDS = re.compile(r"\+?[1-9][0-9]{0,2}[.,][0-9]{3}")
UNIX_TIME = re.compile(r"(9[0-9]{8}|[1-3][0-9]{9})([0-9]{3}){0,3}(\.[0-9]+)?")
LEAST_CELL = -1e308  # It stands for minus infinity, which is `ABSENT`.
_TRUTHS = {
    **dict.fromkeys(("true", "t", "yes", "y", "1", "1.0"), True),
    **dict.fromkeys(("false", "f", "no", "n", "0", "0.0"), False),
    **dict.fromkeys(("", "null", "none", "na", "nan", "\\n"), None),
}


def truth(value: object, column: str) -> bool | None:
    """A flag's value, or None if it has none."""
    if (word := str(value).lower()) not in _TRUTHS:
        raise EdgeError(f"column {quoted(column)} must be true or false, not {quoted(str(value))}")
    return _TRUTHS[word]


def parse_weight(cell: str, decimal_mark: str, may_delete: bool = False) -> float:
    """Either mark is read, except where the other one could be separating thousands."""
    if not NUMBER.fullmatch(cell):
        raise EdgeError(f"the weight {quoted(cell)} is not a plain number" if cell else "the weight is empty")
    if decimal_mark not in cell and MAYBE_THOUSANDS.fullmatch(cell):
        other = "comma" if decimal_mark == "." else "point"
        raise EdgeError(
            f"the weight {quoted(cell)} is ambiguous: pass --decimal {other} if that is a decimal {other}, "
            "or remove the thousands separators"
        )
    return check_weight(float(cell.replace(",", ".")), may_delete and cell[-1].isalpha())  # An overflow is no deletion.


def is_empty(value: Any) -> bool:
    return value is None or value is MISSING or (isinstance(value, str) and value in ("", "NULL", "\\N", "NA"))


def is_negative(cost: Any) -> bool:
    with suppress(TypeError, ValueError, OverflowError):
        return float(cost.replace(",", ".") if isinstance(cost, str) else cost) < 0
    return False


def cell_of(value: Any, decimal_mark: str) -> float | str:
    """A value as a formula reads it. A number whose mark could be separating thousands stays text."""
    if is_empty(value):
        return ABSENT if value is MISSING else math.nan
    if isinstance(value, timedelta):
        return value.total_seconds()
    if isinstance(value, Real | Decimal):
        with suppress(OverflowError, ValueError):
            return max(float(value), LEAST_CELL)
    text = value if isinstance(value, str) else brief(value)
    number = text.strip()
    if NUMBER.fullmatch(number) and (decimal_mark in number or not MAYBE_THOUSANDS.fullmatch(number)):
        return max(float(number.replace(",", ".")), LEAST_CELL)
    return {"true": 1.0, "false": 0.0}.get(text.lower(), text)
