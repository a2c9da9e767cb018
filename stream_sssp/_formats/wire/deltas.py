"""Deltas as they leave the program. An unreachable vertex has the distance `null`."""

from collections.abc import Iterator
from itertools import repeat
from typing import Any, NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from stream_sssp._edges.types import Floats, IdColumn, Vertex
from stream_sssp._formats.wire.json_deltas import integer_lines


class DeltaRecord(msgspec.Struct, gc=False, omit_defaults=True):
    source: Vertex | None
    """None where the nearest source is asked for, and the vertex is cut off."""
    t: int
    vertex: Vertex
    distance: float | None
    graph: str | None = None


class DeltaTable(NamedTuple):
    """One graph's deltas from one batch, in order of `t`."""

    graph: str | None
    source: IdColumn
    t: NDArray[np.int64]
    vertex: IdColumn
    distance: Floats

    @property
    def size(self) -> int:
        return len(self.t)

    def take(self, rows: slice | NDArray[Any]) -> "DeltaTable":
        return DeltaTable(self.graph, self.source[rows], self.t[rows], self.vertex[rows], self.distance[rows])

    def slices(self, size: int = 1 << 14) -> Iterator["DeltaTable"]:
        for start in range(0, self.size, size):
            yield self.take(slice(start, start + size))

    def json_lines(self) -> bytes | memoryview:
        if self.graph is None and self.source.dtype == self.vertex.dtype == np.int64:
            return integer_lines(self.source, self.t, self.vertex, self.distance)
        return json_lines(self.records())

    def distances(self) -> list[float | None]:
        values: list[float | None] = self.distance.tolist()
        for row in np.flatnonzero(self.distance == np.inf).tolist():
            values[row] = None
        return values

    def records(self) -> list[DeltaRecord]:
        columns = (column.tolist() for column in (self.source, self.t, self.vertex))
        return list(map(DeltaRecord, *columns, self.distances(), repeat(self.graph)))


json_lines = msgspec.json.Encoder().encode_lines
