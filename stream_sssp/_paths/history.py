"""What all histories share, and `AllPairsHistory`. `History` can run a pipeline, so it lives with those."""

import math
import os
from numbers import Integral
from pathlib import Path
from typing import ClassVar, Self

import msgspec
import numpy as np

from stream_sssp._edges.values import check_id
from stream_sssp._engine.arrays import Arcs
from stream_sssp._engine.offline.timelines import Timelines
from stream_sssp._engine.structures.ids import Ids
from stream_sssp._errors import FormatError
from stream_sssp._paths.offline import Progress, solve_all
from stream_sssp._paths.past_clock import PastClock
from stream_sssp._storage import stored
from stream_sssp._storage.packed import Packed, pack, unpack
from stream_sssp._stream.inputs import EdgesLike, load_edges, number_vertices
from stream_sssp._stream.settings import LARGEST_LIMIT, check_epsilon


class _StoredTimelines(msgspec.Struct):
    source: int
    offsets: Packed
    times: Packed
    values: Packed


class _StoredClock(msgspec.Struct):
    kind: int
    events: Packed
    times: Packed


class _StoredHistory(msgspec.Struct, omit_defaults=True):
    epsilon: float
    events: int
    decremental: bool
    vertices: Packed
    timelines: list[_StoredTimelines]
    clock: _StoredClock | None = None
    """Version 2 adds this. A history without it is written as version 1."""


class Past:
    """Timelines by source. A decremental history is the incremental one of the reversed sequence."""

    _KIND: ClassVar[stored.Kind]
    _ids: Ids
    _timelines: dict[int, Timelines]
    _clock: PastClock | None = None

    def _prepare(
        self, edges: EdgesLike, epsilon: float, decremental: bool, undirected: bool, *sources: int | str
    ) -> Arcs:
        self._epsilon, self._decremental = check_epsilon(epsilon), bool(decremental)
        self._ids, arcs = number_vertices(load_edges(edges, "edges", False, undirected, sources), *sources)
        self._events = arcs.size
        return arcs.take(slice(None, None, -1)) if decremental else arcs

    @property
    def events(self) -> int:
        """The length of the sequence: the largest `t`."""
        return self._events

    @property
    def epsilon(self) -> float:
        return self._epsilon

    @property
    def decremental(self) -> bool:
        return self._decremental

    def __contains__(self, vertex: int | str) -> bool:
        return self._find(vertex) >= 0

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a versioned, checksummed file, atomically."""
        timelines = [
            _StoredTimelines(source, pack(each.offsets), pack(each.times), pack(each.values))
            for source, each in self._timelines.items()
        ]
        value = _StoredHistory(self._epsilon, self._events, self._decremental, pack(self._ids.all_names()), timelines)
        if clock := self._clock:
            value.clock = _StoredClock(clock.kind, pack(clock.events), pack(clock.times))
        stored.save(path, self._KIND if clock else self._KIND._replace(version=1), value)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a saved file. One that is cut off or altered raises `FormatError`."""
        self = cls.__new__(cls)
        try:
            found = stored.decode(Path(path).read_bytes(), cls._KIND, _StoredHistory)
            self._epsilon, self._events, self._decremental = found.epsilon, found.events, found.decremental
            self._ids = Ids()
            self._ids.add_all(unpack(np.int64, found.vertices))
            self._timelines = {
                each.source: Timelines(
                    each.source,
                    unpack(np.int32, each.offsets),
                    unpack(np.int32, each.times),
                    unpack(float, each.values),
                )
                for each in found.timelines
            }
            sizes = {each.vertices for each in self._timelines.values()}
            is_whole = len(self._timelines) == (self._ids.size if cls._KIND is stored.ALL_PAIRS_HISTORY else 1)
            if not (is_whole and sizes <= {self._ids.size} and all(0 <= at < self._ids.size for at in self._timelines)):
                raise FormatError("its timelines do not fit its vertices")
            if not 0 <= self._events <= LARGEST_LIMIT:
                raise FormatError("its number of events is out of range")
            if clock := found.clock:
                self._clock = PastClock(clock.kind, unpack(np.int64, clock.events), unpack(float, clock.times))
                self._clock.check(self._events)
        except (ValueError, TypeError, IndexError, OverflowError) as error:
            raise FormatError(f"{os.fspath(path)}: {error}") from None
        return self

    def _find(self, vertex: int | str) -> int:
        return self._ids.find(check_id(vertex))

    def _check_count(self, t: int) -> None:
        if isinstance(t, bool) or not isinstance(t, Integral) or not 0 <= t <= self._events:
            raise ValueError(f"t must be a whole number from 0 to {self._events:,}, not {t!r}")

    def _distance(self, source: int, vertex: int | str, t: int) -> float:
        self._check_count(t)
        timelines = self._timelines.get(source)
        return timelines.at(self._find(vertex), self._events - t if self._decremental else t) if timelines else math.inf

    def _timeline(self, source: int, vertex: int | str) -> list[tuple[int, float]]:
        index, timelines = self._find(vertex), self._timelines.get(source)
        if index < 0 or timelines is None:
            return []
        if index == source:
            return [(0, 0.0)]
        rows = slice(*timelines.offsets[index : index + 2])
        times, values = timelines.times[rows].tolist(), timelines.values[rows].tolist()
        if self._decremental and times:
            times, values = [0, *(self._events + 1 - time for time in times[::-1])], [*values[::-1], math.inf]
        return list(zip(times, values, strict=True))


class AllPairsHistory(Past):
    """A `History` from every vertex, built on all cores.

    It estimates its size first, and raises `TooLargeError` past `max_memory` bytes (by default, 80% of what is
    available). `progress(done, total)` is called as sources finish.
    """

    _KIND = stored.ALL_PAIRS_HISTORY

    def __init__(
        self,
        edges: EdgesLike,
        epsilon: float = 0.1,
        *,
        decremental: bool = False,
        undirected: bool = False,
        max_memory: int | None = None,
        progress: Progress | None = None,
    ) -> None:
        arcs = self._prepare(edges, epsilon, decremental, undirected)
        solved = solve_all(arcs, self._ids.size, self._epsilon, bool(undirected), max_memory, progress)
        self._timelines = dict(enumerate(solved))

    def distance(self, u: int | str, v: int | str, t: int) -> float:
        """The distance from `u` to `v` after `t` events; `math.inf` when unreachable or unknown."""
        distance = self._distance(self._find(u), v, t)
        return 0.0 if str(u) == str(v) else distance

    def timeline(self, u: int | str, v: int | str) -> list[tuple[int, float]]:
        """Each `(t, distance)` at which the distance from `u` to `v` changed."""
        return self._timeline(self._find(u), v)
