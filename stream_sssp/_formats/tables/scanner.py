# mypy: disable-error-code="untyped-decorator, attr-defined, name-defined, no-any-return, has-type"
# ruff: noqa: F821
"""Finds the cells of a block of regular lines, and reads any column as integers, numbers or words, without the GIL.

It knows nothing of what a column means. It accepts only what `cells.split` would split in the same way.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.cpython.unicode import PyUnicode_DecodeUTF8
from cython.cimports.libc.math import INFINITY, NAN
from cython.cimports.libc.stdint import int64_t, uint64_t
from cython.cimports.libc.stdlib import strtod
from cython.cimports.libc.string import memchr, memcmp, memcpy, memset, strchr, strncasecmp
from cython.cimports.stream_sssp._formats.columns.dates import read_date
from cython.cimports.stream_sssp._native import doubles, ints, longs, scramble

from stream_sssp._edges.types import Floats

_MOST_DIGITS = cython.declare(cython.int, 18)  # So many always fit in 64 bits.
_EXACT_DIGITS = cython.declare(cython.int, 15)  # So many are exact in a double, and one division then rounds rightly.
_TENS = cython.declare(cython.double[16], [10.0**power for power in range(16)])
_PADDING = bytes(64)  # The last stride may reach so far past the text.
_GATHER = cython.declare(uint64_t, 0x0102040810204080)  # A product with it has the bytes' lowest bits in its top byte.


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _is_digit(byte: cython.uchar) -> cython.bint:
    return ord("0") <= byte <= ord("9")


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _is_blank(byte: cython.uchar) -> cython.bint:
    return byte == ord(" ") or byte == ord("\t")


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _is_content(line: cython.p_const_uchar) -> cython.bint:
    """As `lines.is_content`."""
    if _is_digit(line[0]):
        return True
    while _is_blank(line[0]):
        line += 1
    if line[0] == ord("#") or line[0] == ord("%") or (line[0] == ord("/") and line[1] == ord("/")):
        return False
    while line[0] < ord("A") or line[0] == ord("|"):
        if not strchr(b' \t,;|"', line[0]):
            break
        line += 1
    return line[0] != ord("\n")


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _integer(cell: Span, out: cython.pointer[int64_t]) -> cython.bint:
    """Whether the cell is the plain spelling of an integer, which is then put in `out`."""
    negative: cython.bint = cell.start[0] == ord("-")
    if not 0 < cell.length - negative <= _MOST_DIGITS or (cell.length > 1 and cell.start[negative] == ord("0")):
        return False
    value: int64_t = 0
    at: cython.Py_ssize_t
    for at in range(negative, cell.length):
        if not _is_digit(cell.start[at]):
            return False
        value = 10 * value + (cell.start[at] - ord("0"))
    out[0] = -value if negative else value
    return True


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _number(cell: Span, mark: cython.uchar) -> cython.double:
    """The value of a decimal or of `inf`, and otherwise NaN."""
    negative: cython.bint = cell.start[0] == ord("-")
    value: uint64_t = 0
    point: cython.Py_ssize_t = -1
    at: cython.Py_ssize_t = negative
    while at < cell.length:
        if _is_digit(cell.start[at]):
            value = 10 * value + (cell.start[at] - ord("0"))
        elif cell.start[at] == mark and point < 0:
            point = at
        else:
            break
        at += 1
    digits: cython.Py_ssize_t = at - negative - (point >= 0)
    if digits == 0:
        if cell.length != 3 and cell.length != 8:
            return NAN
        return NAN if strncasecmp(cython.cast(cython.p_char, cell.start), b"infinity", cell.length) else INFINITY
    if at < cell.length or digits > _EXACT_DIGITS:
        return _long_number(cell, point) if at == cell.length or cell.start[at] | 32 == ord("e") else NAN
    size: cython.double = cython.cast(int64_t, value) / _TENS[at - point - 1 if point >= 0 else 0]
    return -size if negative else size


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _long_number(cell: Span, point: cython.Py_ssize_t) -> cython.double:
    """Many digits and exponents are left to the C library, which stops early in a locale with a decimal comma."""
    copy = cython.declare(cython.char[64])
    if cell.length >= cython.cast(cython.Py_ssize_t, cython.sizeof(copy)):
        return NAN
    memcpy(copy, cell.start, cell.length)
    copy[cell.length] = 0
    if point >= 0:
        copy[point] = ord(".")
    end: cython.p_char = cython.NULL
    value: cython.double = strtod(copy, cython.address(end))
    return value if end[0] == 0 and -INFINITY < value < INFINITY else NAN


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _hash(cell: Span) -> uint64_t:
    """Cells of up to eight bytes have the same hash only if they are the same."""
    total: uint64_t = 0
    while cell.length > 8:
        total = scramble(total ^ little_endian(cell.start))
        cell.start += 8
        cell.length -= 8
    return total ^ (little_endian(cell.start) << (64 - 8 * cell.length) if cell.length else 0)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _find_ends(
    text: cython.p_const_uchar,
    length: cython.Py_ssize_t,
    delimiter: cython.uchar,
    has_quotes: cython.bint,
    ends: cython.p_int,
) -> cython.Py_ssize_t:
    """Lists the places of the delimiters and line feeds outside quotes, and returns their count."""
    hits = cython.declare(cython.uchar[64])
    count: cython.Py_ssize_t = 0
    is_bare: cython.uchar = 1
    start: cython.Py_ssize_t = 0
    at: cython.Py_ssize_t
    while start < length:
        for at in range(_STRIDE):
            hits[at] = (text[start + at] == delimiter) | (text[start + at] == ord("\n"))
        for at in range(_STRIDE if has_quotes else 0):
            is_bare ^= text[start + at] == ord('"')
            hits[at] &= is_bare
        bits: uint64_t = 0
        for at in range(8):
            bits |= (little_endian(cython.address(hits[8 * at])) * _GATHER >> 56) << (8 * at)
        while bits:
            ends[count] = start + trailing_zeros(bits)
            count += 1
            bits &= bits - 1
        start += _STRIDE
    return count


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _as_word(cell: Span, only_phrases: cython.bint) -> Span:
    if only_phrases and cell.length and (_is_digit(cell.start[0]) or _is_digit(cell.start[cell.length - 1])):
        cell.length = 0
    return cell


@cython.cfunc
def _decoded(cell: Span) -> str:
    return PyUnicode_DecodeUTF8(cython.cast(cython.p_char, cell.start), cell.length, cython.NULL)


@cython.cclass
class Scanner:
    """Takes whole lines of UTF-8, each with its line feed. `size` counts them, or is 0 unless all are regular.

    A regular line is no comment, is not blank, and has `width` cells. A cell may have spaces around it, or be in
    quotes that hold no quote or line break. Between spaces, no cell may be empty.
    """

    def __init__(self, data: bytes, delimiter: str, width: int) -> None:
        length: cython.Py_ssize_t = len(data)
        mark: cython.uchar = ord(delimiter)
        self._data, self._held, self._width = data + _PADDING, np.empty(length + 1, np.int32), width
        self._text, self._ends = self._data, ints(self._held, length + 1)
        with cython.nogil:
            if not self._split(length, mark):
                self.size = 0

    def _split(self, length: cython.Py_ssize_t, delimiter: cython.uchar) -> cython.bint:
        """Cell `n` lies between the bytes at `_ends[n]` and `_ends[n + 1]`."""
        text, ends = self._text, self._ends
        lines: cython.int = 0
        odd: cython.uchar = 0
        dressing: cython.uchar = 0
        quotes: cython.uchar = 0
        tab: cython.uchar = ord("\n") if delimiter == ord(" ") else ord("\t")  # Between spaces, a tab is odd.
        at: cython.Py_ssize_t
        for at in range(length):  # It has no branch, so the compiler takes many bytes at a time.
            byte: cython.uchar = text[at]
            lines += byte == ord("\n")
            odd |= (byte < ord(" ")) & (byte != ord("\n")) & (byte != tab)
            dressing |= ((byte == ord(" ")) | (byte == ord("\t"))) & (byte != delimiter)
            quotes |= byte == ord('"')
        self.size, self._is_dressed = lines, dressing | quotes
        ends[0] = -1
        if odd or _find_ends(text, length, delimiter, quotes, ends + 1) != self.size * self._width:
            return False
        for _ in range(self.size):
            if not _is_content(text + ends[0] + 1) or text[ends[self._width]] != ord("\n"):
                return False
            for at in range(self._width if delimiter == ord(" ") else 0):
                if ends[at + 1] == ends[at] + 1:
                    return False
            ends += self._width
        return not quotes or self._quotes_are_simple()

    def _quotes_are_simple(self) -> cython.bint:
        cell: cython.Py_ssize_t
        for cell in range(self.size * self._width):
            first: cython.Py_ssize_t = self._ends[cell] + 1
            end: cython.Py_ssize_t = self._ends[cell + 1]
            if end - first > 1 and self._text[first] == ord('"') and self._text[end - 1] == ord('"'):
                first, end = first + 1, end - 1
            if memchr(self._text + first, ord('"'), end - first):
                return False
        return True

    def _cell(self, row: cython.Py_ssize_t, at: cython.Py_ssize_t) -> Span:
        ends: cython.p_int = self._ends + row * self._width + at
        cell = cython.declare(Span)
        cell.start, cell.length = self._text + ends[0] + 1, ends[1] - ends[0] - 1
        if self._is_dressed:
            while cell.length and (_is_blank(cell.start[0]) or cell.start[0] == ord('"')):
                cell.start += 1
                cell.length -= 1
            while cell.length and (_is_blank(cell.start[cell.length - 1]) or cell.start[cell.length - 1] == ord('"')):
                cell.length -= 1
        return cell

    def text(self, row: cython.Py_ssize_t, at: cython.Py_ssize_t) -> str:
        if not (0 <= row < self.size and 0 <= at < self._width):
            raise IndexError("there is no such cell")
        return _decoded(self._cell(row, at))

    def texts(self, at: cython.Py_ssize_t) -> list[str]:
        return [self.text(row, at) for row in range(self.size)]

    def integers(self, at: cython.Py_ssize_t) -> Any:
        """None unless every cell is the plain spelling of an integer."""
        self.text(0, at)  # It checks that there is such a column.
        out = np.empty(self.size, np.int64)
        values = longs(out, self.size)
        row: cython.Py_ssize_t = 0
        with cython.nogil:
            while row < self.size and _integer(self._cell(row, at), values + row):
                row += 1
        return out if row == self.size else None

    def numbers(self, at: cython.Py_ssize_t, decimal_mark: str) -> tuple[Floats, bool]:
        """NaN stands for a cell that is no plain number. The flag says whether any such cell is not empty."""
        self.text(0, at)
        out = np.empty(self.size)
        values = doubles(out, self.size)
        mark: cython.uchar = ord(decimal_mark)
        has_text: cython.bint = False
        row: cython.Py_ssize_t
        with cython.nogil:
            for row in range(self.size):
                cell = self._cell(row, at)
                values[row] = _number(cell, mark) if cell.length else NAN
                has_text |= (values[row] != values[row]) & (cell.length > 0)
        return out, has_text

    def dates(self, at: cython.Py_ssize_t) -> tuple[Floats, Any]:
        """As `dates.read_dates`."""
        self.text(0, at)
        times, kinds = np.full(self.size, NAN), np.empty(self.size, np.int32)
        seconds, found = doubles(times, self.size), ints(kinds, self.size)
        row: cython.Py_ssize_t
        with cython.nogil:
            for row in range(self.size):
                cell = self._cell(row, at)
                found[row] = read_date(cell.start, cell.length, seconds + row)
        return times, kinds.astype(np.int8)

    def words(self, at: cython.Py_ssize_t, only_phrases: cython.bint) -> tuple[Any, list[str]]:
        """Each row's place in a list of the different cells, and that list.

        With `only_phrases`, a cell that starts or ends with a digit counts as empty, so ids and times cost little.
        """
        self.text(0, at)
        size: cython.Py_ssize_t = self.size
        room: cython.Py_ssize_t = 2 << int(size).bit_length()
        out, held = np.empty(size, np.int64), np.empty(room + size, np.int32)
        codes, slots = longs(out, size), ints(held, room + size)  # A slot holds a word's code plus 1, or 0.
        rows: cython.p_int = slots + room  # Where each word first stands.
        count: cython.int = 0
        code: cython.int = 0
        last_hash: uint64_t = 0
        last_length: cython.Py_ssize_t = -1
        row: cython.Py_ssize_t
        with cython.nogil:
            memset(slots, 0, room * cython.sizeof(cython.int))
            for row in range(size):
                cell = _as_word(self._cell(row, at), only_phrases)
                hashed: uint64_t = _hash(cell)
                if hashed != last_hash or cell.length != last_length or cell.length > 8:  # Most rows repeat the last.
                    slot: cython.Py_ssize_t = scramble(hashed) & (room - 1)
                    while slots[slot]:
                        known = _as_word(self._cell(rows[slots[slot] - 1], at), only_phrases)
                        if known.length == cell.length and not memcmp(known.start, cell.start, cell.length):
                            break
                        slot = (slot + 1) & (room - 1)
                    if not slots[slot]:
                        rows[count] = row
                        count += 1
                        slots[slot] = count
                    code, last_hash, last_length = slots[slot] - 1, hashed, cell.length
                codes[row] = code
        return out, [_decoded(_as_word(self._cell(rows[code], at), only_phrases)) for code in range(count)]
