"""The edge in a decoded event, or the edges in a packed one, under the names that their fields have."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from stream_sssp._errors import EdgeError
from stream_sssp._formats.columns.column import spells_number
from stream_sssp._formats.columns.names import is_weight, may_be_weight
from stream_sssp._formats.columns.records import Pack
from stream_sssp._formats.ops import Ops

_MOST_DEPTH = 3  # How far into an event a weight under another name is looked for.


def check_fields(names: tuple[str, ...]) -> tuple[str, ...]:
    if len(names) not in (2, 3) or len(set(names)) < len(names) or not all(all(name.split(".")) for name in names):
        raise ValueError("expected FROM,TO or FROM,TO,WEIGHT: different names, with dots for nesting")
    return names


class Implied(float):
    """A weight that the event does not give, and that holds for all of its rows."""


UNWEIGHTED, DELETED = Implied(1), Implied(math.inf)


def unpacked(cells: list[Any], arrays: Sequence[int], weight: int | None, ops: Ops) -> Pack:
    """`cells` holds the event's fields. Those at `arrays` have a value for each row; any other may have one for all."""
    given = [cell for at, cell in enumerate(cells) if isinstance(cell, list) or at in arrays]
    given = [cell for cell in given if not isinstance(cell, Implied)]
    if not all(isinstance(column, list) and len(column) == len(given[0]) for column in given):
        found = ", ".join(str(len(column)) if isinstance(column, list) else "no array" for column in given)
        raise EdgeError(f"a packed event needs arrays of one length; found {found}")
    cells = [float(cell) if isinstance(cell, Implied) else cell for cell in cells]
    columns = [cell if isinstance(cell, list) else [cell] * len(given[0]) for cell in cells]
    if weight is not None and _has_null(columns[weight]):
        if not ops.deleting:
            row = columns[weight].index(None)
            raise EdgeError(f"row {row} of the packed event: a null weight deletes its edge; {ops.advice}")
        columns[weight] = [math.inf if each is None else each for each in columns[weight]]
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
        if type(value) in (int, float) or (isinstance(value, str) and spells_number(value)):
            found.append(name)
        elif isinstance(value, dict) and depth < _MOST_DEPTH and (inner := stray_weight(value, depth + 1)):
            found.append(f"{name}.{inner}")
    return next(iter(found), None)


_is_weight = lru_cache(maxsize=256)(is_weight)


@lru_cache(maxsize=256)
def _may_name_a_weight(name: str) -> bool:
    """By the rule for a table's columns. Debezium's own fields start with two underscores."""
    return name not in ("u", "v") and not name.startswith("__") and may_be_weight(name)
