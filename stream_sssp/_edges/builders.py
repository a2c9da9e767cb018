"""Turns what callers pass for a batch of edges into checked arrays, or names the first bad row."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from stream_sssp._edges.types import Edges, Floats, IdColumn
from stream_sssp._edges.values import MAX_WEIGHT, check_id, check_weight, id_column, weight_column
from stream_sssp._errors import EdgeError


def from_columns(tails: Any, heads: Any, weights: Any = None, may_delete: bool = False) -> Edges:
    """Edges from arrays or sequences. Absent weights are 1; with `may_delete`, infinite ones are deletions."""
    tails, heads = _column(tails, "tails"), _column(heads, "heads")
    weights = np.ones(len(tails)) if weights is None else _column(weights, "weights")
    if not len(tails) == len(heads) == len(weights):
        raise EdgeError(f"the columns differ in length: {len(tails)} tails, {len(heads)} heads, {len(weights)} weights")
    try:
        return Edges(_ids(tails), _ids(heads), _weights(weights, may_delete))
    except EdgeError:
        # One null turns a whole column of integers into floats, so the null is at fault, and not the first row.
        for row, ends in enumerate(zip(tails, heads, strict=True)):
            if any(isinstance(end, np.floating) and is_null(end) for end in ends):
                raise EdgeError("a vertex id must be an integer or a string, not null (NaN)", row) from None
        for row, (tail, head, weight) in enumerate(zip(tails, heads, weights, strict=True)):
            try:
                check_id(None if is_null(tail) else tail), check_id(None if is_null(head) else head)
                check_weight(weight, may_delete)
            except EdgeError as error:
                raise EdgeError(error.reason, row) from None
        raise


def from_rows(rows: Iterable[Sequence[Any]], may_delete: bool = False) -> Edges:
    """Edges from `(u, v)` and `(u, v, w)` rows."""
    if isinstance(rows, Mapping | bytes) or not isinstance(rows, Iterable):
        raise EdgeError(
            f"expected a file's path, (u, v, w) rows, arrays, a frame or a graph, not {type(rows).__name__}"
        )
    tails, heads, weights = [], [], []
    for number, row in enumerate(rows):
        if not isinstance(row, tuple | list | np.ndarray) or len(row) not in (2, 3):
            raise EdgeError("an edge must be (u, v) or (u, v, w)", number)
        tails.append(row[0])
        heads.append(row[1])
        weights.append(row[2] if len(row) == 3 else 1.0)
    return from_columns(tails, heads, weights, may_delete)


def is_null(value: Any) -> bool:
    """Whether this is what a data frame holds in the place of a missing value."""
    if isinstance(value, float | np.floating):
        return bool(value != value)
    return value is None or type(value).__name__ in ("NAType", "NaTType")


def _column(values: Any, name: str) -> Any:
    if hasattr(values, "__array__"):
        if np.ma.is_masked(values):
            raise EdgeError(f"{name} has a masked value", int(np.argmax(np.ma.getmaskarray(values))))
        values = np.asarray(values)
        if values.ndim != 1:
            raise EdgeError(f"{name} must have one dimension, not {values.ndim}")
        return values
    if isinstance(values, str | bytes | set | frozenset | Mapping) or not isinstance(values, Iterable):
        raise EdgeError(f"{name} must be an array or a sequence, not {type(values).__name__}")
    return values if type(values) is list else list(values)


def _ids(values: Any) -> IdColumn:
    if isinstance(values, np.ndarray):
        if values.dtype.kind == "i" or (values.dtype.kind == "u" and values.max(initial=0) < 2**63):
            return np.ascontiguousarray(values, np.int64)
        values = values.tolist() if values.dtype.kind in "OUT" else list(values)
    return id_column(values)


def _weights(values: Any, may_delete: bool) -> Floats:
    if isinstance(values, np.ndarray):
        if values.dtype.kind in "iuf":
            weights = np.ascontiguousarray(values, np.float64)
            least, most = weights.min(initial=1), weights.max(initial=0)
            if most == np.inf and may_delete:
                most = weights.max(initial=0, where=weights < np.inf)
            if least >= 0 and most <= MAX_WEIGHT:
                return weights if least else weights + 0.0  # Turns -0.0 into 0.0.
        values = list(values)
    return weight_column(values, may_delete)
