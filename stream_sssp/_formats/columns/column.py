"""A block of rows as columns, which is what every reader hands to the conversion.

`Column` holds Python's values. Its subclasses give the same answers for text, or sooner from a faster store.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_sssp._edges.types import Floats
from stream_sssp._edges.values import check_weight, id_column, weight_column
from stream_sssp._errors import EdgeError

Mask = NDArray[np.bool_]
Integers = NDArray[np.int64]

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
