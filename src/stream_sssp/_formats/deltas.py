"""Deltas as they leave the program. An unreachable vertex has the distance `null` in JSON."""

from collections.abc import Iterator
from itertools import repeat
from typing import Any, NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from stream_sssp._engine.types import Floats, IdColumn, Vertex


class DeltaRecord(msgspec.Struct, gc=False, omit_defaults=True):
    source: Vertex
    t: int
    vertex: Vertex
    distance: float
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

    def records(self) -> list[DeltaRecord]:
        columns = (self.source, self.t, self.vertex, self.distance)
        return list(map(DeltaRecord, *(column.tolist() for column in columns), repeat(self.graph)))


json_lines = msgspec.json.Encoder().encode_lines
