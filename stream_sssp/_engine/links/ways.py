# mypy: disable-error-code="attr-defined, has-type, no-any-return, untyped-decorator"
"""The part of the link table that knows what rows without ids need of the map and of earlier rows.

There are two such things. A row may delete a way without naming it: the way back of a two-way road, or one that a
negative cost closes. And a row with a negative count takes back an earlier row, so that the one before that counts
again. This memory has no clock. The table says which rows are late, and what has expired.
"""

from typing import Any

import cython
from cython.cimports.libc.math import INFINITY, NAN, isnan
from cython.cimports.stream_sssp._engine.links.index import Pair
from cython.cimports.stream_sssp._engine.links.ways import CLOSED_SHIFT, HOME, OPENED, SPARED, THERE, TWO_WAY, RowWays
from cython.cimports.stream_sssp._engine.runtime.memory import Buffer

from stream_sssp._edges import row_columns
from stream_sssp._engine.links import index

_UNSTATED = cython.declare(cython.int, row_columns.UNSTATED)
_AS_KNOWN = cython.declare(cython.int, row_columns.AS_KNOWN)
_BACKWARD = cython.declare(cython.int, row_columns.BACKWARD)
_MOST_COPIES = 2**63 - 1  # Checkpoints store a count in 64 bits.


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _is_two_way(own: cython.int, opposite: cython.int) -> cython.bint:
    both: cython.int = THERE | HOME
    return (own | opposite) & TWO_WAY or own & both == both or opposite & both == both


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _opened_by_costs(row: cython.pointer[RowWays]) -> cython.int:
    return THERE * (row.forward < INFINITY) | HOME * (row.back < INFINITY)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _complete_by_costs(row: cython.pointer[RowWays]) -> cython.void:
    """A negative cost deletes a way that an earlier row with these ends opened, and leaves any other alone."""
    if row.forward == INFINITY and row.back == INFINITY and row.own & (THERE | HOME):
        row.forward = row.back = NAN  # A way that this road lacked may be another row's.
    opened: cython.int = _opened_by_costs(row)
    if row.own & ~opened & THERE:
        row.forward = INFINITY
    if row.own & ~opened & HOME:
        row.back = INFINITY
    row.own = opened | row.own & TWO_WAY


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _complete_by_flag(row: cython.pointer[RowWays]) -> cython.void:
    """A deletion that states no direction deletes both ways of a two-way road, even if only the way back is open."""
    if row.forward < INFINITY and row.back < INFINITY:
        row.own |= TWO_WAY
        return
    if row.stated == _AS_KNOWN and (_is_two_way(row.own, row.opposite) or row.own & HOME):
        row.back = INFINITY
    if row.forward == INFINITY:
        row.own, row.opposite = row.own & HOME, row.opposite & THERE
    if row.back == INFINITY:
        row.own, row.opposite = row.own & THERE, row.opposite & HOME


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _repeat_closures(row: cython.pointer[RowWays], own: cython.int, opposite: cython.int) -> cython.void:
    """Delete again a way that an earlier row like this one deleted, unless another row has opened it since.

    That leaves the graph as it is. But the deletion gets this row's time, so it expires later, and older rows are late.
    `own` and `opposite` have the bits of the ways that are open, and of those that have been closed.
    """
    if row.has_costs and own & THERE and row.lacks_forward and isnan(row.forward):
        row.forward = INFINITY
    takes_back: cython.bint = own & HOME
    if not row.has_costs:
        takes_back = row.stated == _AS_KNOWN and (takes_back or _is_two_way(own, opposite))
    if takes_back and row.lacks_back and isnan(row.back):
        row.back = INFINITY


