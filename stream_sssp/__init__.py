"""Live shortest-path distances while a graph changes: edges come and go, and weights rise and fall."""

from stream_sssp import _extensions  # noqa: F401 - Comes first: it checks that the kernels are compiled.
from stream_sssp._edges.deltas import Delta, Deltas, DetailedDelta, NearestDelta
from stream_sssp._errors import EdgeError, FormatError, TooLargeError
from stream_sssp._paths.decremental import DecrementalPaths
from stream_sssp._paths.distance_table import DistanceTable
from stream_sssp._paths.history import AllPairsHistory
from stream_sssp._paths.pairs import AllPairs
from stream_sssp._paths.shortest import ShortestPaths
from stream_sssp._pipeline.history import History
from stream_sssp._pipeline.local import DeltaEvent, DetailedDeltaEvent, LocalPipeline
from stream_sssp._stream.inputs import read_edges
from stream_sssp._stream.results import Stats

__all__ = [
    "AllPairs",
    "AllPairsHistory",
    "DecrementalPaths",
    "Delta",
    "DeltaEvent",
    "Deltas",
    "DetailedDelta",
    "DetailedDeltaEvent",
    "DistanceTable",
    "EdgeError",
    "FormatError",
    "History",
    "LocalPipeline",
    "NearestDelta",
    "ShortestPaths",
    "Stats",
    "TooLargeError",
    "read_edges",
]

# Tracebacks name these, and errors and results cross process pools, so they carry no private module's name.
for _kind in (
    EdgeError,
    FormatError,
    TooLargeError,
    Delta,
    DeltaEvent,
    Deltas,
    DetailedDelta,
    DetailedDeltaEvent,
    NearestDelta,
    Stats,
):
    _kind.__module__ = __name__
