"""What rows' times mean before they are applied: which are believable, and where ticks end."""

import math
from typing import NamedTuple

import numpy as np

from stream_sssp._edges.row_columns import IN_TICK, NO_TIME, NUMBER, TIME, TIME_KIND
from stream_sssp._edges.times import KIND_NAMES, time_value
from stream_sssp._edges.types import Edges, Floats
from stream_sssp._errors import FormatError
from stream_sssp._stream.settings import flag_of
from stream_sssp._stream.spec import SPANS, Spec

# By default a date may move the clock this far, in seconds: ten years. A number's unit is unknown, so it may move the
# clock by so many times its value, which milliseconds among seconds exceed; and at least by a gap that small ones lack.
_LONGEST_DATE_JUMP = 3653 * 86_400
_TIMES_THE_CLOCK, _LEAST_NUMBER_JUMP = 10, 1e9


class Clock(NamedTuple):
    """The greatest time so far."""

    time: float = -math.inf
    kind: int = NO_TIME

    @property
    def value(self) -> int | float | str | None:
        """As a delta has it."""
        return time_value(self.time, self.kind)

    def after(self, rows: Edges) -> "Clock":
        if TIME not in rows.columns or not rows.size:
            return self
        time = np.fmax.reduce(rows.columns[TIME], initial=self.time)
        return Clock(float(time), self.kind or int(rows.column(TIME_KIND).max()))


NO_CLOCK = Clock()


def unbelievable_times(rows: Edges, clock: Clock, spec: Spec) -> dict[int, str]:
    """Why each row is bad whose time is of another kind than the first, or lies wildly far ahead."""
    if TIME not in rows.columns or not (kinds := rows.column(TIME_KIND)).any():
        return {}
    kind = clock.kind or int(kinds[np.argmax(kinds != NO_TIME)])
    for name in SPANS if kind == NUMBER else ():
        if (span := getattr(spec, name)) is not None and span.has_unit:
            raise FormatError(
                f"the times are numbers, whose unit is unknown; give {flag_of(name)} as a plain number in that unit"
            )
    times, others = rows.columns[TIME], np.flatnonzero((kinds != kind) & (kinds != NO_TIME))
    faults = {
        row: f"this time is {KIND_NAMES[kinds[row]]}, but the first was {KIND_NAMES[kind]}" for row in others.tolist()
    }
    if faults:
        times = times.copy()
        times[others] = np.nan
    earliest = clock.time if clock.time > -math.inf else np.nanmin(times, initial=math.inf)
    if not np.nanmax(times, initial=-math.inf) - earliest > longest_jump(0, kind, spec):
        return faults
    before = running_clock(np.r_[clock.time, times[:-1]], -math.inf)
    with np.errstate(invalid="ignore"):
        is_wild = (times - before > longest_jump(before, kind, spec)) & (before > -math.inf)
    if is_wild.any():
        first = int(is_wild.argmax())
        now = float(before[first])
        for row, time in enumerate(times[first:].tolist(), first):
            if time - now > longest_jump(now, kind, spec):
                faults[row] = (
                    f"the time {time_value(time, kind)} lies wildly far past the clock, {time_value(now, kind)}; "
                    "if it is right, raise --max-time-jump"
                )
            elif time > now:
                now = time
    return faults


def longest_jump(clock: float | Floats, kind: int, spec: Spec) -> float | Floats:
    """How far a row may move the clock. It is least for a clock of 0."""
    if spec.max_time_jump is not None:
        return spec.max_time_jump.length
    return np.maximum(_TIMES_THE_CLOCK * np.abs(clock), _LEAST_NUMBER_JUMP) if kind == NUMBER else _LONGEST_DATE_JUMP


def running_clock(times: Floats, start: float) -> Floats:
    return np.fmax(np.fmax.accumulate(times), start)


def tick_numbers(rows: Edges, clock: Clock, length: float) -> Floats:
    """For each row, the interval that the clock is in once the row has moved it."""
    clocks = running_clock(rows.column(TIME), clock.time)
    return np.floor(clocks / length) if length else clocks


def in_ticks(rows: Edges, clock: Clock, length: float) -> Edges:
    """The rows, marked so that each tick is applied together. The last row ends one."""
    ticks = tick_numbers(rows, clock, length)
    return rows.with_columns({IN_TICK: np.r_[ticks[1:] == ticks[:-1], False][: rows.size]})
