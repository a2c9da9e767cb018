"""Reads decoded records: maps by their fields' names, and arrays by position. Each set of fields has its own plan."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from stream_sssp._edges.row_columns import KEEP, OP
from stream_sssp._errors import EdgeError
from stream_sssp._formats.columns.column import FieldColumn, Table
from stream_sssp._formats.columns.convert import Converted, interleave
from stream_sssp._formats.columns.converter import Converter, IdRules
from stream_sssp._formats.columns.literals import UNIX_TIME
from stream_sssp._formats.columns.operations import WORDS
from stream_sssp._formats.columns.plan import Plan, plan_for_record
from stream_sssp._formats.columns.spellings import Spellings
from stream_sssp._formats.rows import BadRow, Block, Raw, ReadOptions, Warn, explained

NO_RECORD: Any = object()
"""What a blank line or a comment is decoded to."""


class _Shape(NamedTuple):
    """What holds for all records with the same fields. A fault or a doubt is about the weight, so spares a deletion."""

    plan: Plan
    fault: str | None
    doubts: list[str]


class _Group(NamedTuple):
    """A block's records of one shape."""

    shape: _Shape
    keys: Sequence[Any]
    """The maps' own, or the places in the arrays."""
    rows: list[Any]
    places: list[int]
    ops: dict[int, str]


def _decode_all(raws: list[Raw], decode: Callable[[Raw], Any]) -> list[Any]:
    """A bad record's error stands in its place."""
    records = []
    for raw in raws:
        try:
            records.append(decode(raw))
        except EdgeError as error:
            records.append(EdgeError(error.reason))  # Without the traceback, which holds this frame.
    return records


def _keys(record: Any) -> Sequence[Any]:
    return list(record) if isinstance(record, dict) else range(len(record))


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


class RecordReader:
    """Turns one file's maps and arrays into rows."""

    def __init__(self, options: ReadOptions, warn: Warn, ids_are_text: bool = False) -> None:
        self._options, self._warn = options, warn
        ids = IdRules.of(Spellings(options.source, warn), ids_are_text)
        self._converter = Converter(options, warn, ids, IdRules.of(Spellings((), warn), ids_are_text))
        self._shape = lru_cache(maxsize=64)(self._shape_of)
        self._is_first_array = True
        self._weighted: set[bool] = set()

    def read(self, first: int, raws: list[Raw], decode: Callable[[Raw], Any]) -> Iterator[Block | BadRow]:
        """`first` is the number of the first record. `decode` raises `EdgeError` for a bad one."""
        numbers: Sequence[int] = range(first, first + len(raws))
        bad: list[BadRow] = []
        records = _decode_all(raws, decode)
        if (groups := self._one_group(records)) is None:
            groups, numbers, bad = self._groups(first, raws, records)
        if not groups:
            return iter(bad)
        parts = list(map(self._convert, groups))
        rows = parts[0] if len(parts) == 1 else interleave(parts, [group.places for group in groups])
        return self._converter.blocks(rows, numbers, lambda row: raws[numbers[row] - first], bad)

    def _one_group(self, records: list[Any]) -> list[_Group] | None:
        """None unless all records are good, and have one shape."""
        with suppress(EdgeError):
            if names := _common_names(records):
                if type(records[0]) is list:
                    self._array(records[0])  # It gives the warning that holds for all of them.
                return [_Group(self._shape(names), _keys(records[0]), records, [], {})]
        return None

    def _groups(self, first: int, raws: list[Raw], records: list[Any]) -> tuple[list[_Group], list[int], list[BadRow]]:
        """The groups, the numbers of the records in them, and the other records."""
        groups: dict[tuple[object, ...] | int, _Group] = {}
        numbers: list[int] = []
        bad = []
        for number, (raw, record) in enumerate(zip(raws, records, strict=True), first):
            if record is NO_RECORD:
                continue
            try:
                if isinstance(record, EdgeError):
                    raise EdgeError(record.reason)
                is_map = isinstance(record, dict)
                values, op = (record, None) if is_map else self._array(record)
                if (group := groups.get(fields := tuple(values) if is_map else len(values))) is None:
                    shape = self._shape(fields if isinstance(fields, tuple) else _array_names(fields))
                    group = groups[fields] = _Group(shape, _keys(values), [], [], {})
            except EdgeError as error:
                bad.append(BadRow(number, explained(error.reason, raw), raw))
                continue
            if op:
                group.ops[len(group.rows)] = op
            group.rows.append(values)
            group.places.append(len(numbers))
            numbers.append(number)
        return list(groups.values()), numbers, bad

    def _convert(self, group: _Group) -> Converted:
        (plan, fault, doubts), size = group.shape, len(group.rows)
        columns = [FieldColumn(list(map(itemgetter(key), group.rows)), bool(plan.link)) for key in group.keys]
        gaps = dict.fromkeys(range(size), fault) if fault else {}
        rows = self._converter.convert(plan, Table(size, columns, group.ops, gaps))
        needs_weight = rows.edges.said(OP) == KEEP
        needs_weight[[*rows.faults, *rows.weight_faults]] = False
        if np.any(needs_weight):
            self._converter.announce(plan)
            self._weighted.add(plan.weight is not None)
            if doubts:
                self._warn("weight", doubts[0])
            elif len(self._weighted) > 1:
                self._warn("weight", "some records have a weight and some have none; those without one weigh 1")
        return rows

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

    def _shape_of(self, keys: tuple[object, ...]) -> _Shape:
        names = [key if type(key) is str else "?" for key in keys]
        wanted = self._options.columns
        doubts: list[str] = []
        if "nodes" in names and not wanted and (lists := {"links", "edges"}.intersection(names)):
            raise EdgeError(f"this is a whole graph in one record; take its edges out, as `jq .{min(lists)}` does")
        plan, fault = plan_for_record(names, wanted, self._options.roles, doubts.append)
        return _Shape(plan, fault, doubts)
