"""Remembers the last large batch, so that rows which come again in the same order need no look-up.

For each row it has the numbers of its ends, and for each store the *slot* where its arc lay. A slot is only a guess,
which whoever uses it checks, and corrects.
"""

import numpy as np

from stream_sssp._edges.types import Edges, IdColumn
from stream_sssp._engine.arrays import Arcs, Indexes
from stream_sssp._engine.structures.ids import Ids
from stream_sssp._engine.structures.runs import carry_over, find_runs

_LARGE_SHARE, _LEAST_LARGE = 8, 64


def large_batch(size: int) -> int:
    """The fewest rows whose order is worth remembering, in a graph of so many arcs or links."""
    return max(size // _LARGE_SHARE, _LEAST_LARGE)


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
        runs = find_runs(*self._keys, tails, heads)
        if runs is None:
            self.expected = len(tails)
            return
        numbers = [carry_over(column, runs, len(tails), 1, -1) for column in self._numbers]
        slots = [carry_over(column, runs, len(tails), self._width, 0) for column in self.slots]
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
        runs = find_runs(last_names, last_names, names, names)
        if runs is not None:
            last_names, numbers = names.copy(), carry_over(numbers, runs, len(names), 1, -1)
        rows = np.flatnonzero(numbers < 0)
        numbers[rows] = self._ids.find_all(names[rows])
        self._last = last_names, numbers
        return numbers.copy()
