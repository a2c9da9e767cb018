"""Edges under their users' ids, and the limits on a graph's size."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

MAX_VERTICES = 50_000_000
MAX_EDGES = 200_000_000

Vertex = int | str
IdColumn = NDArray[Any]  # int64, or objects (int and str) when any id is a string
Floats = NDArray[np.float64]


class Edges(NamedTuple):
    """Checked edges, under their users' ids. Among changes, an infinite weight deletes its edge."""

    tails: IdColumn
    heads: IdColumn
    weights: Floats

    @property
    def size(self) -> int:
        return len(self.weights)

    def take(self, rows: slice | NDArray[Any]) -> "Edges":
        return Edges(*(np.ascontiguousarray(column[rows]) for column in self))

    def reversed(self) -> "Edges":
        return Edges(self.heads, self.tails, self.weights)

    def rows(self) -> Iterator[tuple[Vertex, Vertex, float]]:
        return zip(self.tails.tolist(), self.heads.tolist(), self.weights.tolist(), strict=True)

    @staticmethod
    def join(parts: list["Edges"]) -> "Edges":
        if len(parts) == 1:
            return parts[0]
        return Edges(*(np.concatenate(columns) for columns in zip(NO_EDGES, *parts, strict=True)))


NO_EDGES = Edges(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))
