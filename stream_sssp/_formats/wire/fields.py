"""The edge in a decoded event, or the edges in a packed one, under the names that their fields have."""

import math
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from stream_sssp._edges.values import check_weight
from stream_sssp._errors import EdgeError, quoted
from stream_sssp._formats.columns.column import Column
from stream_sssp._formats.columns.names import choose, is_weight

ABSENT: Any = object()

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_MOST_DEPTH = 3  # How far into an event a weight under another name is looked for.


class Field:
    """A name with dots for nesting. A field whose own name has the dots, as flattening leaves it, comes first."""

    def __init__(self, name: str) -> None:
        self.name, self.path = name, tuple(name.split("."))

    def of(self, event: Any) -> Any:
        if isinstance(event, dict) and self.name in event:
            return event[self.name]
        for step in self.path:
            if not isinstance(event, dict):
                return ABSENT
            event = event.get(step, ABSENT)
        return event

    def holders(self, event: Any) -> Iterator[dict[Any, Any]]:
        """The maps on the way to the field."""
        for step in self.path:
            if isinstance(event, dict):
                yield event
                event = event.get(step)


def check_fields(names: tuple[str, ...]) -> tuple[str, ...]:
    if len(names) not in (2, 3) or len(set(names)) < len(names) or not all(all(name.split(".")) for name in names):
        raise ValueError("expected FROM,TO or FROM,TO,WEIGHT: different names, with dots for nesting")
    return names


class FieldColumn(Column):
    """In an event, a weight may also be a string that spells a number. An overflow there is no deletion."""

    def weight(self, row: int, may_delete: bool) -> float:
        if not isinstance(value := self.value(row), str):
            return check_weight(value, may_delete)
        if not _NUMBER.fullmatch(value.strip()):
            advice = "; if it is a decimal in base64, set decimal.handling.mode=double" * value.endswith("=")
            raise EdgeError(f"a weight must be a number, not {quoted(value)}{advice}")
        return check_weight(float(value))


class Implied(float):
    """A weight that the event does not give, and that holds for all of its rows."""


UNWEIGHTED, DELETED = Implied(1), Implied(math.inf)


class Pack(NamedTuple):
    """The unchecked rows of a packed event."""

    columns: list[list[Any]]


def unpacked(cells: list[Any], may_delete: bool, advice: str) -> Pack:
    """`cells` holds the event's fields, from the tail, the head and the weight. `advice` is for a null weight."""
    given, size = [cell for cell in cells if not isinstance(cell, Implied)], len(cells[0])
    if not all(isinstance(column, list) and len(column) == size for column in given):
        found = ", ".join(str(len(column)) if isinstance(column, list) else "no array" for column in given)
        raise EdgeError(f"a packed event needs arrays of one length; found {found}")
    columns: list[list[Any]] = [[float(cell)] * size if isinstance(cell, Implied) else cell for cell in cells]
    if _has_null(columns[2]):
        if not may_delete:
            row = columns[2].index(None)
            raise EdgeError(f"row {row} of the packed event: a null weight deletes its edge; {advice}")
        columns[2] = [math.inf if weight is None else weight for weight in columns[2]]
    return Pack(columns)


def _has_null(values: list[Any]) -> bool:
    try:
        sum(values)  # It is far quicker than a search, and fails at a null.
    except (TypeError, ArithmeticError):
        return None in values
    return False


def stray_weight(event: dict[Any, Any], depth: int = 1) -> str | None:
    """A field that may hold the weight: it is named like one, or holds a number and is no id or time."""
    found = []
    for name, value in event.items():
        if not isinstance(name, str) or not _may_name_a_weight(name):
            continue
        value = value[0] if isinstance(value, list) and value else value
        if _is_weight(name):
            return name
        if type(value) in (int, float) or (isinstance(value, str) and _NUMBER.fullmatch(value)):
            found.append(name)
        elif isinstance(value, dict) and depth < _MOST_DEPTH and (inner := stray_weight(value, depth + 1)):
            found.append(f"{name}.{inner}")
    return next(iter(found), None)


_is_weight = lru_cache(maxsize=256)(is_weight)


@lru_cache(maxsize=256)
def _may_name_a_weight(name: str) -> bool:
    """By the rule for a table's columns. Debezium's own fields start with two underscores."""
    if name in ("u", "v") or name.startswith("__"):
        return False
    try:
        return choose(("u", "v", name), None).weight is not None
    except EdgeError:
        return True
