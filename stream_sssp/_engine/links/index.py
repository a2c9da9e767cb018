# mypy: disable-error-code="attr-defined, has-type, no-any-return"
"""Numbered links between numbered vertices. For each pair of vertices and each direction, it knows the lightest.

Only when the lightest link rises or goes are its parallel ones searched. Links and pairs are never taken out: their
stream is built anew once too many are unused.
"""

import heapq

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.string import memset
from cython.cimports.stream_sssp._engine.links.changes import ArcChanges, emit
from cython.cimports.stream_sssp._engine.links.index import RIVALLED, Link, LinkState, Pair, home_of
from cython.cimports.stream_sssp._engine.runtime.memory import Buffer
from cython.cimports.stream_sssp._native import doubles, ints

from stream_sssp._engine.arrays import Arcs, Indexes

# A pair with more parallel links than this is a *crowd*, and gets a heap. Searching fewer is quicker than a heap.
_CROWD_SIZE = cython.declare(cython.int, 64)
_NO_HEAP = cython.declare(cython.int, -2)


class LinkIndex:
    """Of its `size` links, so many are `present`: open or closed.

    A link counts as the lightest until another is lighter by the factor `tolerance`, so that routes stay steady.

    `crowds` has, by pair and direction, a heap of `(weight, -link)` and the length at which that heap is dropped. The
    heap holds every open link but the lightest, and may hold outdated entries too. Any heap may be dropped at any time.
    """

    def __init__(self) -> None:
        self.link_store, self.pair_store, self.slot_store = Buffer(), Buffer(), Buffer()
        self.size: int = 0
        self.present: int = 0
        self.pair_count: int = 0
        self.tolerance: float = 1
        self.crowds: dict[int, tuple[list[tuple[float, int]], int]] = {}
        self._rehash(16)

    def grow(self, size: cython.Py_ssize_t) -> cython.int:
        """New links are absent. Pointers to links go stale."""
        self.links = cython.cast(cython.pointer[Link], self.link_store.fit(size * cython.sizeof(Link)))
        while self.size < size:
            link: cython.pointer[Link] = self.links + self.size
            memset(link, 0, cython.sizeof(Link))
            link.state.weights[0] = link.state.weights[1] = INFINITY
            link.state.pair = link.next = link.previous = -1
            self.size += 1
        return 0

    def slot(self, tail: cython.int, head: cython.int) -> cython.p_int:
        """The slot that holds the number of the two vertices' pair, or the one with -1 where it belongs."""
        slot: cython.p_int = home_of(self, tail, head)
        while slot[0] >= 0 and not (
            self.pairs[slot[0]].low == min(tail, head) and self.pairs[slot[0]].high == max(tail, head)
        ):
            slot = self.slots + ((slot + 1 - self.slots) & self.mask)
        return slot

    def pair(self, tail: cython.int, head: cython.int) -> cython.int:
        """The number of the two vertices' pair, which is made if need be."""
        slot: cython.p_int = self.slot(tail, head)
        if slot[0] >= 0:
            return slot[0]
        size: cython.size_t = (self.pair_count + 1) * cython.sizeof(Pair)
        self.pairs = cython.cast(cython.pointer[Pair], self.pair_store.fit(size))
        if cython.cast(cython.size_t, 2 * self.pair_count) > self.mask:  # Each probe is a wait, so it stays half empty.
            self._rehash(2 * (self.mask + 1))
            slot = self.slot(tail, head)
        pair: cython.pointer[Pair] = self.pairs + self.pair_count
        pair.low, pair.high = min(tail, head), max(tail, head)
        pair.first = pair.lightest[0] = pair.lightest[1] = -1
        pair.opened[0] = pair.opened[1] = pair.map_opened[0] = pair.map_opened[1] = 0
        slot[0] = self.pair_count
        self.pair_count += 1
        return slot[0]

    def _rehash(self, slots: cython.size_t) -> cython.int:
        self.slots, self.mask = cython.cast(cython.p_int, self.slot_store.filled(4 * slots, 0xFF)), slots - 1
        number: cython.int
        for number in range(self.pair_count):
            slot: cython.p_int = home_of(self, self.pairs[number].low, self.pairs[number].high)
            while slot[0] >= 0:
                slot = self.slots + ((slot + 1 - self.slots) & self.mask)
            slot[0] = number
        return 0

    def link_at(self, pair: cython.int, flip: cython.int) -> cython.int:
        """Where links have no ids, a pair has one from each end. Returns that, or -1."""
        link: cython.int = self.pairs[pair].first if pair >= 0 else -1
        while link >= 0 and self.links[link].state.flip != flip:
            link = self.links[link].next
        return link

    def place(self, link: cython.int, state: cython.pointer[LinkState], out: ArcChanges) -> cython.void:
        """Move and weigh a link. Up to four arcs that this changes go to `out`."""
        own: cython.pointer[Link] = self.links + link
        old_pair: cython.int = own.state.pair
        if old_pair != state.pair and old_pair >= 0:
            self._weigh(link, 0, INFINITY, out)
            self._weigh(link, 1, INFINITY, out)
            if own.next >= 0:
                self.links[own.next].previous = own.previous
            if own.previous >= 0:
                self.links[own.previous].next = own.next
            else:
                self.pairs[old_pair].first = own.next
        if old_pair != state.pair and state.pair >= 0:
            own.previous, own.next = -1, self.pairs[state.pair].first
            if own.next >= 0:
                self.links[own.next].previous = link
            self.pairs[state.pair].first = link
        self.present += (state.directions != 0) - (own.state.directions != 0)
        own.state.pair, own.state.directions, own.state.flip = state.pair, state.directions, state.flip
        self._weigh(link, 0, state.weights[0], out)
        self._weigh(link, 1, state.weights[1], out)

    def _weigh(self, link: cython.int, direction: cython.int, weight: cython.double, out: ArcChanges) -> cython.void:
        old_weight: cython.double = self.links[link].state.weights[direction]
        if weight == old_weight:
            return
        self.links[link].state.weights[direction] = weight
        pair: cython.pointer[Pair] = self.pairs + self.links[link].state.pair
        lightest: cython.int = pair.lightest[direction]
        if lightest != link and lightest >= 0:
            self.links[link].flags |= RIVALLED
            self.links[lightest].flags |= RIVALLED
            stays: cython.bint = self.links[lightest].state.weights[direction] <= self.tolerance * weight
            if self.has_crowds:
                with cython.gil:
                    self._join_crowd(link if stays else lightest, direction)
            if stays:
                return
        elif self.links[link].flags & RIVALLED and lightest == link and weight > old_weight:
            rival: cython.int = self._lightest_rival(link, direction, weight / self.tolerance)
            if rival >= 0:
                if self.has_crowds:
                    with cython.gil:
                        self._join_crowd(link, direction)
                link, weight = rival, self.links[rival].state.weights[direction]
        pair.lightest[direction] = link = link if weight < INFINITY else -1
        emit(out, pair.high if direction else pair.low, pair.low if direction else pair.high, weight, link)

    def _lightest_rival(self, link: cython.int, direction: cython.int, below: cython.double) -> cython.int:
        """The lightest of the links beside this one, if its weight is `below` that limit; or else -1."""
        rival: cython.int = _NO_HEAP
        if self.has_crowds:
            with cython.gil:
                rival = self._lightest_of_crowd(link, direction)
        if rival != _NO_HEAP:
            return rival if rival >= 0 and self.links[rival].state.weights[direction] < below else -1
        rival = -1
        count: cython.int = 0
        other: cython.int = self.pairs[self.links[link].state.pair].first
        while other >= 0:  # The newest comes first. Of equal links, that one will be the last to expire.
            if self.links[other].state.weights[direction] < below:
                rival, below = other, self.links[other].state.weights[direction]
            other = self.links[other].next
            count += 1
        if count > _CROWD_SIZE:
            with cython.gil:
                self._index_crowd(link, direction)
        return rival

    def _index_crowd(self, link: cython.int, direction: cython.int) -> cython.void:
        pair: cython.int = self.links[link].state.pair
        other: cython.int = self.pairs[pair].first
        try:
            heap = []
            while other >= 0:
                heap.append((self.links[other].state.weights[direction], -other))
                other = self.links[other].next
            heapq.heapify(heap)
            self.crowds[2 * pair + direction], self.has_crowds = (heap, 3 * len(heap)), True
        except MemoryError:
            pass

    def _join_crowd(self, link: cython.int, direction: cython.int) -> cython.void:
        """A link that is not the lightest has a new weight, or the lightest has lost its place."""
        try:
            key = 2 * self.links[link].state.pair + direction
            if key in self.crowds:
                heap, longest = self.crowds[key]
                heapq.heappush(heap, (self.links[link].state.weights[direction], -link))
                if len(heap) > longest:
                    del self.crowds[key]
        except MemoryError:
            self.crowds.clear()

    def _lightest_of_crowd(self, link: cython.int, direction: cython.int) -> cython.int:
        """The lightest link beside this one; -1 if there is none, and `_NO_HEAP` if they must be searched."""
        pair: cython.int = self.links[link].state.pair
        try:
            if 2 * pair + direction not in self.crowds:
                return _NO_HEAP
            heap = self.crowds[2 * pair + direction][0]
            while heap:
                other: cython.int = -heap[0][1]
                state: cython.pointer[LinkState] = cython.address(self.links[other].state)
                if other != link and state.pair == pair and state.weights[direction] == heap[0][0]:
                    return other
                heapq.heappop(heap)
        except MemoryError:
            return _NO_HEAP
        return -1

    def prefer(self, tails: Indexes, heads: Indexes, links: Indexes, undirected: cython.bint) -> bool:
        """Let each link count as the lightest from its tail to its head, if the tolerance allows.

        Returns whether any did not count as that before.
        """
        count: cython.Py_ssize_t = len(links)
        tail, head, link = ints(tails, count), ints(heads, count), ints(links, count)
        has_changed: cython.bint = False
        row: cython.Py_ssize_t
        for row in range(count):
            if not 0 <= link[row] < self.size or not self.links[link[row]].flags & RIVALLED:
                continue
            state: cython.pointer[LinkState] = cython.address(self.links[link[row]].state)
            direction: cython.int = tail[row] > head[row] and not undirected
            if (
                state.pair < 0
                or state.pair != self.slot(tail[row], head[row])[0]
                or state.weights[direction] == INFINITY
            ):
                continue
            lightest: cython.p_int = self.pairs[state.pair].lightest + direction
            heaviest: cython.double = self.tolerance * self.links[lightest[0]].state.weights[direction]
            if lightest[0] != link[row] and state.weights[direction] <= heaviest:
                lightest[0], has_changed = link[row], True
        self.crowds.clear()
        return has_changed

    def arcs(self) -> tuple[Arcs, Indexes]:
        """The graph that the links make, and each arc's link."""
        count: cython.Py_ssize_t = 2 * self.pair_count
        out, tags = (
            Arcs(np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count)),
            np.empty(count, np.int32),
        )
        tails, heads, weights = ints(out.tails, count), ints(out.heads, count), doubles(out.weights, count)
        links = ints(tags, count)
        pair: cython.pointer[Pair]
        direction: cython.int
        count = 0
        for pair in self.pairs[: self.pair_count]:
            for direction in range(2):
                if pair.lightest[direction] >= 0 and pair.low != pair.high:
                    tails[count] = pair.high if direction else pair.low
                    heads[count] = pair.low if direction else pair.high
                    links[count] = pair.lightest[direction]
                    weights[count] = self.links[links[count]].state.weights[direction]
                    count += 1
        return out.take(slice(count)), tags[:count]
