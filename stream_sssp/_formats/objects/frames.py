"""Reads data frames by their columns' names, as tables are read. No library of frames is imported for it."""

import json
import math
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from stream_sssp._edges.builders import from_columns, is_null
from stream_sssp._edges.types import Edges, Vertex
from stream_sssp._edges.values import check_id, check_weight
from stream_sssp._errors import EdgeError, FormatError
from stream_sssp._formats.columns.meaning import Meaning, Reading
from stream_sssp._formats.columns.names import choose, names_an_edge
from stream_sssp._formats.columns.spellings import Spellings
from stream_sssp._formats.rows import BadRow, Block, ReadOptions, Row, Warn, to_edges

_UNNAMED = re.compile(r"(column_?|f|_)?[0-9]+")
_SAMPLE_ROWS = 200


class Frame(NamedTuple):
    names: list[str]
    size: int
    array: Callable[[int], np.ndarray]
    """A column, quickly. Nulls may turn its integers into floats."""
    values: Callable[[int], list[Any]]
    """A column, exactly."""
    may_hold_text: Callable[[int], bool]


def is_instance(value: object, module: str, *classes: str) -> bool:
    """An object of a library's class can only exist once that library is imported."""
    return any(isinstance(value, getattr(sys.modules.get(module), name, ())) for name in classes)


def as_frame(data: Any) -> Frame | None:
    if is_instance(data, "pandas", "DataFrame"):
        if not names_an_edge(list(map(str, data.columns)), None) and any(data.index.names):  # OSMnx has its ends there.
            data = data.reset_index(allow_duplicates=True)
        return Frame(
            list(map(str, data.columns)),
            len(data),
            lambda at: data.iloc[:, at].to_numpy(),
            lambda at: data.iloc[:, at].tolist(),
            lambda at: data.dtypes.iloc[at].kind in "OUT",
        )
    if is_instance(data, "polars", "DataFrame", "LazyFrame"):
        data = data.lazy().collect()
        return Frame(
            data.columns,
            data.height,
            lambda at: data.to_series(at).to_numpy(),
            lambda at: data.to_series(at).to_list(),
            lambda at: str(data.dtypes[at]).startswith(("String", "Categorical", "Enum")),
        )
    if is_instance(data, "pyarrow", "Table", "RecordBatch"):
        return arrow_frame(data)
    if isinstance(data, np.ndarray) and data.ndim == 1 and (names := data.dtype.names):
        return listed_frame(names, [data[name].tolist() for name in names])
    if hasattr(data, "__arrow_c_stream__") and not hasattr(data, "__array__"):
        try:
            import pyarrow
        except ImportError:
            raise EdgeError(f"a {type(data).__name__} needs the `arrow` extra: pip install pyarrow") from None
        return arrow_frame(pyarrow.table(data))
    return None


def arrow_frame(table: Any) -> Frame:
    def array(at: int) -> np.ndarray:
        column = table.column(at)
        return np.array(column.to_pylist(), object) if column.null_count else np.asarray(column)

    return Frame(
        table.schema.names,
        table.num_rows,
        array,
        lambda at: table.column(at).to_pylist(),
        lambda at: "string" in str(table.schema.types[at]),
    )


def listed_frame(names: Sequence[str], columns: list[list[Any]]) -> Frame:
    size = len(columns[0])
    return Frame(
        list(names), size, lambda at: np.fromiter(columns[at], object, size), columns.__getitem__, lambda _: True
    )


