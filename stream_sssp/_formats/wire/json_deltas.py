# mypy: disable-error-code="untyped-decorator"
"""Serializes deltas with integer ids as JSON Lines without the GIL, so that writing overlaps reading and the engine.

The bytes are those that msgspec would write. It still spells the other fields, because it has the shortest round trip.
"""

from typing import Any

import cython
from cython.cimports.cpython.bytes import PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cython.cimports.libc.stdint import int64_t, uint64_t
from cython.cimports.libc.string import memcpy
from cython.cimports.stream_sssp._engine.runtime.memory import Buffer
from cython.cimports.stream_sssp._native import longs

_COPIED_BYTES = 16  # Names are copied in pieces of this length, and what follows overwrites the excess.
_LINE_BYTES = 110  # The names and marks of a line, and three integers of up to 20 characters.


# One further field: its name with the marks around it, and the part of its JSON array that has yet to be written.
Field = cython.struct(name=cython.p_char, name_length=cython.int, value=cython.p_char, end=cython.p_char)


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
    names = [f',"{name}":'.encode() + b" " * _COPIED_BYTES for name in spelled]
    store: Buffer = Buffer()
    fields = cython.cast(cython.pointer[Field], store.fit(len(names) * cython.sizeof(Field)))
    field_count: cython.int = len(names)
    field: cython.pointer[Field] = fields
    size: cython.Py_ssize_t = count * (_LINE_BYTES + sum(map(len, names)))
    values: bytes
    for name, values in zip(names, spelled.values(), strict=True):
        field.name, field.name_length = PyBytes_AS_STRING(name), len(name) - _COPIED_BYTES
        field.value, field.end = PyBytes_AS_STRING(values) + 1, PyBytes_AS_STRING(values) + len(values) - 1
        size += len(values)
        field += 1
    out: bytes = PyBytes_FromStringAndSize(cython.NULL, size)
    start: cython.p_char = PyBytes_AS_STRING(out)
    at: cython.p_char = start
    row: cython.Py_ssize_t
    copied: cython.int
    with cython.nogil:
        for row in range(count):
            at = _field(at, b'{"source":', 10, source[row])
            at = _field(at, b',"t":', 5, t[row])
            at = _field(at, b',"vertex":', 10, vertex[row])
            for field in fields[:field_count]:
                for copied in range(0, field.name_length, 16):
                    memcpy(at + copied, field.name + copied, 16)
                at += field.name_length
                value: cython.p_char = field.value
                end: cython.p_char = field.end
                while value != end and value[0] != ord(","):
                    at[0] = value[0]
                    at += 1
                    value += 1
                field.value = value + 1
            memcpy(at, b"}\n", 2)
            at += 2
    return memoryview(out)[: at - start]
