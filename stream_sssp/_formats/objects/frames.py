"""Reads data frames by their columns' names, as tables are read. No library of frames is imported for it."""

import json
import math
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from stream_sssp._edges.builders import is_null
from stream_sssp._edges.row_columns import LOCAL_DATE, ZONED_DATE
from stream_sssp._edges.types import Edges, Floats
from stream_sssp._errors import EdgeError, FormatError
from stream_sssp._formats.columns.column import Column, Integers, Table, Times, Words, no_phrases
from stream_sssp._formats.columns.converter import VERBATIM, Converter, IdRules
from stream_sssp._formats.columns.literals import UNIX_TIME
from stream_sssp._formats.columns.names import names_an_edge
from stream_sssp._formats.columns.operations import SOURCE_OPS
from stream_sssp._formats.columns.plan import Plan, plan_for, plan_for_record
from stream_sssp._formats.columns.spellings import Spellings
from stream_sssp._formats.rows import BadRow, Block, ReadOptions, Warn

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
    dates: Callable[[int], tuple[np.ndarray, bool] | None] = lambda _: None
    """A column of the library's own dates as `datetime64`, and whether they have a zone, in which case it is in UTC."""


def is_instance(value: object, module: str, *classes: str) -> bool:
    """An object of a library's class can only exist once that library is imported."""
    return any(isinstance(value, getattr(sys.modules.get(module), name, ())) for name in classes)


