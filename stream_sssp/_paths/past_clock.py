"""A stream's clock through its past, which turns a time into a count of events and back."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_sssp._edges.times import KIND_NAMES, check_time, time_value
from stream_sssp._edges.types import Floats
from stream_sssp._errors import FormatError


class PastClock(NamedTuple):
    """After `events[i]` events the clock was `times[i]`. Only counts at which a tick or a lone event ended are here."""

    kind: int
    events: NDArray[np.int64]
    times: Floats

    def thinned(self) -> "PastClock":
        """Of the counts that have one time, look-ups need only the first and the last."""
        is_kept = np.ones(len(self.times), np.bool_)
        is_kept[1:-1] = self.times[2:] != self.times[:-2]
        return PastClock(self.kind, self.events[is_kept], self.times[is_kept])

    def check(self, length: int) -> None:
        """For one that was read from a file, of a history of so many events."""
        is_ordered = np.all(np.diff(np.r_[0, self.events, length]) >= 0) and np.all(self.times[1:] >= self.times[:-1])
        if self.kind not in KIND_NAMES or len(self.events) != len(self.times) or not is_ordered:
            raise FormatError("its clock does not fit its events")

    def events_at(self, time: Any) -> int:
        value, kind = check_time(time)
        if kind != self.kind:
            raise ValueError(f"this time is {KIND_NAMES[kind]}, but each in the history is {KIND_NAMES[self.kind]}")
        after = self.times.searchsorted(value, "right")
        return int(self.events[after - 1]) if after else 0

    def time_at(self, t: int) -> int | float | str | None:
        after = self.events.searchsorted(t, "right")
        return time_value(self.times[after - 1], self.kind) if after else None
