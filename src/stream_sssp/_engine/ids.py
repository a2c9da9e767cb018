"""Turns checked vertex ids into dense numbers and back.

An integer and its plain spelling are one vertex. It comes back in the type of its first arrival,
so a prediction never changes the output. The GIL is held throughout: the table can be read while
another thread runs an engine.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.stdint import int64_t, uint64_t
from cython.cimports.stream_sssp._engine.ids import ARRIVED, DIGITS, INTEGER, TEXT, Slot
from cython.cimports.stream_sssp._engine.memory import Buffer, address
from cython.cimports.stream_sssp._engine.native import popcount, prefetch, scramble
from cython.cimports.stream_sssp._engine.values import spells_integer

from stream_sssp._engine.types import Arcs, Edges, IdColumn, Indexes

_GOLDEN = cython.declare(uint64_t, 0x9E3779B97F4A7C15)


class Ids:
    def __init__(self) -> None:
        self.slot_store, self.number_store, self.kind_store = Buffer(), Buffer(), Buffer()
        self.size = self.arrived = 0
        self.by_text = {}
        self.texts = []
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
            if index + 16 < self.size:
                prefetch(self.slots + self._home(self.numbers[index + 16]))
            if not self.kinds[index] & TEXT:
                self._slot(self.numbers[index])[0] = Slot(self.numbers[index], index, self.kinds[index] & ARRIVED)
        return 0

    def _append(self, number: int64_t, kind: cython.int) -> cython.int:
        self.numbers = cython.cast(cython.pointer[int64_t], self.number_store.fit(8 * (self.size + 1)))
        self.kinds = cython.cast(cython.p_uchar, self.kind_store.fit(self.size + 1))
        self.numbers[self.size] = number
        self.kinds[self.size] = kind
        self.size += 1
        return self.size - 1

    def _arrive(self, index: cython.int, kind: cython.int) -> cython.void:
        self.kinds[index] = kind | ARRIVED
        self.arrived += 1
        self.has_strings |= kind != INTEGER

    def _add_number(self, number: int64_t, kind: cython.int, arrived: cython.bint) -> cython.int:
        slot: cython.pointer[Slot] = self._slot(number)
        if slot.index < 0:
            if cython.cast(cython.size_t, 3 * (self.size - len(self.texts))) > 2 * self.mask:
                self._rehash(2 * (self.mask + 1))
                slot = self._slot(number)
            slot[0] = Slot(number, self._append(number, kind), 0)
        if arrived and not slot.arrived:
            slot.arrived = 1
            self._arrive(slot.index, kind)
        return slot.index

    def add(self, vertex: Any, arrived: cython.bint) -> cython.int:
        number: int64_t = 0
        if type(vertex) is not str:
            return self._add_number(vertex, INTEGER, arrived)
        if spells_integer(vertex, cython.address(number)):
            return self._add_number(number, DIGITS, arrived)
        index: cython.int = self.by_text.get(vertex, -1)
        if index < 0:
            index = self._append(len(self.texts), TEXT)
            self.texts.append(vertex)
            self.by_text[vertex] = index
        if arrived and not self.kinds[index] & ARRIVED:
            self._arrive(index, TEXT)
        return index

    def find(self, vertex: Any) -> cython.int:
        """The vertex's number, or -1."""
        number: int64_t = 0
        if type(vertex) is not str:
            number = vertex
        elif not spells_integer(vertex, cython.address(number)):
            return self.by_text.get(vertex, -1)
        return self._slot(number).index

    def has_arrived(self, index: cython.int) -> bool:
        return 0 <= index < self.size and self.kinds[index] & ARRIVED != 0

    def arrivals(self) -> Any:
        """For each vertex, whether it has arrived."""
        return np.frombuffer(cython.cast(cython.p_char, self.kinds)[: self.size], np.uint8) >= ARRIVED

    def add_ends(self, tail: Any, head: Any, tail_index: cython.p_int, head_index: cython.p_int) -> cython.int:
        """Number the ends of an arrival. A self-loop adds no vertex, so its ends may be -1."""
        if tail == head or (type(tail) is not type(head) and str(tail) == str(head)):
            tail_index[0] = head_index[0] = self.find(tail)
        else:
            tail_index[0], head_index[0] = self.add(tail, True), self.add(head, True)
        return 0

    def add_edges(self, edges: Edges, arrived: cython.bint) -> Arcs:
        """Number the ends of arrivals, as `add_ends` does, or of predicted edges."""
        count: cython.Py_ssize_t = edges.size
        out = Arcs(np.empty(count, np.int32), np.empty(count, np.int32), edges.weights)
        tails = cython.cast(cython.p_int, address(out.tails, "int32", count))
        heads = cython.cast(cython.p_int, address(out.heads, "int32", count))
        row: cython.Py_ssize_t = 0
        if edges.tails.dtype == object or edges.heads.dtype == object:
            for tail, head in zip(edges.tails.tolist(), edges.heads.tolist(), strict=True):
                if arrived:
                    self.add_ends(tail, head, tails + row, heads + row)
                else:
                    tails[row], heads[row] = self.add(tail, False), self.add(head, False)
                row += 1
            return out
        tail_ids = cython.cast(cython.pointer[int64_t], address(edges.tails, "int64", count))
        head_ids = cython.cast(cython.pointer[int64_t], address(edges.heads, "int64", count))
        for row in range(count):
            if row + 16 < count:
                prefetch(self.slots + self._home(tail_ids[row + 16]))
                prefetch(self.slots + self._home(head_ids[row + 16]))
            if arrived and tail_ids[row] == head_ids[row]:
                tails[row] = heads[row] = self._slot(tail_ids[row]).index
            else:
                tails[row] = self._add_number(tail_ids[row], INTEGER, arrived)
                heads[row] = self._add_number(head_ids[row], INTEGER, arrived)
        return out

    def add_all(self, vertices: IdColumn) -> Indexes:
        """Number vertices that have arrived."""
        count: cython.Py_ssize_t = len(vertices)
        if vertices.dtype == object:
            return np.array([self.add(vertex, True) for vertex in vertices.tolist()], np.int32)
        out = np.empty(count, np.int32)
        indexes = cython.cast(cython.p_int, address(out, "int32", count))
        numbers = cython.cast(cython.pointer[int64_t], address(vertices, "int64", count))
        row: cython.Py_ssize_t
        for row in range(count):
            indexes[row] = self._add_number(numbers[row], INTEGER, True)
        return out

    def name(self, index: cython.int) -> Any:
        if self.kinds[index] & TEXT:
            return self.texts[self.numbers[index]]
        return str(self.numbers[index]) if self.kinds[index] & DIGITS else self.numbers[index]

    def names(self, vertices: Indexes) -> IdColumn:
        """The ids of numbered vertices: int64 until a string id has arrived, objects from then on."""
        count: cython.Py_ssize_t = len(vertices)
        indexes = cython.cast(cython.p_int, address(vertices, "int32", count))
        row: cython.Py_ssize_t
        if self.has_strings:
            return np.array([self.name(indexes[row]) for row in range(count)], object)
        out = np.empty(count, np.int64)
        numbers = cython.cast(cython.pointer[int64_t], address(out, "int64", count))
        for row in range(count):
            numbers[row] = self.numbers[indexes[row]]
        return out

    def renumber(self, new_numbers: Indexes) -> None:
        """Give vertex `i` the number `new_numbers[i]`, a permutation."""
        new = cython.cast(cython.p_int, address(new_numbers, "int32", self.size))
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
