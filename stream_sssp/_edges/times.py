"""Times and spans as users give and get them. Inside, a time is a float and its kind: see `row_columns`."""

import math
import re
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_sssp._edges.row_columns import LOCAL_DATE, NUMBER, ZONED_DATE
from stream_sssp._edges.types import Floats
from stream_sssp._errors import EdgeError, quoted

KIND_NAMES = {NUMBER: "a number", LOCAL_DATE: "a date without a zone", ZONED_DATE: "a date with a zone"}
_UNITS = {"ms": 0.001, "s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 604_800}
_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[Tt _]+(\d\d?)(.*?))?\s*(?:([Zz]|UTC|GMT)|([+-][\d:]+))?")
_YEAR_LAST = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d{2,4}\b.*")
_EPOCH, _MICROSECOND = datetime(1970, 1, 1), timedelta(microseconds=1)
_LAST_DATE = 253_402_300_800  # The year 10000, in seconds.


class Span(NamedTuple):
    """A length of time. One that was given with a unit is in seconds, and goes with dates only."""

    length: float
    has_unit: bool = False


def check_span(span: Any, name: str) -> Span | None:
    """From a number, text such as `15m`, or a timedelta."""
    if span is None or isinstance(span, Span):
        return span
    found = None
    if isinstance(span, timedelta | np.timedelta64):
        found = Span(span.total_seconds() if isinstance(span, timedelta) else span / np.timedelta64(1, "s"), True)
    elif isinstance(span, str) and (parts := re.fullmatch(rf"({_NUMBER}) ?({'|'.join(_UNITS)})?", span.strip())):
        found = Span(float(parts[1]) * _UNITS[parts[2] or "s"], bool(parts[2]))
    elif isinstance(span, Real) and not isinstance(span, bool):
        found = Span(float(span))
    if found is None or not 0 <= found.length < math.inf:
        raise ValueError(f"{name} must be a number of 0 or more, or with dates one such as 90s, 15m, 2h or 30d")
    return Span(float(found.length), found.has_unit)


def check_time(value: Any) -> tuple[float, int]:
    """A time and its kind, from a number, a date, or text that spells either."""
    if type(value) is datetime and value.tzinfo is None:  # The usual date, for which the rest would take long.
        return (value - _EPOCH).total_seconds(), LOCAL_DATE
    if isinstance(value, str):
        value = _from_text(value.strip())
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]").item()
    if isinstance(value, date) and value == value:  # pandas' NaT is a date too.
        moment = value if isinstance(value, datetime) else datetime(value.year, value.month, value.day)
        is_zoned = moment.utcoffset() is not None
        return (moment if is_zoned else moment.replace(tzinfo=UTC)).timestamp(), ZONED_DATE if is_zoned else LOCAL_DATE
    if isinstance(value, Real | Decimal) and not isinstance(value, bool | np.timedelta64) and abs(value) < 1e300:  # type: ignore[operator]
        return float(value), NUMBER
    found = "empty" if value is None or value != value else type(value).__name__
    raise EdgeError(f"a time must be a finite number or an ISO 8601 date; this one is {found}")


def _from_text(text: str) -> float | datetime | None:
    if not text:
        return None
    if re.fullmatch(_NUMBER, text):
        return float(text)
    if _YEAR_LAST.fullmatch(text):
        raise EdgeError(f"in the time {quoted(text)}, day and month could be swapped; write it as YYYY-MM-DD")
    iso = text
    if parts := _YEAR_FIRST.fullmatch(text):
        year, month, day, hour, rest, utc, offset = parts.groups()
        iso = f"{year}-{month:0>2}-{day:0>2}T{hour or 0:0>2}{rest or ''}{'Z' if utc else offset or ''}"
    try:
        return datetime.fromisoformat(iso)
    except ValueError:
        raise EdgeError(f"the time {quoted(text)} is neither a number nor an ISO 8601 date") from None


def time_columns(values: Any, count: int) -> tuple[Floats, NDArray[np.int8]]:
    """Times and kinds for so many rows, from one value or from one for each."""
    if isinstance(values, str) or not hasattr(values, "__len__") or np.ndim(values) == 0:
        time, kind = check_time(values.item() if isinstance(values, np.ndarray) else values)
        return np.full(count, time), np.full(count, kind, np.int8)
    if len(values) != count:
        raise EdgeError(f"there are {len(values)} times for {count} rows")
    array = np.asarray(values) if hasattr(values, "__array__") else np.fromiter(values, object, count)
    if array.dtype.kind in "iuf" and np.isfinite(array).all():
        return array.astype(np.float64), np.full(count, NUMBER, np.int8)
    if array.dtype.kind == "M" and not np.isnat(array).any():
        dtype = getattr(values, "dtype", getattr(values, "type", None))  # Polars and Arrow drop the zone in an array.
        kind = ZONED_DATE if getattr(dtype, "time_zone", getattr(dtype, "tz", None)) else LOCAL_DATE
        return array.astype("datetime64[us]").astype(np.int64) / 1e6, np.full(count, kind, np.int8)
    times, kinds = np.empty(count), np.empty(count, np.int8)
    for row, value in enumerate(array):
        try:
            times[row], kinds[row] = check_time(value)
        except EdgeError as error:
            raise EdgeError(error.reason, row) from None
    return times, kinds


def time_array(times: Floats, kind: int) -> NDArray[Any]:
    """As `Deltas` has them: floats, or `datetime64`. A time that is not finite becomes NaN or NaT."""
    is_known = np.isfinite(times)
    if kind not in (LOCAL_DATE, ZONED_DATE):
        return np.where(is_known, times, np.nan)
    micros = np.rint(np.clip(np.where(is_known, times, 0), -_LAST_DATE, _LAST_DATE) * 1e6).astype(np.int64)
    return np.where(is_known, micros.view("datetime64[us]"), np.datetime64("NaT"))


def time_values(times: NDArray[Any], is_zoned: bool) -> list[int | float | str | None]:
    """The items of a `time_array`, as deltas have them. Equal times come in runs, so each run is converted once."""
    if not len(times):
        return []
    bits = times.view(np.int64)
    starts = np.flatnonzero(np.r_[True, bits[1:] != bits[:-1]])
    values: list[Any] = times[starts].tolist()
    values = [_spelled_date(each, is_zoned) if times.dtype.kind == "M" else _spelled_number(each) for each in values]
    return np.fromiter(values, object, len(values)).repeat(np.diff(starts, append=len(times))).tolist()  # type: ignore[no-any-return]


def time_value(time: float, kind: int) -> int | float | str | None:
    """The same for one time, without the cost of arrays."""
    if kind not in (LOCAL_DATE, ZONED_DATE) or not math.isfinite(time):
        return _spelled_number(float(time))
    return _spelled_date(_EPOCH + _MICROSECOND * round(time * 1e6), kind == ZONED_DATE)


def _spelled_date(moment: datetime | None, is_zoned: bool) -> str | None:
    return None if moment is None else moment.isoformat() + "Z" * is_zoned


def _spelled_number(time: float) -> int | float | None:
    return None if not math.isfinite(time) else int(time) if time.is_integer() and abs(time) < 2**63 else time
