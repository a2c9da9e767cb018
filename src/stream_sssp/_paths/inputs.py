"""A whole sequence of edges: the forms in which the library takes one, and its numbering."""

import os
from collections.abc import Iterable, Sequence
from typing import Any

from stream_sssp._engine.columns import from_columns, from_rows
from stream_sssp._engine.ids import Ids
from stream_sssp._engine.layout import depth_first_numbers
from stream_sssp._engine.types import Arcs, Edges, Vertex
from stream_sssp._errors import EdgeError
from stream_sssp._formats.reader import read_all
from stream_sssp._formats.rows import ReadOptions

EdgesLike = str | os.PathLike[str] | Iterable[Sequence[Any]] | tuple[Any, Any, Any]


def load_edges(edges: EdgesLike, what: str) -> Edges:
    """Checked edges from a file's path, `(u, v, w)` rows, or a tuple of arrays."""
    if isinstance(edges, Edges):
        return edges
    if isinstance(edges, str | os.PathLike):
        return read_all(edges, ReadOptions())
    try:
        if isinstance(edges, tuple) and len(edges) in (2, 3) and any(hasattr(part, "__array__") for part in edges):
            return from_columns(*edges)
        if isinstance(edges, tuple) and len(edges) == 3 and all(isinstance(part, list) for part in edges):
            raise EdgeError("three lists in a tuple could be rows or columns; pass a list of rows, or three arrays")
        return from_rows(edges)
    except EdgeError as error:
        error.args = (f"{what}: {error}",)
        raise


def read_edges(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[str | int] | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    format: str | None = None,
) -> tuple[Any, Any, Any]:
    """Read an edge file into `(tails, heads, weights)` arrays. The options are those of the command line."""
    wanted = None if columns is None else tuple(map(str, columns.split(",") if isinstance(columns, str) else columns))
    options = ReadOptions(
        columns=wanted, header=header, delimiter=delimiter, decimal=decimal, encoding=encoding, format=format
    )
    tails, heads, weights = read_all(path, options)
    return tails, heads, weights


def number_vertices(edges: Edges, *sources: Vertex, arrived: bool = True) -> tuple[Ids, Arcs]:
    """Number a whole graph's vertices, neighbours close together."""
    ids = Ids()
    for source in sources:
        ids.add(source, True)
    arcs = ids.add_edges(edges, False)
    numbers = depth_first_numbers(arcs, ids.size)
    ids.renumber(numbers)
    if arrived:
        ids.add_edges(edges, True)
        for column in (edges.tails, edges.heads):  # Those that only have self-loops.
            ids.add_all(column[arcs.tails == arcs.heads])
    return ids, Arcs(numbers[arcs.tails], numbers[arcs.heads], arcs.weights)
