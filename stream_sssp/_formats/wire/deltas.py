"""Deltas as they leave the program. An unreachable vertex has the distance `null`."""

from collections.abc import Iterator
from itertools import repeat
from typing import Any, NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from stream_sssp._edges.times import time_values
from stream_sssp._edges.types import NO_COLUMNS, Columns, Floats, IdColumn, Vertex
from stream_sssp._formats.wire.json_deltas import integer_lines


class DeltaRecord(msgspec.Struct, gc=False, omit_defaults=True):
    source: Vertex | None
    """None where the nearest source is asked for, and the vertex is cut off."""
    t: int
    vertex: Vertex
    distance: float | None
    graph: str | None = None
    time: int | float | str | msgspec.UnsetType | None = msgspec.UNSET
    via: Vertex | msgspec.UnsetType | None = msgspec.UNSET
    link: Any = msgspec.UNSET


class DeltaTable(NamedTuple):
    """One graph's deltas from one batch, in order of `t`."""

    graph: str | None
    source: IdColumn
    t: NDArray[np.int64]
    vertex: IdColumn
    distance: Floats
    details: Columns = NO_COLUMNS
    """Those of `time`, `via` and `link` that the deltas have, in that order, as `Deltas` has them."""
    is_zoned: bool = False

    @property
    def size(self) -> int:
        return len(self.t)

    def take(self, rows: slice | NDArray[Any]) -> "DeltaTable":
        details = self.details and {name: column[rows] for name, column in self.details.items()}
        columns = self.source[rows], self.t[rows], self.vertex[rows], self.distance[rows]
        return DeltaTable(self.graph, *columns, details, self.is_zoned)

    def slices(self, size: int = 1 << 14) -> Iterator["DeltaTable"]:
        for start in range(0, self.size, size):
            yield self.take(slice(start, start + size))

    def json_lines(self) -> bytes | memoryview:
        if self.graph is None and self.source.dtype == self.vertex.dtype == np.int64:
            spelled = {
                name: _encode(values)
                for name, values in {"distance": self.distance.tolist(), **self.detail_values()}.items()
            }
            if all(each.count(b",") == self.size - 1 for each in spelled.values()):
                return integer_lines(self.source, self.t, self.vertex, spelled)
        return json_lines(self.records())

    def distances(self) -> list[float | None]:
        values: list[float | None] = self.distance.tolist()
        for row in np.flatnonzero(self.distance == np.inf).tolist():
            values[row] = None
        return values

    def detail_values(self) -> dict[str, list[Any]]:
        return {
            name: time_values(each, self.is_zoned) if name == "time" else each.tolist()
            for name, each in self.details.items()
        }

    def records(self) -> list[DeltaRecord]:
        columns = (column.tolist() for column in (self.source, self.t, self.vertex))
        details = self.detail_values()
        more = [details.get(name, repeat(msgspec.UNSET)) for name in ("time", "via", "link") if details]
        return list(map(DeltaRecord, *columns, self.distances(), repeat(self.graph), *more))


_encode = msgspec.json.Encoder().encode
json_lines = msgspec.json.Encoder().encode_lines
