"""Local queue mode: the production processor between two in-memory queues."""

import asyncio
import math
from collections import deque
from collections.abc import AsyncIterator, Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, NoReturn

from stream_sssp._edges.deltas import Detailed, detail_values, detailed, in_slices
from stream_sssp._edges.links import LinkId
from stream_sssp._edges.row_columns import UNWEIGHED
from stream_sssp._edges.types import Edges
from stream_sssp._edges.values import check_id, check_weight
from stream_sssp._errors import EdgeError
from stream_sssp._formats.rows import Row, to_edges
from stream_sssp._pipeline.batches import Batch, InputChunk
from stream_sssp._pipeline.live_graph import GraphKey, LiveGraph
from stream_sssp._pipeline.processor import BATCH_SIZE, Processor, Sink
from stream_sssp._pipeline.telemetry import Telemetry
from stream_sssp._stream.arguments import (
    clock_row,
    edge_row,
    edge_rows,
    link_deletion,
    link_row,
    link_rows,
    source_row,
    timed,
)
from stream_sssp._stream.clock import NO_CLOCK
from stream_sssp._stream.inputs import EdgesLike
from stream_sssp._stream.preparing import Backlog, Prepared, RowNumbers
from stream_sssp._stream.results import Stats
from stream_sssp._stream.spec import spec_from
from stream_sssp._stream.stream import Stream


class DeltaEvent(NamedTuple):
    """After `t` events, `vertex` is at `distance` from `source`.

    A vertex that is cut off is at `math.inf`; with `nearest`, its `source` is then None.
    """

    source: int | str | None
    t: int
    vertex: int | str
    distance: float


class DetailedDeltaEvent(Detailed, DeltaEvent):
    """A `DeltaEvent` with a `time`, or with `via` and `link`."""


