# mypy: disable-error-code="attr-defined, no-any-return, untyped-decorator"
"""What a link table holds, as rows from which the same table can be made again, and how much room that takes."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, isnan
from cython.cimports.stream_sssp._engine.links.index import LinkState, Pair
from cython.cimports.stream_sssp._engine.links.table import LinkTable, expires_by, has_expired, time_of
from cython.cimports.stream_sssp._engine.links.ways import CLOSED_SHIFT, HOME, OPENED, SPARED, THERE
from cython.cimports.stream_sssp._native import doubles, flags_of, ints, longs

from stream_sssp._edges.row_columns import (
    ADVANCE,
    BACK,
    COPIES,
    DELETE,
    HAS_COSTS,
    KEEP,
    LINK,
    NO_ENDS,
    OP,
    PART,
    TIME,
    TIME_KIND,
    WAYS,
)
from stream_sssp._edges.types import Edges
from stream_sssp._engine.arrays import Indexes
from stream_sssp._errors import FormatError

# The values of `PART` in the rows of `dump_ways`. The column `COPIES` holds each row's number.
_MAP_BITS = cython.declare(cython.int, 0)  # The `map_opened` of a pair of ends.
_OLD_BITS = cython.declare(cython.int, 1)  # Release 1.2's `opened`. With a time, they include those that were closed.
_COPIES = cython.declare(cython.int, 2)  # How many rows of this weight stand.
_OLD_CLOCK = cython.declare(cython.int, 3)  # Release 1.2's second clock, which is not read.
_BITS = cython.declare(cython.int, 4)  # The `opened` of a pair of ends, with the time of their latest row.
_REPLACED_AT = cython.declare(cython.int, 5)  # The time of the latest `replace`.
_LINK_SIZE, _PAIR_SIZE, _ENDS_SIZE = 4, 2, 3  # The memory of a link, a pair, and the vertices that only it may hold.


def dump_links(table: LinkTable, links: Indexes | None = None) -> tuple[Edges, list[Edges]]:
    """The map's links in their order, and the rows that follow them. Links that are gone for good are left out.

    `links` picks some, in rising order.
    """
    links = np.arange(table.index.size, dtype=np.int32) if links is None else links
    count: cython.Py_ssize_t = len(links)
    has_originals: cython.bint = table.span < INFINITY
    kept = np.empty(count, np.bool_)
    numbers, is_kept = ints(links, count), flags_of(kept, count)
    at: cython.Py_ssize_t
    for at in range(count):
        link: cython.int = numbers[at]
        state: cython.pointer[LinkState] = cython.address(table.index.links[link].state)
        has_time: cython.bint = time_of(table, link) > -INFINITY
        if link >= table.mapped:
            is_kept[at] = state.directions or has_time
        else:
            is_kept[at] = has_originals and (has_time or not _is_same(state, table.originals + link))
    later = [_rows(table, links[kept], False)]
    if table.time_kind:
        columns = {OP: [np.int8(ADVANCE)], NO_ENDS: [True], TIME: [table.clock], TIME_KIND: [np.int8(table.time_kind)]}
        ends = np.zeros(1, np.int64)
        later.append(Edges(ends, ends, np.zeros(1), {name: np.array(cell) for name, cell in columns.items()}))
    return _rows(table, links[links < table.mapped], has_originals), later


@cython.cfunc
def _is_same(one: cython.pointer[LinkState], other: cython.pointer[LinkState]) -> cython.bint:
    is_placed_alike: cython.bint = (
        one.pair == other.pair and one.directions == other.directions and one.flip == other.flip
    )
    return is_placed_alike and one.weights[0] == other.weights[0] and one.weights[1] == other.weights[1]


def _rows(table: LinkTable, numbers: Indexes, as_mapped: cython.bint) -> Edges:
    count: cython.Py_ssize_t = len(numbers)
    ends, weights, ways = np.zeros((2, count), np.int32), np.empty((3, count)), np.empty(count, np.uint8)
    links, tails, heads = ints(numbers, count), ints(ends[0], count), ints(ends[1], count)
    forward, back, times = doubles(weights[0], count), doubles(weights[1], count), doubles(weights[2], count)
    way = flags_of(ways, count)
    row: cython.Py_ssize_t
    for row in range(count):
        state: LinkState = table.originals[links[row]] if as_mapped else table.index.links[links[row]].state
        if state.pair >= 0:
            pair: Pair = table.index.pairs[state.pair]
            tails[row], heads[row] = pair.high if state.flip else pair.low, pair.low if state.flip else pair.high
        forward[row] = state.weights[0 if table.undirected else state.flip]
        back[row] = state.weights[0 if table.undirected else 1 - state.flip]
        way[row] = state.directions
        times[row] = -INFINITY if as_mapped or table.times == cython.NULL else table.times[links[row]]
    columns = {} if as_mapped or table.times == cython.NULL else {TIME: weights[2]}
    if table.ids is not None:
        columns |= {LINK: table.ids.names(numbers), OP: np.where(ways, np.int8(KEEP), np.int8(DELETE))}
        if ways.max(initial=0) > 1:
            columns |= {BACK: weights[1], WAYS: ways.astype(np.int8), HAS_COSTS: np.ones(count, np.bool_)}
        else:
            columns[WAYS] = ways.astype(np.int8)
    return Edges(table.vertices.names(ends[0], True), table.vertices.names(ends[1], True), weights[0], columns)


@cython.cfunc
def _has_own_bits(table: LinkTable, pair: cython.int, flip: cython.int) -> cython.bint:
    """Whether more is known of these ends than the map says."""
    time: cython.double = table.ways.time_of(pair, flip)
    differs: cython.bint = table.index.pairs[pair].opened[flip] != table.index.pairs[pair].map_opened[flip]
    return (differs or time > -INFINITY) and not has_expired(table, time)


def dump_ways(table: LinkTable, pairs: Indexes | None = None) -> Edges | None:
    """All else that the table remembers, or what concerns some `pairs`. It is None if that is nothing."""
    parts = []
    if table.ways.is_used:
        chosen = np.arange(table.index.pair_count, dtype=np.int32) if pairs is None else pairs
        parts += [_bit_rows(table, chosen, _MAP_BITS), _bit_rows(table, chosen, _BITS), _copy_rows(table, pairs)]
    if table.replaced_at > -INFINITY:
        ends = np.zeros(1, np.int64)
        columns = {PART: np.array([_REPLACED_AT], np.int8), TIME: np.array([table.replaced_at])}
        parts.append(Edges(ends, ends, np.zeros(1), columns))
    parts = [part for part in parts if part.size]
    return Edges.join(parts) if parts else None


def _bit_rows(table: LinkTable, pairs: Indexes, part: cython.int) -> Edges:
    most: cython.Py_ssize_t = 2 * len(pairs)
    keys, numbers, times = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most)
    chosen, key, number, time = ints(pairs, len(pairs)), longs(keys, most), longs(numbers, most), doubles(times, most)
    count: cython.Py_ssize_t = 0
    at: cython.Py_ssize_t
    for at in range(most):
        pair: cython.int = chosen[at // 2]
        flip: cython.int = at % 2
        own: cython.pointer[Pair] = table.index.pairs + pair
        key[count], time[count] = 2 * pair + flip, table.ways.time_of(pair, flip)
        number[count] = own.map_opened[flip] if part == _MAP_BITS else own.opened[flip]
        count += own.map_opened[flip] != 0 if part == _MAP_BITS else _has_own_bits(table, pair, flip)
    rows = _rows_of_ends(table, keys[:count], np.zeros(count), part, numbers[:count])
    return rows if part == _MAP_BITS else rows.with_columns({TIME: times[:count]})


def _copy_rows(table: LinkTable, pairs: Indexes | None) -> Edges:
    copies = table.ways.copies
    wanted = copies if pairs is None else np.r_[2 * pairs, 2 * pairs + 1].tolist()
    keys, weights, numbers = [], [], []
    for key in wanted:
        for weight, number in copies.get(key, {}).items():
            keys.append(key)
            weights.append(weight)
            numbers.append(number)
    return _rows_of_ends(
        table, np.array(keys, np.int64), np.array(weights, float), _COPIES, np.array(numbers, np.int64)
    )


def _rows_of_ends(table: LinkTable, keys: Any, weights: Any, part: int, numbers: Any) -> Edges:
    """Each of the `keys` is twice a pair's number, plus the flip."""
    count: cython.Py_ssize_t = len(keys)
    ends = np.empty((2, count), np.int32)
    key, tails, heads = longs(keys, count), ints(ends[0], count), ints(ends[1], count)
    row: cython.Py_ssize_t
    for row in range(count):
        pair: cython.pointer[Pair] = table.index.pairs + key[row] // 2
        tails[row], heads[row] = pair.high if key[row] % 2 else pair.low, pair.low if key[row] % 2 else pair.high
    columns = {PART: np.full(count, part, np.int8), COPIES: numbers}
    return Edges(table.vertices.names(ends[0], True), table.vertices.names(ends[1], True), weights, columns)


