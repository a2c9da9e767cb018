"""What is made of a writer's Avro schema before its records are read. A *kind* is any type in it, as JSON has it."""

from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np

_OWN = "stream_sssp."  # Before a name that the library is not to act on.
_OUTLINE_DEPTH = 3  # An envelope, its row, and a record within that.
_PER_SECOND = {"millis": 10**3, "micros": 10**6, "nanos": 10**9}
_MOMENTS: dict[tuple[str, str], tuple[date, int, int]] = {
    ("int", "date"): (date(1970, 1, 1), 86_400, 1),
    **{
        ("long", f"{prefix}timestamp-{unit}"): (datetime(1970, 1, 1, tzinfo=zone), 1, count)
        for prefix, zone in (("", UTC), ("local-", None))
        for unit, count in _PER_SECOND.items()
    },
}
"""By type and logical type: where it counts from, and its unit in seconds, as a fraction."""


def _moment(epoch: date, seconds: int, parts: int, count: int, *_: Any) -> date | str:
    try:
        return epoch + timedelta(microseconds=count * seconds * 10**6 // parts)
    except OverflowError:  # As PostgreSQL's `infinity` is.
        return "out of range"


LOGICAL_READERS: dict[str, Callable[..., Any]] = {
    f"{base}-{_OWN}{name}": partial(_moment, *scale) for (base, name), scale in _MOMENTS.items()
}
"""To be added to the library's."""


def lenient(node: dict[str, Any]) -> dict[str, Any]:
    """A hook for `json.loads`, so that a field which nobody reads spoils no record.

    The library refuses a default that does not fit its type, which Java's writers let pass, and a date, time or UUID
    that Python cannot hold.
    """
    if "default" in node:
        node[_OWN + "default"] = node.pop("default")
    if isinstance(logical := node.get("logicalType"), str) and logical != "decimal":
        node["logicalType"] = _OWN + logical
    return node


def is_recursive(kind: Any, enclosing: tuple[str, ...] = ()) -> bool:
    """`kind` is parsed, so its names are full ones."""
    if isinstance(kind, list):
        return any(is_recursive(each, enclosing) for each in kind)
    if not isinstance(kind, dict):
        return kind in enclosing
    inner = [field["type"] for field in kind.get("fields", ())] + [kind.get("items"), kind.get("values")]
    return is_recursive(inner, (*enclosing, kind.get("name", "")))


def outline(kind: Any, named: dict[str, Any], depth: int = _OUTLINE_DEPTH) -> dict[str, Any]:
    """A record's defaults, in the form of a Connect schema. It is empty for any other type."""
    if not depth or (fields := _resolved(kind, named).get("fields")) is None:
        return {}
    described = ((field["name"], _default(field, named) | outline(field["type"], named, depth - 1)) for field in fields)
    return {"fields": [{"field": name} | found for name, found in described if found]}


def _resolved(kind: Any, named: dict[str, Any]) -> dict[str, Any]:
    """Of a union, the first branch that is not null."""
    if isinstance(kind, list):
        kind = next((each for each in kind if each != "null"), "null")
    return kind if isinstance(kind, dict) else named.get(kind, {"type": kind})


def _default(field: dict[str, Any], named: dict[str, Any]) -> dict[str, Any]:
    """As a record that holds it is read."""
    value, kind = field.get(_OWN + "default"), _resolved(field["type"], named)
    if isinstance(value, str) and kind.get("logicalType") == "decimal":
        digits = int.from_bytes(value.encode("latin-1", "replace"), signed=True)
        return {"default": Decimal(digits).scaleb(-kind.get("scale", 0))}
    if isinstance(value, float) and kind["type"] == "float":
        return {"default": float(np.float32(value))}
    return {"default": value} if isinstance(value, int | float | str) else {}
