"""A block of rows as columns, which is what every reader hands to the conversion.

`Column` holds Python's values. Its subclasses give the same answers for text, or sooner from a faster store.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_sssp._edges.row_columns import NUMBER
from stream_sssp._edges.times import check_time
from stream_sssp._edges.types import Floats
from stream_sssp._edges.values import check_weight, id_column, weight_column
from stream_sssp._errors import EdgeError, quoted
from stream_sssp._formats.columns.dates import read_dates
from stream_sssp._formats.columns.literals import LEAST_CELL, cell_of, is_empty
from stream_sssp._formats.rows import Faults

Mask = NDArray[np.bool_]
Integers = NDArray[np.int64]
Times = tuple[Floats, NDArray[np.int8]]
"""With their kinds."""

_BASE64 = re.compile(r"([A-Za-z0-9+/]{4})*[A-Za-z0-9+/]{2}[A-Za-z0-9+/=]{2}")
_SPELLED = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_SURROGATE = re.compile("[\ud800-\udfff]")  # What a byte becomes that could not be decoded.
_SCALARS = frozenset({str, int, float, bool, type(None)})


class Words(NamedTuple):
    """A column of few different values, so that a rule about a cell is applied once to each."""

    codes: Integers
    """Each row's place in `distinct`."""
    distinct: Sequence[Any]

    def where(self, test: Callable[[Any], object]) -> Mask | None:
        """The rows whose value passes, or None if there are none."""
        passes = [bool(test(word)) for word in self.distinct]
        return np.array(passes).take(self.codes) if any(passes) else None


class Column:
    _mark = "."
    """The decimal mark of a number that is given as text."""

    def __init__(self, values: Sequence[Any]) -> None:
        self._values = values

    def values(self) -> Sequence[Any]:
        return self._values

    def value(self, row: int) -> Any:
        return self.values()[row]

    def ids(self) -> NDArray[np.object_]:
        """The values, as they are to be checked where they are ids."""
        return np.fromiter(self.values(), object, len(self.values()))

    def integers(self) -> Integers | None:
        """None unless every value is a 64-bit integer."""
        with suppress(EdgeError):
            if type(self.value(0)) is int and (ids := id_column(_as_list(self.values()))).dtype != object:
                return ids
        return None

    @cached_property
    def numbers(self) -> Floats:
        """NaN stands for a value that is not plainly a number. `weight` has the last word on it."""
        with suppress(EdgeError):
            return weight_column(_as_list(self.values()), True)
        values = [value if type(value) in (int, float) else np.nan for value in self.values()]
        try:
            return np.array(values, np.float64)
        except OverflowError:
            return np.full(len(values), np.nan)

    def may_hold_text(self) -> bool:
        """False if it is cheap to tell that each value is a number or is empty."""
        return True

    def weight(self, row: int, may_delete: bool) -> float:
        """Raises `EdgeError` unless the row holds a weight."""
        return check_weight(self.value(row), may_delete)

    def empties(self) -> Mask:
        if (ids := self.integers()) is not None:
            return np.zeros(len(ids), np.bool_)
        return np.fromiter(map(is_empty, self.values()), np.bool_, len(self.values()))

    def cells(self, faults: Faults) -> NDArray[Any]:
        """As a formula reads them: see `row_columns.CELL`."""
        numbers = self.numbers
        if numbers.min() >= LEAST_CELL:
            return numbers
        numbers = np.maximum(numbers, LEAST_CELL)
        if not self.may_hold_text():
            return numbers
        rows, places, distinct = self._distinct(np.isnan(numbers))
        read = [cell_of(value, self._mark) for value in distinct]
        reasons = {place: "a cell is not valid Unicode text" for place, cell in enumerate(read) if _is_broken(cell)}
        _note(faults, rows, places, reasons)
        cells = numbers.astype(object) if str in map(type, read) else numbers
        cells[rows] = np.array(read, cells.dtype)[places]
        return cells

    def dates(self) -> Times | None:
        """Those that are quick to read, with NaN and no kind for the rest. None if this is no column of dates."""
        return read_dates(_as_list(self.values())) if isinstance(self.value(0), str) else None

    def times(self, faults: Faults) -> Times:
        """An empty cell is NaN, and has no kind."""
        if (found := self.dates()) is None or not found[1].any():
            is_number = np.abs(self.numbers) < 1e300
            found = self.numbers, is_number * np.int8(NUMBER)
        if found[1].all():
            return found
        times, kinds = found[0].copy(), found[1]
        rows, places, distinct = self._distinct(kinds == 0)
        read, reasons = np.tile([np.nan, 0], (len(distinct), 1)), {}
        for place, value in enumerate(distinct):
            try:
                read[place] = read[place] if is_empty(value) else check_time(value)
            except EdgeError as error:
                reasons[place] = error.reason
        times[rows], kinds[rows] = read[places].T
        _note(faults, rows, places, reasons)
        return times, kinds

    def _distinct(self, wanted: Mask) -> tuple[Integers, Integers, list[Any]]:
        """The wanted rows, each one's place among their different values, and those."""
        rows = np.flatnonzero(wanted)
        codes, distinct = self.words
        used, places = np.unique(codes[rows], return_inverse=True)
        return rows, places, [distinct[code] for code in used.tolist()]

    @cached_property
    def words(self) -> Words:
        values = self.values()
        if set(map(type, values)) <= {str, type(None)}:
            return _words(values, values)
        # True, 1 and 1.0 are equal but spelled differently, and a list has no hash.
        return _words([(type(value), value) if type(value) in _SCALARS else id(value) for value in values], values)

    @cached_property
    def phrases(self) -> Words:
        """For finding words such as `delete`. Any other value may count as "", unless it is text without digits."""
        values = self.values()
        if str not in (kinds := set(map(type, values))):
            return no_phrases(len(values))
        texts = values if len(kinds) == 1 else [value if type(value) is str else "" for value in values]
        return _words(texts, texts)


