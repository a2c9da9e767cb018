"""A file's dialect of records: maps are read by their fields' names, as a table is, and arrays by position."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from operator import itemgetter
from typing import Any

import numpy as np

from stream_sssp._edges.row_columns import KEEP, OP
from stream_sssp._errors import EdgeError
from stream_sssp._formats.columns.convert import Converted
from stream_sssp._formats.columns.converter import Converter, IdRules
from stream_sssp._formats.columns.literals import UNIX_TIME
from stream_sssp._formats.columns.operations import WORDS
from stream_sssp._formats.columns.plan import plan_for_record
from stream_sssp._formats.columns.records import Pack, Part, RecordReader, Shape
from stream_sssp._formats.columns.spellings import Spellings
from stream_sssp._formats.rows import BadRow, Block, Raw, ReadOptions, Warn, explained

NO_RECORD: Any = object()
"""What a blank line or a comment is decoded to."""


def _decode_all(raws: list[Raw], decode: Callable[[Raw], Any]) -> list[Any]:
    """A bad record's error stands in its place."""
    records = []
    for raw in raws:
        try:
            records.append(decode(raw))
        except EdgeError as error:
            records.append(EdgeError(error.reason))  # Without the traceback, which holds this frame.
    return records


@lru_cache(maxsize=16)
def _array_names(length: int) -> tuple[str, ...]:
    return ("u", "v", "w", *[""] * length)[:length]


def _common_names(records: list[Any]) -> tuple[object, ...] | None:
    """The fields that all the records have, in one order. Arrays must be pairs, or triples that end in a number."""
    kinds = set(map(type, records))
    if kinds == {dict}:
        shapes = set(map(tuple, records))
        return shapes.pop() if len(shapes) == 1 else None
    lengths = set(map(len, records)) if kinds == {list} else None
    if lengths == {2} or (lengths == {3} and str not in {type(record[2]) for record in records}):
        return _array_names(len(records[0]))
    return None


class FileRecords:
    """Turns one file's maps and arrays into rows."""

    def __init__(self, options: ReadOptions, warn: Warn, ids_are_text: bool = False) -> None:
        self._options, self._warn = options, warn
        ids = IdRules.of(Spellings(options.source, warn), ids_are_text)
        self._converter = Converter(options, warn, ids, IdRules.of(Spellings((), warn), ids_are_text))
        self._reader = RecordReader(self._converter, self._make_shape, self._note_weights)
        self._is_first_array = True
        self._weighted: set[bool] = set()

    def read(self, first: int, raws: list[Raw], decode: Callable[[Raw], Any]) -> Iterator[Block | BadRow]:
        """`first` is the number of the first record. `decode` raises `EdgeError` for a bad one."""
        numbers: Sequence[int] = range(first, first + len(raws))
        bad: list[BadRow] = []
        records = _decode_all(raws, decode)
        if (parts := self._all_at_once(records)) is None:
            parts, numbers, bad = self._one_by_one(first, raws, records)
        if not parts:
            return iter(bad)
        return self._converter.blocks(self._reader.convert(parts), numbers, lambda row: raws[numbers[row] - first], bad)

    def _all_at_once(self, records: list[Any]) -> list[Part] | None:
        """None unless all records are good, and are maps or have one shape."""
        with suppress(EdgeError):
            if names := _common_names(records):
                keys: Sequence[Any] = names
                if type(records[0]) is list:
                    self._array(records[0])  # It gives the warning that holds for all of them.
                    keys = range(len(names))
                shape, columns = self._reader.shape_of(names), [list(map(itemgetter(key), records)) for key in keys]
                return [Part(shape, Pack(columns), len(records))]
            if set(map(type, records)) == {dict}:
                return list(map(Part, map(self._reader.shape_of, map(tuple, records)), records))
        return None

    def _one_by_one(
        self, first: int, raws: list[Raw], records: list[Any]
    ) -> tuple[list[Part], list[int], list[BadRow]]:
        """The good records' parts and numbers, and the bad records."""
        parts, numbers, bad, shape_of = [], [], [], self._reader.shape_of
        for number, (raw, record) in enumerate(zip(raws, records, strict=True), first):
            if record is NO_RECORD:
                continue
            try:
                if isinstance(record, EdgeError):
                    raise EdgeError(record.reason)
                if isinstance(record, dict):
                    parts.append(Part(shape_of(tuple(record)), record))
                else:
                    values, op = self._array(record)
                    parts.append(Part(shape_of(_array_names(len(values))), values, 1, op))
            except EdgeError as error:
                bad.append(BadRow(number, explained(error.reason, raw), raw))
            else:
                numbers.append(number)
        return parts, numbers, bad

    def _note_weights(self, first: Part, rows: Converted) -> None:
        """A doubt about the weight spares a deletion."""
        shape, needs_weight = first.shape, rows.edges.column(OP) == KEEP
        needs_weight[[*rows.faults, *rows.weight_faults]] = False
        if np.any(needs_weight):
            self._converter.announce(shape.plan)
            self._weighted.add(shape.plan.weight is not None)
            if shape.doubt:
                self._warn("weight", shape.doubt)
            elif len(self._weighted) > 1:
                self._warn("weight", "some records have a weight and some have none; those without one weigh 1")

    def _array(self, record: Any) -> tuple[list[Any], str | None]:
        """Its values, and the operation that may end it."""
        columns, op = self._options.columns, None
        if isinstance(record, list) and len(record) > 2 and type(record[-1]) is str:
            op = None if str(len(record)) in (columns or ())[:2] else WORDS.get(record[-1].lower())
            record = record[:-1] if op else record
        if not isinstance(record, list) or not (columns or len(record) in (2, 3)):
            raise EdgeError('a record must be a map like {"u": 1, "v": 2, "w": 0.5}, or an array [u, v, w]')
        if self._is_first_array and len(record) == 3 and not columns:
            self._is_first_array = False
            if type(record[2]) in (int, float) and UNIX_TIME.fullmatch(str(record[2])):
                self._warn("time", f"{record[2]} looks like a timestamp, and is read as a weight; see --columns")
        return record, op

    def _make_shape(self, names: list[str]) -> Shape:
        wanted = self._options.columns
        doubts: list[str] = []
        if "nodes" in names and not wanted and (lists := {"links", "edges"}.intersection(names)):
            raise EdgeError(f"this is a whole graph in one record; take its edges out, as `jq .{min(lists)}` does")
        plan, gap = plan_for_record(names, wanted, self._options.roles, doubts.append)
        return Shape(plan, gap, next(iter(doubts), None), reads_inf=bool(plan.link))