def load_ways(table: LinkTable, rows: Edges) -> None:
    """Takes the rows of `dump_ways`, once the table has its links."""
    parts = rows.column(PART)
    table.replaced_at = (
        np.max(rows.column(TIME)[parts == _REPLACED_AT], initial=-INFINITY) if table.time_kind else -INFINITY
    )
    rows = rows.take((parts != _REPLACED_AT) & (parts != _OLD_CLOCK))
    count: cython.Py_ssize_t = rows.size
    held = table.vertices.add_edges(rows), rows.column(PART).view(np.uint8), rows.column(COPIES), rows.column(TIME)
    tails, heads, weights = ints(held[0].tails, count), ints(held[0].heads, count), doubles(rows.weights, count)
    part, numbers, times = flags_of(held[1], count), longs(held[2], count), doubles(held[3], count)
    row: cython.Py_ssize_t
    for row in range(count):
        pair: cython.int = table.ways.pair_of(tails[row], heads[row])
        flip: cython.int = tails[row] > heads[row]
        own: cython.pointer[Pair] = table.index.pairs + pair
        if not (0 <= weights[row] < INFINITY and numbers[row] >= 0 and (part[row] == _COPIES or numbers[row] < SPARED)):
            raise FormatError("what it holds of a road's ways is out of range")
        if part[row] == _COPIES:
            table.ways.count_copies(pair, flip and not table.undirected, weights[row], numbers[row])
        elif part[row] == _MAP_BITS:
            own.map_opened[flip] |= numbers[row] & OPENED
            own.opened[flip] = own.map_opened[flip]
        else:
            own.opened[flip] = numbers[row]
            if part[row] == _OLD_BITS and table.time_kind:
                _mark_absent_ways_closed(table, pair, flip)
            elif not isnan(times[row]) and times[row] > -INFINITY and table.time_kind:
                table.ways.set_time(pair, flip, times[row])