class WayMemory:
    """A *flip* is 1 for ends whose tail has the higher number. The bits of each pair of ends are in its `Pair`.

    `times` has, by pair and flip, the time of the latest row that stated its ways. `copies` has, by pair and flip,
    how many rows of each weight stand, with the latest weight last. `halved` collects the edges whose deletion may
    have left half of a two-way road, for a warning.
    """

    def __init__(self, links: index.LinkIndex, undirected: bool) -> None:
        self.index, self.undirected, self.notes_halves = links, undirected, not undirected
        self.is_used: bool = False
        self.copies: dict[int, dict[float, int]] = {}
        self.halved: list[tuple[int, int]] = []
        self.time_store = Buffer()

    def complete(self, row: cython.pointer[RowWays], is_timed: cython.bint) -> cython.void:
        """Give an infinite weight to each way that the row deletes without saying so. Nothing is remembered yet."""
        row.deletes_one_way = not row.has_costs and row.stated == _UNSTATED and isnan(row.back)
        if row.deletes_one_way:
            return
        flip: cython.int = row.tail > row.head
        own: cython.int = self.index.pairs[row.pair].opened[flip] if row.pair >= 0 else 0
        opposite: cython.int = self.index.pairs[row.pair].opened[1 - flip] if row.pair >= 0 else 0
        row.own, row.opposite = own & OPENED, opposite & OPENED
        if row.has_costs:
            _complete_by_costs(row)
        else:
            _complete_by_flag(row)
        if is_timed:
            own, opposite = (own | own >> CLOSED_SHIFT) & OPENED, (opposite | opposite >> CLOSED_SHIFT) & OPENED
            _repeat_closures(row, own, opposite)
            row.own |= (own & ~row.own) << CLOSED_SHIFT
            row.opposite |= (opposite & ~row.opposite) << CLOSED_SHIFT

    def remember(self, row: cython.pointer[RowWays], time: cython.double) -> cython.int:
        """For a row that has been completed, and is not late."""
        if row.deletes_one_way:
            return self.delete_one_way(row.tail, row.head)
        if row.pair < 0 and not row.own and time == -INFINITY:
            return 0
        pair: cython.int = self.pair_of(row.tail, row.head)
        flip: cython.int = row.tail > row.head
        self.index.pairs[pair].opened[flip], self.index.pairs[pair].opened[1 - flip] = row.own, row.opposite
        return self.set_time(pair, flip, time) if time > -INFINITY else 0

    def note_map_row(self, row: cython.pointer[RowWays]) -> cython.int:
        bits: cython.int = _opened_by_costs(row)
        if not row.has_costs:
            bits = TWO_WAY * (bits == THERE | HOME and not self.undirected)
        if bits:
            number: cython.int = self.pair_of(row.tail, row.head)
            pair: cython.pointer[Pair] = self.index.pairs + number
            pair.opened[row.tail > row.head] |= bits
            pair.map_opened[row.tail > row.head] |= bits
        return 0

    def note_cost_event(self, tail: cython.int, head: cython.int, way: cython.int, is_open: cython.bint) -> cython.int:
        """For an event that has a `COST_WAY`."""
        pair: cython.int = self.pair_of(tail, head)
        bits: cython.p_uchar = self.index.pairs[pair].opened + (head > tail if way == _BACKWARD else tail > head)
        bit: cython.int = THERE | HOME if self.undirected else HOME if way == _BACKWARD else THERE
        bits[0] = bits[0] | bit if is_open else bits[0] & ~bit
        return 0

    def delete_one_way(self, tail: cython.int, head: cython.int) -> cython.int:
        """For a deletion that is about one way only, as a call's is. Of the road, only what the map says stays."""
        number: cython.int = self.index.slot(tail, head)[0] if self.is_used else -1
        if number < 0:
            return 0
        pair: cython.pointer[Pair] = self.index.pairs + number
        if self.notes_halves and _is_two_way(pair.opened[0] & OPENED, pair.opened[1] & OPENED):
            with cython.gil:
                self.halved.append((tail, head))
        if not self.undirected:
            pair.opened[0], pair.opened[1] = pair.map_opened[0], pair.map_opened[1]
        return self.drop_copies(number, tail > head and not self.undirected)

    def take_halved(self) -> list[tuple[int, int]]:
        halved, self.halved = self.halved, []
        return halved

    def stop_noting_halves(self) -> None:
        self.notes_halves = False

    def count_copies(
        self, pair: cython.int, flip: cython.int, weight: cython.double, copies: cython.longlong
    ) -> cython.double:
        """Returns the weight of the edge's latest row that still stands. A retraction takes back only its own row."""
        with cython.gil:
            self.is_used = self.has_copies = True
            standing: dict[Any, Any] = self.copies.pop(2 * pair + flip, {})
            if copies > 0:
                standing[weight] = min(standing.pop(weight, 0) + copies, _MOST_COPIES)
            elif standing.get(weight, 0) + copies > 0:
                standing[weight] += copies
            else:
                standing.pop(weight, None)
            if not standing:
                return INFINITY
            self.copies[2 * pair + flip] = standing
            return next(reversed(standing))

    def drop_copies(self, pair: cython.int, flip: cython.int) -> cython.int:
        if self.has_copies:
            with cython.gil:
                self.copies.pop(2 * pair + flip, None)
        return 0

    def time_of(self, pair: cython.int, flip: cython.int) -> cython.double:
        return self.times[2 * pair + flip] if 0 <= pair < self.timed else -INFINITY

    def set_time(self, pair: cython.int, flip: cython.int, time: cython.double) -> cython.int:
        self.times = cython.cast(cython.p_double, self.time_store.fit(16 * max(pair + 1, self.timed)))
        while self.timed <= pair:
            self.times[2 * self.timed] = self.times[2 * self.timed + 1] = -INFINITY
            self.timed += 1
        self.times[2 * pair + flip] = time
        return 0

    def expire_row(self, pair: cython.int, flip: cython.int) -> cython.void:
        """The latest row with these ends has expired."""
        self.index.pairs[pair].opened[flip] = self.index.pairs[pair].map_opened[flip]
        self.times[2 * pair + flip] = -INFINITY

    def expire_link(self, pair: cython.int, flip: cython.int) -> cython.int:
        """A way is as the map has it again, and so is what is known of the rows that opened it."""
        opened: cython.p_uchar = self.index.pairs[pair].opened
        side: cython.int
        for side in range(2):
            mask: cython.int = OPENED if self.undirected else TWO_WAY | (THERE if side == flip else HOME)
            opened[side] = (
                opened[side] & ~(mask | mask << CLOSED_SHIFT) | self.index.pairs[pair].map_opened[side] & mask
            )
        return self.drop_copies(pair, flip)

    def spare(self, pair: cython.int) -> cython.void:
        """The next `clear` leaves this pair out."""
        (self.index.pairs + pair).opened[0] |= SPARED

    def clear(self, keeps_map: cython.bint) -> cython.int:
        """All edges go. With `keeps_map`, the map's may come back when that deletion expires."""
        number: cython.int
        for number in range(self.index.pair_count if self.is_used else 0):
            pair: cython.pointer[Pair] = self.index.pairs + number
            if pair.opened[0] & SPARED:
                pair.opened[0] ^= SPARED
                continue
            pair.opened[0] = pair.opened[1] = 0
            if not keeps_map:
                pair.map_opened[0] = pair.map_opened[1] = 0
            if number < self.timed:
                self.times[2 * number] = self.times[2 * number + 1] = -INFINITY
            self.drop_copies(number, 0)
            self.drop_copies(number, 1)
        return 0

    def pair_of(self, tail: cython.int, head: cython.int) -> cython.int:
        """The number of a pair that something is about to be remembered of."""
        self.is_used = True
        return self.index.pair(tail, head)