class LocalPipeline:
    """Edges go in with `put`, and deltas come out with `async for` or `drain`. Use it with `async with`.

    `source` is one id or a list of them; the engine's arguments are those of `ShortestPaths`. With `changing`, an
    edge that is put gets that weight, higher or lower, and `delete` works. The distances over the starting `edges`
    come first, at `t` = 0. Each queue holds about `capacity` items, so `put` waits when deltas are not being read.

    With `tick`, rows are applied together until the clock leaves its interval, a second passes without input, or
    `drain` is called.
    """

    def __init__(
        self,
        source: int | str | Sequence[int | str],
        epsilon: float = 0.1,
        prediction: EdgesLike | None = None,
        engine: str = "lookahead",
        *,
        edges: EdgesLike | None = None,
        changing: bool = False,
        coalesce: bool = False,
        tick: Any = None,
        capacity: int = BATCH_SIZE,
        **settings: Any,
    ) -> None:
        if capacity < 1:
            raise ValueError("capacity must be at least 1")
        self._spec = spec_from(source, epsilon, engine, settings, changing=changing, tick=tick)
        self._clock = NO_CLOCK
        self._on_their_way: deque[tuple[RowNumbers, Edges]] = deque()
        """Good rows that were put and may not have been applied, with their numbers among all that were put."""
        self._prediction, self._start = prediction, edges
        self._is_starting = edges is not None
        self._queues = _Queues(capacity)
        self._processor = Processor(self._open_graph, Telemetry(), coalesce, capacity)
        self._task: asyncio.Task[None] | None = None

    async def __aenter__(self) -> "LocalPipeline":
        if self._task is not None:
            raise RuntimeError("a LocalPipeline runs only once")
        try:
            self._processor.adopt(await self._processor.off_loop(self._open_graph, None))
        except BaseException:
            self._processor.close()
            raise
        self._task = asyncio.create_task(self._run())
        self._task.add_done_callback(lambda _: self._queues.notify())
        return self

    async def _run(self) -> None:
        if self._is_starting:
            await self._processor.write_start(self._processor.graphs[None], self._queues)
            self._is_starting = False
            self._queues.notify()
        await self._processor.run(self._queues.chunks(), self._queues, is_live=lambda: not self._queues.waiting)

    async def __aexit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        """Process what was put, and keep the unread deltas readable. After an error, stop at once."""
        task = self._running()
        self.close()
        self._queues.unbound()
        try:
            if error_type is None:
                await task
        finally:
            task.cancel()
            await asyncio.gather(task, return_exceptions=True)
            self._processor.close()

    async def put(self, u: int | str, v: int | str, w: float = 1.0, *, time: Any = None) -> None:
        """Queue one edge. A bad one raises `EdgeError` here, and the pipeline goes on."""
        if time is not None or self._spec.link:
            await self._put_one(timed(edge_row(u, v, w, self._spec.changing), time))
            return
        row = check_id(u), check_id(v), check_weight(w, self._spec.changing)
        await self._wait_for_room()
        self._queues.add(row, 1)

    async def delete(self, u: int | str, v: int | str, *, time: Any = None) -> None:
        """Queue the deletion of an edge, which need not be there."""
        if not self._spec.changing:
            raise EdgeError("a deletion needs changing=True, like --changing on the command line")
        await self.put(u, v, math.inf, time=time)

    async def put_many(self, tails: Any, heads: Any = None, weights: Any = None, *, time: Any = None) -> None:
        """Queue edges, given as to `ShortestPaths.insert_many`; none of them, if one is bad.

        With `changing`, `math.inf` deletes.
        """
        await self._put(edge_rows(self._stream(), tails, heads, weights, self._spec.changing, time).copy())

    async def set_link(
        self,
        link: LinkId,
        weight: float,
        ends: tuple[int | str, int | str] | None = None,
        *,
        back_weight: float | None = None,
        time: Any = None,
    ) -> None:
        """This and the next five queue what the methods of `ShortestPaths` do."""
        await self._put_one(timed(link_row(self._spec, link, weight, ends, back_weight), time))

    async def delete_link(self, link: LinkId, *, time: Any = None) -> None:
        await self._put_one(timed(link_deletion(self._spec, link), time))

    async def update_links(self, ids: Any, weights: Any, *, time: Any = None) -> None:
        await self._put(timed(link_rows(self._spec, ids, weights), time).copy())

    async def advance(self, time: Any) -> None:
        await self._put_one(clock_row(time))

    async def add_source(self, vertex: int | str, *, time: Any = None) -> None:
        await self._move_source(vertex, True, time)

    async def remove_source(self, vertex: int | str, *, time: Any = None) -> None:
        await self._move_source(vertex, False, time)

    async def _move_source(self, vertex: int | str, is_added: bool, time: Any) -> None:
        if not self._spec.changing:
            raise EdgeError("sources move only with changing=True, like --changing on the command line")
        await self._put_one(timed(source_row(vertex, is_added), time))

    async def _put_one(self, row: Edges) -> None:
        await self._put(row, names_row=False)

    async def _put(self, rows: Edges, names_row: bool = True) -> None:
        if rows.columns or self._spec.link:
            await self._wait_for_room()
            if UNWEIGHED in rows.columns:  # The map's cells are found through the table, which is the engine thread's.
                prepared = await self._processor.off_loop(self._prepare, rows, list(self._on_their_way))
            else:
                prepared = self._prepare(rows, [])
            prepared.check(names_row)
            self._clock = self._clock.after(prepared.rows)
            self._note_on_their_way(prepared)
        for start in range(0, rows.size, self._queues.capacity):
            part = rows.take(slice(start, start + self._queues.capacity))
            await self._wait_for_room()
            self._queues.add(part, part.size)

    def _prepare(self, rows: Edges, on_their_way: list[tuple[RowNumbers, Edges]]) -> Prepared:
        def waiting() -> list[Edges]:
            begun = self._processor.graphs[None].rows_begun
            return [earlier.take(serials >= begun) for serials, earlier in on_their_way]

        return self._stream().prepare(rows, after=Backlog(self._clock, waiting))

    def _note_on_their_way(self, prepared: Prepared) -> None:
        """With links and formulas, whether a row is bad may depend on rows that are still in the queue."""
        while self._on_their_way and self._on_their_way[0][0][-1] < self._queues.finished:
            self._on_their_way.popleft()
        if self._spec.link and self._spec.formulas and prepared.rows.size:
            self._on_their_way.append((self._queues.accepted + prepared.places, prepared.rows))

    def _stream(self) -> Stream:
        self._running()
        return self._processor.graphs[None].stream

    def close(self) -> None:
        """End the input. Iteration stops after the last delta."""
        self._queues.closed = True
        self._queues.notify()

    async def drain(self) -> list[DeltaEvent]:
        """Wait until every edge put so far is processed, and return the deltas not yet read."""
        queues, target = self._queues, self._queues.accepted
        deltas: list[DeltaEvent] = []

        def is_done() -> bool:
            return not self._is_starting and queues.finished >= target

        while True:
            await self._until(lambda: bool(queues.deltas) or is_done() or self._ends_ticks(target))
            deltas += queues.deltas
            queues.deltas.clear()
            queues.notify()
            if is_done():
                return deltas
            if self._running().done():
                if not deltas:  # Otherwise the next call raises the failure.
                    self._running().result()
                return deltas

    def _ends_ticks(self, target: int) -> bool:
        """Asks for that once so many rows have left the queue. It is a condition that is never met."""
        if self._queues.accepted - self._queues.waiting >= target:
            self._processor.end_ticks()
        return False

    def __aiter__(self) -> "LocalPipeline":
        return self

    async def __anext__(self) -> DeltaEvent:
        queues = self._queues
        await self._until(lambda: bool(queues.deltas))
        if not queues.deltas:
            self._running().result()
            raise StopAsyncIteration
        queues.notify()
        return queues.deltas.popleft()

    @property
    def stats(self) -> Stats:
        """Counts over the edges processed so far, summed over the sources."""
        graph = self._processor.graphs.get(None)
        return graph.stats if graph else Stats()

    def _open_graph(self, key: GraphKey) -> LiveGraph:
        prediction, edges, self._prediction, self._start = self._prediction, self._start, None, None
        return LiveGraph(key, Stream.of_inputs(self._spec, prediction, edges))

    def __copy__(self) -> NoReturn:
        raise TypeError("a LocalPipeline cannot be copied; make another")

    def _running(self) -> "asyncio.Task[None]":
        if self._task is None:
            raise RuntimeError("the pipeline is not started: use it in `async with`")
        return self._task

    async def _until(self, condition: Callable[[], bool]) -> None:
        await self._queues.until(lambda: self._running().done() or condition())

    async def _wait_for_room(self) -> None:
        queues = self._queues
        await self._until(lambda: queues.closed or queues.waiting < queues.capacity)
        if self._running().done() and not self._running().cancelled():
            self._running().result()
        if queues.closed:
            raise RuntimeError("the pipeline is closed")


