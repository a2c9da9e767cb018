# mypy: disable-error-code="untyped-decorator"
"""Parses the commonest rows without the GIL: integer ids and a plain decimal weight, and nothing odd around them.

It accepts only what `table` would read in the same way, and leaves every other block to that.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.stdint import int64_t, uint64_t
from cython.cimports.libc.stdlib import strtod
from cython.cimports.libc.string import strncmp
from cython.cimports.stream_sssp._native import doubles, longs

from stream_sssp._edges.types import Edges
from stream_sssp._edges.values import MAX_WEIGHT

_MOST_DIGITS = cython.declare(cython.int, 18)  # So many always fit in 64 bits.
_EXACT_DIGITS = cython.declare(cython.int, 15)  # So many are exact in a double, and one division then rounds rightly.


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _digits(at: cython.p_char, value: cython.pointer[uint64_t]) -> cython.p_char:
    while ord("0") <= at[0] <= ord("9"):
        value[0] = 10 * value[0] + (at[0] - ord("0"))
        at += 1
    return at


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _integer(start: cython.p_char, out: cython.pointer[int64_t]) -> cython.p_char:
    """Returns the end of the plain spelling of a number of 0 or more, or NULL."""
    value: uint64_t = 0
    end: cython.p_char = _digits(start, cython.address(value))
    out[0] = value
    return end if end - start == 1 or (1 < end - start <= _MOST_DIGITS and start[0] != ord("0")) else cython.NULL


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _decimal(start: cython.p_char, out: cython.p_double) -> cython.p_char:
    """Returns the end of digits with at most one point among them, or NULL."""
    value: uint64_t = 0
    point: cython.p_char = _digits(start, cython.address(value))
    end: cython.p_char = _digits(point + 1, cython.address(value)) if point[0] == ord(".") else point
    if point == start:
        return cython.NULL
    if end - start > _EXACT_DIGITS or end[0] == ord("e"):  # An exponent is left to the C library too.
        out[0] = strtod(start, cython.address(point))
        return point if point >= end else cython.NULL  # It stops early in a locale with a decimal comma.
    scale: cython.double = 1
    for _ in range(end - point - 1):
        scale *= 10
    out[0] = value / scale
    return end


def parse_numbers(data: bytes, delimiter: str, width: cython.int, columns: tuple[int, int, int, int]) -> Edges | None:
    """Whole lines, each with its line feed. `columns` are those of the ends, the weight and `op`, or -1.

    An `op` may be empty, or say `delete`, which gives an infinite weight.
    """
    count: cython.Py_ssize_t = data.count(b"\n")
    out = Edges(np.empty(count, np.int64), np.empty(count, np.int64), np.ones(count))
    tails, heads, weights = longs(out.tails, count), longs(out.heads, count), doubles(out.weights, count)
    tail: cython.int = columns[0]
    head: cython.int = columns[1]
    weight: cython.int = columns[2]
    op: cython.int = columns[3]
    mark: cython.char = ord(delimiter)
    heaviest: cython.double = MAX_WEIGHT
    at: cython.p_char = data
    row: cython.Py_ssize_t = 0
    column: cython.int
    with cython.nogil:
        while row < count and at != cython.NULL:
            lacks_weight: cython.bint = False
            deletes: cython.bint = False
            start: cython.p_char = at
            for column in range(width):
                if column == tail or column == head:  # noqa: SIM109
                    at = _integer(at, tails + row if column == tail else heads + row)
                elif column == weight:
                    lacks_weight = at[0] == mark or at[0] == ord("\n")
                    at = at if lacks_weight else _decimal(at, weights + row)
                elif column == op:
                    deletes = strncmp(at, b"delete", 6) == 0
                    at += 6 * deletes
                else:  # Any other cell is passed over, if it holds only a number, a date or a time.
                    while ord("0") <= at[0] <= ord(":") or at[0] == ord("-") or at[0] == ord("."):
                        at += 1
                if at == cython.NULL or at[0] != (ord("\n") if column == width - 1 else mark):
                    at = cython.NULL
                    break
                if mark == ord(" ") and (at == start or (at - 1)[0] == mark):  # White space leaves no cell empty.
                    at = cython.NULL
                    break
                at += 1
            if (lacks_weight and not deletes) or weights[row] > heaviest:
                at = cython.NULL
            weights[row] = INFINITY if deletes else weights[row]
            row += 1
    return None if at == cython.NULL else out
