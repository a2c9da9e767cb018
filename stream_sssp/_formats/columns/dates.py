# mypy: disable-error-code="untyped-decorator, no-any-return"
"""Reads the usual ISO 8601 dates quickly. It leaves every other spelling, and every error, to `times.check_time`."""

from typing import Any

import cython
import numpy as np
from cython.cimports.cpython.unicode import PyUnicode_AsUTF8AndSize
from cython.cimports.libc.math import NAN
from cython.cimports.libc.stdint import int64_t
from cython.cimports.stream_sssp._native import doubles, ints

from stream_sssp._edges.row_columns import LOCAL_DATE, ZONED_DATE

_LOCAL = cython.declare(cython.int, LOCAL_DATE)
_ZONED = cython.declare(cython.int, ZONED_DATE)
_DAYS_BEFORE = cython.declare(cython.int[13], [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365])
_DAYS_TO_1970 = cython.declare(cython.int, 719_162)  # From the year 1.


@cython.cfunc
@cython.nogil
@cython.inline
@cython.exceptval(check=False)
def _two(text: cython.p_const_uchar) -> cython.int:
    """Two digits, or a number that is too large for any part of a date."""
    tens: cython.uint = text[0] - ord("0")
    ones: cython.uint = text[1] - ord("0")
    return 10 * tens + ones if tens <= 9 and ones <= 9 else 10_000


def read_date(text: cython.p_const_uchar, length: cython.Py_ssize_t, seconds: cython.p_double) -> cython.int:
    """The kind of date, whose time is then put in `seconds`; or 0."""
    if length < 10 or text[4] != ord("-") or text[7] != ord("-"):
        return 0
    year: cython.int = 100 * _two(text) + _two(text + 2)
    month: cython.int = _two(text + 5)
    day: cython.int = _two(text + 8)
    if not (1700 <= year < 2250 and 1 <= month <= 12):  # So far, microseconds since 1970 are exact in a double.
        return 0
    leap: cython.int = year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
    if not 1 <= day <= _DAYS_BEFORE[month] - _DAYS_BEFORE[month - 1] + leap * (month == 2):
        return 0
    year -= 1
    days: int64_t = 365 * year + year // 4 - year // 100 + year // 400 - _DAYS_TO_1970
    whole: int64_t = 86_400 * (days + _DAYS_BEFORE[month - 1] + leap * (month > 2) + day - 1)
    micros: int64_t = 0
    at: cython.Py_ssize_t = 10
    if length > 10:
        if length < 16 or (text[10] != ord("T") and text[10] != ord(" ")) or text[13] != ord(":"):
            return 0
        if _two(text + 11) > 23 or _two(text + 14) > 59:
            return 0
        whole += 3600 * _two(text + 11) + 60 * _two(text + 14)
        at = 16
    if length >= 19 and text[16] == ord(":") and _two(text + 17) <= 59:
        whole += _two(text + 17)
        at = 19
        if length > 20 and text[19] == ord(".") and ord("0") <= text[20] <= ord("9"):
            at = 20
            worth: cython.int = 100_000
            while at < length and ord("0") <= text[at] <= ord("9"):
                micros += worth * (text[at] - ord("0"))
                worth //= 10
                at += 1
    ahead: cython.int = 0
    if at < length and not _zone(text + at, length - at, cython.address(ahead)):
        return 0
    seconds[0] = ((whole - ahead) * 1_000_000 + micros) / 1e6
    return _ZONED if at < length else _LOCAL


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _zone(text: cython.p_const_uchar, length: cython.Py_ssize_t, ahead: cython.p_int) -> cython.bint:
    """Whether this is `Z`, ` UTC`, `+01`, `+0100` or `+01:00`. Its seconds ahead of UTC are then put in `ahead`."""
    if length == 1:
        return text[0] == ord("Z")
    if length == 4:
        return text[0] == ord(" ") and text[1] == ord("U") and text[2] == ord("T") and text[3] == ord("C")
    if length != 3 and length != 5 and not (length == 6 and text[3] == ord(":")):
        return False
    minutes: cython.int = _two(text + length - 2) if length > 3 else 0
    ahead[0] = (3600 * _two(text + 1) + 60 * minutes) * (-1 if text[0] == ord("-") else 1)
    return (text[0] == ord("+") or text[0] == ord("-")) and _two(text + 1) <= 23 and minutes <= 59


def read_dates(values: list[Any]) -> tuple[Any, Any]:
    """The times and their kinds. They are NaN and 0 for a value that is no such date."""
    count: cython.Py_ssize_t = len(values)
    times, kinds = np.full(count, NAN), np.zeros(count, np.int32)
    seconds, found = doubles(times, count), ints(kinds, count)
    length: cython.Py_ssize_t = 0
    at: cython.Py_ssize_t
    for at in range(count):
        value = values[at]
        if type(value) is str and value.isascii():
            text = cython.cast(cython.p_const_uchar, PyUnicode_AsUTF8AndSize(value, cython.address(length)))
            found[at] = read_date(text, length, seconds + at)
    return times, kinds.astype(np.int8)
