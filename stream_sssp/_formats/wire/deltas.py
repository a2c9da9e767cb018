"""Deltas as they leave the program. They name their source, and an unreachable vertex has the distance `null`."""

from itertools import repeat
from typing import Any

import msgspec
import numpy as np

from stream_sssp._edges.deltas import DETAILS, Deltas, detail_values
from stream_sssp._formats.wire.json_deltas import integer_lines

COLUMNS = ("source", "t", "vertex", "distance")
"""The fields of every record. With `nearest`, the source of a vertex that is cut off is null."""

DeltaRecord: Any = msgspec.defstruct(
    "DeltaRecord",
    [*COLUMNS, ("graph", Any, None), *((detail.name, Any, msgspec.UNSET) for detail in DETAILS)],
    gc=False,
    omit_defaults=True,
)
"""One delta. `graph` is the key of its graph, where graphs are keyed. A packed record has lists for values."""

_encode = msgspec.json.Encoder().encode
json_lines = msgspec.json.Encoder().encode_lines


def record_values(deltas: Deltas) -> dict[str, list[Any]]:
    """A list for each field that the records have, but for `graph`."""
    assert deltas.source is not None
    distances = deltas.distance.tolist()
    for row in np.flatnonzero(deltas.distance == np.inf).tolist():
        distances[row] = None
    columns = deltas.source.tolist(), deltas.t.tolist(), deltas.vertex.tolist(), distances
    return dict(zip(COLUMNS, columns, strict=True)) | detail_values(deltas)


def records_of(deltas: Deltas, graph: str | None = None) -> list[DeltaRecord]:
    values = record_values(deltas)
    columns = [values.pop(name) for name in COLUMNS]
    details = [values.get(detail.name, repeat(msgspec.UNSET)) for detail in DETAILS if values]
    return list(map(DeltaRecord, *columns, repeat(graph), *details))


def as_json_lines(deltas: Deltas) -> bytes | memoryview:
    assert deltas.source is not None
    if deltas.source.dtype == deltas.vertex.dtype == np.int64:
        others = {"distance": deltas.distance.tolist(), **detail_values(deltas)}
        arrays = {name: _encode(values) for name, values in others.items()}
        if all(array.count(b",") == len(deltas) - 1 for array in arrays.values()):
            return integer_lines(deltas.source, deltas.t, deltas.vertex, arrays)
    return json_lines(records_of(deltas))
