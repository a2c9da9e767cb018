# mypy: disable-error-code="attr-defined, has-type, no-any-return, untyped-decorator"
"""The link table: all that a row needs of the map and of earlier rows, with the one clock and the one expiry.

`row_rules` says what a row does to it. Where links have no ids, each ordered pair of vertices is a link.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY
from cython.cimports.stream_sssp._engine.links.index import NAMED, QUEUED, Link, LinkIndex, LinkState, home_of
from cython.cimports.stream_sssp._engine.links.table import (
    MOST_ARCS,
    absent_state,
    has_expired,
    link_between,
    time_of,
)
from cython.cimports.stream_sssp._engine.links.ways import WayMemory
from cython.cimports.stream_sssp._engine.runtime.memory import Buffer
from cython.cimports.stream_sssp._engine.structures.graph_store import (
    ADDED,
    DELETED,
    IGNORED,
    LOWERED,
    RAISED,
    REPEATED,
)
from cython.cimports.stream_sssp._engine.structures.heap import RING, Heap
from cython.cimports.stream_sssp._engine.structures.ids import Ids
from cython.cimports.stream_sssp._native import FAR, NEAR, ints, prefetch

from stream_sssp._edges import row_columns
from stream_sssp._edges.row_columns import LINK
from stream_sssp._edges.types import Edges
from stream_sssp._engine.arrays import Indexes
from stream_sssp._engine.links import index, ways
from stream_sssp._engine.structures import ids
from stream_sssp._engine.structures.row_order import LinkOrder


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _outcome(old: cython.pointer[LinkState], new: cython.pointer[LinkState]) -> cython.int:
    """Closing a link counts as a deletion, and moving or opening one as a fall."""
    if not old.directions or not new.directions:
        return ADDED if new.directions else DELETED if old.directions else REPEATED
    if old.pair != new.pair:
        return LOWERED
    if new.weights[0] > old.weights[0] or new.weights[1] > old.weights[1]:
        return DELETED if min(new.weights[0], new.weights[1]) == INFINITY else RAISED
    is_same: cython.bint = new.weights[0] == old.weights[0] and new.weights[1] == old.weights[1]
    return REPEATED if is_same and old.directions == new.directions and old.flip == new.flip else LOWERED


class LinkTable:
    """Until it `holds_edges`, it has only its `ways`, and the engines' graph holds the weights. A link takes about
    100 bytes, so edges move in only for ids, for times or for a map's cells.

    The first `mapped` links are the map's. A link's time is that of its latest row, and -inf if it has had none. The
    queue holds each link that can expire once, under a time that may be older than its latest. `discards` counts the
    events that may have left memory unused.

    While a batch is applied, the arcs that change go to `out`, and `expiries` counts the links that expire.
    """

    def __init__(self, vertices: ids.Ids, has_ids: bool, undirected: bool, span: float = INFINITY) -> None:
        self.vertices: ids.Ids = vertices
        self.ids: ids.Ids | None = Ids() if has_ids else None
        self.order: Any = None if self.ids is None else LinkOrder(self.ids)
        self.index: index.LinkIndex = LinkIndex()
        self.ways: ways.WayMemory = WayMemory(self.index, undirected)
        self.undirected: bool = undirected
        self.holds_edges: bool = False
        self.span: float = span
        self.clock: float = -INFINITY
        self.replaced_at: float = -INFINITY
        self.time_kind: int = row_columns.NO_TIME
        self.mapped: int = 0
        self.discards: int = 0

    def begin_holding_edges(self) -> None:
        self.queue, self.time_store, self.original_store = Heap(), Buffer(), Buffer()
        self.holds_edges = True

    def begin_times(self, kind: cython.int) -> None:
        """A batch has a column of times. `kind` is theirs, unless all of them are empty."""
        self.time_kind = self.time_kind or kind
        self.times = cython.cast(cython.p_double, self.time_store.fit(8 * self.timed))

    def keep_as_map(self) -> None:
        """The links so far are the map's, to which they return when they expire."""
        self.mapped = self.index.size
        link: cython.int
        if self.span < INFINITY:
            size: cython.size_t = self.mapped * cython.sizeof(LinkState)
            self.originals = cython.cast(cython.pointer[LinkState], self.original_store.fit(size))
            for link in range(self.mapped):
                self.originals[link] = self.index.links[link].state

    def find(self, rows: Edges) -> Indexes:
        """Each row's link, or -1."""
        if self.ids is not None:
            return self.order.find_all(rows.column(LINK))
        count: cython.Py_ssize_t = rows.size
        ends, out = [self.vertices.find_all(rows.tails), self.vertices.find_all(rows.heads)], np.empty(count, np.int32)
        tails, heads, links = ints(ends[0], count), ints(ends[1], count), ints(out, count)
        row: cython.Py_ssize_t
        for row in range(count):
            if row + FAR < count:
                prefetch(home_of(self.index, tails[row + FAR], heads[row + FAR]))
            pair: cython.int = self.index.slot(tails[row], heads[row])[0]
            links[row] = link_between(self, pair, tails[row], heads[row])
        return out

    def grow(self, size: cython.Py_ssize_t) -> cython.int:
        if self.times != cython.NULL:
            self.times = cython.cast(cython.p_double, self.time_store.fit(8 * size))
            while self.timed < size:
                self.times[self.timed] = -INFINITY
                self.timed += 1
        return self.index.grow(size)

    def new_link(self, pair: cython.int, flip: cython.int) -> cython.int:
        link: cython.int = self.index.size
        self.grow(link + 1)
        state: LinkState = self.index.links[link].state
        state.pair, state.flip = pair, flip
        self.index.place(link, cython.address(state), self.out)
        return link

    def write(
        self, link: cython.int, state: cython.pointer[LinkState], keeps_lighter: cython.bint, time: cython.double
    ) -> cython.int:
        """Returns the outcome."""
        outcome: cython.int = _outcome(cython.address(self.index.links[link].state), state)
        if outcome >= RAISED and keeps_lighter:
            outcome, state[0] = IGNORED, self.index.links[link].state
        self._put(link, state, time)
        return outcome

    def _put(self, link: cython.int, state: cython.pointer[LinkState], time: cython.double) -> cython.int:
        own: cython.pointer[Link] = self.index.links + link
        if self.span < INFINITY and time > -INFINITY and not own.flags & QUEUED:
            self.queue.push(time, link, 0)
            own.flags |= QUEUED
        if self.times != cython.NULL:
            self.times[link] = time
        self.discards += not state.directions or (own.state.pair >= 0 and own.state.pair != state.pair)
        self.index.place(link, state, self.out)
        return 0

    def remove_all(self, time: cython.double, but_named: cython.bint) -> cython.int:
        """As a deletion of each link at `time` would. Returns whether any went."""
        present: cython.Py_ssize_t = self.index.present
        link: cython.int
        for link in range(self.index.size):
            own: cython.pointer[Link] = self.index.links + link
            is_kept: cython.bint = (but_named and own.flags & NAMED) or time < time_of(self, link)
            own.flags ^= own.flags & NAMED
            if own.state.directions and not is_kept:
                self.out.reserve(MOST_ARCS)
                state: LinkState = absent_state(self, link)
                self.ways.drop_copies(state.pair, state.flip)
                self._put(link, cython.address(state), time)
            elif link < self.mapped and own.flags & QUEUED and not is_kept:
                self.times[link] = time  # Or else an earlier deletion would expire, and bring the map's link back.
        return self.index.present < present

    def expire(self, spared: cython.int) -> cython.int:
        """The link `spared` is about to be written by the same row, which puts it back into the queue."""
        while self.queue.size and has_expired(self, self.queue.keys[self.queue.start % RING]):
            self.out.reserve(2 * MOST_ARCS)  # Now, so that no link is lost from the queue if memory runs out.
            if self.queue.size > NEAR:
                prefetch(self.times + self.queue.vertices[(self.queue.start + NEAR) % RING])
                prefetch(self.index.links + self.queue.vertices[(self.queue.start + NEAR) % RING])
            link: cython.int = self.queue.pop().vertex
            if self.times[link] > -INFINITY and not has_expired(self, self.times[link]):
                self.queue.push(self.times[link], link, 0)
                continue
            (self.index.links + link).flags ^= QUEUED
            if link != spared and self.times[link] > -INFINITY:
                self.lapse(link)
        return 0

    def lapse(self, link: cython.int) -> cython.int:
        """Make a link as the map has it. This leaves room for a row's arcs too."""
        self.out.reserve(2 * MOST_ARCS)
        state: LinkState = self.originals[link] if link < self.mapped else absent_state(self, link)
        if self.ways.is_used:
            self.ways.expire_link(state.pair, state.flip)
        self.expiries += self.index.links[link].state.directions != 0 or state.directions != 0
        return self._put(link, cython.address(state), -INFINITY)
