"""Flags for the ordered pairs of vertices in a map, kept in arrays and looked up a column at a time."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream_sssp._edges.types import IdColumn, Vertex
from stream_sssp._edges.values import id_from_text
from stream_sssp._formats.columns.column import Integers


def plain_ids(ids: IdColumn) -> list[Vertex]:
    """With an integer for each text that spells one, since they are one id."""
    listed: list[Any] = ids.tolist()
    return listed if ids.dtype != object else [id_from_text(each) if type(each) is str else each for each in listed]


class PairFlags:
    """A pair may come several times, and then has all of their flags. The index waits for the first look-up."""

    def __init__(self, tails: IdColumn, heads: IdColumn, flags: NDArray[np.int8]) -> None:
        self.tails, self.heads, self.flags = tails, heads, flags

    def of(self, tails: IdColumn, heads: IdColumn) -> NDArray[np.int8]:
        """0 for a pair that is not here."""
        keys, flags = self._index
        places = _places(keys, self._keys(tails, heads))
        return np.where(places < 0, np.int8(0), flags[places])

    @property
    def has_repeats(self) -> bool:
        return len(self._index[0]) < len(self.flags)

    @cached_property
    def _vertices(self) -> Integers | dict[Vertex, int]:
        ids = np.concatenate([self.tails, self.heads])
        if ids.dtype == object:
            return {vertex: number for number, vertex in enumerate(set(plain_ids(ids)))}
        ids.sort()
        return ids[np.r_[True, ids[1:] != ids[:-1]]]  # type: ignore[no-any-return]

    @cached_property
    def _index(self) -> tuple[Integers, NDArray[np.int8]]:
        keys = self._keys(self.tails, self.heads)
        order = np.argsort(keys)
        starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        return keys[order[starts]], np.bitwise_or.reduceat(self.flags[order], starts)

    def _keys(self, tails: IdColumn, heads: IdColumn) -> Integers:
        first, second = self._numbers(tails), self._numbers(heads)
        return np.where((first < 0) | (second < 0), -1, first * len(self._vertices) + second)

    def _numbers(self, ids: IdColumn) -> Integers:
        """-1 for a stranger."""
        if isinstance(vertices := self._vertices, dict):
            return np.array([vertices.get(each, -1) for each in plain_ids(ids)], np.int64)
        if ids.dtype != object:
            return _places(vertices, ids)
        plain = np.array(plain_ids(ids), object)
        is_text = np.array([type(each) is str for each in plain], np.bool_)
        return np.where(is_text, -1, _places(vertices, np.where(is_text, 0, plain).astype(np.int64)))


def _places(ordered: Integers, wanted: Integers) -> Integers:
    places = np.minimum(ordered.searchsorted(wanted), len(ordered) - 1)
    return np.where(ordered[places] == wanted, places, -1)
