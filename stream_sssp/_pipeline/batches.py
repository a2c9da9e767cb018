"""Input on its way through the graphs: chunks go in, and batches of bounded output come out."""

import logging
import sys
import time
from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import accumulate, chain, islice
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from stream_sssp._edges.types import Edges
from stream_sssp._engine.runtime.threads import cores, side_by_side
from stream_sssp._errors import EdgeError, Once, TooLargeError
from stream_sssp._pipeline.live_graph import MOST_DELTAS, MOST_SECONDS, GraphKey, LiveGraph, Result
from stream_sssp._pipeline.shares import OpenTick, Share
from stream_sssp._stream.preparing import NO_ROWS, Prepared, RowNumbers

log = logging.getLogger(__name__)

MOST_HELD_ROWS = 4_000_000  # Of input that waits for ticks to end: up to a gigabyte or two, with Kafka's records.
_THREADED_ROWS = 500  # With fewer, a keyed graph's step is mostly Python, and gains nothing from another core.


@dataclass
class InputChunk:
    """Input that was read together."""

    edges: Edges
    size: int
    """The room that it takes in a batch: at least the rows of any one graph."""
    place: Callable[[GraphKey, int], str]
    """Names where a row came from, given its graph and its place in the chunk."""
    receipt: Any = None
    """Whatever the source wants the sink to know."""
    keys: list[str] | None = None
    """Where graphs are keyed, each row's."""
    most_rows: int = sys.maxsize
    """A batch takes no further graph that would bring it past this."""
    reject: Callable[[int, str], None] | None = None
    """Takes a row that its graph has refused, and the reason, once that is written. With None, the run ends."""


class Progress(NamedTuple):
    """Marks on the rows of a batch's chunks, end to end."""

    applied: NDArray[np.bool_]
    """By this batch, or one before it."""
    fresh: NDArray[np.bool_]
    """By this batch."""


class Rejected(NamedTuple):
    chunk: InputChunk
    row: int
    reason: str


@dataclass
class Batch:
    """What is written together. Several in a row may come from the same chunks."""

    chunks: list[InputChunk]
    results: list[Result] = field(default_factory=list)
    progress: Progress | None = None
    """None if it ends the chunks."""
    rejected: list[Rejected] = field(default_factory=list)
    """The rows that it refuses and goes past. They count as applied."""
    rows: int = 0
    """How many rows it has finished with."""
    is_caught_up: bool = True
    """Whether the graphs hold just what this batch and those before it have applied. No engine is then ahead."""
    refusal: ValueError | None = None
    """Set when the results stop short of the chunks' end for good. The processor raises it after the write."""


