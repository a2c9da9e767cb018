# mypy: disable-error-code="attr-defined, no-any-return, untyped-decorator"
"""Finds the *runs* of a batch: stretches of rows that came in the same order in the batch before (see `row_order`)."""

import cython
import numpy as np
from cython.cimports.libc.string import memcmp, memcpy
from cython.cimports.stream_sssp._engine.structures.runs import Keys
from cython.cimports.stream_sssp._native import ints, longs

from stream_sssp._edges.types import IdColumn
from stream_sssp._engine.arrays import Indexes

_WINDOW = cython.declare(cython.Py_ssize_t, 8)  # A row is first looked for this far on either side of its place.
_LOST = cython.declare(cython.Py_ssize_t, 8)  # After so many misses in a row, it is looked for everywhere.
# All those searches together may read the remembered rows this many times, and so many more for each row that is found.
_PASSES, _READS_A_HIT = cython.declare(cython.Py_ssize_t, 2), cython.declare(cython.Py_ssize_t, 4)


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _is_at(old: Keys, place: cython.Py_ssize_t, new: Keys, row: cython.Py_ssize_t) -> cython.bint:
    return 0 <= place < old.size and old.tails[place] == new.tails[row] and old.heads[place] == new.heads[row]


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _match(old: Keys, new: Keys, runs: cython.p_int) -> cython.Py_ssize_t:
    """Writes a row, its old place and a length for each run of rows that came before. Returns the numbers written."""
    written: cython.Py_ssize_t = 0
    row: cython.Py_ssize_t = 0
    shift: cython.Py_ssize_t = 0
    misses: cython.Py_ssize_t = 0
    reads: cython.Py_ssize_t = _PASSES * old.size
    step: cython.Py_ssize_t
    while row < new.size:
        place: cython.Py_ssize_t = row + shift
        for step in range(1, 2 * _WINDOW + 1):  # Outward: +1, -1, +2 and so on.
            if _is_at(old, place, new, row):
                break
            place += step if step & 1 else -step
        if misses >= _LOST and reads > 0 and not _is_at(old, place, new, row):
            place = 0
            while place < old.size and not _is_at(old, place, new, row):
                place += 1
            reads -= place
        if not _is_at(old, place, new, row):
            misses += 1
            row += 1 + misses // _LOST  # A batch in a new order is soon left alone.
            continue
        length: cython.Py_ssize_t = 1
        while row + length < new.size and _is_at(old, place + length, new, row + length):
            length += 1
        runs[written], runs[written + 1], runs[written + 2] = row, place, length
        written, shift, row, reads = written + 3, place - row, row + length, reads + _READS_A_HIT * length
        misses = 0 if length > 1 else misses
    return written


def find_runs(old_tails: IdColumn, old_heads: IdColumn, tails: IdColumn, heads: IdColumn) -> Indexes | None:
    """Three numbers for each run: its first row, that row's old place, and its length. None for equal batches."""
    old: Keys = Keys(longs(old_tails, len(old_tails)), longs(old_heads, len(old_tails)), len(old_tails))
    new: Keys = Keys(longs(tails, len(tails)), longs(heads, len(tails)), len(tails))
    size: cython.size_t = 8 * new.size
    if old.size == new.size and not (memcmp(old.tails, new.tails, size) or memcmp(old.heads, new.heads, size)):
        return None
    runs = np.empty(3 * new.size, np.int32)
    into: cython.p_int = ints(runs, len(runs))
    with cython.nogil:
        written: cython.Py_ssize_t = _match(old, new, into)
    return runs[:written]


def carry_over(old: Indexes, runs: Indexes, size: cython.Py_ssize_t, width: cython.Py_ssize_t, blank: int) -> Indexes:
    """An old column, with `width` numbers a row, in the new order. Rows that are in no run get `blank`."""
    new = np.full(size * width, blank, np.int32)
    into, source, run = ints(new, len(new)), ints(old, len(old)), ints(runs, len(runs))
    at: cython.Py_ssize_t
    for at in range(0, len(runs), 3):
        memcpy(into + run[at] * width, source + run[at + 1] * width, 4 * run[at + 2] * width)
    return new
