# mypy: disable-error-code="untyped-decorator"
"""Words deltas with integer ids as JSON Lines without the GIL, so that writing overlaps reading and the engine.

The bytes are those that msgspec would write. It still spells the other fields, because it has the shortest round trip.
"""

from typing import Any

import cython
from cython.cimports.cpython.bytes import PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cython.cimports.libc.stdint import int64_t, uint64_t
from cython.cimports.libc.string import memcpy
from cython.cimports.stream_sssp._native import longs

_NAME_BYTES = 16  # A further name is copied at this length, and what follows overwrites the excess.
_LINE_BYTES = 110  # The names and marks of a line, and three integers of up to 20 characters.


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _field(at: cython.p_char, name: cython.p_const_char, length: cython.int, number: int64_t) -> cython.p_char:
    memcpy(at, name, length)
    at[length] = ord("-")  # A positive number overwrites it.
    at += length + (number < 0)
    rest: uint64_t = -cython.cast(uint64_t, number) if number < 0 else number
    digits = cython.declare(cython.char[40])
    first: cython.int = 20
    while first == 20 or rest:
        first -= 1
        digits[first] = ord("0") + rest % 10
        rest //= 10
    memcpy(at, digits + first, 20)  # A fixed length is quicker, and what follows overwrites the excess.
    return at + 20 - first


def integer_lines(sources: Any, times: Any, vertices: Any, spelled: dict[str, bytes]) -> memoryview:
    """From contiguous int64 columns, and from further ones as JSON arrays, whose items hold no comma."""
    count: cython.Py_ssize_t = len(times)
    source, t, vertex = longs(sources, count), longs(times, count), longs(vertices, count)
    names = [f',"{name}":'.encode().ljust(_NAME_BYTES) for name in spelled]
    name_of = cython.declare(cython.p_char[4])
    length_of = cython.declare(cython.int[4])
    value_of = cython.declare(cython.p_char[4])
    ends_of = cython.declare(cython.p_char[4])
    fields: cython.int = len(names)
    field: cython.int
    size: cython.Py_ssize_t = count * (_LINE_BYTES + fields * _NAME_BYTES)
    values: bytes
    for field, values in enumerate(spelled.values()):
        name_of[field], length_of[field] = PyBytes_AS_STRING(names[field]), len(names[field].rstrip())
        value_of[field] = PyBytes_AS_STRING(values) + 1
        size += len(values)
        ends_of[field] = PyBytes_AS_STRING(values) + len(values) - 1
    out: bytes = PyBytes_FromStringAndSize(cython.NULL, size)
    start: cython.p_char = PyBytes_AS_STRING(out)
    at: cython.p_char = start
    row: cython.Py_ssize_t
    with cython.nogil:
        for row in range(count):
            at = _field(at, b'{"source":', 10, source[row])
            at = _field(at, b',"t":', 5, t[row])
            at = _field(at, b',"vertex":', 10, vertex[row])
            for field in range(fields):
                memcpy(at, name_of[field], 16)
                at += length_of[field]
                value: cython.p_char = value_of[field]
                while value != ends_of[field] and value[0] != ord(","):
                    at[0] = value[0]
                    at += 1
                    value += 1
                value_of[field] = value + 1
            memcpy(at, b"}\n", 2)
            at += 2
    return memoryview(out)[: at - start]
