"""Deltas as JSON Lines, CSV or Parquet, written to a stream of bytes."""

import asyncio
import re
import tempfile
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO

import msgspec
import numpy as np
from numpy.typing import NDArray

from stream_sssp._edges.deltas import DETAILS, Deltas, Holds, details_of, in_slices
from stream_sssp._edges.values import id_column
from stream_sssp._formats.wire.deltas import COLUMNS, DeltaRecord, as_json_lines, json_lines, record_values
from stream_sssp._pipeline.batches import Batch
from stream_sssp._pipeline.processor import Sink

_ROW_GROUP = 1 << 18
_FLOAT_COLUMNS = {"distance", *(detail.name for detail in DETAILS if detail.holds is Holds.TIME)}
# What a spreadsheet would take for a formula, by OWASP's list; and the mark against that, so that it can be undone.
_NEEDS_MARK = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n']")  # noqa: RUF001


class DeltaFile(Sink):
    """`details` are the further columns of a file that gets no deltas. Otherwise the deltas say which there are."""

    def __init__(self, output: BinaryIO, details: Sequence[str] = ()) -> None:
        self._output, self._details = output, details
        self.has_deltas = False

    async def write(self, batch: Batch) -> None:
        for result in batch.results:
            if len(result.deltas):
                await asyncio.to_thread(self._write_through, result.deltas)

    def may_overlap(self, batch: Batch) -> bool:
        return True

    def _write_through(self, table: Deltas) -> None:
        self._add(table)
        self.has_deltas = True
        self.flush()

    def write_records(self, records: list[DeltaRecord]) -> None:
        """For deltas without details."""
        if records:
            sources, t, vertices, distances = ([getattr(each, name) for each in records] for name in COLUMNS)
            self._add(Deltas(np.array(t), id_column(vertices), np.array(distances, float), id_column(sources)))
            self.has_deltas = True

    def fileno(self) -> int:
        return self._output.fileno()

    def flush(self) -> None:
        self._output.flush()

    @abstractmethod
    def _add(self, table: Deltas) -> None: ...

    def finish(self) -> None:
        """Make the file whole."""


class JsonLinesFile(DeltaFile):
    def _add(self, table: Deltas) -> None:
        self._output.writelines(map(as_json_lines, in_slices(table)))

    def write_records(self, records: list[DeltaRecord]) -> None:
        self._output.write(json_lines(records))


class CsvFile(DeltaFile):
    """A null is an empty cell."""

    def _add(self, table: Deltas) -> None:
        if not self.has_deltas:
            self._write_header([*details_of(table)])
        for part in in_slices(table):
            columns = record_values(part).values()
            self._output.write("\n".join([*map(",".join, zip(*map(_cells, columns), strict=True)), ""]).encode())

    def _write_header(self, details: Sequence[str]) -> None:
        self._output.write(",".join([*COLUMNS, *details]).encode() + b"\n")

    def finish(self) -> None:
        if not self.has_deltas:
            self._write_header(self._details)


def _cells(values: list[Any]) -> list[str]:
    if {str, tuple}.isdisjoint(map(type, values)):
        return msgspec.json.encode(values).decode()[1:-1].replace("null", "").split(",")
    cells = {value: _cell(value) for value in set(values)}
    return list(map(cells.__getitem__, values))


def _cell(value: Any) -> str:
    """All text is quoted, so that it stays one cell where a spreadsheet splits at semicolons or tabs too."""
    if not isinstance(value, str | tuple):
        return "" if value is None else str(value)
    text = _text(value)
    return '"' + "'" * bool(_NEEDS_MARK.match(text)) + text.replace('"', '""') + '"'


def _text(name: Any) -> str:
    """A link's id of several columns is a JSON array."""
    return msgspec.json.encode(name).decode() if isinstance(name, tuple) else str(name)


class ParquetFile(DeltaFile):
    """A column has one type, which only the last delta settles: a text id may follow any number of integers.

    So the deltas wait in a temporary file, as one Arrow stream for each table.
    """

    def __init__(self, output: BinaryIO, details: Sequence[str] = ()) -> None:
        import pyarrow.parquet

        super().__init__(output, details)
        self._arrow = pyarrow
        self._waiting = tempfile.TemporaryFile()  # noqa: SIM115
        self._types: dict[str, Any] = {}
        self._tables = 0

    def _add(self, table: Deltas) -> None:
        arrow = self._arrow
        columns = {name: getattr(table, name) for name in COLUMNS} | details_of(table)
        part = arrow.table({name: self._array(column, table.is_zoned) for name, column in columns.items()})
        for field in part.schema:
            if self._types.get(field.name, arrow.null()) == arrow.null() or field.type == arrow.string():
                self._types[field.name] = field.type
        with arrow.ipc.new_stream(self._waiting, part.schema) as stream:
            stream.write_table(part)
        self._tables += 1

    def _array(self, column: NDArray[Any], is_zoned: bool) -> Any:
        """One that holds only nulls has no type yet, like the times of the map's deltas."""
        arrow = self._arrow
        if column.dtype.kind == "M":
            array = arrow.array(column, arrow.timestamp("us", "UTC" if is_zoned else None))
        elif column.dtype.kind == "f":
            array = arrow.array(column, mask=~np.isfinite(column))
        elif column.dtype != object:
            array = arrow.array(column)
        elif {str, tuple}.isdisjoint(map(type, names := column.tolist())):
            array = arrow.array(names, arrow.int64())
        else:
            array = arrow.array([None if name is None else _text(name) for name in names], arrow.string())
        return arrow.nulls(len(array)) if array.null_count == len(array) else array

    def finish(self) -> None:
        arrow = self._arrow
        types = self._types or dict.fromkeys([*COLUMNS, *self._details], arrow.null())
        for name in [name for name, kind in types.items() if kind == arrow.null()]:
            types[name] = arrow.float64() if name in _FLOAT_COLUMNS else arrow.int64()
        schema = arrow.schema(types)
        with self._waiting, arrow.parquet.ParquetWriter(arrow.PythonFile(self._output, "w"), schema) as writer:
            for group in self._row_groups(schema):
                writer.write_table(arrow.concat_tables(group))

    def _row_groups(self, schema: Any) -> Iterator[list[Any]]:
        self._waiting.seek(0)
        group, rows = [], 0
        for left in reversed(range(self._tables)):
            group.append(self._arrow.ipc.open_stream(self._waiting).read_all().cast(schema))
            rows += len(group[-1])
            if rows >= _ROW_GROUP or not left:
                yield group
                group, rows = [], 0


DELTA_FILES: dict[str, type[DeltaFile]] = {"jsonl": JsonLinesFile, "csv": CsvFile, "parquet": ParquetFile}