@cython.cfunc
def _mark_absent_ways_closed(table: LinkTable, pair: cython.int, flip: cython.int) -> cython.void:
    """Of the bits that release 1.2 kept with times, those of absent ways stand for closures."""
    bits: cython.p_uchar = table.index.pairs[pair].opened + flip
    closed: cython.int = 0
    is_back: cython.int
    for is_back in range(2):
        link: cython.int = table.index.link_at(pair, flip != is_back and not table.undirected)
        if link < 0 or not table.index.links[link].state.directions:
            closed |= HOME if is_back else THERE
    closed = bits[0] & (OPENED if closed == THERE | HOME else closed)
    bits[0] = bits[0] & ~closed | closed << CLOSED_SHIFT


def neighbourhood(table: LinkTable, rows: Edges, clock: cython.double) -> tuple[Indexes, Indexes]:
    """The links and the pairs that rows can change or depend on, if they move the clock to `clock`."""
    count: cython.Py_ssize_t = rows.size
    held = table.vertices.find_all(rows.tails), table.vertices.find_all(rows.heads)
    tails, heads = ints(held[0], count), ints(held[1], count)
    links = set() if table.ids is None else set(table.ids.find_all(rows.column(LINK)).tolist()) - {-1}
    pairs = set()
    row: cython.Py_ssize_t
    link: cython.int
    for row in range(count):
        pairs.add(table.index.slot(tails[row], heads[row])[0])
    for link in range(table.timed if table.span < INFINITY and clock > table.clock else 0):
        if expires_by(table, table.times[link], clock):
            links.add(link)
    for link in links:
        pairs.add(table.index.links[link].state.pair)
        if link < table.mapped and table.span < INFINITY:
            pairs.add(table.originals[link].pair)
    pairs.discard(-1)
    for pair in pairs:
        link = table.index.pairs[cython.cast(cython.int, pair)].first
        while link >= 0:
            links.add(link)
            link = table.index.links[link].next
    return np.array(sorted(links), np.int32), np.array(sorted(pairs), np.int32)


def space_of(table: LinkTable) -> tuple[int, int]:
    """In arcs: the room that the table holds, and what it and its own vertices would need if it were built anew."""
    links: cython.Py_ssize_t = table.mapped
    closed: cython.Py_ssize_t = 0
    remembered: cython.Py_ssize_t = len(table.ways.copies)
    at: cython.int
    for at in range(table.index.size):
        state: cython.pointer[LinkState] = cython.address(table.index.links[at].state)
        is_kept: cython.bint = state.directions or time_of(table, at) > -INFINITY
        links += is_kept and at >= table.mapped
        closed += (is_kept or at < table.mapped) and min(state.weights[0], state.weights[1]) == INFINITY
    for at in range(table.index.pair_count if table.ways.is_used else 0):
        is_mapped: cython.bint = table.index.pairs[at].map_opened[0] or table.index.pairs[at].map_opened[1]
        remembered += is_mapped or _has_own_bits(table, at, 0) or _has_own_bits(table, at, 1)
    pairs: cython.Py_ssize_t = min(links + remembered, table.index.pair_count)
    held = _LINK_SIZE * table.index.size + _PAIR_SIZE * table.index.pair_count
    return held, _LINK_SIZE * links + _PAIR_SIZE * pairs + _ENDS_SIZE * max(closed, remembered)
