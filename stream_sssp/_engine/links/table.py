# mypy: disable-error-code="attr-defined, has-type, no-any-return, untyped-decorator"
"""Applies rows to the links, moves the clock, and lets links expire. It takes a whole batch ahead of the engines.

Where links have no ids, each ordered pair of vertices is one, and each row leads one way. The result depends on the
rows alone, and not on where batches end; so a changelog stores rows, and a restore applies them again.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, NAN, isnan
from cython.cimports.libc.stdint import int64_t
from cython.cimports.stream_sssp._engine.links.network import NAMED, QUEUED, RIVALLED, Link, Network, Placing, home_of
from cython.cimports.stream_sssp._engine.links.table import Said
from cython.cimports.stream_sssp._engine.links.translation import (
    ADDS_SOURCE,
    ENDS_EVENT,
    MAY_STOP,
    REMOVES_SOURCE,
    SETTLES,
    Translation,
    emit,
)
from cython.cimports.stream_sssp._engine.runtime.memory import Buffer
from cython.cimports.stream_sssp._engine.structures.graph_store import (
    ADDED,
    DELETED,
    IGNORED,
    LATE,
    LOWERED,
    RAISED,
    REPEATED,
    UNKNOWN,
)
from cython.cimports.stream_sssp._engine.structures.heap import RING, Heap
from cython.cimports.stream_sssp._engine.structures.ids import Ids
from cython.cimports.stream_sssp._native import FAR, NEAR, doubles, flags_of, ints, longs, prefetch

from stream_sssp._edges import row_columns
from stream_sssp._edges.row_columns import BACK, HAS_COSTS, IN_ROW, IN_TICK, LINK, NO_ENDS, OP, TIME, TIME_KIND, WAYS
from stream_sssp._edges.types import Edges
from stream_sssp._engine.arrays import Indexes
from stream_sssp._engine.links import network, translation
from stream_sssp._engine.structures import ids
from stream_sssp._engine.structures.row_order import LinkOrder

_KEEP = cython.declare(cython.int, row_columns.KEEP)
_LOWER = cython.declare(cython.int, row_columns.LOWER)
_DELETE = cython.declare(cython.int, row_columns.DELETE)
_ADD_SOURCE = cython.declare(cython.int, row_columns.ADD_SOURCE)
_REMOVE_SOURCE = cython.declare(cython.int, row_columns.REMOVE_SOURCE)
_TRUNCATE = cython.declare(cython.int, row_columns.TRUNCATE)
_LINK_SIZE, _PAIR_SIZE, _ENDS_SIZE = 4, 2, 3  # The memory of a link, a pair, and the vertices that only it may hold.
_MOST_ARCS = cython.declare(cython.int, 4)  # That one link changes: two at its old ends, and two at its new ones.


@cython.cfunc
def _flags(rows: Edges, name: str, held: list[Any]) -> cython.p_uchar:
    if name not in rows.columns:
        return cython.NULL
    held.append(np.ascontiguousarray(rows.columns[name], np.uint8))
    return flags_of(held[len(held) - 1], rows.size)


@cython.cfunc
def _numbers(rows: Edges, name: str, held: list[Any]) -> cython.p_double:
    if name not in rows.columns:
        return cython.NULL
    held.append(np.ascontiguousarray(rows.columns[name], np.float64))
    return doubles(held[len(held) - 1], rows.size)


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _outcome(old: cython.pointer[Placing], new: cython.pointer[Placing]) -> cython.int:
    """Closing a link counts as a deletion, and moving or opening one as a fall."""
    if not old.ways or not new.ways:
        return ADDED if new.ways else DELETED if old.ways else REPEATED
    if old.pair != new.pair:
        return LOWERED
    if new.weights[0] > old.weights[0] or new.weights[1] > old.weights[1]:
        return DELETED if min(new.weights[0], new.weights[1]) == INFINITY else RAISED
    is_same: cython.bint = new.weights[0] == old.weights[0] and new.weights[1] == old.weights[1]
    return REPEATED if is_same and old.ways == new.ways and old.flip == new.flip else LOWERED


class LinkTable:
    """The first `mapped` links are the map's. A link's time is that of its latest row, and -inf if it has had none.

    The queue holds each link that can expire once, under a time that may be older than its latest.
    """

    def __init__(self, vertices: ids.Ids, has_ids: bool, undirected: bool, span: float) -> None:
        self.vertices: ids.Ids = vertices
        self.ids: ids.Ids | None = Ids() if has_ids else None
        self.order: Any = None if self.ids is None else LinkOrder(self.ids)
        self.network: network.Network = Network()
        self.undirected, self.queue = undirected, Heap()
        self.span: float = span
        self.clock: float = -INFINITY
        self.time_kind: int = row_columns.NO_TIME
        self.mapped: int = 0
        self.removed: int = 0
        self.time_store, self.original_store = Buffer(), Buffer()

    def keep_as_map(self) -> None:
        """The links so far are the map's, to which they return when they expire."""
        self.mapped = self.network.size
        link: cython.int
        if self.span < INFINITY:
            size: cython.size_t = self.mapped * cython.sizeof(Placing)
            self.originals = cython.cast(cython.pointer[Placing], self.original_store.fit(size))
            for link in range(self.mapped):
                self.originals[link] = self.network.links[link].placing

    def find(self, rows: Edges) -> Indexes:
        """Each row's link, or -1."""
        if self.ids is not None:
            return self.order.find_all(rows.said(LINK))
        count: cython.Py_ssize_t = rows.size
        ends, out = [self.vertices.find_all(rows.tails), self.vertices.find_all(rows.heads)], np.empty(count, np.int32)
        tails, heads, links = ints(ends[0], count), ints(ends[1], count), ints(out, count)
        row: cython.Py_ssize_t
        for row in range(count):
            if row + FAR < count:
                prefetch(home_of(self.network, tails[row + FAR], heads[row + FAR]))
            pair: cython.int = self.network.slot(tails[row], heads[row])[0]
            links[row] = self.network.link_at(pair, tails[row] > heads[row] and not self.undirected)
        return out

    def is_present(self, link: cython.int) -> bool:
        return 0 <= link < self.network.size and self.network.links[link].placing.ways != 0

    def space(self) -> tuple[int, int]:
        """In arcs: the room that it holds, and what it and its links' vertices would need if built anew."""
        needed: cython.Py_ssize_t = self.mapped
        closed: cython.Py_ssize_t = 0
        link: cython.int
        for link in range(self.network.size):
            placing: cython.pointer[Placing] = cython.address(self.network.links[link].placing)
            is_kept: cython.bint = placing.ways or (self.times != cython.NULL and self.times[link] > -INFINITY)
            needed += is_kept and link >= self.mapped
            closed += (is_kept or link < self.mapped) and min(placing.weights[0], placing.weights[1]) == INFINITY
        return _LINK_SIZE * self.network.size + _PAIR_SIZE * self.network.pair_count, (
            _LINK_SIZE * needed + _PAIR_SIZE * min(needed, self.network.pair_count) + _ENDS_SIZE * closed
        )

    def translate(self, rows: Edges, replaces: bool = False, emits: bool = True) -> translation.Translation:
        """With `replaces`, the links that no row names go. Without `emits`, it makes no arcs, and raises what fails."""
        count: cython.Py_ssize_t = rows.size
        said = cython.declare(Said)
        held = self._numbered(rows, emits)
        said.tails, said.heads = ints(held[0], count), ints(held[1], count)
        said.links = cython.NULL if self.ids is None else ints(held[2], count)
        said.weights, said.backs = doubles(rows.weights, count), _numbers(rows, BACK, held)
        said.ops, said.ways = _flags(rows, OP, held), _flags(rows, WAYS, held)
        said.has_costs, said.times = _flags(rows, HAS_COSTS, held), _numbers(rows, TIME, held)
        said.in_tick, said.in_row = _flags(rows, IN_TICK, held), _flags(rows, IN_ROW, held)
        if TIME in rows.columns:
            self.time_kind = self.time_kind or rows.said(TIME_KIND).max(initial=0)
            self.times = cython.cast(cython.p_double, self.time_store.fit(8 * self.timed))
        self._grow(self.network.size if self.ids is None else self.ids.size)
        out: Translation = Translation(count, self.times != cython.NULL, self.ids is not None)
        self.replaces = replaces
        try:
            self._rows(cython.address(said), count, out, emits)
        except MemoryError as error:
            if not emits:
                raise
            out.error = error
        return out

    def _numbered(self, rows: Edges, is_fed: bool) -> list[Any]:
        """The rows' tails, heads and links. A deletion with a time is remembered, so that an older row is late."""
        has_ends, ops = ~rows.said(NO_ENDS), rows.said(OP)
        creates = has_ends & ((ops == _KEEP) | (ops == _LOWER))
        needs_ends = (has_ends if self.ids is None else creates) | (ops == _ADD_SOURCE) | (ops == _REMOVE_SOURCE)
        if needs_ends.all():
            tails, heads, _ = self.vertices.add_edges(rows)
        else:
            tails, heads = np.full((2, rows.size), -1, np.int32)
            if needs_ends.any():
                arcs = self.vertices.add_edges(Edges(*rows.arrays()).take(needs_ends))
                tails[needs_ends], heads[needs_ends] = arcs.tails, arcs.heads
        if self.ids is None:
            return [tails, heads]
        names = rows.said(LINK)
        links = self.order.find_all(names) if is_fed else self.ids.find_all(names)
        if (is_new := links < 0).any():
            keeps_deleted = TIME in rows.columns or not is_fed
            self.ids.add_all(names[is_new & (creates | (ops == _DELETE) if keeps_deleted else creates)])
            links[is_new] = self.ids.find_all(names[is_new])
        return [tails, heads, links]

    def _grow(self, size: cython.Py_ssize_t) -> cython.int:
        if self.times != cython.NULL:
            self.times = cython.cast(cython.p_double, self.time_store.fit(8 * size))
            while self.timed < size:
                self.times[self.timed] = -INFINITY
                self.timed += 1
        return self.network.grow(size)

    def _rows(
        self, said: cython.pointer[Said], count: cython.Py_ssize_t, out: Translation, emits: cython.bint
    ) -> cython.int:
        arcs: Translation | None = out if emits else None
        clocks: cython.p_double = cython.NULL if out.clocks is None else doubles(out.clocks, count + 1)
        expiries: cython.pointer[int64_t] = cython.NULL if out.expiries is None else longs(out.expiries, count + 1)
        row: cython.Py_ssize_t
        self.expiries = 0
        if clocks != cython.NULL:
            clocks[0] = self.clock
        with cython.nogil:
            for row in range(count):
                if row + 2 * FAR < count:
                    self._fetch(said, row)
                first: cython.Py_ssize_t = out.size
                out.reserve(_MOST_ARCS)
                out.outcomes[row] = self._row(said, row, arcs)
                in_row: cython.bint = said.in_row != cython.NULL and said.in_row[row]
                in_tick: cython.bint = said.in_tick != cython.NULL and said.in_tick[row]
                try:
                    if self.replaces and row == count - 1:
                        self._remove_all(self.clock, True, arcs)
                    if self.queue.size and not in_tick and (row == count - 1 or not self.replaces):
                        self._expire(arcs)
                finally:  # The row is in the table, so it is an event, even if memory has just run out.
                    if emits:
                        if out.size == first:
                            emit(out, -1, -1, 0, -1)
                        out.marks[out.size - 1] |= ENDS_EVENT | (
                            0 if in_tick else SETTLES | (0 if in_row else MAY_STOP)
                        )
                    if clocks != cython.NULL:
                        clocks[row + 1], expiries[row + 1] = self.clock, self.expiries
                    out.events += 1
            if self.replaces and not count:
                self._remove_all(self.clock, True, arcs)
        return 0

    def _fetch(self, said: cython.pointer[Said], row: cython.Py_ssize_t) -> cython.void:
        """Fetch what later rows will use, in stages: with ids the link and then its pair, and else the other way."""
        link: cython.int
        pair: cython.int
        if said.links != cython.NULL:
            link = said.links[row + FAR]
            prefetch(self.network.links + link)
            prefetch(self.times + link)
            if said.links[row + NEAR] >= 0:
                near: cython.pointer[Link] = self.network.links + said.links[row + NEAR]
                prefetch(self.network.pairs + near.placing.pair)
                if near.flags & RIVALLED:
                    prefetch(self.network.links + near.next)
                    prefetch(self.network.links + near.previous)
            return
        prefetch(home_of(self.network, said.tails[row + 2 * FAR], said.heads[row + 2 * FAR]))
        prefetch(self.network.pairs + home_of(self.network, said.tails[row + FAR], said.heads[row + FAR])[0])
        pair = home_of(self.network, said.tails[row + NEAR], said.heads[row + NEAR])[0]
        if pair >= 0:
            link = self.network.pairs[pair].lightest[said.tails[row + NEAR] > said.heads[row + NEAR]]
            prefetch(self.network.links + self.network.pairs[pair].first)
            prefetch(self.network.links + link)
            prefetch(self.times + link)

    def _row(self, said: cython.pointer[Said], row: cython.Py_ssize_t, out: Translation | None) -> cython.int:
        """Returns the outcome."""
        op: cython.int = _KEEP if said.ops == cython.NULL else said.ops[row]
        link: cython.int = self._link_of(said, row) if op in (_KEEP, _LOWER, _DELETE) else -1
        time: cython.double = NAN if said.times == cython.NULL else said.times[row]
        time = self.clock if isnan(time) else time
        self.clock = max(self.clock, time)
        is_repeat: cython.bint = self.replaces and link >= 0 and self.network.links[link].flags & NAMED
        if self.replaces and link >= 0:
            (self.network.links + link).flags |= NAMED
        if op == _TRUNCATE:
            return DELETED if self._remove_all(time, False, out) else REPEATED
        if op in (_ADD_SOURCE, _REMOVE_SOURCE) and out is not None:
            emit(out, said.tails[row], said.tails[row], 0, -1)
            out.marks[out.size - 1] = ADDS_SOURCE if op == _ADD_SOURCE else REMOVES_SOURCE
        if op not in (_KEEP, _LOWER, _DELETE):
            return REPEATED
        if self.times != cython.NULL and (
            (link >= 0 and time < self.times[link]) or (time > -INFINITY and self.clock - time > self.span)
        ):
            return LATE
        if link < 0:
            return REPEATED if op == _DELETE else UNKNOWN
        if self._would_build_on_expired(link, op):
            self._lapse(link, out)
        old: Placing = self.network.links[link].placing
        new: Placing = self._absent(link)
        if op != _DELETE and not self._read(said, row, link, cython.address(new)):
            return UNKNOWN
        outcome: cython.int = _outcome(cython.address(old), cython.address(new))
        if outcome >= RAISED and (op == _LOWER or (is_repeat and self.ids is None)):
            outcome, new = IGNORED, old
        self._put(link, cython.address(new), time, out)
        return outcome

    def _link_of(self, said: cython.pointer[Said], row: cython.Py_ssize_t) -> cython.int:
        if said.links != cython.NULL or said.tails[row] < 0:
            return -1 if said.links == cython.NULL else said.links[row]
        pair: cython.int = self.network.pair(said.tails[row], said.heads[row])
        flip: cython.int = said.tails[row] > said.heads[row] and not self.undirected
        link: cython.int = self.network.link_at(pair, flip)
        if link < 0:
            link = self.network.size
            self._grow(link + 1)
            placing: Placing = self.network.links[link].placing
            placing.pair, placing.flip = pair, flip
            self.network.place(link, cython.address(placing), None)
        return link

    def _absent(self, link: cython.int) -> Placing:
        """A link without an id keeps its ends, by which it is found."""
        placing: Placing = self.network.links[link].placing
        placing.weights[0] = placing.weights[1] = INFINITY
        placing.ways = 0
        if self.ids is not None:
            placing.pair, placing.flip = -1, 0
        return placing

    def _read(
        self, said: cython.pointer[Said], row: cython.Py_ssize_t, link: cython.int, placing: cython.pointer[Placing]
    ) -> cython.int:
        """Fill in what a row says, over the link's absence. Returns 0 if the row needs a link that is unknown."""
        old: cython.pointer[Placing] = cython.address(self.network.links[link].placing)
        forward: cython.double = said.weights[row]
        if self.ids is None:
            placing.weights[placing.flip], placing.ways = forward, forward < INFINITY
            return 1
        back: cython.double = NAN if said.backs == cython.NULL else said.backs[row]
        ways: cython.int = 0 if said.ways == cython.NULL else said.ways[row]
        has_costs: cython.bint = said.has_costs != cython.NULL and said.has_costs[row]
        if (said.tails[row] < 0 and not old.ways) or (isnan(forward) and isnan(back) and not has_costs):
            return 0
        if has_costs:
            forward, back = INFINITY if isnan(forward) else forward, INFINITY if isnan(back) else back
            ways = ways or (forward < INFINITY) | (back < INFINITY) << 1
        else:
            ways = ways or (0 if isnan(back) else 2 | (not isnan(forward)))
            forward, back = back if isnan(forward) else forward, forward if isnan(back) else back
        placing.ways = ways or old.ways or 1
        placing.pair, placing.flip = old.pair, old.flip
        if said.tails[row] >= 0:
            placing.pair, placing.flip = (
                self.network.pair(said.tails[row], said.heads[row]),
                said.tails[row] > said.heads[row],
            )
        forward, back = forward if placing.ways & 1 else INFINITY, back if placing.ways & 2 else INFINITY
        if self.undirected:
            placing.weights[0] = min(forward, back)
        else:
            placing.weights[placing.flip], placing.weights[1 - placing.flip] = forward, back
        return 1

    def _put(
        self, link: cython.int, placing: cython.pointer[Placing], time: cython.double, out: Translation | None
    ) -> cython.int:
        own: cython.pointer[Link] = self.network.links + link
        if self.span < INFINITY and time > -INFINITY and not own.flags & QUEUED:
            self.queue.push(time, link, 0)
            own.flags |= QUEUED
        if self.times != cython.NULL:
            self.times[link] = time
        self.removed += not placing.ways or (own.placing.pair >= 0 and own.placing.pair != placing.pair)
        self.network.place(link, placing, out)
        return 0

    def _remove_all(self, time: cython.double, but_named: cython.bint, out: Translation | None) -> cython.int:
        """As a deletion of each link at `time` would. Returns whether any went."""
        present: cython.Py_ssize_t = self.network.present
        link: cython.int
        for link in range(self.network.size):
            own: cython.pointer[Link] = self.network.links + link
            is_kept: cython.bint = (but_named and own.flags & NAMED) or (
                self.times != cython.NULL and time < self.times[link]
            )
            own.flags ^= own.flags & NAMED
            if own.placing.ways and not is_kept:
                if out is not None:
                    out.reserve(_MOST_ARCS)
                placing: Placing = self._absent(link)
                self._put(link, cython.address(placing), time, out)
            elif link < self.mapped and own.flags & QUEUED and not is_kept:
                self.times[link] = time  # Or else an earlier deletion would expire, and bring the map's link back.
        return self.network.present < present

    def _expire(self, out: Translation | None) -> cython.int:
        while self.queue.size and self.clock - self.queue.keys[self.queue.start % RING] > self.span:
            if out is not None:
                out.reserve(2 * _MOST_ARCS)  # Now, so that no link is lost from the queue if memory runs out.
            if self.queue.size > NEAR:
                prefetch(self.times + self.queue.vertices[(self.queue.start + NEAR) % RING])
                prefetch(self.network.links + self.queue.vertices[(self.queue.start + NEAR) % RING])
            link: cython.int = self.queue.pop().vertex
            if self.clock - self.times[link] <= self.span:
                self.queue.push(self.times[link], link, 0)
                continue
            (self.network.links + link).flags ^= QUEUED
            self._lapse(link, out)
        return 0

    def _would_build_on_expired(self, link: cython.int, op: cython.int) -> cython.bint:
        """Expiry waits for the end of a row or tick, so that a link which is read again never goes. But a row must not
        keep a lighter weight that has expired, or a deletion, a move or a direction that hid the map's."""
        if self.times == cython.NULL or self.times[link] == -INFINITY or self.clock - self.times[link] <= self.span:
            return False
        if op != _KEEP or self.ids is None or link >= self.mapped:
            return op == _LOWER
        own: cython.pointer[Placing] = cython.address(self.network.links[link].placing)
        original: cython.pointer[Placing] = self.originals + link
        return own.ways != original.ways or own.pair != original.pair or own.flip != original.flip

    def _lapse(self, link: cython.int, out: Translation | None) -> cython.int:
        """Make a link as the map has it. This leaves room for a row's arcs too."""
        if out is not None:
            out.reserve(2 * _MOST_ARCS)
        placing: Placing = self.originals[link] if link < self.mapped else self._absent(link)
        self.expiries += self.network.links[link].placing.ways != 0 or placing.ways != 0
        return self._put(link, cython.address(placing), -INFINITY, out)
