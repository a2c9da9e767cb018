# mypy: disable-error-code="untyped-decorator"
"""A table's links as rows, from which `LinkTable.translate` makes the same table again."""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY
from cython.cimports.stream_sssp._engine.links.network import Pair, Placing
from cython.cimports.stream_sssp._engine.links.table import LinkTable
from cython.cimports.stream_sssp._native import doubles, flags_of, ints

from stream_sssp._edges.row_columns import (
    ADVANCE,
    BACK,
    DELETE,
    HAS_COSTS,
    KEEP,
    LINK,
    NO_ENDS,
    OP,
    TIME,
    TIME_KIND,
    WAYS,
)
from stream_sssp._edges.types import Edges
from stream_sssp._engine.arrays import Indexes


def dump(table: LinkTable) -> tuple[Edges, list[Edges]]:
    """The map's links in their order, and the rows that follow them. Links that are gone for good are left out."""
    has_originals: cython.bint = table.span < INFINITY
    mapped = _rows(table, np.arange(table.mapped, dtype=np.int32), has_originals)
    kept = np.empty(table.network.size, np.bool_)
    is_kept = flags_of(kept, table.network.size)
    link: cython.int
    for link in range(table.network.size):
        placing: cython.pointer[Placing] = cython.address(table.network.links[link].placing)
        has_time: cython.bint = table.times != cython.NULL and table.times[link] > -INFINITY
        if link >= table.mapped:
            is_kept[link] = placing.ways or has_time
        else:
            is_kept[link] = has_originals and (has_time or not _is_same(placing, table.originals + link))
    later = [_rows(table, np.flatnonzero(kept).astype(np.int32), False)]
    if table.time_kind:
        columns = {OP: [np.int8(ADVANCE)], NO_ENDS: [True], TIME: [table.clock], TIME_KIND: [np.int8(table.time_kind)]}
        ends = np.zeros(1, np.int64)
        later.append(Edges(ends, ends, np.zeros(1), {name: np.array(cell) for name, cell in columns.items()}))
    return mapped, later


@cython.cfunc
def _is_same(one: cython.pointer[Placing], other: cython.pointer[Placing]) -> cython.bint:
    is_placed_alike: cython.bint = one.pair == other.pair and one.ways == other.ways and one.flip == other.flip
    return is_placed_alike and one.weights[0] == other.weights[0] and one.weights[1] == other.weights[1]


def _rows(table: LinkTable, numbers: Indexes, as_mapped: cython.bint) -> Edges:
    count: cython.Py_ssize_t = len(numbers)
    ends, weights, ways = np.zeros((2, count), np.int32), np.empty((3, count)), np.empty(count, np.uint8)
    links, tails, heads = ints(numbers, count), ints(ends[0], count), ints(ends[1], count)
    forward, back, times = doubles(weights[0], count), doubles(weights[1], count), doubles(weights[2], count)
    way = flags_of(ways, count)
    row: cython.Py_ssize_t
    for row in range(count):
        placing: Placing = table.originals[links[row]] if as_mapped else table.network.links[links[row]].placing
        if placing.pair >= 0:
            pair: Pair = table.network.pairs[placing.pair]
            tails[row], heads[row] = pair.high if placing.flip else pair.low, pair.low if placing.flip else pair.high
        forward[row] = placing.weights[0 if table.undirected else placing.flip]
        back[row] = placing.weights[0 if table.undirected else 1 - placing.flip]
        way[row] = placing.ways
        times[row] = -INFINITY if as_mapped or table.times == cython.NULL else table.times[links[row]]
    columns = {} if as_mapped or table.times == cython.NULL else {TIME: weights[2]}
    if table.ids is not None:
        columns |= {LINK: table.ids.names(numbers), OP: np.where(ways, np.int8(KEEP), np.int8(DELETE))}
        if ways.max(initial=0) > 1:
            columns |= {BACK: weights[1], WAYS: ways.astype(np.int8), HAS_COSTS: np.ones(count, np.bool_)}
        else:
            columns[WAYS] = ways.astype(np.int8)
    return Edges(table.vertices.names(ends[0], True), table.vertices.names(ends[1], True), weights[0], columns)
