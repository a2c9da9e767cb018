# mypy: disable-error-code="attr-defined, has-type, no-any-return"
"""Numbered links between numbered vertices. For each pair of vertices and each direction, it knows the lightest.

Only when the lightest link rises or goes are its parallel ones searched. Links and pairs are never taken out: their
stream is built anew once too many are unused.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.string import memset
from cython.cimports.stream_sssp._engine.links.network import RIVALLED, Link, Pair, Placing, home_of
from cython.cimports.stream_sssp._engine.links.translation import Translation, emit
from cython.cimports.stream_sssp._engine.runtime.memory import Buffer
from cython.cimports.stream_sssp._native import doubles, ints

from stream_sssp._engine.arrays import Arcs, Indexes


class Network:
    """Of its `size` links, so many are `present`: open or closed.

    A link counts as the lightest until another is lighter by the factor `tolerance`, so that routes stay steady.
    """

    def __init__(self) -> None:
        self.link_store, self.pair_store, self.slot_store = Buffer(), Buffer(), Buffer()
        self.size: int = 0
        self.present: int = 0
        self.pair_count: int = 0
        self.tolerance: float = 1
        self._rehash(16)

    def grow(self, size: cython.Py_ssize_t) -> cython.int:
        """New links are absent. Pointers to links go stale."""
        self.links = cython.cast(cython.pointer[Link], self.link_store.fit(size * cython.sizeof(Link)))
        while self.size < size:
            link: cython.pointer[Link] = self.links + self.size
            memset(link, 0, cython.sizeof(Link))
            link.placing.weights[0] = link.placing.weights[1] = INFINITY
            link.placing.pair = link.next = link.previous = -1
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
        while link >= 0 and self.links[link].placing.flip != flip:
            link = self.links[link].next
        return link

    def place(self, link: cython.int, placing: cython.pointer[Placing], out: Translation | None) -> cython.void:
        """Move and weigh a link. Up to four arcs that this changes go to `out`, if there is one."""
        own: cython.pointer[Link] = self.links + link
        old_pair: cython.int = own.placing.pair
        if old_pair != placing.pair and old_pair >= 0:
            self._weigh(link, 0, INFINITY, out)
            self._weigh(link, 1, INFINITY, out)
            if own.next >= 0:
                self.links[own.next].previous = own.previous
            if own.previous >= 0:
                self.links[own.previous].next = own.next
            else:
                self.pairs[old_pair].first = own.next
        if old_pair != placing.pair and placing.pair >= 0:
            own.previous, own.next = -1, self.pairs[placing.pair].first
            if own.next >= 0:
                self.links[own.next].previous = link
            self.pairs[placing.pair].first = link
        self.present += (placing.ways != 0) - (own.placing.ways != 0)
        own.placing.pair, own.placing.ways, own.placing.flip = placing.pair, placing.ways, placing.flip
        self._weigh(link, 0, placing.weights[0], out)
        self._weigh(link, 1, placing.weights[1], out)

    def _weigh(
        self, link: cython.int, direction: cython.int, weight: cython.double, out: Translation | None
    ) -> cython.void:
        old_weight: cython.double = self.links[link].placing.weights[direction]
        if weight == old_weight:
            return
        self.links[link].placing.weights[direction] = weight
        pair: cython.pointer[Pair] = self.pairs + self.links[link].placing.pair
        lightest: cython.int = pair.lightest[direction]
        if lightest != link and lightest >= 0:
            self.links[link].flags |= RIVALLED
            self.links[lightest].flags |= RIVALLED
            if self.links[lightest].placing.weights[direction] <= self.tolerance * weight:
                return
        elif self.links[link].flags & RIVALLED and lightest == link and weight > old_weight:
            least: cython.double = weight / self.tolerance
            other: cython.int = pair.first  # Of equal ones, the newest will be the last to expire.
            while other >= 0:
                if self.links[other].placing.weights[direction] < least:
                    link, least = other, self.links[other].placing.weights[direction]
                    weight = least
                other = self.links[other].next
        pair.lightest[direction] = link = link if weight < INFINITY else -1
        if out is not None:
            emit(out, pair.high if direction else pair.low, pair.low if direction else pair.high, weight, link)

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
                    weights[count] = self.links[links[count]].placing.weights[direction]
                    count += 1
        return out.take(slice(count)), tags[:count]
