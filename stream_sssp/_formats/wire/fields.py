"""The edge in a decoded event, or the edges in a packed one, under the names that their fields have."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from stream_sssp._edges.types import Edges, Floats
from stream_sssp._edges.values import check_id, check_weight, id_column, weight_column
from stream_sssp._errors import EdgeError, quoted
from stream_sssp._formats.columns.names import choose, is_weight

ABSENT: Any = object()

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_MOST_DEPTH = 3  # How far into an event a weight under another name is looked for.


class Implied(float):
    """A weight that the event does not give."""


UNWEIGHTED, DELETED = Implied(1), Implied(math.inf)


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


def weight_of(value: Any, may_delete: bool) -> float:
    """A number, or a string that spells one. An overflow there is no deletion."""
    if not isinstance(value, str):
        return check_weight(value, may_delete)
    if not _NUMBER.fullmatch(value.strip()):
        advice = "; if it is a decimal in base64, set decimal.handling.mode=double" * value.endswith("=")
        raise EdgeError(f"a weight must be a number, not {quoted(value)}{advice}")
    return check_weight(float(value))


def unpacked(tails: Any, heads: Any, weights: Any, may_delete: bool, advice: str) -> Edges:
    """A packed event's edges. `advice` is for a null weight that may not delete."""
    columns = [tails, heads] if isinstance(weights, Implied) else [tails, heads, weights]
    if not all(isinstance(column, list) and len(column) == len(tails) for column in columns):
        found = ", ".join(str(len(column)) if isinstance(column, list) else "no array" for column in columns)
        raise EdgeError(f"a packed event needs arrays of one length; found {found}")
    with suppress(EdgeError):
        if isinstance(weights, Implied):
            return Edges(id_column(tails), id_column(heads), np.full(len(tails), float(weights)))
        return Edges(id_column(tails), id_column(heads), _weights(weights, may_delete))
    for row, (tail, head, *weight) in enumerate(zip(*columns, strict=True)):
        try:
            check_id(tail), check_id(head)
            if weight == [None] and not may_delete:
                raise EdgeError(f"a null weight deletes its edge; {advice}")
            if weight and weight[0] is not None:
                weight_of(weight[0], may_delete)
        except EdgeError as error:
            raise EdgeError(f"row {row} of the packed event: {error.reason}") from None
    raise AssertionError("a refused column has a refused row")


def _weights(weights: list[Any], may_delete: bool) -> Floats:
    with suppress(EdgeError):
        return weight_column(weights, may_delete)
    return np.array([math.inf if each is None and may_delete else weight_of(each, may_delete) for each in weights])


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
