"""One graph's part of the input that is in hand, from its rows to its events."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stream_sssp._edges.types import Edges
from stream_sssp._pipeline.live_graph import GraphKey
from stream_sssp._stream.clock import Clock, tick_numbers
from stream_sssp._stream.intake import NO_ROWS, Rows
from stream_sssp._stream.stream import Stream


class Share(NamedTuple):
    """Rows are known by their *serials*, which count all rows that a processor has taken. Each list is in order."""

    key: GraphKey
    events: Edges
    rows: Rows
    origins: Rows
    """Each event's row."""
    skipped: Rows = NO_ROWS
    faults: Sequence[tuple[int, str]] = ()

    @staticmethod
    def of(key: GraphKey, rows: Edges, serials: Rows, stream: Stream, clock: Clock | None) -> "Share":
        screened = stream.screen(rows, clock)
        events, origins = stream.intake.events(screened, stream.spec.changing)
        if origins is None:
            return Share(key, events, serials, serials)
        faults = [(int(serials[row]), screened.faults[row]) for row in sorted(screened.faults)]
        return Share(key, events, serials, serials[origins], serials[screened.skipped], faults)

    def split(self, serial: int) -> tuple["Share", "Share"]:
        """The rows before a serial, and the rest."""
        events, rows, skipped = (int(each.searchsorted(serial)) for each in (self.origins, self.rows, self.skipped))
        faults = sum(at < serial for at, _ in self.faults)
        before, after = (
            Share(
                self.key,
                self.events.take(own),
                self.rows[its],
                self.origins[own],
                self.skipped[skips],
                self.faults[bad],
            )
            for own, its, skips, bad in (
                (slice(events), slice(rows), slice(skipped), slice(faults)),
                (slice(events, None), slice(rows, None), slice(skipped, None), slice(faults, None)),
            )
        )
        return before, after

    @staticmethod
    def join(parts: list["Share"]) -> "Share":
        if len(parts) == 1:
            return parts[0]
        rows, origins, skipped = (np.concatenate([part[at] for part in parts]) for at in (2, 3, 4))
        faults = [fault for part in parts for fault in part.faults]
        return Share(parts[0].key, Edges.join([part.events for part in parts]), rows, origins, skipped, faults)


class OpenTick:
    """A graph's rows that wait for their tick's end. The `clock` stands after them."""

    def __init__(self, clock: Clock, length: float) -> None:
        self.clock, self.parts, self.read_at = clock, list[Share](), 0.0
        self._length, self._number = length, np.nan

    def add(self, share: Share) -> list[Share]:
        """Returns the rows of the ticks that have ended."""
        ended: list[Share] = []
        if share.events.size:
            ticks = tick_numbers(share.events, self.clock, self._length)
            self.clock = self.clock.after(share.events)
            if ticks[-1] != self._number:
                ended, self.parts, self._number = self.parts, [], ticks[-1]
                before, share = share.split(share.origins[ticks.searchsorted(ticks[-1])])
                ended += [before] * bool(len(before.rows))
        self.parts.append(share)
        return ended