class FieldColumn(Column):
    """In a record, a weight may also be a string that spells a number. An overflow there is no deletion."""

    def __init__(self, values: Sequence[Any], reads_inf: bool = False) -> None:
        """JSON has no infinity, so `reads_inf` lets a string close a link."""
        super().__init__(values)
        self._reads_inf = reads_inf

    def weight(self, row: int, may_delete: bool) -> float:
        if not isinstance(value := self.value(row), str):
            return check_weight(None if is_empty(value) else value, may_delete)
        if self._reads_inf and value.lower() in ("inf", "infinity"):
            return np.inf
        if not spells_number(value):
            advice = "; if it is a decimal in base64, set decimal.handling.mode=string" * bool(_BASE64.fullmatch(value))
            raise EdgeError(f"a weight must be a number, not {quoted(value)}{advice}")
        return check_weight(float(value))


def spells_number(text: str) -> bool:
    return bool(_SPELLED.fullmatch(text.strip()))


def _is_broken(cell: float | str) -> bool:
    return isinstance(cell, str) and not cell.isascii() and bool(_SURROGATE.search(cell))


def _note(faults: Faults, rows: Integers, places: Integers, reasons: dict[int, str]) -> None:
    """Each row is bad if its value's place has a reason."""
    for row, place in zip(rows.tolist(), places.tolist(), strict=True) if reasons else ():
        if place in reasons:
            faults.setdefault(row, reasons[place])


def _as_list(values: Sequence[Any]) -> list[Any]:
    return values if type(values) is list else list(values)


def no_phrases(size: int) -> Words:
    return Words(np.zeros(size, np.int64), [""])


def _words(keys: Sequence[Any], values: Sequence[Any]) -> Words:
    distinct = dict(zip(keys, values, strict=True))
    codes = dict(zip(distinct, range(len(distinct)), strict=True))
    return Words(np.fromiter(map(codes.__getitem__, keys), np.int64, len(keys)), list(distinct.values()))


class Table(NamedTuple):
    """Rows that have the same columns."""

    size: int
    columns: Sequence[Column]
    ops: Mapping[int, str] = MappingProxyType({})
    """By row, an operation that stood outside the columns, as in `1,2,delete`."""
    gaps: Mapping[int, str] = MappingProxyType({})
    """By row, why it is too short to be anything but a deletion."""
