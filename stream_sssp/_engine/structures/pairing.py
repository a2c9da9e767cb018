# mypy: disable-error-code="attr-defined, has-type"
"""Pairs each arrival with the earliest unpaired predicted edge of the same endpoints, equal weight first.

Two hash tables lead to chains of positions: one by endpoints, and one by endpoints and weight for
the edges whose endpoints recur. Pairing takes amortised constant time however often they do.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.stdint import uint64_t
from cython.cimports.stream_sssp._engine.runtime.interrupts import POLL_MASK, poll
from cython.cimports.stream_sssp._engine.runtime.memory import Buffer
from cython.cimports.stream_sssp._engine.structures.pairing import Cell, Entry
from cython.cimports.stream_sssp._native import (
    FAR,
    NEAR,
    bits_of,
    doubles,
    flags_of,
    ints,
    popcount,
    prefetch,
    scramble,
)
from numpy.typing import NDArray

from stream_sssp._engine.arrays import Arcs, Indexes, Pairs

_BY_ENDS = cython.declare(cython.int, 0)
_BY_WEIGHT = cython.declare(cython.int, 1)


class RankedSet:
    """A set of positions that says, as one is added, how many lower ones are still missing.

    A *word* has the bits of 64 positions, a *block* has 64 words, and a *group* 64 blocks. Each word keeps the count of
    those before it in its block, and each block likewise. An update then has a fixed length, which the compiler turns
    into a few vector instructions with no branch.
    """

    def __init__(self, size: cython.Py_ssize_t) -> None:
        self.word_store, self.count_store, self.block_store, self.group_store = Buffer(), Buffer(), Buffer(), Buffer()
        self.words = cython.cast(cython.pointer[uint64_t], self.word_store.filled(8 * ((size >> 6) + 1), 0))
        self.before_word = cython.cast(cython.p_short, self.count_store.filled(2 * 64 * ((size >> 12) + 1), 0))
        self.before_block = cython.cast(cython.p_int, self.block_store.filled(4 * 64 * ((size >> 18) + 1), 0))
        self.in_group = cython.cast(cython.p_int, self.group_store.filled(4 * ((size >> 18) + 1), 0))

    def mark(self, position: cython.int) -> cython.int:
        """Add an unmarked position. Returns the number of unmarked positions below it."""
        below: uint64_t = (cython.cast(uint64_t, 1) << (position & 63)) - 1
        before: cython.int = popcount(self.words[position >> 6] & below)
        before += self.before_word[position >> 6] + self.before_block[position >> 12]
        group: cython.int
        for group in range(position >> 18):
            before += self.in_group[group]
        self._flip(position, 1)
        return position - before

    def unmark(self, position: cython.int) -> cython.void:
        self._flip(position, -1)

    def _flip(self, position: cython.int, change: cython.short) -> cython.void:
        self.words[position >> 6] ^= cython.cast(uint64_t, 1) << (position & 63)
        self.in_group[position >> 18] += change
        words: cython.p_short = self.before_word + (position >> 12 << 6)
        blocks: cython.p_int = self.before_block + (position >> 18 << 6)
        own_word: cython.short = position >> 6 & 63
        own_block: cython.int = position >> 12 & 63
        word: cython.short
        block: cython.int
        for word in range(64):
            words[word] += change * (word > own_word)
        for block in range(64):
            blocks[block] += change * (block > own_block)


class Pairing:
    def __init__(self, prediction: Arcs, undirected: bool) -> None:
        self.size: int = prediction.size
        self.undirected: bool = undirected
        self.marked: int = 0
        self.paired = RankedSet(self.size)
        self.entry_store, self.ends_store, self.weight_store = Buffer(), Buffer(), Buffer()
        self.entries = cython.cast(cython.pointer[Entry], self.entry_store.fit(self.size * cython.sizeof(Entry)))
        tails = ints(prediction.tails, self.size)
        heads = ints(prediction.heads, self.size)
        weights = doubles(prediction.weights, self.size)
        entry: cython.pointer[Entry]
        position: cython.int
        with cython.nogil:
            for position in range(self.size):
                entry = self.entries + position
                entry.tail, entry.head, entry.weight = tails[position], heads[position], weights[position]
                if self.undirected and entry.tail > entry.head:
                    entry.tail, entry.head = entry.head, entry.tail
                entry.next[0] = entry.next[1] = -1
            self.cells[0] = 2 * cython.cast(uint64_t, self.size) + 1
            size: cython.size_t = 8 * (self.cells[0] + 2)  # `_fetch_entry` may look at two cells past the end.
            self.tables[0] = cython.cast(cython.pointer[Cell], self.ends_store.filled(size, 0xFF))
            self._index(_BY_ENDS)
            self.cells[1] = 1
            for position in range(self.size):
                self.cells[1] += 2 * (self.entries[position].next[1] == 0)
            self.tables[1] = cython.cast(cython.pointer[Cell], self.weight_store.filled(8 * self.cells[1], 0xFF))
            self._index(_BY_WEIGHT)

    def _index(self, table: cython.int) -> cython.int:
        """Chain the entries. The first pass sets `next[1]` to 0 on those that the second must index."""
        entry: cython.pointer[Entry]
        cell: cython.pointer[Cell]
        position: cython.int
        for position in range(self.size - 1, -1, -1):
            if not position & POLL_MASK:
                poll()
            if table == _BY_ENDS and position >= FAR:
                entry = self.entries + position - FAR
                prefetch(self._home(table, self._hash(table, entry.tail, entry.head, 0)))
            entry = self.entries + position
            if table == _BY_WEIGHT and entry.next[1] != 0:
                continue
            cell = self._cell(table, entry.tail, entry.head, entry.weight)
            entry.next[table] = cell.position
            if table == _BY_ENDS and cell.position >= 0:
                entry.next[1] = self.entries[cell.position].next[1] = 0
            cell[0] = Cell(position, self._hash(table, entry.tail, entry.head, entry.weight))
        return 0

    def _is_paired(self, position: cython.int) -> cython.bint:
        return (self.paired.words[position >> 6] >> (position & 63)) & 1

    def _hash(self, table: cython.int, tail: cython.int, head: cython.int, weight: cython.double) -> uint64_t:
        code: uint64_t = scramble(cython.cast(uint64_t, tail) << 32 | cython.cast(cython.uint, head))
        return scramble(code ^ bits_of(weight)) if table else code

    def _home(self, table: cython.int, code: uint64_t) -> cython.pointer[Cell]:
        return self.tables[table] + ((code >> 32) * self.cells[table] >> 32)

    def _cell(
        self, table: cython.int, tail: cython.int, head: cython.int, weight: cython.double
    ) -> cython.pointer[Cell]:
        code: uint64_t = self._hash(table, tail, head, weight)
        cell: cython.pointer[Cell] = self._home(table, code)
        entry: cython.pointer[Entry]
        while cell.position >= 0:
            if cell.tag == cython.cast(cython.uint, code):
                entry = self.entries + cell.position
                if entry.tail == tail and entry.head == head and (table == 0 or entry.weight == weight):
                    break
            cell += 1
            if cell == self.tables[table] + self.cells[table]:
                cell = self.tables[table]
        return cell

    def _earliest(self, table: cython.int, tail: cython.int, head: cython.int, weight: cython.double) -> cython.int:
        cell: cython.pointer[Cell] = self._cell(table, tail, head, weight)
        position: cython.int = cell.position
        while position >= 0 and self._is_paired(position):
            cell.position = position
            position = self.entries[position].next[table]
        return position

    def _find(self, tail: cython.int, head: cython.int, weight: cython.double) -> cython.int:
        entry: cython.pointer[Entry] = self.entries + self.cursor
        if self.cursor == self.size:
            return -1
        if entry.tail == tail and entry.head == head and entry.weight == weight:
            return self.cursor
        position: cython.int = self._earliest(0, tail, head, weight)
        if position < 0 or self.entries[position].next[0] < 0 or self.entries[position].weight == weight:
            return position
        equal: cython.int = self._earliest(1, tail, head, weight)
        return equal if equal >= 0 else position

    def _mark(self, position: cython.int) -> cython.void:
        self.jump = self.paired.mark(position)
        self.marked += 1
        while self.cursor < self.size and self._is_paired(self.cursor):
            self.cursor += 1

    def pair(self, tail: cython.int, head: cython.int, weight: cython.double) -> cython.int:
        """The arrival's predicted position, or -1. Its jump distance is left in `jump`."""
        if self.undirected and tail > head:
            tail, head = head, tail
        position: cython.int = self._find(tail, head, weight)
        if position < 0:
            self.jump = 0
            return -1
        self._mark(position)
        return position

    def unpair(self, position: cython.int) -> cython.void:
        """Take back the pairing of an event that was never applied."""
        entry: cython.pointer[Entry] = self.entries + position
        self.paired.unmark(position)
        self.marked -= 1
        self.cursor = min(self.cursor, position)
        table: cython.int
        for table in range(2):
            cell: cython.pointer[Cell] = self._cell(table, entry.tail, entry.head, entry.weight)
            cell.position = min(cell.position, position)

    def peek(self, tail: cython.int, head: cython.int, weight: cython.double) -> float | None:
        """The weight of the edge that this one would be paired with."""
        if self.undirected and tail > head:
            tail, head = head, tail
        position: cython.int = self._find(tail, head, weight)
        return None if position < 0 else self.entries[position].weight

    def pair_all(self, arcs: Arcs) -> Pairs:
        count: cython.Py_ssize_t = arcs.size
        out = Pairs(np.empty(count, np.int32), np.empty(count, np.int32))
        tails, heads, weights = ints(arcs.tails, count), ints(arcs.heads, count), doubles(arcs.weights, count)
        positions, jumps = ints(out.positions, count), ints(out.jumps, count)
        at: cython.Py_ssize_t = 0
        with cython.nogil:
            while at < count:
                self.pair_rows(
                    tails + at, heads + at, weights + at, positions + at, jumps + at, min(POLL_MASK, count - at)
                )
                at += POLL_MASK
                poll()
        return out

    def pair_rows(
        self,
        tails: cython.p_int,
        heads: cython.p_int,
        weights: cython.p_double,
        positions: cython.p_int,
        jumps: cython.p_int,
        count: cython.Py_ssize_t,
    ) -> cython.void:
        codes = cython.declare(uint64_t[FAR])
        row: cython.Py_ssize_t
        tail: cython.int
        head: cython.int
        for row in range(FAR):
            codes[row] = 0
        for row in range(count):
            if self.marked > self.cursor and row + FAR < count:  # Out of order, so the table will be needed.
                tail, head = tails[row + FAR], heads[row + FAR]
                if self.undirected and tail > head:
                    tail, head = head, tail
                codes[row % FAR] = self._hash(_BY_ENDS, tail, head, 0)
                prefetch(self._home(_BY_ENDS, codes[row % FAR]))
                self._fetch_entry(codes[(row + NEAR) % FAR])
            positions[row] = self.pair(tails[row], heads[row], weights[row])
            jumps[row] = self.jump

    def _fetch_entry(self, code: uint64_t) -> cython.void:
        """The entry that a search will most likely end at. It may lie across two cache lines."""
        cell: cython.pointer[Cell] = self._home(_BY_ENDS, code)
        tag: cython.uint = cython.cast(cython.uint, code)
        cell += cell.tag != tag
        cell += cell.tag != tag
        prefetch(self.entries + cell.position)
        prefetch(self.entries[cell.position].next + 1)

    def restore(self, positions: Indexes) -> None:
        """Mark positions as paired."""
        position: cython.int
        for position in ints(positions, len(positions))[: len(positions)]:
            if 0 <= position < self.size and not self._is_paired(position):
                self._mark(position)

    def is_paired(self) -> NDArray[Any]:
        """For each position, whether an arrival has taken it."""
        out = np.empty(self.size, np.bool_)
        flags = flags_of(out, self.size)
        position: cython.int
        for position in range(self.size):
            flags[position] = self._is_paired(position)
        return out

    def export(self) -> Arcs:
        out = Arcs(np.empty(self.size, np.int32), np.empty(self.size, np.int32), np.empty(self.size))
        tails = ints(out.tails, self.size)
        heads = ints(out.heads, self.size)
        weights = doubles(out.weights, self.size)
        at: cython.int
        for at in range(self.size):
            tails[at], heads[at], weights[at] = self.entries[at].tail, self.entries[at].head, self.entries[at].weight
        return out

    def degrees(self, vertices: cython.Py_ssize_t) -> Indexes:
        """Each vertex's number of distinct predicted out-neighbours."""
        out = np.zeros(vertices, np.int32)
        degree = ints(out, vertices)
        entry: cython.pointer[Entry]
        for entry in self.entries[: self.size]:
            if entry.next[0] < 0 and entry.tail != entry.head:
                degree[entry.tail] += 1
                degree[entry.head] += self.undirected
        return out
