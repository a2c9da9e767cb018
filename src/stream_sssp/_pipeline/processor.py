"""The one loop that every mode runs: take all that waits, compute it off the loop, hand it to the sink.

The source reads ahead into a bounded queue. Nothing is computed while the sink writes, so a slow sink
makes the next batch larger and then holds the source back, and an idle stream waits for nothing.
"""

import asyncio
import time
from collections import deque
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

from stream_sssp._engine.types import Edges
from stream_sssp._errors import TooLargeError
from stream_sssp._pipeline.board import Board
from stream_sssp._pipeline.graph import GraphKey, LiveGraph, Result

BATCH_SIZE = 50_000

T = TypeVar("T")


@dataclass
class Parcel:
    """Input that was read together."""

    edges: dict[GraphKey, Edges]
    size: int
    place: Callable[[GraphKey, int], str]
    """Names where a graph's row came from."""
    receipt: Any = None
    """Whatever the source wants the sink to know."""


@dataclass
class Batch:
    parcels: list[Parcel]
    results: list[Result] = field(default_factory=list)
    refusal: TooLargeError | None = None
    """Set when the results stop short of the parcels' end. The processor raises it after the write."""


class Sink(Protocol):
    async def write(self, batch: Batch) -> None:
        """Return once the batch's deltas are safely out."""


class Processor:
    def __init__(
        self, open_graph: Callable[[GraphKey], LiveGraph], board: Board, coalesce: bool, batch_size: int = BATCH_SIZE
    ) -> None:
        self.graphs: dict[GraphKey, LiveGraph] = {}
        self.between_batches = asyncio.Lock()
        self._open_graph = open_graph
        self.board = board
        self._coalesce = coalesce
        self._batch_size = batch_size
        self._thread = ThreadPoolExecutor(1, "engine")
        self._waiting: deque[Parcel] = deque()
        self._waiting_size = 0
        self._arrived, self._room = asyncio.Event(), asyncio.Event()

    @property
    def backlog(self) -> int:
        return self._waiting_size

    async def off_loop(self, work: Callable[..., T], *arguments: Any) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, work, *arguments)

    def adopt(self, graph: LiveGraph) -> None:
        self.graphs[graph.key] = self.board.graphs[graph.key] = graph

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)

    async def run(self, source: AsyncIterator[Parcel], sink: Sink) -> None:
        """Process until the source ends. If it fails, what it gave before is written first."""
        reader = asyncio.create_task(self._read(source))
        reader.add_done_callback(lambda _: self._arrived.set())
        try:
            while self._waiting or not reader.done():
                if self._waiting:
                    async with self.between_batches:
                        await self._process(self._take(), sink)
                else:
                    self._arrived.clear()
                    await self._arrived.wait()
            await reader
        finally:
            reader.cancel()
            await asyncio.gather(reader, return_exceptions=True)

    async def _read(self, source: AsyncIterator[Parcel]) -> None:
        async for parcel in source:
            self._waiting.append(parcel)
            self._waiting_size += max(parcel.size, 1)
            self._arrived.set()
            while self._waiting_size >= self._batch_size:
                self._room.clear()
                await self._room.wait()

    def _take(self) -> Batch:
        parcels = [self._waiting.popleft()]
        size = max(parcels[0].size, 1)
        while self._waiting and size + self._waiting[0].size <= self._batch_size:
            parcels.append(self._waiting.popleft())
            size += max(parcels[-1].size, 1)
        self._waiting_size -= size
        self._room.set()
        return Batch(parcels)

    async def _process(self, batch: Batch, sink: Sink) -> None:
        started = time.perf_counter()
        with self.board.busy():
            await self.off_loop(self._compute, batch)
            await sink.write(batch)
        if batch.refusal:
            raise batch.refusal
        self.board.record(batch.results, time.perf_counter() - started)

    def _compute(self, batch: Batch) -> None:
        parts: dict[GraphKey, list[Parcel]] = {}
        for parcel in batch.parcels:
            for key in parcel.edges:
                parts.setdefault(key, []).append(parcel)
        for key, parcels in parts.items():
            if key not in self.graphs:
                self.graphs[key] = self._open_graph(key)
            edges = Edges.join([parcel.edges[key] for parcel in parcels])
            try:
                batch.results.append(self.graphs[key].apply(edges, self._coalesce))
            except TooLargeError as error:
                row = error.row or 0
                batch.results.append(self.graphs[key].apply(edges.take(slice(row)), self._coalesce))
                while row >= parcels[0].edges[key].size:
                    row -= parcels.pop(0).edges[key].size
                batch.refusal = TooLargeError(f"{parcels[0].place(key, row)}: {error.reason}")
                return
