# mypy: disable-error-code="attr-defined, has-type"
"""The priority queue of every Dijkstra run, and of expiry. Its users skip stale items.

The least few items lie in order in a ring, so a small run needs nothing else, and a large one knows
which vertices to fetch ahead. The rest lie in a pile that is quicksorted only as far as it is needed:
level `l` starts at `firsts[l]`, its keys are at most `pivots[l]`, and those before it at least that.
Splitting a level reads memory in order and takes no branch, where a binary heap does neither.
"""

import cython
from cython.cimports.stream_sssp._engine.runtime.memory import Buffer
from cython.cimports.stream_sssp._engine.structures.heap import AHEAD, LEVELS, RING, SORTED, Item
from cython.cimports.stream_sssp._native import ordered_bits, scramble


class Heap:
    def __init__(self) -> None:
        self.store = Buffer()

    def push(self, key: cython.double, vertex: cython.int, tag: cython.int) -> cython.int:
        self.size += 1
        last: cython.uint = (self.end - 1) % RING
        if (self.piled or self.size > SORTED) and key >= self.keys[last]:
            return self._pile(key, vertex, tag)
        if self.end - self.start == RING:
            self.end -= 1
            self._pile(self.keys[last], self.vertices[last], self.tags[last])
        self._sort_in(key, vertex, tag)
        return 0

    def clear(self) -> cython.void:
        self.size = self.piled = self.start = self.end = self.level = 0

    def pop(self) -> Item:
        """The item with the least key. The queue must not be empty."""
        at: cython.uint = self.start % RING
        item: Item = Item(self.keys[at], self.vertices[at], self.tags[at])
        self.start += 1
        self.size -= 1
        if self.piled and self.end - self.start < AHEAD:
            self._refill()
        return item

    def _sort_in(self, key: cython.double, vertex: cython.int, tag: cython.int) -> cython.void:
        first: cython.uint = self.start % RING
        at: cython.uint = self.end % RING
        self.end += 1
        while at != first and self.keys[(at - 1) % RING] > key:
            before: cython.uint = (at - 1) % RING
            self.keys[at], self.vertices[at], self.tags[at] = (
                self.keys[before],
                self.vertices[before],
                self.tags[before],
            )
            at = before
        self.keys[at], self.vertices[at], self.tags[at] = key, vertex, tag

    def _pile(self, key: cython.double, vertex: cython.int, tag: cython.int) -> cython.int:
        """Make room in the item's level by moving the first item of each later level to that level's end."""
        at: cython.Py_ssize_t = self.piled
        if at == self.capacity:
            self.items = cython.cast(cython.pointer[Item], self.store.fit((at + 1) * cython.sizeof(Item)))
            self.capacity = self.store.size // cython.sizeof(Item)
        self.piled += 1
        items: cython.pointer[Item] = self.items
        level: cython.Py_ssize_t = self.level
        while level and key > self.pivots[level]:
            first: cython.Py_ssize_t = self.firsts[level]
            items[at] = items[first]
            at = first
            self.firsts[level] = first + 1
            level -= 1
        items[at] = Item(key, vertex, tag)
        return 0

    def _refill(self) -> cython.void:
        item: cython.pointer[Item]
        while self.piled and self.end - self.start < AHEAD:
            while self.piled - self.firsts[self.level] > SORTED:
                self._split()
            for item in self.items[self.firsts[self.level] : self.piled]:
                self._sort_in(item.key, item.vertex, item.tag)
            self.piled = self.firsts[self.level]
            self.level -= self.level > 0

    def _split(self) -> cython.void:
        """Split the last level at the median of three random keys. Equal keys go to both sides in turn."""
        if self.level == LEVELS - 1:
            self._join_smallest()
        first: cython.pointer[Item] = self.items + self.firsts[self.level]
        count: cython.size_t = self.piled - self.firsts[self.level]
        self.draws += 1
        draw: cython.size_t = scramble(self.draws)
        one: cython.double = first[(draw & 0xFFFFF) * count >> 20].key
        two: cython.double = first[(draw >> 20 & 0xFFFFF) * count >> 20].key
        pivot: cython.double = max(min(one, two), min(max(one, two), first[(draw >> 44) * count >> 20].key))
        bits: cython.longlong = ordered_bits(pivot)
        low: cython.pointer[Item] = first
        at: cython.size_t
        item: Item
        for at in range(count):
            item = first[at]
            first[at] = low[0]
            low[0] = item
            low += ordered_bits(item.key) + cython.cast(cython.longlong, at & 1) > bits
        self.level += 1
        self.firsts[self.level], self.pivots[self.level] = low - self.items, pivot

    def _join_smallest(self) -> cython.void:
        """Free a level, by dropping the boundary between the two neighbours that hold the fewest items."""
        least: cython.int = 1
        level: cython.int
        for level in range(2, self.level):
            if self.firsts[level + 1] - self.firsts[level - 1] < self.firsts[least + 1] - self.firsts[least - 1]:
                least = level
        for level in range(least, self.level):
            self.firsts[level], self.pivots[level] = self.firsts[level + 1], self.pivots[level + 1]
        self.level -= 1
