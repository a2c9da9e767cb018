# mypy: disable-error-code="attr-defined, no-any-return, untyped-decorator"
"""Remembers the last large batch, so that rows which come again in the same order need no look-up.

For each row it has the numbers of its ends, and for each store the *slot* where its arc lay. A slot is only a guess,
which whoever uses it checks, and corrects.
"""

import cython
import numpy as np
from cython.cimports.libc.string import memcmp, memcpy
from cython.cimports.stream_sssp._engine.structures.row_order import Keys
from cython.cimports.stream_sssp._native import ints, longs

from stream_sssp._edges.types import Edges, IdColumn
from stream_sssp._engine.arrays import Arcs, Indexes
from stream_sssp._engine.structures.ids import Ids

_WINDOW = cython.declare(cython.Py_ssize_t, 8)  # A row is first looked for this far on either side of its place.
_LOST = cython.declare(cython.Py_ssize_t, 8)  # After so many misses in a row, it is looked for everywhere.
# All those searches together may read the remembered rows this many times, and so many more for each row that is found.
_PASSES, _READS_A_HIT = cython.declare(cython.Py_ssize_t, 2), cython.declare(cython.Py_ssize_t, 4)
_LARGE_SHARE, _LEAST_LARGE = 8, 64


def large_batch(size: int) -> int:
    """The fewest rows whose order is worth remembering, in a graph of so many arcs or links."""
    return max(size // _LARGE_SHARE, _LEAST_LARGE)


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _is_at(old: Keys, place: cython.Py_ssize_t, new: Keys, row: cython.Py_ssize_t) -> cython.bint:
    return 0 <= place < old.size and old.tails[place] == new.tails[row] and old.heads[place] == new.heads[row]


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _match(old: Keys, new: Keys, runs: cython.p_int) -> cython.Py_ssize_t:
    """Writes a row, its old place and a length for each run of rows that came before. Returns the numbers written."""
    written: cython.Py_ssize_t = 0
    row: cython.Py_ssize_t = 0
    shift: cython.Py_ssize_t = 0
    misses: cython.Py_ssize_t = 0
    reads: cython.Py_ssize_t = _PASSES * old.size
    step: cython.Py_ssize_t
    while row < new.size:
        place: cython.Py_ssize_t = row + shift
        for step in range(1, 2 * _WINDOW + 1):  # Outward: +1, -1, +2 and so on.
            if _is_at(old, place, new, row):
                break
            place += step if step & 1 else -step
        if misses >= _LOST and reads > 0 and not _is_at(old, place, new, row):
            place = 0
            while place < old.size and not _is_at(old, place, new, row):
                place += 1
            reads -= place
        if not _is_at(old, place, new, row):
            misses += 1
            row += 1 + misses // _LOST  # A batch in a new order is soon left alone.
            continue
        length: cython.Py_ssize_t = 1
        while row + length < new.size and _is_at(old, place + length, new, row + length):
            length += 1
        runs[written], runs[written + 1], runs[written + 2] = row, place, length
        written, shift, row, reads = written + 3, place - row, row + length, reads + _READS_A_HIT * length
        misses = 0 if length > 1 else misses
    return written


@cython.cfunc
def _keys(tails: IdColumn, heads: IdColumn) -> Keys:
    return Keys(longs(tails, len(tails)), longs(heads, len(tails)), len(tails))


@cython.cfunc
def _runs(old: Keys, new: Keys) -> Indexes | None:
    """Those of `_match`; None if the batches are the same."""
    size: cython.size_t = 8 * new.size
    if old.size == new.size and not (memcmp(old.tails, new.tails, size) or memcmp(old.heads, new.heads, size)):
        return None
    runs = np.empty(3 * new.size, np.int32)
    into: cython.p_int = ints(runs, len(runs))
    with cython.nogil:
        written: cython.Py_ssize_t = _match(old, new, into)
    return runs[:written]


@cython.cfunc
def _carried(old: Indexes, runs: Indexes, size: cython.Py_ssize_t, width: cython.Py_ssize_t, blank: int) -> Indexes:
    """A column with `width` numbers a row, in the new order."""
    new = np.full(size * width, blank, np.int32)
    into, source, run = ints(new, len(new)), ints(old, len(old)), ints(runs, len(runs))
    at: cython.Py_ssize_t
    for at in range(0, len(runs), 3):
        memcpy(into + run[at] * width, source + run[at + 1] * width, 4 * run[at + 2] * width)
    return new


class RowOrder:
    """`slots` has a column for each of the stores, with `width` for each row of the latest batch; 0 is no guess.

    So many of that batch's rows came where they were `expected`.
    """

    def __init__(self, stores: int, width: int) -> None:
        self.slots: list[Indexes] = [np.empty(0, np.int32)] * stores
        self.expected = 0
        self._width, self._is_numbered = width, False
        self._keys: tuple[IdColumn, IdColumn] = (np.empty(0, np.int64), np.empty(0, np.int64))
        self._numbers: list[Indexes] = []
        """The ends of the rows, or -1. There are none if the keys are numbers themselves."""

    def number(self, edges: Edges, ids: Ids) -> Arcs:
        """As `Ids.add_edges` does with events. The result's ends stay its own."""
        if edges.tails.dtype.hasobject or edges.heads.dtype.hasobject:
            arcs = ids.add_edges(edges, as_events=True)
            self.place(arcs.pair_keys())
            return arcs
        if not self._numbers:
            self._is_numbered = False
            self._numbers = [np.full(len(self._keys[0]), -1, np.int32) for _ in range(2)]
        self._follow(edges.tails, edges.heads)
        if 2 * self.expected < edges.size:
            self._numbers = list(ids.add_edges(edges, as_events=True)[:2])
        elif not self._is_numbered:
            rows = np.flatnonzero(self._numbers[0] < 0)
            arcs = ids.add_edges(Edges(*edges.arrays()).take(rows), as_events=True)
            self._numbers[1][rows], self._numbers[0][rows] = arcs.heads, arcs.tails
            self._is_numbered = bool(arcs.tails.min(initial=0) >= 0)
        return Arcs(self._numbers[0], self._numbers[1], edges.weights)

    def place(self, pair_keys: IdColumn) -> None:
        """For rows that are numbered already."""
        self._numbers = []
        self._follow(pair_keys, pair_keys)

    def _follow(self, tails: IdColumn, heads: IdColumn) -> None:
        runs = _runs(_keys(self._keys[0], self._keys[1]), _keys(tails, heads))
        if runs is None:
            self.expected = len(tails)
            return
        numbers, slots = [], []
        for column in self._numbers:
            numbers.append(_carried(column, runs, len(tails), 1, -1))
        for column in self.slots:
            slots.append(_carried(column, runs, len(tails), self._width, 0))
        self._is_numbered = False
        copied = tails.copy()
        keys, expected = (copied, copied if heads is tails else heads.copy()), int(runs[2::3].sum())
        self._keys, self._numbers, self.slots, self.expected = keys, numbers, slots, expected


class LinkOrder:
    """The same for link ids. An id keeps its number for good, so these need no check."""

    def __init__(self, ids: Ids) -> None:
        self._ids = ids
        self._last: tuple[IdColumn, Indexes] = (np.empty(0, np.int64), np.empty(0, np.int32))

    def find_all(self, names: IdColumn) -> Indexes:
        """As `Ids.find_all`."""
        if names.dtype.hasobject or len(names) < large_batch(self._ids.size):
            return self._ids.find_all(names)
        last_names, numbers = self._last
        runs = _runs(_keys(last_names, last_names), _keys(names, names))
        if runs is not None:
            last_names, numbers = names.copy(), _carried(numbers, runs, len(names), 1, -1)
        rows = np.flatnonzero(numbers < 0)
        numbers[rows] = self._ids.find_all(names[rows])
        self._last = last_names, numbers
        return numbers.copy()
