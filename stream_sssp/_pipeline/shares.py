"""One graph's part of the input that is in hand, and the rows that wait for a tick's end."""

import msgspec
import numpy as np

from stream_sssp._edges.types import Edges
from stream_sssp._pipeline.live_graph import GraphKey
from stream_sssp._stream.clock import tick_numbers
from stream_sssp._stream.preparing import Backlog, Prepared, RowNumbers
from stream_sssp._stream.stream import Stream


class Share(msgspec.Struct, frozen=True, gc=False):
    key: GraphKey
    rows: Edges
    """As they were read."""
    serials: RowNumbers
    """Each row's number among all rows that the processor has taken."""
    prepared: Prepared | None = None
    """Set once its turn has come."""
    done: int = 0
    """The rows that earlier steps have finished with."""

    @property
    def left(self) -> int:
        return len(self.serials) - self.done

    def part(self, rows: slice) -> "Share":
        return Share(self.key, self.rows.take(rows), self.serials[rows])

    @staticmethod
    def join(parts: list["Share"]) -> "Share":
        if len(parts) == 1:
            return parts[0]
        rows, serials = Edges.join([part.rows for part in parts]), np.concatenate([part.serials for part in parts])
        return Share(parts[0].key, rows, serials)


class OpenTick:
    """A graph's rows that wait for their tick's end."""

    def __init__(self, stream: Stream, length: float) -> None:
        self.parts, self.read_at = list[Share](), 0.0
        self._clock, self._length, self._number = stream.clock, length, np.nan
        self._good_rows: list[Edges] = []

    def add(self, share: Share, stream: Stream) -> tuple[list[Share], Prepared]:
        """Returns the rows of the ticks that have ended, and which rows of this share are good."""
        ended: list[Share] = []
        prepared = stream.prepare(share.rows, after=Backlog(self._clock, self._good_rows.copy))
        if (good := prepared.rows).size:
            ticks = tick_numbers(good, self._clock, self._length)
            self._clock = self._clock.after(good)
            if ticks[-1] != self._number:
                ended, self.parts, self._good_rows, self._number = self.parts, [], [], ticks[-1]
                first_good = int(ticks.searchsorted(ticks[-1]))
                if first := prepared.place_of(first_good):
                    ended.append(share.part(slice(first)))
                    share, good = share.part(slice(first, None)), good.take(slice(first_good, None))
            if stream.spec.link and stream.cells:  # Only then does it matter to later rows which links are present.
                self._good_rows.append(good)
        self.parts.append(share)
        return ended, prepared
