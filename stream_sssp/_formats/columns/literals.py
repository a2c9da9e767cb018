"""One cell as a number or a flag."""

import re
from contextlib import suppress
from typing import Any

from stream_sssp._edges.values import check_weight
from stream_sssp._errors import EdgeError, quoted

NUMBER = re.compile(r"[+-]?(([0-9]+[.,]?[0-9]*|[.,][0-9]+)(e[+-]?[0-9]+)?|nan|inf|infinity)", re.IGNORECASE)
MAYBE_THOUSANDS = re.compile(r"\+?[1-9][0-9]{0,2}[.,][0-9]{3}")
UNIX_TIME = re.compile(r"(9[0-9]{8}|[1-3][0-9]{9})([0-9]{3}){0,3}(\.[0-9]+)?")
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
    return value is None or (isinstance(value, str) and value in ("", "NULL", "\\N", "NA"))


def is_negative(cost: Any) -> bool:
    with suppress(TypeError, ValueError, OverflowError):
        return float(cost.replace(",", ".") if isinstance(cost, str) else cost) < 0
    return False
