"""A `ShortestPaths` without `nearest` has one source at a time, and so its deltas name none."""

import numpy as np

from stream_sssp._edges.row_columns import ADD_SOURCE, OP, REMOVE_SOURCE
from stream_sssp._edges.types import Vertex
from stream_sssp._engine.arrays import NumberedDeltas
from stream_sssp._errors import EdgeError
from stream_sssp._stream.preparing import Prepared


def check_one_source(prepared: Prepared, sources: tuple[Vertex, ...], names_row: bool) -> None:
    rows, present = prepared.rows, set(map(str, sources))
    for row in np.flatnonzero(np.isin(rows.columns[OP], (ADD_SOURCE, REMOVE_SOURCE))).tolist():
        (present.add if rows.columns[OP][row] == ADD_SOURCE else present.discard)(str(rows.tails[row]))
        if len(present) > 1:
            reason = "a second source needs nearest=True; for distances from each, use a DistanceTable"
            raise EdgeError(reason, prepared.place_of(row) if names_row else None)


def as_one_source(deltas: NumberedDeltas) -> tuple[NumberedDeltas, int]:
    """Where a coalesced batch has swapped the source, the old one cuts a vertex off as the new one reaches it.

    Returns the deltas without such cut-offs, and how many those were.
    """
    if (deltas.sources == deltas.sources[:1]).all():
        return deltas, 0
    keys, is_cut_off = (deltas.t - deltas.t[0]) << 32 | deltas.vertices, deltas.distances == np.inf
    is_dropped = is_cut_off & np.isin(keys, keys[~is_cut_off])
    return deltas.take(~is_dropped), int(is_dropped.sum())
