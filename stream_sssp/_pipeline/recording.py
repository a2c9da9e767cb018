"""Runs a whole stream through the processor, and indexes its deltas by vertex."""

import asyncio
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from stream_sssp._edges.row_columns import IN_TICK, NO_ENDS, TIME
from stream_sssp._edges.types import Edges
from stream_sssp._engine.arrays import NumberedDeltas
from stream_sssp._engine.offline.timelines import Timelines, group_by_vertex
from stream_sssp._engine.structures.ids import Ids
from stream_sssp._errors import FormatError, TooLargeError
from stream_sssp._paths.past_clock import PastClock
from stream_sssp._pipeline.batches import Batch, InputChunk
from stream_sssp._pipeline.live_graph import LiveGraph, Result
from stream_sssp._pipeline.processor import Processor, Sink
from stream_sssp._pipeline.telemetry import Telemetry
from stream_sssp._stream.clock import NO_CLOCK, running_clock
from stream_sssp._stream.settings import LARGEST_LIMIT
from stream_sssp._stream.spec import Spec
from stream_sssp._stream.steps import Step
from stream_sssp._stream.stream import Stream


class Recording(Sink):
    """For one source, and the map `start`. It numbers the vertices itself, since a stream forgets those that leave."""

    def __init__(self, spec: Spec, start: Edges | None) -> None:
        self.graph = LiveGraph(None, Stream(spec, start=start))
        self.telemetry = Telemetry()
        self.ids = Ids()
        self._source = self.ids.add(spec.sources[0], True)
        if start is not None:
            self._note_vertices(start)
        self._deltas = [(np.empty(0, np.int64), np.empty(0, np.int32), np.empty(0))]
        self._clock = NO_CLOCK
        self._clocks: list[PastClock] = []

    def run(self, chunks: AsyncIterator[InputChunk], interrupt: Callable[[], object] = lambda: None) -> None:
        """On a thread of its own, because the caller's may have an event loop already, as in a notebook.

        `interrupt` ends the chunks' wait for input, after Ctrl-C.
        """
        processor = Processor(lambda _: self.graph, self.telemetry, coalesce=False)
        processor.adopt(self.graph)

        async def process() -> None:
            await processor.write_start(self.graph, self)
            await processor.run(chunks, self)

        with ThreadPoolExecutor(1, "history") as thread:
            try:
                thread.submit(asyncio.run, process()).result()
            finally:
                processor.close()
                interrupt()

    async def write(self, batch: Batch) -> None:
        for result in batch.results:
            if result.stats.events > LARGEST_LIMIT:
                raise TooLargeError(f"a history holds at most {LARGEST_LIMIT:,} events")
            if result.sources is not None:
                raise FormatError("a history has one source throughout, so it takes no add_source or remove_source")
            if result.step:
                self._note_vertices(result.step.rows)
            self._deltas.append((result.deltas.t, self.ids.add_all(result.deltas.vertex), result.deltas.distance))
            if result.step and result.clock.kind:
                self._note_clock(result, result.step)

    def _note_vertices(self, rows: Edges) -> None:
        has_ends = ~rows.column(NO_ENDS)
        for ends in (rows.tails, rows.heads):
            self.ids.add_all(ends[has_ends])

    def _note_clock(self, result: Result, step: Step) -> None:
        rows, self._clock, before = step.rows, result.clock, self._clock
        row_ends = np.arange(1, rows.size + 1) if step.row_ends is None else step.row_ends
        events = row_ends + (result.stats.events - len(step.effects.changed))
        times, is_end = running_clock(rows.column(TIME), before.time), ~rows.column(IN_TICK)
        self._clocks.append(PastClock(result.clock.kind, events[is_end], times[is_end]).thinned())

    def timelines(self) -> dict[int, Timelines]:
        """By the source's number."""
        t, vertices, distances = map(np.concatenate, zip(*self._deltas, strict=True))
        return {
            self._source: group_by_vertex(
                self._source,
                self.ids.size,
                NumberedDeltas(t, vertices, distances, np.full_like(vertices, self._source)),
            )
        }

    def past_clock(self) -> PastClock | None:
        if not self._clocks:
            return None
        _, events, times = zip(*self._clocks, strict=True)
        return PastClock(self._clock.kind, np.concatenate(events), np.concatenate(times)).thinned()
