"""Reads SciPy's sparse matrices."""

from typing import Any

import numpy as np

from stream_sssp._edges.builders import from_columns
from stream_sssp._edges.types import Edges
from stream_sssp._errors import EdgeError
from stream_sssp._formats.rows import ReadOptions


def read_matrix(matrix: Any, options: ReadOptions) -> Edges:
    """As `scipy.sparse.csgraph` reads it: each stored entry is an edge, a stored zero included."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise EdgeError(f"a graph's matrix must be square, not of shape {matrix.shape}")
    compressed = matrix.tocsr(copy=True)
    compressed.sum_duplicates()
    if matrix.format == "bsr" or matrix.dtype == bool:  # Zeros that fill a block, and False, are no edges.
        compressed.eliminate_zeros()
    entries = compressed.tocoo()
    weights = entries.data.astype(np.float64) if matrix.dtype == bool else entries.data
    try:
        return from_columns(entries.row, entries.col, weights, bool(options.ops.deleting))
    except EdgeError as error:
        raise EdgeError(f"the entry [{entries.row[error.row]}, {entries.col[error.row]}]: {error.reason}") from None
