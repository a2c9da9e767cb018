"""Edges under their users' ids, and the limits on a graph's size."""

from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream_sssp._edges.row_columns import DELETE, KEEP, LOWER, OP, default_of

MAX_VERTICES = 50_000_000
MAX_EDGES = 200_000_000

Vertex = int | str
IdColumn = NDArray[Any]  # int64, or objects (int and str) when any id is a string
Floats = NDArray[np.float64]
Columns = Mapping[str, NDArray[Any]]

NO_COLUMNS: Columns = MappingProxyType({})


class Edges:
    """Checked edges, under their users' ids. Among changes, an infinite weight deletes its edge.

    `columns` holds whatever else the rows say, by name, with a value for each row. A batch is never changed in place.
    """

    __slots__ = ("columns", "heads", "tails", "weights")

    def __init__(self, tails: IdColumn, heads: IdColumn, weights: Floats, columns: Columns = NO_COLUMNS) -> None:
        self.tails, self.heads, self.weights, self.columns = tails, heads, weights, columns

    def __repr__(self) -> str:
        return f"Edges({self.tails!r}, {self.heads!r}, {self.weights!r}, {dict(self.columns)!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return Edges, (*self.arrays(), dict(self.columns))  # The `copy` module cannot copy a read-only mapping.

    @property
    def size(self) -> int:
        return len(self.weights)

    def arrays(self) -> tuple[IdColumn, IdColumn, Floats]:
        """Tails, heads and weights, for a caller that has no use for named columns."""
        return self.tails, self.heads, self.weights

    def rows(self) -> Iterator[tuple[Vertex, Vertex, float]]:
        return zip(self.tails.tolist(), self.heads.tolist(), self.weights.tolist(), strict=True)

    def take(self, rows: slice | NDArray[Any]) -> "Edges":
        whole = np.ascontiguousarray
        columns = self.columns and {name: whole(column[rows]) for name, column in self.columns.items()}
        return Edges(whole(self.tails[rows]), whole(self.heads[rows]), whole(self.weights[rows]), columns)

    def copy(self) -> "Edges":
        columns = self.columns and {name: column.copy() for name, column in self.columns.items()}
        return Edges(self.tails.copy(), self.heads.copy(), self.weights.copy(), columns)

    def reversed(self) -> "Edges":
        return Edges(self.heads, self.tails, self.weights, self.columns)

    def column(self, name: str) -> NDArray[Any]:
        """One of the `row_columns`, whether or not it was left out."""
        return self.columns[name] if name in self.columns else np.full(self.size, default_of(name))

    def are_edges(self) -> NDArray[np.bool_]:
        """False for a row that only moves the clock, names a source or truncates."""
        ops = self.column(OP)
        return (ops == KEEP) | (ops == DELETE) | (ops == LOWER)  # type: ignore[no-any-return]

    def with_columns(self, columns: Columns) -> "Edges":
        return Edges(self.tails, self.heads, self.weights, {**self.columns, **columns})

    def with_weights(self, weights: Floats) -> "Edges":
        return Edges(self.tails, self.heads, weights, self.columns)

    @staticmethod
    def join(parts: list["Edges"]) -> "Edges":
        """Where a part lacks a column that another has, its rows hold its default; without one, NaN or None."""
        if len(parts) == 1:
            return parts[0]
        tails, heads, weights = map(np.concatenate, zip(*map(Edges.arrays, (NO_EDGES, *parts)), strict=True))
        names = dict.fromkeys(name for part in parts for name in part.columns)
        return Edges(tails, heads, weights, {name: _joined(name, parts) for name in names} or NO_COLUMNS)


def _joined(name: str, parts: list[Edges]) -> NDArray[Any]:
    parts = [part for part in parts if part.size] or parts
    kinds = {part.columns[name].dtype for part in parts if name in part.columns}
    absent = default_of(name)
    if absent is None and kinds == {np.dtype(np.float64)}:
        absent = np.nan
    pieces = [part.columns[name] if name in part.columns else np.full(part.size, absent) for part in parts]
    return np.concatenate(pieces, dtype=object if len(kinds) > 1 else None)  # As floats, long ids would lose digits.


NO_EDGES = Edges(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))