def as_frame(data: Any, wanted: Sequence[str] = ()) -> Frame | None:
    """`wanted` are names that may be in a pandas index, as the ends are in OSMnx's frames."""
    if is_instance(data, "pandas", "DataFrame"):
        names = list(map(str, data.columns))
        is_wanted = any(name in wanted and name not in names for name in data.index.names)
        if is_wanted or (any(data.index.names) and not names_an_edge(names, None)):
            data = data.reset_index(allow_duplicates=True)
        return Frame(
            list(map(str, data.columns)),
            len(data),
            lambda at: data.iloc[:, at].to_numpy(),
            lambda at: data.iloc[:, at].tolist(),
            lambda at: data.dtypes.iloc[at].kind in "OUT",
            lambda at: _pandas_dates(data.iloc[:, at]),
        )
    if is_instance(data, "polars", "DataFrame", "LazyFrame"):
        data = data.lazy().collect()
        return Frame(
            data.columns,
            data.height,
            lambda at: data.to_series(at).to_numpy(),
            lambda at: data.to_series(at).to_list(),
            lambda at: str(data.dtypes[at]).startswith(("String", "Categorical", "Enum")),
            lambda at: _polars_dates(data.to_series(at)),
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


def _pandas_dates(series: Any) -> tuple[np.ndarray, bool] | None:
    if getattr(series.dtype, "tz", None):
        return series.dt.tz_convert(None).to_numpy(), True
    return (series.to_numpy(), False) if isinstance(series.dtype, np.dtype) and series.dtype.kind == "M" else None


def _polars_dates(series: Any) -> tuple[np.ndarray, bool] | None:
    is_date = str(series.dtype).startswith("Date")
    return (series.to_numpy(), bool(getattr(series.dtype, "time_zone", None))) if is_date else None


def arrow_frame(table: Any) -> Frame:
    def dates(at: int) -> tuple[np.ndarray, bool] | None:
        kind = table.schema.types[at]
        is_date = str(kind).startswith(("timestamp", "date"))
        return (np.asarray(table.column(at)), bool(getattr(kind, "tz", None))) if is_date else None

    def array(at: int) -> np.ndarray:
        column = table.column(at)
        return np.array(column.to_pylist(), object) if column.null_count else np.asarray(column)

    return Frame(
        table.schema.names,
        table.num_rows,
        array,
        lambda at: table.column(at).to_pylist(),
        lambda at: "string" in str(table.schema.types[at]),
        dates,
    )


def listed_frame(names: Sequence[str], columns: list[list[Any]]) -> Frame:
    size = len(columns[0])
    return Frame(
        list(names), size, lambda at: np.fromiter(columns[at], object, size), columns.__getitem__, lambda _: True
    )


class _FrameColumn(Column):
    """None stands in the place of any missing value."""

    def __init__(self, frame: Frame, at: int) -> None:
        super().__init__(())
        self._frame, self._at = frame, at

    @cached_property
    def _array(self) -> np.ndarray:
        return self._frame.array(self._at)

    def values(self) -> Sequence[Any]:
        if not self._values:
            values = self._frame.values(self._at)
            has_no_null = set(map(type, values)) <= {str, int, bool}
            self._values = values if has_no_null else [None if is_null(value) else value for value in values]
        return self._values

    def ids(self) -> np.ndarray:
        if self._array.dtype.kind == "f":  # Its type says how large an integer it holds exactly.
            return Column([value and self._array.dtype.type(value) for value in self.values()]).ids()
        return self._array if self._array.dtype == object and self._array.ndim == 1 else super().ids()

    def integers(self) -> Integers | None:
        ids = _whole_numbers(self._array)
        if ids.ndim != 1:
            return None
        if ids.dtype.kind == "i" or (ids.dtype.kind == "u" and ids.max(initial=0) < 2**63):
            return np.ascontiguousarray(ids, np.int64)
        return None

    @cached_property
    def numbers(self) -> Floats:
        if self._array.dtype.kind in "iuf" and self._array.ndim == 1:
            return np.asarray(self._array, np.float64)
        return Column(self.values()).numbers

    @cached_property
    def phrases(self) -> Words:
        return Column(self.values()).phrases if self._frame.may_hold_text(self._at) else no_phrases(self._frame.size)

    def may_hold_text(self) -> bool:
        return self._array.dtype.kind not in "iuf" or self._array.ndim != 1

    def dates(self) -> Times | None:
        if (found := self._frame.dates(self._at)) is None:
            return super().dates() if self._frame.may_hold_text(self._at) else None
        is_known = ~np.isnat(found[0])
        seconds = found[0].astype("datetime64[us]").astype(np.int64) / 1e6
        return np.where(is_known, seconds, np.nan), is_known * np.int8(ZONED_DATE if found[1] else LOCAL_DATE)


class FrameReader:
    """Reads the parts of one frame. A file's strings get one spelling each, and a caller's stay as they are."""

    def __init__(
        self, options: ReadOptions, warn: Warn, is_file: bool, adjust: Callable[[Plan], Plan] = lambda plan: plan
    ) -> None:
        """`adjust` is for what holds the rows, if that says more of them than their names do."""
        self._options, self._warn, self._is_file = options, warn, is_file
        self._adjust = adjust
        rules = [IdRules.of(Spellings(each, warn), False) if is_file else VERBATIM for each in (options.source, ())]
        self._converter = Converter(options, warn, *map(_taking_floats, rules))
        self._plan: Plan | None = None

    def read(self, frame: Frame, first: int) -> Iterator[Block | BadRow]:
        """`first` is the number of the frame's first row."""
        plan = self._plan = self._plan or self._make_plan(frame)
        if not frame.size:
            return iter(())
        columns = [_FrameColumn(frame, at) for at in range(len(frame.names))]
        values = cache(frame.values)

        def as_json(row: int) -> str:
            return json.dumps({name: values(at)[row] for at, name in enumerate(frame.names)}, default=str)

        rows = self._converter.convert(plan, Table(frame.size, columns))
        return self._converter.blocks(rows, range(first, first + frame.size), as_json)

    def _make_plan(self, frame: Frame) -> Plan:
        names, options = frame.names, self._options
        try:
            if not options.columns and len(names) in (2, 3) and all(map(_UNNAMED.fullmatch, names)):
                names = ["u", "v", "w"][: len(names)]
                _refuse_timestamps(frame)
            if _only_moves_sources(frame):  # It needs no edge's columns.
                return plan_for_record(names, options.columns, options.roles, lambda _: None)[0]
            plan = self._adjust(plan_for(names, options.columns, options.roles))
        except EdgeError as error:
            if self._is_file:
                raise FormatError(error.reason) from None
            raise EdgeError(_for_a_caller(error.reason)) from None
        self._converter.announce(plan)
        if plan.weight is None and len(names) > 2 and not (options.columns or plan.formulas[0] or plan.link):
            self._warn("weight", "no column is named like a weight, so every weight is 1")
        return plan


def _only_moves_sources(frame: Frame) -> bool:
    """One that also has an edge's two ends is planned like any other."""
    if not frame.size or "op" not in frame.names or names_an_edge(frame.names, None):
        return False
    return all(str(op) in SOURCE_OPS for op in frame.values(frame.names.index("op")))


def _refuse_timestamps(frame: Frame) -> None:
    """As in a table without a header."""
    sample = frame.array(2)[:_SAMPLE_ROWS].tolist() if len(frame.names) == 3 else []
    if 2 * len(times := [value for value in sample if UNIX_TIME.fullmatch(str(value))]) > len(sample):
        raise EdgeError(
            f"column 3 ({times[0]}) looks like a timestamp; "
            "pass --columns 1,2,3 if it is the weight, or --columns 1,2 for weights of 1"
        )


def _for_a_caller(reason: str) -> str:
    """With arguments in the place of flags."""
    cause, _, advice = reason.rpartition("; ")
    if "--columns" in advice and "\n" not in advice:
        formula = ", or name the weight with weight=" * ("--weight" in advice or "--start-weight" in advice)
        return f"{cause}; pass only the columns of the edge, named u, v and w, or u and v{formula}"
    return re.sub(r"(?<= )--([a-z][a-z-]+)( (?=1))?", lambda flag: flag[1].replace("-", "_") + "=", reason)


def _taking_floats(rules: IdRules) -> IdRules:
    return rules._replace(of_row=lambda tail, head: rules.of_row(_whole_number(tail), _whole_number(head)))


def plain_frame(edges: Edges) -> Frame:
    """Edges that came without names, under those that a formula may use."""
    columns = edges.arrays()
    return Frame(["u", "v", "w"], edges.size, columns.__getitem__, lambda at: columns[at].tolist(), lambda _: False)


def _exact_below(kind: Any) -> float:
    return float(2 ** (int(np.finfo(kind).nmant) + 1))


def _whole_numbers(ids: np.ndarray) -> np.ndarray:
    """A column of integers turns into floats once it has held a null, and stays so when the null is dropped."""
    if ids.dtype.kind == "f" and np.all((np.abs(ids) < _exact_below(ids.dtype)) & (ids == np.trunc(ids))):
        return ids.astype(np.int64)
    return ids


def _whole_number(vertex: Any) -> Any:
    if is_null(vertex):
        return None
    if not isinstance(vertex, float | np.floating) or not math.isfinite(vertex) or vertex != int(vertex):
        return vertex
    if math.fabs(vertex) >= _exact_below(type(vertex)):
        raise EdgeError(f"the id {vertex} is a float, and may have lost digits; keep ids as integers or strings")
    return int(vertex)
