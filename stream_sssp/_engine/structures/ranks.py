# mypy: disable-error-code="has-type"
"""A set of positions that says, as one is added, how many lower ones are still missing.

Counts are kept per 64, 4,096 and 262,144 positions. A position near the previous one is ranked
from that one instead, which is the usual case under a good prediction.
"""

import cython
from cython.cimports.libc.stdint import uint64_t
from cython.cimports.stream_sssp._engine.structures.memory import Buffer
from cython.cimports.stream_sssp._native import popcount

_NEAR_WORDS = cython.declare(cython.int, 16)  # Summing this many counts is cheaper than ranking from the start.


class RankedSet:
    def __init__(self, size: cython.Py_ssize_t) -> None:
        self.word_store, self.count_store, self.block_store, self.group_store = Buffer(), Buffer(), Buffer(), Buffer()
        self.words = cython.cast(cython.pointer[uint64_t], self.word_store.filled(8 * ((size >> 6) + 1), 0))
        self.counts = cython.cast(cython.p_uchar, self.count_store.filled((size >> 6) + 1, 0))
        self.blocks = cython.cast(cython.p_int, self.block_store.filled(4 * ((size >> 12) + 1), 0))
        self.groups = cython.cast(cython.p_int, self.group_store.filled(4 * ((size >> 18) + 1), 0))

    def mark(self, position: cython.int) -> cython.int:
        """Add an unmarked position. Returns the number of unmarked positions below it."""
        word: cython.int = position >> 6
        before: cython.int = 0
        at: cython.int
        if -_NEAR_WORDS <= word - self.last_word <= _NEAR_WORDS:
            before = self.before_last
            for at in range(self.last_word, word):
                before += self.counts[at]
            for at in range(word, self.last_word):
                before -= self.counts[at]
        else:
            for at in range(word >> 12):
                before += self.groups[at]
            for at in range(word >> 12 << 6, word >> 6):
                before += self.blocks[at]
            for at in range(word >> 6 << 6, word):
                before += self.counts[at]
        self.last_word = word
        self.before_last = before
        bit: uint64_t = cython.cast(uint64_t, 1) << (position & 63)
        before += popcount(self.words[word] & (bit - 1))
        self.words[word] |= bit
        self.counts[word] += 1
        self.blocks[word >> 6] += 1
        self.groups[word >> 12] += 1
        return position - before

    def unmark(self, position: cython.int) -> cython.void:
        word: cython.int = position >> 6
        self.words[word] ^= cython.cast(uint64_t, 1) << (position & 63)
        self.counts[word] -= 1
        self.blocks[word >> 6] -= 1
        self.groups[word >> 12] -= 1
        self.before_last -= word < self.last_word
