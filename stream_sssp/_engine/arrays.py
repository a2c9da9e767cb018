"""The array bundles that pass between the kernels and their callers."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_sssp._edges.types import NO_COLUMNS, Floats

Indexes = NDArray[np.int32]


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

    def pair_keys(self, undirected: bool = False) -> NDArray[np.int64]:
        """One number for each arc, which it shares with those that are parallel to it."""
        tails, heads = self.tails, self.heads
        if undirected:
            tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
        return tails.astype(np.int64) << 32 | heads

    def both_ways(self) -> "Arcs":
        """Each edge as two arcs in a row, the one from the lower number first."""
        ends = np.column_stack([np.minimum(self.tails, self.heads), np.maximum(self.tails, self.heads)])
        return Arcs(ends.ravel(), ends[:, ::-1].ravel(), np.repeat(self.weights, 2))


NO_ARCS = Arcs(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))


class Pairs(NamedTuple):
    """For each arrival, its predicted position (-1: unpredicted) and its jump distance."""

    positions: Indexes
    jumps: Indexes


class Effects(NamedTuple):
    """What some events did."""

    changed: NDArray[np.bool_]
    """For each, whether it changed the graph."""
    moves: Indexes
    """The ends of the edges that came or went, in order, with 1 or 0 for which: three columns."""
    pairs: Pairs | None


class NumberedDeltas(NamedTuple):
    """New distances, in order of `t`."""

    t: NDArray[np.int64]
    vertices: Indexes
    distances: Floats
    sources: Indexes
    """With `nearest`, -1 for a vertex that is cut off."""
    details: Mapping[str, Indexes] = NO_COLUMNS
    """Those of `LOGGED_DETAILS` that the stream has, by name. -1 stands for none."""

    def take(self, rows: slice | NDArray[Any]) -> "NumberedDeltas":
        details = self.details and {name: column[rows] for name, column in self.details.items()}
        return NumberedDeltas(self.t[rows], self.vertices[rows], self.distances[rows], self.sources[rows], details)

    @staticmethod
    def join(parts: list["NumberedDeltas"]) -> "NumberedDeltas":
        if len(parts) == 1:
            return parts[0]
        t, vertices, distances, sources = map(np.concatenate, zip(*(part[:4] for part in parts), strict=True))
        details = {name: np.concatenate([part.details[name] for part in parts]) for name in parts[0].details}
        return NumberedDeltas(t, vertices, distances, sources, details)


class VertexStates(NamedTuple):
    """The present state of some vertices."""

    vertices: Indexes
    distances: Floats
    parents: Indexes
    sources: Indexes | None
    links: Indexes | None
    """With link ids, the link from each one's parent, or -1."""


class Stages(NamedTuple):
    """A prediction solved ahead: see `forecast`. Stage `s` ends at the position `ends[s]` and the floor `counts[s]`."""

    ends: Indexes
    counts: NDArray[np.int64]
    vertices: Indexes
    floors: NDArray[np.float32]
    is_futile: bool
