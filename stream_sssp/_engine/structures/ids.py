# mypy: disable-error-code="attr-defined, no-any-return"
"""Turns checked vertex ids into dense numbers and back.

An integer and its plain spelling are one vertex. It comes back in the type of its first arrival,
so a prediction never changes the output. The GIL is held throughout: the table can be read while
another thread runs an engine.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.stdint import int64_t, uint64_t
from cython.cimports.stream_sssp._edges.values import spells_integer
from cython.cimports.stream_sssp._engine.runtime.interrupts import POLL_MASK, poll
from cython.cimports.stream_sssp._engine.runtime.memory import Buffer
from cython.cimports.stream_sssp._engine.structures.ids import ARRIVED, DIGITS, INTEGER, KEPT, NAMED, TEXT, Slot
from cython.cimports.stream_sssp._native import FAR, doubles, flags_of, ints, longs, popcount, prefetch, scramble
from numpy.typing import NDArray

from stream_sssp._edges.types import Edges, IdColumn, Vertex
from stream_sssp._engine.arrays import Arcs, Indexes

_GOLDEN = cython.declare(uint64_t, 0x9E3779B97F4A7C15)


class Ids:
    def __init__(self) -> None:
        self.slot_store, self.number_store, self.kind_store = Buffer(), Buffer(), Buffer()
        self.size: int = 0
        self.arrived: int = 0
        self.by_text: dict[str, int] = {}
        self.texts: list[str] = []
        self._rehash(16)

    def _home(self, number: int64_t) -> cython.size_t:
        """The golden ratio spreads the low bits, so dense ids hardly collide; scrambling the rest foils strides."""
        code: uint64_t = (number & 0xFFFFF) * _GOLDEN + (scramble(number >> 20) if number >> 20 else 0)
        return code >> self.shift

    def _slot(self, number: int64_t) -> cython.pointer[Slot]:
        at: cython.size_t = self._home(number)
        while self.slots[at].index >= 0 and self.slots[at].number != number:
            at = (at + 1) & self.mask
        return self.slots + at

    def _rehash(self, slots: cython.size_t) -> cython.int:
        self.slots = cython.cast(cython.pointer[Slot], self.slot_store.filled(slots * cython.sizeof(Slot), 0xFF))
        self.mask = slots - 1
        self.shift = 64 - popcount(self.mask)
        index: cython.Py_ssize_t
        for index in range(self.size):
            if index + FAR < self.size:
                prefetch(self.slots + self._home(self.numbers[index + FAR]))
            if not self.kinds[index] & TEXT:
                self._slot(self.numbers[index])[0] = Slot(self.numbers[index], index)
        return 0

    def _append(self, number: int64_t, kind: cython.int) -> cython.int:
        self.numbers = cython.cast(cython.pointer[int64_t], self.number_store.fit(8 * (self.size + 1)))
        self.kinds = cython.cast(cython.p_uchar, self.kind_store.fit(self.size + 1))
        self.numbers[self.size] = number
        self.kinds[self.size] = kind
        self.size += 1
        return self.size - 1

    def arrive(self, index: cython.int, as_text: cython.bint) -> cython.void:
        """A vertex has an edge, which spelled it as a string or not."""
        if self.kinds[index] & ARRIVED:
            return
        if not self.kinds[index] & NAMED:
            self.kinds[index] = NAMED | (self.kinds[index] & TEXT or (DIGITS if as_text else INTEGER))
            self.has_strings |= as_text
        self.arrived += 1
        self.kinds[index] |= ARRIVED

    def depart(self, index: cython.int) -> cython.void:
        if self.kinds[index] & (ARRIVED | KEPT) == ARRIVED:
            self.arrived -= 1
            self.kinds[index] ^= ARRIVED

    def add_source(self, vertex: Any) -> int:
        index: cython.int = self.add(vertex, True)
        self.kinds[index] |= KEPT
        return index

    def drop_source(self, index: cython.int) -> cython.void:
        self.kinds[index] &= ~KEPT

    def _add_number(self, number: int64_t, kind: cython.int) -> cython.int:
        slot: cython.pointer[Slot] = self._slot(number)
        if slot.index < 0:
            if cython.cast(cython.size_t, 3 * (self.size - len(self.texts))) > 2 * self.mask:  # Two thirds full.
                self._rehash(2 * (self.mask + 1))
                slot = self._slot(number)
            slot[0] = Slot(number, self._append(number, kind))
        return slot.index

    def add(self, vertex: Any, arrived: cython.bint) -> int:
        number: int64_t = 0
        index: cython.int
        if type(vertex) is not str:
            index = self._add_number(vertex, INTEGER)
        elif spells_integer(vertex, cython.address(number)):
            index = self._add_number(number, DIGITS)
        else:
            index = self.by_text.get(vertex, -1)
            if index < 0:
                self.texts.append(vertex)
                index = self._append(len(self.texts) - 1, TEXT)
                self.by_text[vertex] = index
        if arrived:
            self.arrive(index, type(vertex) is str)
        return index

    def find(self, vertex: Any) -> int:
        """The vertex's number, or -1."""
        number: int64_t = 0
        if type(vertex) is not str:
            number = vertex
        elif not spells_integer(vertex, cython.address(number)):
            return self.by_text.get(vertex, -1)
        return self._slot(number).index

    def has_arrived(self, index: cython.int) -> bool:
        return 0 <= index < self.size and self.kinds[index] & ARRIVED != 0

    def have_arrived(self, vertices: Indexes) -> NDArray[np.bool_]:
        count: cython.Py_ssize_t = len(vertices)
        out = np.empty(count, np.bool_)
        indexes, flags = ints(vertices, count), flags_of(out, count)
        row: cython.Py_ssize_t
        for row in range(count):
            flags[row] = self.kinds[indexes[row]] & ARRIVED != 0
        return out

    def arrive_as_added(self, index: cython.int) -> cython.void:
        """A vertex has an edge, and keeps the type in which it was added."""
        self.arrive(index, self.kinds[index] & (TEXT | DIGITS) != 0)

    def arrive_all(self, arcs: Arcs) -> None:
        count: cython.Py_ssize_t = arcs.size
        tails, heads = ints(arcs.tails, count), ints(arcs.heads, count)
        row: cython.Py_ssize_t
        for row in range(count):
            self.arrive_as_added(tails[row])
            self.arrive_as_added(heads[row])

    def keep_arrived(self, kept: NDArray[np.bool_]) -> None:
        """Every other vertex departs, but for the sources."""
        flags = flags_of(kept, self.size)
        index: cython.int
        for index in range(self.size):
            if not flags[index]:
                self.depart(index)

    def add_ends(
        self, tail: Any, head: Any, weight: cython.double, tail_index: cython.p_int, head_index: cython.p_int
    ) -> cython.int:
        """Number the ends of an event. A self-loop or a deletion adds no vertex: with an unknown end, both are -1."""
        if weight == INFINITY or tail == head or (type(tail) is not type(head) and str(tail) == str(head)):
            tail_index[0], head_index[0] = self.find(tail), self.find(head)
            if tail_index[0] < 0 or head_index[0] < 0:
                tail_index[0] = head_index[0] = -1
        else:
            tail_index[0], head_index[0] = self.add(tail, False), self.add(head, False)
        return 0

    def add_edges(self, edges: Edges, as_events: cython.bint = False, arrived: cython.bint = False) -> Arcs:
        """Number the ends of edges, or of events as `add_ends` does. With `arrived`, those of no self-loop arrive."""
        count: cython.Py_ssize_t = edges.size
        out = Arcs(np.empty(count, np.int32), np.empty(count, np.int32), edges.weights)
        tails, heads, weights = ints(out.tails, count), ints(out.heads, count), doubles(out.weights, count)
        row: cython.Py_ssize_t
        if edges.tails.dtype == object or edges.heads.dtype == object:
            for row, (tail, head) in enumerate(zip(edges.tails.flat, edges.heads.flat, strict=True)):
                if as_events:
                    self.add_ends(tail, head, weights[row], tails + row, heads + row)
                else:
                    tails[row], heads[row] = self.add(tail, False), self.add(head, False)
                if arrived and tails[row] != heads[row]:
                    self.arrive(tails[row], type(tail) is str)
                    self.arrive(heads[row], type(head) is str)
                if not row & POLL_MASK:
                    poll()
            return out
        tail_ids, head_ids = longs(edges.tails, count), longs(edges.heads, count)
        for row in range(count):
            if row + FAR < count:
                prefetch(self.slots + self._home(tail_ids[row + FAR]))
                prefetch(self.slots + self._home(head_ids[row + FAR]))
            if as_events and (tail_ids[row] == head_ids[row] or weights[row] == INFINITY):
                tails[row], heads[row] = self._slot(tail_ids[row]).index, self._slot(head_ids[row]).index
                if tails[row] < 0 or heads[row] < 0:
                    tails[row] = heads[row] = -1
            else:
                tails[row] = self._add_number(tail_ids[row], INTEGER)
                heads[row] = self._add_number(head_ids[row], INTEGER)
            if arrived and tails[row] != heads[row]:
                self.arrive(tails[row], False)
                self.arrive(heads[row], False)
            if row & POLL_MASK == POLL_MASK:
                poll()
        return out

    def add_all(self, vertices: IdColumn, arrived: cython.bint = True) -> Indexes:
        count: cython.Py_ssize_t = len(vertices)
        if vertices.dtype == object:
            return np.array([self.add(vertex, arrived) for vertex in vertices.tolist()], np.int32)
        out = np.empty(count, np.int32)
        indexes = ints(out, count)
        numbers = longs(vertices, count)
        row: cython.Py_ssize_t
        for row in range(count):
            if row + FAR < count:
                prefetch(self.slots + self._home(numbers[row + FAR]))
            indexes[row] = self._add_number(numbers[row], INTEGER)
            if arrived:
                self.arrive(indexes[row], False)
        return out

    def find_all(self, vertices: IdColumn) -> Indexes:
        """Each vertex's number, or -1."""
        count: cython.Py_ssize_t = len(vertices)
        if vertices.dtype == object:
            return np.array([self.find(vertex) for vertex in vertices.tolist()], np.int32)
        out = np.empty(count, np.int32)
        indexes, numbers = ints(out, count), longs(vertices, count)
        row: cython.Py_ssize_t
        for row in range(count):
            if row + FAR < count:
                prefetch(self.slots + self._home(numbers[row + FAR]))
            indexes[row] = self._slot(numbers[row]).index
        return out

    def name(self, index: cython.int) -> Vertex:
        if self.kinds[index] & TEXT:
            return self.texts[self.numbers[index]]
        return str(self.numbers[index]) if self.kinds[index] & DIGITS else self.numbers[index]

    def names(self, vertices: Indexes, predicted: cython.bint = False) -> IdColumn:
        """The ids of numbered vertices: int64 until a string id has arrived, objects from then on.

        With `predicted`, the vertices need not have arrived.
        """
        count: cython.Py_ssize_t = len(vertices)
        indexes = ints(vertices, count)
        row: cython.Py_ssize_t
        if self.has_strings or (predicted and self.texts):
            return np.array([self.name(indexes[row]) for row in range(count)], object)
        out = np.empty(count, np.int64)
        numbers = longs(out, count)
        for row in range(count):
            if row + FAR < count:
                prefetch(self.numbers + indexes[row + FAR])
            numbers[row] = self.numbers[indexes[row]]
        return out

    def all_names(self) -> IdColumn:
        return self.names(np.arange(self.size, dtype=np.int32), True)

    def renumber(self, new_numbers: Indexes) -> None:
        """Give vertex `i` the number `new_numbers[i]`, a permutation."""
        new = ints(new_numbers, self.size)
        number_store: Buffer = Buffer()
        kind_store: Buffer = Buffer()
        numbers = cython.cast(cython.pointer[int64_t], number_store.fit(8 * self.size))
        kinds = cython.cast(cython.p_uchar, kind_store.fit(self.size))
        index: cython.Py_ssize_t
        for index in range(self.size):
            numbers[new[index]], kinds[new[index]] = self.numbers[index], self.kinds[index]
            if self.kinds[index] & TEXT:
                self.by_text[self.texts[self.numbers[index]]] = new[index]
        self.number_store, self.kind_store = number_store, kind_store
        self.numbers, self.kinds = numbers, kinds
        self._rehash(self.mask + 1)