class BatchBuilder:
    """Applies chunks, a graph after another, or several large ones side by side.

    A chunk stays in hand until all of its rows are applied. Those of an open tick wait, perhaps for many chunks more.
    """

    def __init__(self, graph_of: Callable[[GraphKey], LiveGraph], coalesce: bool) -> None:
        self.open_ticks: dict[GraphKey, OpenTick] = {}
        self.unapplied = 0
        self._graph_of, self._coalesce = graph_of, coalesce
        self._chunks: list[InputChunk] = []
        self._first = 0
        """The serial of the first row in hand."""
        self._applied = np.zeros(0, np.bool_)
        self._new: list[InputChunk] = []
        self._ending: list[GraphKey] = []
        self._waiting: deque[Share] = deque()
        self._refusal: ValueError | None = None
        self._warned = Once()

    @property
    def is_done(self) -> bool:
        """Whether it needs more input, or the end of a tick."""
        return not (self._new or self._ending or self._waiting)

    def add(self, chunks: list[InputChunk]) -> None:
        self._new = chunks
        self.unapplied += sum(chunk.edges.size for chunk in chunks)

    def end_ticks(self, keys: Iterable[GraphKey]) -> None:
        self._ending = list(keys)

    def step(self) -> Batch | None:
        """For the engine thread. None if all rows wait for their ticks."""
        self._admit()
        if self.open_ticks and not self._waiting:
            return None
        waiting, batch, deltas = self._waiting, Batch(self._chunks), 0
        room, deadline = self._chunks[0].most_rows, time.perf_counter() + MOST_SECONDS
        fresh: list[RowNumbers] = []
        while waiting and (
            not fresh or (waiting[0].left <= room and deltas < MOST_DELTAS and time.perf_counter() < deadline)
        ):
            group = [self._next()]
            room -= group[0].left
            if group[0].left < _THREADED_ROWS:
                steps = [self._advance(group[0])]
            else:
                while waiting and len(group) < cores() and _THREADED_ROWS <= waiting[0].left <= room:
                    group.append(self._next())
                    room -= group[-1].left
                steps = side_by_side(self._advance, group)
            for result, share in zip(steps, group, strict=True):
                assert result.step is not None and share.prepared is not None
                places, faults = result.step.places, share.prepared.faults
                for row in sorted(faults):
                    if places.start <= row < places.stop:
                        batch.rejected.append(Rejected(*self._locate(int(share.serials[row])), faults[row]))
                batch.results.append(result)
                fresh.append(share.serials[places])
                deltas += len(result.deltas)
                if result.graph.stream.is_busy:
                    waiting.appendleft(replace(share, done=places.stop))
                    deadline, batch.is_caught_up = 0, False  # A graph has one result in a batch.
        return self._finished(batch, fresh)

    def _finished(self, batch: Batch, fresh: list[RowNumbers]) -> Batch:
        batch.rows = sum(map(len, fresh))
        self.unapplied -= batch.rows
        batch.is_caught_up &= not any(
            self._graph_of(share.key).stream.is_busy for share in islice(self._waiting, cores())
        )
        batch.refusal = None if self._waiting else self._refusal
        finished = len(self._chunks)
        if self.unapplied:
            marks = np.zeros(len(self._applied), np.bool_)
            marks[np.concatenate([NO_ROWS, *fresh]) - self._first] = True
            self._applied = self._applied | marks
            batch.progress = Progress(self._applied, marks)
            finished = bisect_right(self._ends(), int(self._applied.argmin()))
        rows = sum(chunk.edges.size for chunk in self._chunks[:finished])
        self._chunks, self._first, self._applied = self._chunks[finished:], self._first + rows, self._applied[rows:]
        return batch

    def _admit(self) -> None:
        """Turn new chunks into shares, and let go of the ticks that have ended."""
        chunks, start = self._new, self._first + len(self._applied)
        if chunks:
            self._chunks = self._chunks + chunks
            self._applied = np.r_[self._applied, np.zeros(sum(chunk.edges.size for chunk in chunks), np.bool_)]
        ended: dict[GraphKey, list[Share]] = {}
        for key, rows, serials in _by_graph(chunks, start):
            stream, share = self._graph_of(key).stream, Share(key, rows, serials)
            if stream.spec.tick is None:
                self._waiting.append(share)
                continue
            tick = self.open_ticks[key] = self.open_ticks.get(key) or OpenTick(stream, stream.spec.tick.length)
            (ended[key], prepared), tick.read_at = tick.add(share, stream), time.monotonic()
            if self._first_stop(share, prepared) is not None:
                self._ending.append(key)
        if (
            self.open_ticks
            and self.unapplied - sum(part.left for parts in ended.values() for part in parts) > MOST_HELD_ROWS
        ):
            self._end_all_ticks()
        for key in self._ending:
            if key in self.open_ticks:
                ended[key] = ended.get(key, []) + self.open_ticks.pop(key).parts
        self._waiting += [Share.join(parts) for parts in ended.values() if parts]
        self._new, self._ending = [], []

    def _end_all_ticks(self) -> None:
        self._ending = list(self.open_ticks)
        if self._warned.is_first():
            log.warning(
                "over %s rows were waiting for a tick's end, so it ends here; try a shorter --tick",
                f"{MOST_HELD_ROWS:,}",
            )

    def _next(self) -> Share:
        """If a row cannot be passed, or would make its graph too large, the work ends with those before it."""
        share = self._waiting.popleft()
        kind: type[ValueError]
        while share.prepared is None:
            prepared = self._graph_of(share.key).stream.prepare(share.rows)
            row, overflow = self._first_stop(share, prepared), prepared.overflow
            if overflow and overflow.row is not None and (row is None or overflow.row < row):
                row, kind, reason = overflow.row, TooLargeError, overflow.reason
            elif row is not None:
                kind, reason = EdgeError, prepared.faults[row]
            else:
                return replace(share, prepared=prepared)
            chunk, place = self._locate(int(share.serials[row]))
            self._refusal = kind(f"{chunk.place(share.key, place)}: {reason}")
            begun = [each for each in self._waiting if each.prepared is not None]
            self._waiting.clear()  # In place, since `step` is working through it.
            self._waiting.extend(begun)
            share = share.part(slice(row))
        return share

    def _first_stop(self, share: Share, prepared: Prepared) -> int | None:
        """The first bad row that cannot be set aside."""
        for row in sorted(prepared.faults):
            if self._locate(int(share.serials[row]))[0].reject is None:
                return row
        return None

    def _advance(self, share: Share) -> Result:
        graph = self._graph_of(share.key)
        assert share.prepared is not None
        return graph.apply(share.prepared, self._coalesce and graph.spec.tick is None)

    def _ends(self) -> list[int]:
        return list(accumulate(chunk.edges.size for chunk in self._chunks))

    def _locate(self, serial: int) -> tuple[InputChunk, int]:
        ends = self._ends()
        at = bisect_right(ends, serial - self._first)
        return self._chunks[at], serial - self._first - (ends[at - 1] if at else 0)


def _by_graph(chunks: list[InputChunk], start: int) -> Iterator[tuple[GraphKey, Edges, RowNumbers]]:
    """Sorts all rows at once: with many small graphs, an array for each in each chunk would cost the most."""
    edges = Edges.join([chunk.edges for chunk in chunks if chunk.edges.size])
    if not edges.size:
        return
    if chunks[0].keys is None:
        yield None, edges, np.arange(start, start + edges.size)
        return
    keys = list(chain.from_iterable(chunk.keys or () for chunk in chunks))
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    graphs = np.fromiter(map(numbers.__getitem__, keys), np.int32, len(keys))
    order = np.argsort(graphs, kind="stable")
    edges, serials, ends = edges.take(order), order + start, np.cumsum(np.bincount(graphs)).tolist()
    for key, rows in zip(numbers, map(slice, [0, *ends], ends), strict=False):
        columns = edges.columns and {name: column[rows] for name, column in edges.columns.items()}
        yield key, Edges(edges.tails[rows], edges.heads[rows], edges.weights[rows], columns), serials[rows]