class Frames:
    """Reads the parts of one frame. A file's strings get one spelling each, and a caller's stay as they are."""

    def __init__(self, options: ReadOptions, warn: Warn, is_file: bool) -> None:
        self._options, self._warn, self._is_file = options, warn, is_file
        self._spellings = Spellings(options.source, warn)
        self._meaning: Meaning | None = None

    def read(self, frame: Frame, first: int) -> Iterator[Block | BadRow]:
        """`first` is the number of the frame's first row."""
        values = cache(frame.values)
        meaning = self._meaning = self._meaning or self._understand(frame._replace(values=values))
        words = [at for at in meaning.watched if frame.may_hold_text(at) and not meaning.says_nothing(at, values(at))]
        is_plain = meaning.is_plain and meaning.columns.op is None and not words
        if is_plain and (edges := self._at_once(frame, meaning)):
            yield Block(edges, range(first, first + frame.size))
            return
        columns = {at: [None if is_null(value) else value for value in values(at)] for at in {*meaning.needed, *words}}
        for at in meaning.columns.tail, meaning.columns.head:
            if (array := frame.array(at)).dtype.kind == "f":  # Its type says how large an integer it holds exactly.
                columns[at] = [value and array.dtype.type(value) for value in columns[at]]
        if meaning.columns.op is not None:
            columns[meaning.columns.op] = ["" if op is None else op for op in columns[meaning.columns.op]]
        rows = zip(*(columns.get(at) or [None] * frame.size for at in range(len(frame.names))), strict=True)
        good: list[Row] = []
        numbers: list[int] = []
        for number, row in enumerate(rows, first):
            try:
                events = meaning.events(row, *meaning.deletes(row))
            except EdgeError as error:
                yield from [Block(to_edges(good), numbers)] if good else []
                good, numbers = [], []
                whole = {name: values(at)[number - first] for at, name in enumerate(frame.names)}
                yield BadRow(number, error.reason, json.dumps(whole, default=str))
            else:
                good += events
                numbers += [number] * len(events)
        yield from [Block(to_edges(good), numbers)] if good else []

    def _understand(self, frame: Frame) -> Meaning:
        names, wanted = frame.names, self._options.columns
        if not wanted and len(names) in (2, 3) and all(map(_UNNAMED.fullmatch, names)):
            names = ["u", "v", "w"][: len(names)]
        try:
            columns = choose(names, wanted)
        except EdgeError as error:
            if self._is_file:
                raise FormatError(error.reason) from None
            cause = error.reason.rpartition("; ")[0]
            raise EdgeError(f"{cause}; pass only the columns of the edge, named u, v and w, or u and v") from None
        if columns.weight is None and len(names) > 2 and not wanted:
            self._warn("weight", "no column is named like a weight, so every weight is 1")
        reading = Reading(self._options, self._warn, self._ends, check_weight)
        meaning = Meaning(names, columns, reading)
        if meaning.is_plain:
            return meaning
        blank = [None] * min(frame.size, _SAMPLE_ROWS)
        first_rows = (frame.values(at)[:_SAMPLE_ROWS] if at in meaning.needed else blank for at in range(len(names)))
        return Meaning(names, columns, reading, list(zip(*first_rows, strict=True)))

    def _at_once(self, frame: Frame, meaning: Meaning) -> Edges | None:
        """All rows, or None if any of them needs a closer look."""
        tail, head, weight, _ = meaning.columns
        with suppress(EdgeError):
            weights = None if weight is None else frame.array(weight)
            ends = [_whole_numbers(frame.array(at)) for at in (tail, head)]
            edges = from_columns(ends[0], ends[1], weights, bool(self._options.ops.deleting))
            if not meaning.takes_at_once(edges):
                return None
            if not self._is_file or all(column.dtype != object for column in (edges.tails, edges.heads)):
                return edges
            ids = [str(vertex) for column in (edges.tails, edges.heads) for vertex in column.tolist()]
            return edges if self._spellings.take_as_they_are(ids) else None
        return None

    def _ends(self, tail: Any, head: Any) -> tuple[Vertex, Vertex]:
        tail, head = _whole_number(tail), _whole_number(head)
        return self._spellings.of_values(tail, head) if self._is_file else (check_id(tail), check_id(head))


def _exact_below(kind: Any) -> float:
    return float(2 ** (int(np.finfo(kind).nmant) + 1))


def _whole_numbers(ids: np.ndarray) -> np.ndarray:
    """A column of integers turns into floats once it has held a null, and stays so when the null is dropped."""
    if ids.dtype.kind == "f" and np.all((np.abs(ids) < _exact_below(ids.dtype)) & (ids == np.trunc(ids))):
        return ids.astype(np.int64)
    return ids


def _whole_number(vertex: Any) -> Any:
    if not isinstance(vertex, float | np.floating) or not math.isfinite(vertex) or vertex != int(vertex):
        return vertex
    if math.fabs(vertex) >= _exact_below(type(vertex)):
        raise EdgeError(f"the id {vertex} is a float, and may have lost digits; keep ids as integers or strings")
    return int(vertex)
