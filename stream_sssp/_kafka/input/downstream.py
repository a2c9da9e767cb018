"""What a shard's source needs of the graphs that it feeds."""

import asyncio
import logging
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from stream_sssp._edges.types import Edges
from stream_sssp._errors import Once
from stream_sssp._kafka.input.positions import Position
from stream_sssp._pipeline.batches import MOST_HELD_ROWS, InputChunk
from stream_sssp._pipeline.live_graph import GraphKey
from stream_sssp._pipeline.processor import Processor
from stream_sssp._stream.preparing import Backlog
from stream_sssp._stream.spec import Spec
from stream_sssp._stream.stream import Stream

log = logging.getLogger(__name__)

_LEAST_CHUNK_ROWS = 40  # A chunk costs memory and time of its own, however little it holds.
_LOOK_SECONDS = 0.01


class Downstream:
    def __init__(self, spec: Spec, processor: Processor, committed: Callable[[], Position]) -> None:
        self.spec = spec
        self._processor, self._committed = processor, committed
        self._in_hand: deque[tuple[dict[int, int], int]] = deque()
        """The offsets behind each chunk that they have not passed, and its size."""
        self._rows_in_hand = 0
        self._warned = Once()

    async def faults(self, rows: Edges, keys: Sequence[GraphKey]) -> dict[int, str]:
        """Why the graphs would refuse rows. It holds only while no earlier rows are on their way."""
        return await self._processor.off_loop(self._faults, rows, keys)

    def _faults(self, rows: Edges, keys: Sequence[GraphKey]) -> dict[int, str]:
        places = defaultdict(list)
        for row, key in enumerate(keys):
            places[key].append(row)
        without_map, faults = cache(partial(Stream, self.spec)), {}
        for key, own in places.items():
            stream = graph.stream if (graph := self._processor.graphs.get(key)) else without_map()
            prepared = stream.prepare(rows.take(np.array(own)), after=Backlog(stream.clock))
            faults.update({own[row]: reason for row, reason in prepared.faults.items()})
        return faults

    async def commit_up_to(self, offsets: dict[int, int]) -> None:
        """End the open ticks, and wait until the chunks so far, which end at `offsets`, are committed."""
        self._processor.end_ticks()
        while True:
            await asyncio.sleep(_LOOK_SECONDS)
            if self._committed().offsets == offsets:
                return

    async def make_room(self, chunk: InputChunk) -> None:
        """Comes after each chunk. All input since the oldest open tick began stays in memory, other graphs' too."""
        if self.spec.tick is None:
            return
        size = max(chunk.edges.size, len(chunk.receipt.records), _LEAST_CHUNK_ROWS)
        self._in_hand.append((chunk.receipt.offsets, size))
        self._rows_in_hand += size
        committed = self._committed().offsets
        while self._in_hand and all(committed[at] >= offset for at, offset in self._in_hand[0][0].items()):
            self._rows_in_hand -= self._in_hand.popleft()[1]
        if self._rows_in_hand > MOST_HELD_ROWS:
            if self._warned.is_first():
                log.warning("too much input has come during one tick, so the open ticks end here; try a shorter --tick")
            await self.commit_up_to(chunk.receipt.offsets)
