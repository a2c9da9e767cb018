"""The array bundles that pass between the kernels and the rest of the package."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

MAX_VERTICES = 50_000_000
MAX_EDGES = 200_000_000

Vertex = int | str
IdColumn = NDArray[Any]  # int64, or objects (int and str) when any id is a string
Indexes = NDArray[np.int32]
Floats = NDArray[np.float64]


class Edges(NamedTuple):
    """Checked edges, under their users' ids."""

    tails: IdColumn
    heads: IdColumn
    weights: Floats

    @property
    def size(self) -> int:
        return len(self.weights)

    def take(self, rows: slice | NDArray[Any]) -> "Edges":
        return Edges(*(np.ascontiguousarray(column[rows]) for column in self))

    def rows(self) -> Iterator[tuple[Vertex, Vertex, float]]:
        return zip(self.tails.tolist(), self.heads.tolist(), self.weights.tolist(), strict=True)

    @staticmethod
    def join(parts: list["Edges"]) -> "Edges":
        if len(parts) == 1:
            return parts[0]
        return Edges(*(np.concatenate(columns) for columns in zip(NO_EDGES, *parts, strict=True)))


class Arcs(NamedTuple):
    """Edges between dense vertex numbers."""

    tails: Indexes
    heads: Indexes
    weights: Floats

    @property
    def size(self) -> int:
        return len(self.weights)

    def take(self, rows: slice | NDArray[Any]) -> "Arcs":
        return Arcs._make(np.ascontiguousarray(column[rows]) for column in self)

    def then(self, later: "Arcs") -> "Arcs":
        return Arcs._make(np.concatenate([self[at], later[at]]) for at in range(3))

    def both_ways(self) -> "Arcs":
        """Each edge as two arcs in a row, the one from the lower number first."""
        ends = np.column_stack([np.minimum(self.tails, self.heads), np.maximum(self.tails, self.heads)])
        return Arcs(ends.ravel(), ends[:, ::-1].ravel(), np.repeat(self.weights, 2))


class Pairs(NamedTuple):
    """For each arrival, its predicted position (-1: unpredicted) and its jump distance."""

    positions: Indexes
    jumps: Indexes


class Changes(NamedTuple):
    """New distances, each with the row of the batch that caused it."""

    rows: Indexes
    vertices: Indexes
    distances: Floats


NO_EDGES = Edges(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))