class _Queues(Sink):
    """The source and the sink."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.closed = False
        self.accepted = self.waiting = self.finished = 0
        self.deltas: deque[DeltaEvent] = deque()
        self._room: float = capacity
        self._edges: deque[Edges | list[Row]] = deque()
        self._changed = asyncio.Event()

    def notify(self) -> None:
        self._changed.set()

    def unbound(self) -> None:
        self._room = float("inf")
        self.notify()

    async def until(self, condition: Callable[[], bool]) -> None:
        while not condition():
            self._changed.clear()
            await self._changed.wait()

    def add(self, edges: Edges | Row, count: int) -> None:
        if isinstance(edges, Edges):
            self._edges.append(edges)
        elif self._edges and isinstance(rows := self._edges[-1], list):
            rows.append(edges)
        else:
            self._edges.append([edges])
        self.accepted += count
        self.waiting += count
        self.notify()

    async def chunks(self) -> AsyncIterator[InputChunk]:
        while True:
            await self.until(lambda: bool(self._edges) or self.closed)
            if not self._edges:
                return
            item = self._edges.popleft()
            edges = item if isinstance(item, Edges) else to_edges(item)
            before = self.accepted - self.waiting
            self.waiting -= edges.size
            self.notify()
            yield InputChunk(edges, edges.size, partial(_place, before))

    async def write(self, batch: Batch) -> None:
        for result in batch.results:
            for part in in_slices(result.deltas, min(self.capacity, 4096)):
                await self.until(lambda: len(self.deltas) < self._room)
                items = [getattr(part, name).tolist() for name in DeltaEvent._fields]
                details = detail_values(part)
                self.deltas.extend(detailed(DetailedDeltaEvent, items, details) if details else map(DeltaEvent, *items))
                self.notify()
        self.finished += batch.rows
        self.notify()


def _place(before: int, _: GraphKey, row: int) -> str:
    return f"event {before + row + 1}"
