# mypy: disable-error-code="untyped-decorator"
"""Words deltas with integer ids as JSON Lines without the GIL, so that writing overlaps reading and the engine.

The bytes are those that msgspec would write. It still spells the distances, because it has the shortest round trip.
"""

from typing import Any

import cython
import msgspec
from cython.cimports.cpython.bytes import PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cython.cimports.libc.stdint import int64_t, uint64_t
from cython.cimports.libc.string import memcpy
from cython.cimports.stream_sssp._native import longs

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


def integer_lines(sources: Any, times: Any, vertices: Any, distances: Any) -> memoryview:
    """From contiguous int64 columns, and one of floats. An infinite distance is null."""
    count: cython.Py_ssize_t = len(times)
    source, t, vertex = longs(sources, count), longs(times, count), longs(vertices, count)
    spelled: bytes = msgspec.json.encode(distances.tolist())
    out: bytes = PyBytes_FromStringAndSize(cython.NULL, count * _LINE_BYTES + len(spelled))
    start: cython.p_char = PyBytes_AS_STRING(out)
    at: cython.p_char = start
    distance: cython.p_char = spelled
    row: cython.Py_ssize_t
    with cython.nogil:
        for row in range(count):
            at = _field(at, b'{"source":', 10, source[row])
            at = _field(at, b',"t":', 5, t[row])
            at = _field(at, b',"vertex":', 10, vertex[row])
            memcpy(at, b',"distance":', 12)
            at += 12
            distance += 1
            while distance[0] != ord(",") and distance[0] != ord("]"):
                at[0] = distance[0]
                at += 1
                distance += 1
            memcpy(at, b"}\n", 2)
            at += 2
    return memoryview(out)[: at - start]
