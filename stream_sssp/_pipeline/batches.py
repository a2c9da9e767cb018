"""Input on its way through the graphs: parcels go in, and batches of bounded output come out."""

import sys
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_sssp._edges.types import Edges
from stream_sssp._engine.runtime.threads import cores, side_by_side
from stream_sssp._errors import TooLargeError
from stream_sssp._pipeline.live_graph import MOST_DELTAS, MOST_SECONDS, GraphKey, LiveGraph, Result

_THREADED_ROWS = 500  # With fewer, a keyed graph's step is mostly Python, and gains nothing from another core.


@dataclass
class Parcel:
    """Input that was read together."""

    edges: Edges
    size: int
    """The room that it takes in a batch: at least the rows of any one graph."""
    place: Callable[[GraphKey, int], str]
    """Names where a row came from, given its graph and its place in the parcel."""
    receipt: Any = None
    """Whatever the source wants the sink to know."""
    keys: list[str] | None = None
    """Where graphs are keyed, each row's."""
    most_rows: int = sys.maxsize
    """A batch takes no further graph that would bring it past this."""


class Progress(NamedTuple):
    """Marks on the rows of a batch's parcels, end to end."""

    applied: NDArray[np.bool_]
    """By this batch, or one before it."""
    fresh: NDArray[np.bool_]
    """By this batch."""


@dataclass
class Batch:
    """What is written together. Several in a row may come from the same parcels."""

    parcels: list[Parcel]
    results: list[Result] = field(default_factory=list)
    progress: Progress | None = None
    """None if it ends the parcels."""
    refusal: TooLargeError | None = None
    """Set when the results stop short of the parcels' end for good. The processor raises it after the write."""


class _Share(NamedTuple):
    """A graph's rows, which begin at `start` once all rows are sorted by graph."""

    key: GraphKey
    edges: Edges
    start: int
    done: int = 0

    @property
    def size(self) -> int:
        return len(self.edges.weights)


class BatchBuilder:
    """Parcels that are being applied, a graph after another, or several large ones side by side."""

    def __init__(self, parcels: list[Parcel], graph_of: Callable[[GraphKey], LiveGraph], coalesce: bool) -> None:
        self.is_done = False
        self._parcels, self._graph_of, self._coalesce = parcels, graph_of, coalesce
        self._waiting: deque[_Share] = deque()
        self._size = sum(parcel.edges.size for parcel in parcels)
        self._order: NDArray[np.intp] | None = None
        """For keyed graphs, the rows sorted by graph."""
        self._applied: NDArray[np.bool_] | None = None
        self._refusal: TooLargeError | None = None

    def step(self) -> Batch:
        """For the engine thread."""
        if self._applied is None:
            self._waiting = self._by_graph()
        waiting, batch, deltas, deadline = self._waiting, Batch(self._parcels), 0, time.perf_counter() + MOST_SECONDS
        starts: list[int] = []
        room = self._parcels[0].most_rows
        while waiting and (
            not starts or (waiting[0].size <= room and deltas < MOST_DELTAS and time.perf_counter() < deadline)
        ):
            group = [self._next()]
            room -= group[0].size
            if group[0].size < _THREADED_ROWS:
                results = [self._advance(group[0])]
            else:
                while waiting and len(group) < cores() and _THREADED_ROWS <= waiting[0].size <= room:
                    group.append(self._next())
                    room -= group[-1].size
                results = side_by_side(self._advance, group)
            batch.results += results
            for share, result in zip(group, results, strict=True):
                starts.append(share.start + share.done)
                deltas += result.deltas.size
                if result.graph.is_busy:
                    waiting.appendleft(share._replace(done=share.done + result.edges.size))
                    deadline = 0  # A graph has one result in a batch.
        self.is_done = not waiting
        if self.is_done:
            batch.refusal = self._refusal
        else:
            batch.progress = self._progress(starts, [result.edges.size for result in batch.results])
        return batch

    def _by_graph(self) -> deque[_Share]:
        """Sorts all rows at once: with many small graphs, an array for each in each parcel would cost the most."""
        if not self._size:
            return deque()
        edges = Edges.join([parcel.edges for parcel in self._parcels])
        if self._parcels[0].keys is None:
            return deque([_Share(None, edges, 0)])
        keys = list(chain.from_iterable(parcel.keys or () for parcel in self._parcels))
        numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
        graphs = np.fromiter(map(numbers.__getitem__, keys), np.int32, len(keys))
        self._order = np.argsort(graphs, kind="stable")
        edges, ends = edges.take(self._order), np.cumsum(np.bincount(graphs)).tolist()
        return deque(
            _Share(key, edges.take(slice(start, end)), start)
            for key, start, end in zip(numbers, [0, *ends], ends, strict=False)
        )

    def _progress(self, starts: list[int], sizes: list[int]) -> Progress:
        rows = np.repeat(np.array(starts, np.intp) + sizes - np.cumsum(sizes), sizes) + np.arange(sum(sizes))
        fresh = np.zeros(self._size, np.bool_)
        fresh[rows if self._order is None else self._order[rows]] = True
        self._applied = fresh if self._applied is None else self._applied | fresh
        return Progress(self._applied, fresh)

    def _next(self) -> _Share:
        """If its edges would make its graph too large, the work ends with those before the fault."""
        share = self._waiting.popleft()
        if not share.done:
            stream = self._graph_of(share.key).stream
            try:
                stream.check_size(share.edges)
            except TooLargeError as error:
                self._refusal = TooLargeError(f"{self._place(share, error.row or 0)}: {error.reason}")
                self._waiting.clear()
                return share._replace(edges=share.edges.take(slice(error.row)))
        return share

    def _advance(self, share: _Share) -> Result:
        graph = self._graph_of(share.key)
        return graph.resume() if share.done else graph.apply(share.edges, self._coalesce)

    def _place(self, share: _Share, row: int) -> str:
        row = row if self._order is None else int(self._order[share.start + row])
        for parcel in self._parcels:
            if row < parcel.edges.size:
                break
            row -= parcel.edges.size
        return parcel.place(share.key, row)
