# mypy: disable-error-code="has-type"
"""A set of positions that says, as one is added, how many lower ones are still missing.

A *word* has the bits of 64 positions, a *block* has 64 words, and a *group* 64 blocks. Each word keeps the count of
those before it in its block, and each block likewise. An update then has a fixed length, which the compiler turns into
a few vector instructions with no branch.
"""

import cython
from cython.cimports.libc.stdint import uint64_t
from cython.cimports.stream_sssp._engine.runtime.memory import Buffer
from cython.cimports.stream_sssp._native import popcount


class RankedSet:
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
