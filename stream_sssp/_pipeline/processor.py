"""The one loop that every mode runs: take all that waits, compute it off the loop, hand it to the sink.

The source reads ahead into a bounded queue, so a slow sink makes the next batch larger and then holds the source back,
and an idle stream waits for nothing. Input that causes many deltas, or takes long, is written in several batches.
"""

import asyncio
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress
from typing import Any, TypeVar

from stream_sssp._engine.runtime.interrupts import cancel_on
from stream_sssp._pipeline.batches import Batch, BatchBuilder, InputChunk
from stream_sssp._pipeline.live_graph import GraphKey, LiveGraph
from stream_sssp._pipeline.telemetry import Telemetry

BATCH_SIZE = 50_000
IDLE_SECONDS = 1.0  # On a live input, a tick ends after this long without a row for its graph.

T = TypeVar("T")


class Sink(ABC):
    @abstractmethod
    async def write(self, batch: Batch) -> None:
        """Return once the batch's deltas are safely out."""

    def may_overlap(self, batch: Batch) -> bool:
        """Whether the next batch may be computed meanwhile. This one's write must then not look at the graphs."""
        return False


class Processor:
    def __init__(
        self,
        open_graph: Callable[[GraphKey], LiveGraph],
        telemetry: Telemetry,
        coalesce: bool,
        batch_size: int = BATCH_SIZE,
    ) -> None:
        self.graphs: dict[GraphKey, LiveGraph] = {}
        self.telemetry = telemetry
        self._open_graph = open_graph
        self._builder = BatchBuilder(self._graph, coalesce)
        self._ends_ticks = False
        self._batch_size = batch_size
        self._computing = asyncio.Lock()
        self._closed = threading.Event()
        self._thread = ThreadPoolExecutor(1, "engine", cancel_on, (self._closed,))
        self._side_thread = ThreadPoolExecutor(1, "warm-start", cancel_on, (self._closed,))
        self._waiting: deque[InputChunk] = deque()
        self._waiting_size = 0
        self._arrived, self._room = asyncio.Event(), asyncio.Event()
        self._writing: asyncio.Task[None] | None = None
        self._halted = False

    @property
    def backlog(self) -> int:
        """Input that has been read, and that no batch has taken."""
        return self._waiting_size

    @property
    def unprocessed(self) -> int:
        """The backlog, and the rows that were taken and not applied: those of open ticks, or what a halt has left."""
        return self._waiting_size + self._builder.unapplied

    @asynccontextmanager
    async def between_batches(self) -> AsyncIterator[None]:
        """Meanwhile, the graphs hold just what the sink has written. If that write fails, so does this."""
        async with self._computing:
            if self._writing:
                await asyncio.shield(self._writing)
            yield

    async def off_loop(self, work: Callable[..., T], *arguments: Any) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, work, *arguments)

    async def in_background(self, work: Callable[..., T], *arguments: Any) -> T:
        """Beside the engine thread."""
        return await asyncio.get_running_loop().run_in_executor(self._side_thread, work, *arguments)

    def adopt(self, graph: LiveGraph) -> None:
        self.graphs[graph.key] = self.telemetry.graphs[graph.key] = graph

    def halt(self) -> None:
        """Make `run` return after the batch in hand, whatever input is left."""
        self._halted = True
        self._arrived.set()

    def end_ticks(self) -> None:
        """End the open ticks as soon as no input is waiting."""
        self._ends_ticks = True
        self._arrived.set()

    def close(self) -> None:
        """Also ends whatever its threads are doing."""
        self._closed.set()
        for thread in (self._thread, self._side_thread):
            thread.shutdown(wait=False, cancel_futures=True)

    @property
    def is_closed(self) -> bool:
        return self._closed.is_set()

    async def write_start(self, graph: LiveGraph, sink: Sink, is_new: bool = True) -> None:
        """Write the distances of a new graph's map, or what the settings change in one that was restored."""
        results = graph.start_results(is_new)
        while result := await self.off_loop(next, results, None):
            await self._write(Batch([], [result]), sink, time.perf_counter())

    async def run(
        self,
        source: AsyncIterator[InputChunk],
        sink: Sink,
        is_live: Callable[[], bool] = lambda: False,
        ends_last_ticks: bool = True,
    ) -> None:
        """Process until the source ends. If it fails, what it gave before is written first.

        `is_live` says whether a pause means that there is no input, and not just that it has yet to be read. Without
        `ends_last_ticks`, the ticks that are open at the end are left for whoever reads the input next.
        """
        reader, builder = asyncio.create_task(self._read(source)), self._builder
        reader.add_done_callback(lambda _: self._arrived.set())
        try:
            while not self._halted:
                is_over = reader.done() and not self._waiting
                if builder.open_ticks:
                    self._end_ticks_that_are_due(is_live, (is_over and ends_last_ticks))
                if self._waiting:
                    builder.add(self._take())
                if not builder.is_done:
                    async with self._computing:
                        await self._process(sink)
                elif is_over:
                    break
                elif self._writing and self._writing.done():
                    await self._written()
                else:
                    self._ends_ticks = False
                    self._arrived.clear()
                    with suppress(TimeoutError):
                        async with asyncio.timeout(IDLE_SECONDS / 4 if builder.open_ticks else None):
                            await self._arrived.wait()
            await self._written()
            if not self._halted:
                await reader
        finally:
            tasks = [task for task in (reader, self._writing) if task]
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    def _end_ticks_that_are_due(self, is_live: Callable[[], bool], is_over: bool) -> None:
        ticks = self._builder.open_ticks
        if is_over or (self._ends_ticks and not self._waiting):
            self._builder.end_ticks(ticks)
            return
        before = time.monotonic() - IDLE_SECONDS
        if (idle := {key for key, tick in ticks.items() if tick.read_at < before}) and is_live():
            for chunk in self._waiting:
                idle.difference_update(chunk.keys or [None] * bool(chunk.edges.size))
            self._builder.end_ticks(idle)

    async def _read(self, source: AsyncIterator[InputChunk]) -> None:
        async for chunk in source:
            self._waiting.append(chunk)
            self._waiting_size += max(chunk.size, 1)
            self._arrived.set()
            while self._waiting_size >= self._batch_size:
                self._room.clear()
                await self._room.wait()

    def _take(self) -> list[InputChunk]:
        chunks = [self._waiting.popleft()]
        size = max(chunks[0].size, 1)
        while self._waiting and size + self._waiting[0].size <= self._batch_size:
            chunks.append(self._waiting.popleft())
            size += max(chunks[-1].size, 1)
        self._waiting_size -= size
        self._room.set()
        return chunks

    def _graph(self, key: GraphKey) -> LiveGraph:
        if key not in self.graphs:
            self.graphs[key] = self._open_graph(key)
        return self.graphs[key]

    async def _process(self, sink: Sink) -> None:
        while not self._builder.is_done and not self._halted:
            started = time.perf_counter()
            with self.telemetry.busy():
                batch = await self.off_loop(self._builder.step)
            if batch is None:
                return
            await self._written()
            if not batch.refusal and sink.may_overlap(batch):
                self._writing = asyncio.create_task(self._write(batch, sink, started))
                self._writing.add_done_callback(lambda _: self._arrived.set())
            else:
                await self._write(batch, sink, started)

    async def _written(self) -> None:
        if self._writing:
            await self._writing
            self._writing = None

    async def _write(self, batch: Batch, sink: Sink, started: float) -> None:
        with self.telemetry.busy():
            await sink.write(batch)
        for chunk, row, reason in batch.rejected:
            if chunk.reject:
                chunk.reject(row, reason)
        if batch.refusal:
            raise batch.refusal
        self.telemetry.record(batch.results, time.perf_counter() - started)
