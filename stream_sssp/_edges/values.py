# mypy: disable-error-code="no-any-return"
"""What counts as a vertex id and as a weight. Every way into the package checks with these.

A refusal names the value's type rather than printing it, because decoded data can be of any size.
"""

from decimal import Decimal
from numbers import Real
from typing import Any

import cython
import numpy as np
from cython.cimports.cpython.exc import PyErr_CheckSignals
from cython.cimports.cpython.long import PyLong_AsLongLongAndOverflow
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.stdint import int64_t, uint64_t
from cython.cimports.stream_sssp._native import doubles, longs

from stream_sssp._edges.types import Floats, IdColumn
from stream_sssp._errors import EdgeError

MAX_ID_BYTES = 1024
MAX_WEIGHT = 1e15
_HEAVIEST = cython.declare(cython.double, MAX_WEIGHT)
_SIGNAL_MASK = cython.declare(cython.Py_ssize_t, 0xFFF)  # Looking for a signal costs more than checking an id.


def spells_integer(text: str, number: cython.pointer[int64_t]) -> cython.bint:
    """Whether `text` is the plain decimal spelling of a 64-bit integer, which is then put in `number`."""
    length: cython.Py_ssize_t = len(text)
    negative: cython.bint = length > 1 and text[0] == "-"
    if not 0 < length - negative <= 19 or (length > 1 and text[negative] == "0"):
        return False
    size: uint64_t = 0
    at: cython.Py_ssize_t
    for at in range(negative, length):
        digit: cython.uint = ord(text[at]) - 48
        if digit > 9:
            return False
        size = 10 * size + digit
    if (size - negative) >> 63:
        return False
    number[0] = 0 - size if negative else size
    return True


def check_id(vertex: Any) -> Any:
    """`vertex` as a plain int or str."""
    if isinstance(vertex, str):
        text: str = vertex if type(vertex) is str else str.__str__(vertex)
        try:
            size = len(text) if text.isascii() else len(text.encode())
        except UnicodeEncodeError:
            raise EdgeError("a vertex id is not valid Unicode text") from None
        if size > MAX_ID_BYTES:
            raise EdgeError(f"a vertex id has {size:,} bytes; the limit is {MAX_ID_BYTES:,}")
        return text
    if type(vertex) is not int:
        if isinstance(vertex, (bool, np.timedelta64)) or not isinstance(vertex, (int, np.integer)):
            raise EdgeError(f"a vertex id must be an integer or a string, not {_kind(vertex)}")
        vertex = int(vertex)
    overflows: cython.int = 0
    PyLong_AsLongLongAndOverflow(vertex, cython.address(overflows))
    if overflows:
        raise EdgeError("an integer vertex id must fit in a signed 64 bits; pass a larger one as a string")
    return vertex


def check_weight(weight: Any, may_delete: cython.bint = False) -> float:
    """`weight` as a float. With `may_delete` it may be infinite, which stands for a deletion."""
    if type(weight) is not float and type(weight) is not int:  # noqa: SIM102
        if isinstance(weight, (bool, np.timedelta64)) or not isinstance(weight, (Real, Decimal)):
            raise EdgeError(f"a weight must be a number, not {_kind(weight)}")
    try:
        value: cython.double = weight
    except OverflowError:
        raise EdgeError("a weight must be from 0 to 1e15; this one is far outside") from None
    except ValueError:  # A signalling NaN.
        raise EdgeError("a weight must be from 0 to 1e15, not nan") from None
    if not 0 <= value <= _HEAVIEST and not (may_delete and value == INFINITY):
        raise EdgeError(f"a weight must be from 0 to 1e15, not {value!r}")
    return value + 0.0  # Turns -0.0 into 0.0.


def _kind(value: Any) -> str:
    return "null" if value is None else type(value).__name__


def id_from_text(text: str) -> Any:
    """An id from a table or a flag, where plain integers are integers."""
    number: int64_t = 0
    return number if spells_integer(text, cython.address(number)) else check_id(text)


def ids_from_text(cells: list[str]) -> IdColumn:
    count: cython.Py_ssize_t = len(cells)
    out = np.empty(count, np.int64)
    numbers = longs(out, count)
    at: cython.Py_ssize_t
    for at in range(count):
        if not spells_integer(cells[at], numbers + at):
            return np.array([id_from_text(cell) for cell in cells], object)
    return out


def id_column(vertices: list[Any]) -> IdColumn:
    count: cython.Py_ssize_t = len(vertices)
    out = np.empty(count, np.int64)
    numbers = longs(out, count)
    overflows: cython.int = 0
    at: cython.Py_ssize_t
    for at in range(count):
        if not at & _SIGNAL_MASK:
            PyErr_CheckSignals()
        vertex = vertices[at]
        if type(vertex) is int:
            numbers[at] = PyLong_AsLongLongAndOverflow(vertex, cython.address(overflows))
            if not overflows:
                continue
        vertex = check_id(vertex)
        if type(vertex) is str:
            return np.array([check_id(each) for each in vertices if not PyErr_CheckSignals()], object)
        numbers[at] = vertex
    return out


def weight_column(weights: list[Any], may_delete: cython.bint = False) -> Floats:
    count: cython.Py_ssize_t = len(weights)
    out = np.empty(count)
    values = doubles(out, count)
    at: cython.Py_ssize_t
    for at in range(count):
        values[at] = check_weight(weights[at], may_delete)
    return out
