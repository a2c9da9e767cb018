"""The one reader of decoded records, be they a file's or a topic's.

A record means slightly different things in those two places, so each has a *dialect*: it makes a `Shape` for each set
of fields, and takes a record apart into `Part`s. The reader gathers the parts of each shape into a table's columns, and
converts them as any other table.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import chain, groupby, islice, repeat
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

import msgspec
import numpy as np

from stream_sssp._formats.columns.column import FieldColumn, Table
from stream_sssp._formats.columns.convert import Converted, interleave
from stream_sssp._formats.columns.converter import Converter
from stream_sssp._formats.columns.literals import MISSING
from stream_sssp._formats.columns.plan import Plan

_MOST_SHAPES = 256  # So many are remembered. Input with ever new fields must not take ever more memory.


class Field:
    """A name with dots for nesting. A field whose own name has the dots, as flattening leaves it, comes first."""

    def __init__(self, name: str) -> None:
        self.name, self.path = name, tuple(name.split("."))

    def of(self, event: Any) -> Any:
        if isinstance(event, dict) and self.name in event:
            return event[self.name]
        for step in self.path:
            if not isinstance(event, dict):
                return MISSING
            event = event.get(step, MISSING)
        return event

    def holders(self, event: Any) -> Iterator[dict[Any, Any]]:
        """The maps on the way to the field."""
        for step in self.path:
            if isinstance(event, dict):
                yield event
                event = event.get(step)


@dataclass(frozen=True, eq=False)
class Shape:
    """What holds for all records with the same fields."""

    plan: Plan
    gap: str | None = None
    """Why such a record can only be a deletion."""
    doubt: str | None = None
    """How its weight is read in a way that may not be meant."""
    reads_inf: bool = False
    """Whether a weight may be the text "inf", since JSON has no infinity."""

    @cached_property
    def ids(self) -> list[int]:
        """The columns that are arrays in a packed event."""
        return [at for at in (*self.plan.link, self.plan.tail, self.plan.head) if at is not None]


class Pack(NamedTuple):
    """Several unchecked rows of one shape."""

    columns: list[list[Any]]


class Part(msgspec.Struct, gc=False):
    """A row, or a pack of rows, with cells in the order of the shape's columns."""

    shape: Shape
    cells: Sequence[Any] | dict[Any, Any] | Pack
    size: int = 1
    op: str | None = None
    """What they do, if that stood outside their fields."""


class RecordReader:
    """A dialect gives `make_shape`, which takes the names of a record's fields, and `note`, which sees each table."""

    def __init__(
        self, converter: Converter, make_shape: Callable[[list[str]], Shape], note: Callable[[Part, Converted], None]
    ) -> None:
        self._converter, self._make_shape, self._note = converter, make_shape, note
        self.shape_of = lru_cache(_MOST_SHAPES)(self._shape_of)

    def _shape_of(self, keys: tuple[object, ...]) -> Shape:
        """Raises `EdgeError` if no record with these keys can be read."""
        return self._make_shape([key if type(key) is str else "?" for key in keys])

    def convert(self, parts: list[Part]) -> Converted:
        """A row for each row of the parts, in their order."""
        shapes = list(map(attrgetter("shape"), parts))
        numbers = {shape: number for number, shape in enumerate(dict.fromkeys(shapes))}
        if len(numbers) == 1:
            return self._convert_alike(parts)
        of_parts = np.fromiter(map(numbers.__getitem__, shapes), np.int64, len(parts))
        of_rows = of_parts.repeat(np.fromiter(map(attrgetter("size"), parts), np.int64, len(parts)))
        alike = iter(map(parts.__getitem__, np.argsort(of_parts, kind="stable").tolist()))
        converted = [self._convert_alike(list(islice(alike, count))) for count in np.bincount(of_parts).tolist()]
        return interleave(converted, np.argsort(of_rows, kind="stable"))

    def _convert_alike(self, parts: list[Part]) -> Converted:
        rows = self._converter.convert(parts[0].shape.plan, _table(parts))
        self._note(parts[0], rows)
        return rows


def _table(parts: list[Part]) -> Table:
    """Of parts that have one shape."""
    pieces: list[Sequence[Sequence[Any]]] = []
    for kind, run in groupby(map(attrgetter("cells"), parts), type):
        each = list(run)
        if kind is Pack:
            pieces += [pack.columns for pack in each]
        elif kind is dict:
            pieces.append([list(map(itemgetter(key), each)) for key in each[0]])
        else:
            pieces.append(list(zip(*each, strict=True)))
    columns = pieces[0] if len(pieces) == 1 else [list(chain.from_iterable(each)) for each in zip(*pieces, strict=True)]
    ops: dict[int, str] = {}
    if any(map(attrgetter("op"), parts)):
        by_row = chain.from_iterable(repeat(part.op, part.size) for part in parts)
        ops = {row: op for row, op in enumerate(by_row) if op}
    shape, size = parts[0].shape, len(columns[0])
    gaps = dict.fromkeys(range(size), shape.gap) if shape.gap else {}
    return Table(size, [FieldColumn(column, shape.reads_inf) for column in columns], ops, gaps)
