"""The priority queue of every Dijkstra run: a 4-ary heap whose users skip stale items.

A pop leaves a hole at the root for the next push to fill. Most settled vertices push a neighbour,
so the two operations share one pass down the heap.
"""

import cython
from cython.cimports.stream_sssp._engine.heap import Item
from cython.cimports.stream_sssp._engine.memory import Buffer


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _least_of_four(items: cython.pointer[Item], first: cython.Py_ssize_t) -> cython.Py_ssize_t:
    """A tournament in arithmetic, because these comparisons cannot be predicted."""
    other: cython.Py_ssize_t = first + 2 + (items[first + 3].key < items[first + 2].key)
    first += items[first + 1].key < items[first].key
    return first + (other - first) * (items[other].key < items[first].key)


class Heap:
    def __init__(self) -> None:
        self.store = Buffer()

    def push(self, key: cython.double, vertex: cython.int, tag: cython.int) -> cython.int:
        item: Item = Item(key, vertex, tag)
        at: cython.Py_ssize_t = self.size
        self.size += 1
        if self.hole:
            self.hole = False
            self._sink(item, self.size)
            return 0
        if at == self.capacity:
            self.items = cython.cast(cython.pointer[Item], self.store.fit((at + 1) * cython.sizeof(Item)))
            self.capacity = self.store.size // cython.sizeof(Item)
        while at and self.items[(at - 1) >> 2].key > key:
            self.items[at] = self.items[(at - 1) >> 2]
            at = (at - 1) >> 2
        self.items[at] = item
        return 0

    def pop(self) -> Item:
        """The item with the least key. The heap must not be empty."""
        if self.hole:
            self._sink(self.items[self.size], self.size)
        self.hole = True
        self.size -= 1
        return self.items[0]

    def next_vertex(self) -> cython.int:
        """Right after a pop that left four items or more: the vertex that is now first."""
        return self.items[_least_of_four(self.items, 1)].vertex

    def _sink(self, item: Item, end: cython.Py_ssize_t) -> cython.void:
        items: cython.pointer[Item] = self.items
        at: cython.Py_ssize_t = 0
        child: cython.Py_ssize_t = 1
        other: cython.Py_ssize_t
        while child < end:
            if child + 4 <= end:
                child = _least_of_four(items, child)
            else:
                for other in range(child + 1, end):
                    if items[other].key < items[child].key:
                        child = other
            if items[child].key >= item.key:
                break
            items[at] = items[child]
            at = child
            child = 4 * at + 1
        items[at] = item
