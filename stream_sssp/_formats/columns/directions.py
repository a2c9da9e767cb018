"""How a row says which ways it leads: pgRouting's `reverse_cost`, Gephi's `Type`, GMNS's `directed`, and `oneway`."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from stream_sssp._edges.types import Edges
from stream_sssp._formats.columns.literals import truth
from stream_sssp._formats.columns.names import DIRECTED, KIND, REVERSE, UNDIRECTED, Columns, plain
from stream_sssp._formats.rows import BadRow, Block, Warn

FORWARD, BACKWARD, BOTH = (True, False), (False, True), (True, True)
_TWO_WAY = frozenset({"undirected", "mutual", "bidirectional", "two-way", "twoway", "two_way"})
_UNSTATED = ("unknown", "reversible", "alternating")  # OpenStreetMap's words for a road without a fixed direction.


class Directions:
    """Finds the ways of rows that have these names. `sample` holds the first rows, if they are known."""

    def __init__(self, names: Sequence[str], columns: Columns, sample: Sequence[Sequence[Any]], warn: Warn) -> None:
        self._names = names
        plains = list(map(plain, names))
        spare = {at: name for at, name in enumerate(plains) if at not in columns}
        self.kinds = [at for at, name in spare.items() if KIND.fullmatch(name)]
        """The columns in which a word such as `Undirected` counts."""
        self.costs = _costs(plains, spare, columns.weight)
        """The columns of the cost each way, where there is one for the way back."""
        flags = [at for at, name in spare.items() if DIRECTED.fullmatch(name) or UNDIRECTED.fullmatch(name)]
        self.flag = min(flags, key=lambda at: "oneway" in plains[at], default=None) if self.costs is None else None
        self._true_is_both = self.flag is not None and bool(UNDIRECTED.fullmatch(plains[self.flag]))
        if self.flag is not None and "oneway" in plains[self.flag]:
            if {"key", "osmid", "reversed"} & {name.lower() for name in names}:  # OSMnx lists each way in its own row.
                self.flag = None
            elif self._lists_both_ways(sample, columns):
                warn("oneway", "two-way roads have a row for each way here, so `oneway` adds no edges")
                self.flag = None

    def of(self, values: Sequence[Any]) -> tuple[bool, bool] | None:
        """Whether the row leads forward, and whether back; or None if it does not say. Costs are not looked at."""
        if self.flag is not None and (word := str(values[self.flag]).lower()) not in _UNSTATED:
            if word in ("-1", "-1.0", "reverse") and not self._true_is_both:
                return BACKWARD
            if word in _TWO_WAY or word == "directed":
                return FORWARD if word == "directed" else BOTH
            if (stated := truth(values[self.flag], self._names[self.flag])) is not None:
                return BOTH if stated == self._true_is_both else FORWARD
        if not self.kinds:
            return None
        words = [str(values[at]).lower() for at in self.kinds]
        return BOTH if has_two_way(words) else FORWARD if "directed" in words else None

    def _lists_both_ways(self, sample: Sequence[Sequence[Any]], columns: Columns) -> bool:
        rows = [row for row in sample if self.flag is not None and len(row) > max(self.flag, *columns[:2])]
        two_way = [row for row in rows if str(row[self.flag or 0]).lower() in ("false", "no", "0", "f", "n")]
        pairs = {(str(row[columns.tail]), str(row[columns.head])) for row in two_way}
        return any(tail != head and (head, tail) in pairs for tail, head in pairs)


def _costs(plains: list[str], spare: dict[int, str], weight: int | None) -> tuple[int, int] | None:
    """The weight and its reverse, or else any such pair, whose signs then say which ways the weight holds."""
    if weight is not None and REVERSE.fullmatch(plains[weight]):
        return None
    backs = {found[1] or found[2]: at for at, name in spare.items() if (found := REVERSE.fullmatch(name))}
    pairs = [(plains.index(name), at) for name, at in backs.items() if name in plains]
    if not pairs and weight is not None and "cost" in backs:
        return weight, backs["cost"]
    return min(pairs, key=lambda pair: pair[0] != weight, default=None)


def has_two_way(values: Iterable[Any]) -> bool:
    return not _TWO_WAY.isdisjoint(value.lower() for value in values if type(value) is str)


def mirrored(edges: Edges) -> tuple[Edges, np.ndarray]:
    """Each edge followed by its way back, unless it is a self-loop; and the row that each came from."""
    rows = np.repeat(np.arange(edges.size), 1 + (edges.tails != edges.heads))
    is_back = np.diff(rows, prepend=-1) == 0
    both = edges.take(rows)
    tails, heads = np.where(is_back, both.heads, both.tails), np.where(is_back, both.tails, both.heads)
    return Edges(tails, heads, both.weights, both.columns), rows


def both_ways(items: Iterator[Block | BadRow]) -> Iterator[Block | BadRow]:
    """For a file that says of all its rows that they lead both ways."""
    for item in items:
        if isinstance(item, Block):
            edges, rows = mirrored(item.edges)
            yield Block(edges, np.asarray(item.numbers)[rows].tolist())
        else:
            yield item
