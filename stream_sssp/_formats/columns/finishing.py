"""The last step of reading: a feed's rows stay, a map's are weighed, and any others become plain edges."""

import heapq
import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence

import numpy as np

from stream_sssp._edges.links import shown
from stream_sssp._edges.row_columns import ABSENT, BACK, CELL, LINK, UNWEIGHED
from stream_sssp._edges.types import Edges, IdColumn, Vertex
from stream_sssp._edges.values import id_from_text
from stream_sssp._engine.links.one_way import OneWayReader
from stream_sssp._engine.structures.ids import Ids
from stream_sssp._errors import brief
from stream_sssp._formats.columns.column import Integers
from stream_sssp._formats.formulas.weighing import weigh
from stream_sssp._formats.rows import FEED, MAP, BadRow, Block, Faults, ReadOptions


def finished(items: Iterator[Block | BadRow], options: ReadOptions) -> Iterator[Block | BadRow]:
    if options.mode == FEED:
        yield from items
        return
    ways, links = OneWayReader(options.undirected, bool(options.ops.deleting)), _SeenLinks(len(options.link or ()))
    for item in items:
        if isinstance(item, BadRow):
            yield item
            continue
        rows, faults, skipped = _weighed(item.edges, options)
        if options.mode == MAP and LINK in rows.columns:
            faults |= links.repeats(rows.columns[LINK], faults)
        origins = None
        if faults or skipped:
            rows = rows.take(origins := np.delete(np.arange(rows.size), [*faults, *skipped]))
        if options.mode != MAP:
            rows, places = ways.events(rows)
            rows = Edges(*rows.arrays())
            origins = places if origins is None else origins if places is None else origins[places]
        bad = [item.refused(item.numbers[row], faults[row]) for row in sorted(faults)]
        yield from in_order(Block(rows, picked(item.numbers, origins), item.raw), bad)


def joined(parts: list[Edges], options: ReadOptions) -> Edges:
    """All of an input's finished blocks. Nothing stands behind a map, so a cell that it lacks is empty."""
    rows = Edges.join(parts)
    if options.mode != MAP:
        return rows
    if (notes := options.map_notes) and notes.id_column and rows.size:
        notes.has_parallels = bool((np.diff(np.sort(Ids().add_edges(rows).pair_keys())) == 0).any())
    cells = {name: column for name, column in rows.columns.items() if name.startswith(CELL)}
    return rows.with_columns({name: np.where(each == ABSENT, np.nan, each) for name, each in cells.items()})


def picked(numbers: Sequence[int], rows: Integers | None) -> Sequence[int]:
    if rows is None:
        return numbers
    return (rows + numbers.start if isinstance(numbers, range) else np.take(numbers, rows)).tolist()  # type: ignore[no-any-return]


def in_order(block: Block, *bad: Sequence[BadRow]) -> Iterator[Block | BadRow]:
    """The block in pieces, with the bad rows of each ordered list in their places."""
    start = 0
    for refused in heapq.merge(*bad) if any(bad) else ():
        if (end := bisect_left(block.numbers, refused.number, start)) > start:
            yield block.take(slice(start, end))
        start = end
        yield refused
    if start < block.edges.size:
        yield block.take(slice(start, None)) if start else block


def _weighed(rows: Edges, options: ReadOptions) -> tuple[Edges, Faults, list[int]]:
    """The rows with the cells that stay, their faults, and those to leave out."""
    if UNWEIGHED not in rows.columns:
        return rows, {}, []
    has_links = LINK in rows.columns
    weighed, skipped, faults = weigh(rows, options.formulas, has_links or bool(options.ops.deleting))
    unused = {CELL + name for name in options.formulas.names if name not in options.kept_cells}
    weights, columns = weighed.weights, {name: each for name, each in weighed.columns.items() if name not in unused}
    if skipped is not None and has_links:  # A link without a reading is closed, and keeps its ends and cells.
        weights = np.where(skipped & ~np.isnan(rows.weights), math.inf, weights)
        if BACK in columns:
            leads_back = ~(np.isnan(columns[BACK]) & np.isnan(rows.column(BACK)))
            columns[BACK] = np.where(skipped & leads_back, math.inf, columns[BACK])
        skipped = None
    left_out = [] if skipped is None else np.flatnonzero(skipped).tolist()
    return Edges(rows.tails, rows.heads, weights, columns), faults, left_out


class _SeenLinks:
    """A map's link ids so far. While they are integers that rise, as most maps' do, they need no set."""

    def __init__(self, width: int) -> None:
        self._width = width
        self._rising: list[IdColumn] = []
        self._seen: set[Vertex] = set()

    def repeats(self, ids: IdColumn, bad: Faults) -> Faults:
        if not (self._seen or bad) and ids.dtype != object:
            run = np.concatenate([self._rising[-1][-1:], ids]) if self._rising else ids
            if (run[1:] > run[:-1]).all():
                self._rising.append(ids)
                return {}
        while self._rising:
            self._seen.update(self._rising.pop().tolist())
        faults = {}
        for row, given in enumerate(ids.tolist()):
            link = id_from_text(given) if type(given) is str else given  # An integer and its text are one id.
            if link in self._seen:
                faults[row] = (
                    f"the map has the link {brief(shown(ids[row : row + 1], self._width).tolist()[0])} already; "
                    "if it takes several columns to tell links apart, name them all, as in --link u,v,key"
                )
            elif row not in bad:
                self._seen.add(link)
        return faults
