"""A whole sequence of edges: the forms in which the library takes one, and its numbering."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, Protocol

from stream_sssp._edges.builders import from_columns, from_rows
from stream_sssp._edges.types import Edges, Vertex
from stream_sssp._engine.arrays import Arcs
from stream_sssp._engine.structures.ids import Ids
from stream_sssp._engine.structures.numbering import depth_first_numbers
from stream_sssp._errors import EdgeError
from stream_sssp._formats.formulas.weighing import Formulas
from stream_sssp._formats.objects.dispatch import read_named_rows, read_object, read_unnamed
from stream_sssp._formats.ops import CHANGES, INSERTS_ONLY
from stream_sssp._formats.reader import read_all, read_prediction
from stream_sssp._formats.rows import FEED, MAP, ReadOptions
from stream_sssp._storage.predictions import Prediction
from stream_sssp._stream.settings import check_formula
from stream_sssp._stream.spec import Spec


class _Shaped(Protocol):
    """A data frame or a sparse matrix."""

    @property
    def shape(self) -> tuple[int, ...]: ...


EdgesLike = str | os.PathLike[str] | Iterable[Any] | tuple[Any, Any, Any] | _Shaped | Edges

_NO_CHANGES = INSERTS_ONLY._replace(advice="changes go to update_many, or to a LocalPipeline with changing=True")


def load_prediction(
    prediction: EdgesLike | None, undirected: bool = False, sources: Sequence[Vertex] = ()
) -> Prediction | None:
    """It may be a past stream of changes, with its deletions."""
    if isinstance(prediction, str | os.PathLike):
        return read_prediction(prediction, ReadOptions(ops=CHANGES, undirected=undirected, source=sources))
    return None if prediction is None else Prediction(load_edges(prediction, "prediction", True, undirected))


def load_edges(
    edges: EdgesLike, what: str, may_delete: bool = False, undirected: bool = False, sources: Sequence[Vertex] = ()
) -> Edges:
    """Checked edges from a file's path, rows, a tuple of arrays, a data frame, a graph or a sparse matrix.

    What says that it leads both ways gives an edge each way, or only one for a caller that is `undirected`.
    """
    options = ReadOptions(ops=CHANGES if may_delete else INSERTS_ONLY, undirected=undirected, source=sources)
    try:
        return _load(edges, options)
    except EdgeError as error:
        error.args = (f"{what}: {error}",)
        raise


def load_map(edges: EdgesLike, spec: Spec) -> Edges:
    """The starting graph's rows, weighed, with their named columns and the cells that the feed's formulas read."""
    try:
        return _load(edges, for_map(ReadOptions(), spec))
    except EdgeError as error:
        error.args = (f"edges: {error}",)
        raise


def load_rows(
    tails: Any,
    heads: Any,
    weights: Any,
    spec: Spec,
    may_delete: bool,
    map_columns: Sequence[str] = (),
    time: str | None = None,
) -> Edges:
    """A batch for a stream's intake: a row for each row, as it says. `time` names a column of a frame or a file.

    Arrays and rows without names hold their weights, which no formula changes.
    """
    if heads is not None or weights is not None:
        return load_batch(tails, heads, weights, may_delete, spec.undirected)
    options = ReadOptions(ops=CHANGES if may_delete else _NO_CHANGES, time=time)
    return _load(tails, for_feed(options, spec, map_columns))


def for_feed(options: ReadOptions, spec: Spec, map_columns: Sequence[str]) -> ReadOptions:
    """The options, for the rows of a stream that has this spec."""
    shared = _shared(options, spec)
    return replace(shared, mode=FEED, link=spec.link, formulas=spec.formulas, map_columns=tuple(map_columns))


def for_map(options: ReadOptions, spec: Spec) -> ReadOptions:
    shared, link = _shared(options, spec), spec.start_link or spec.link
    return replace(shared, mode=MAP, link=link, formulas=spec.start_formulas, kept_cells=spec.formulas.names)


def _shared(options: ReadOptions, spec: Spec) -> ReadOptions:
    return replace(options, undirected=spec.undirected, source=spec.sources, op_column=spec.op_column)


def load_batch(tails: Any, heads: Any, weights: Any, may_delete: bool, undirected: bool) -> Edges:
    """Checked edges from columns, or from a single argument that holds them all."""
    if heads is not None:
        return from_columns(tails, heads, weights, may_delete)
    if weights is not None:
        raise EdgeError("weights go with tails and heads; a frame, a graph or a matrix holds its own")
    options = ReadOptions(ops=CHANGES, undirected=undirected)
    return _load(tails, options if may_delete else replace(options, ops=_NO_CHANGES))


def _load(edges: Any, options: ReadOptions) -> Edges:
    may_delete = bool(options.ops.deleting)
    if isinstance(edges, Edges):
        return edges
    if isinstance(edges, str | os.PathLike):
        return read_all(edges, options)
    if (found := read_object(edges, options)) is not None:
        return found
    if isinstance(edges, tuple) and len(edges) in (2, 3) and any(hasattr(part, "__array__") for part in edges):
        return read_unnamed(
            from_columns(edges[0], edges[1], edges[2] if len(edges) == 3 else None, may_delete), options
        )
    if isinstance(edges, tuple) and len(edges) == 3 and all(isinstance(part, list) for part in edges):
        raise EdgeError("three lists in a tuple could be rows or columns; pass a list of rows, or three arrays")
    rows = list(edges) if isinstance(edges, Iterator) else edges
    if isinstance(rows, list | tuple) and (found := read_named_rows(rows, options)) is not None:
        return found
    return read_unnamed(from_rows(rows, may_delete), options)


def read_edges(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[str | int] | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    format: str | None = None,
    layer: str | None = None,
    changing: bool = False,
    undirected: bool = False,
    weight: str | None = None,
    back_weight: str | None = None,
    op_column: str | None = None,
) -> tuple[Any, Any, Any]:
    """Read an edge file into `(tails, heads, weights)` arrays. The options are those of the command line.

    With `changing`, deletions are read too, as infinite weights for `update_many`. A row that says it leads both
    ways gives an edge each way; with `undirected`, it gives one, for paths that are undirected themselves.
    """
    wanted = None if columns is None else tuple(map(str, columns.split(",") if isinstance(columns, str) else columns))
    options = ReadOptions(
        columns=wanted,
        header=header,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        format=format,
        layer=layer,
        undirected=undirected,
        formulas=Formulas.of(check_formula(weight, "weight"), check_formula(back_weight, "back_weight")),
        op_column=op_column,
        ops=CHANGES if changing else INSERTS_ONLY._replace(advice="pass changing=True, like --changing, to read them"),
    )
    return read_all(path, options).arrays()


def number_vertices(edges: Edges, *sources: Vertex, arrived: bool = True) -> tuple[Ids, Arcs]:
    """Number a whole graph's vertices, neighbours close together."""
    ids = Ids()
    for source in sources:
        ids.add(source, True)
    arcs = ids.add_edges(edges)
    if not edges.size:
        return ids, arcs
    numbers = depth_first_numbers(arcs, ids.size)
    ids.renumber(numbers)
    if arrived:
        ids.add_edges(edges, arrived=True)
        for column in (edges.tails, edges.heads):  # Those that only have self-loops.
            ids.add_all(column[arcs.tails == arcs.heads])
    return ids, Arcs(numbers[arcs.tails], numbers[arcs.heads], arcs.weights)
