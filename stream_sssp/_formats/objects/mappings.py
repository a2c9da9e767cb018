"""Reads decoded records: maps by their fields' names, and arrays by position."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from stream_sssp._edges.types import Edges
from stream_sssp._edges.values import check_weight, id_column, weight_column
from stream_sssp._errors import EdgeError
from stream_sssp._formats.columns.literals import UNIX_TIME
from stream_sssp._formats.columns.meaning import Meaning, Reading
from stream_sssp._formats.columns.names import choose
from stream_sssp._formats.columns.operations import WORDS
from stream_sssp._formats.columns.spellings import Spellings
from stream_sssp._formats.rows import BadRow, Block, Raw, ReadOptions, Row, Warn, parse_each


class _Shape(NamedTuple):
    """What holds for all records with the same fields. A fault or a doubt is about the weight, so spares a deletion."""

    meaning: Meaning
    fault: str | None
    doubts: list[str]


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


class Records:
    """Turns one file's maps and arrays into events."""

    def __init__(self, options: ReadOptions, warn: Warn, ids_are_text: bool = False) -> None:
        self._options = options
        self._warn = warn
        self._spellings = spellings = Spellings(options.source, warn)
        self._reading = Reading(
            options, warn, spellings.of_cells if ids_are_text else spellings.of_values, check_weight
        )
        self._shape = lru_cache(maxsize=64)(self._shape_of)
        self._is_first_array = True
        self._last_shape: _Shape | None = None
        self._weighted: set[bool] = set()

    def read(self, first: int, raws: list[Raw], decode: Callable[[Raw], Any]) -> Iterable[Block | BadRow]:
        """`first` is the number of the first record."""
        each = parse_each(enumerate(raws, first), lambda raw: self.events(decode(raw)))
        return self.at_once(first, raws, decode) or each

    def at_once(self, first: int, raws: list[Raw], decode: Callable[[Raw], Any]) -> list[Block] | None:
        """None unless the records have one shape, and each is an edge as it stands."""
        with suppress(EdgeError):
            records = list(map(decode, raws))
            if (names := _common_names(records)) and (edges := self._plain_edges(records, self._shape(names))):
                return [Block(edges, range(first, first + len(raws)))]
        return None

    def _plain_edges(self, records: list[Any], shape: _Shape) -> Edges | None:
        meaning, (tail, head, weight, op) = shape.meaning, shape.meaning.columns
        if shape.fault or op is not None or not meaning.is_plain:
            return None
        columns = list(zip(*(map(dict.values, records) if isinstance(records[0], dict) else records), strict=True))
        if not all(meaning.says_nothing(at, columns[at]) for at in meaning.watched):
            return None
        self.events(records[0])  # It gives the warnings that hold for all of them.
        ends, weights = [*columns[tail], *columns[head]], np.ones(len(records))
        if weight is not None:
            weights = weight_column(list(columns[weight]))
        ids, kinds = id_column(ends), set(map(type, ends))
        if kinds != {int} and not (kinds == {str} and self._spellings.take_as_they_are(ends)):
            return None
        return Edges(ids[: len(records)], ids[len(records) :], weights)

    def events(self, record: Any) -> list[Row]:
        op = None
        if isinstance(record, dict):
            values, shape = list(record.values()), self._shape(tuple(record))
        else:
            values, op = self._array(record)
            shape = self._shape(_array_names(len(values)))
        deletes, mark = shape.meaning.deletes(values, op)
        if not deletes and shape.fault:
            raise EdgeError(shape.fault)
        events = shape.meaning.events(values, deletes, mark)
        if not deletes and shape is not self._last_shape:
            self._last_shape = shape
            self._weighted.add(shape.meaning.columns.weight is not None)
            if shape.doubts:
                self._warn("weight", shape.doubts[0])
            elif len(self._weighted) > 1:
                self._warn("weight", "some records have a weight and some have none; those without one weigh 1")
        return events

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
        wanted, fault = self._options.columns, None
        doubts: list[str] = []
        if "nodes" in names and not wanted and (lists := {"links", "edges"}.intersection(names)):
            raise EdgeError(f"this is a whole graph in one record; take its edges out, as `jq .{min(lists)}` does")
        try:
            columns = choose(names, wanted, doubts.append)
        except EdgeError as error:
            if not wanted:
                raise
            columns, fault = choose(names, wanted[:2]), error.reason
        return _Shape(Meaning(names, columns, self._reading), fault, doubts)
