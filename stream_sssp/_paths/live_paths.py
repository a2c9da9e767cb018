"""What `ShortestPaths` and `DistanceTable` share: the calls that change their graph, saving, and reading an engine."""

import math
import os
from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np

from stream_sssp._edges.deltas import Delta, Deltas
from stream_sssp._edges.links import LinkId
from stream_sssp._edges.types import Edges
from stream_sssp._edges.values import check_id
from stream_sssp._engine.live.engine import Engine
from stream_sssp._stream.arguments import (
    clock_row,
    edge_rows,
    link_rows,
    link_width,
    source_row,
    timed,
    whole_graph,
)
from stream_sssp._stream.inputs import EdgesLike
from stream_sssp._stream.results import Stats
from stream_sssp._stream.snapshot import Snapshot, decode_snapshot, encode_snapshot, load_snapshot, save_snapshot
from stream_sssp._stream.spec import Spec
from stream_sssp._stream.stream import Stream
from stream_sssp._stream.updater import Updater


class LivePaths(ABC):
    _updater: Updater

    def _open(self, spec: Spec, prediction: EdgesLike | None, edges: EdgesLike | None) -> None:
        self._updater = Updater(Stream.of_inputs(spec, prediction, edges))

    def insert(self, u: int | str, v: int | str, w: float = 1.0, *, time: Any = None) -> list[Delta]:
        """Add the edge from `u` to `v`, or lower its weight; a heavier `w` is ignored. Returns the deltas."""
        return self._updater.set_edge(u, v, w, False, time)

    def set_weight(self, u: int | str, v: int | str, w: float, *, time: Any = None) -> list[Delta]:
        """Give the edge from `u` to `v` the weight `w`, be it higher, lower or new. `math.inf` deletes the edge."""
        return self._updater.set_edge(u, v, w, True, time)

    def delete(self, u: int | str, v: int | str, *, time: Any = None) -> list[Delta]:
        """Delete the edge from `u` to `v`, if there is one. A vertex that is cut off gets the distance `math.inf`."""
        return self.set_weight(u, v, math.inf, time=time)

    def insert_many(
        self, tails: Any, heads: Any = None, weights: Any = None, *, coalesce: bool = False, time: Any = None
    ) -> Deltas:
        """`insert` for each row of the arrays or sequences; for all of them, or none if one is refused.

        A single argument is a data frame, a graph, a sparse matrix, or whatever else `edges` takes.
        With `coalesce`, the guarantee holds at the batch's end only, and a vertex gets at most one delta.
        `time` is one value, one for each row, or the name of a frame's column.
        """
        return self._many(edge_rows(self._updater.stream, tails, heads, weights, False, time), False, coalesce)

    def update_many(
        self, tails: Any, heads: Any = None, weights: Any = None, coalesce: bool = False, *, time: Any = None
    ) -> Deltas:
        """`set_weight` for each row, in the manner of `insert_many`. A frame's rows may name links."""
        return self._many(edge_rows(self._updater.stream, tails, heads, weights, True, time), True, coalesce)

    def replace(self, edges: EdgesLike, *, time: Any = None) -> Deltas:
        """Make the graph equal to `edges`. Each row is an event, and the deltas are coalesced.

        If the graph has had a newer row than all of these, they are late, and nothing changes.
        """
        return self._many(whole_graph(self._updater.stream, edges, time), True, True, replaces=True)

    def set_link(
        self,
        link: LinkId,
        weight: float,
        ends: tuple[int | str, int | str] | None = None,
        *,
        back_weight: float | None = None,
        time: Any = None,
    ) -> list[Delta]:
        """Give a link its weight, each way that it leads; `math.inf` closes it. With `ends` it is new, or moves.

        A new link leads from its first end to its second, and with a `back_weight` the other way too.
        """
        return self._updater.set_link(link, weight, ends, back_weight, time, False)

    def delete_link(self, link: LinkId, *, time: Any = None) -> list[Delta]:
        return self._updater.set_link(link, math.inf, None, None, time, True)

    def update_links(self, ids: Any, weights: Any, coalesce: bool = False, *, time: Any = None) -> Deltas:
        """`set_link` without ends for each row, in the manner of `insert_many`."""
        return self._many(timed(link_rows(self._updater.stream.spec, ids, weights), time), True, coalesce)

    def advance(self, time: Any) -> list[Delta]:
        """An event that only moves the clock, so that links expire."""
        return self._updater.one(clock_row(time), None)

    def add_source(self, vertex: int | str, *, time: Any = None) -> list[Delta]:
        """An event that makes a vertex a source. It need not have an edge yet."""
        return self._updater.one(source_row(vertex, True), time)

    def remove_source(self, vertex: int | str, *, time: Any = None) -> list[Delta]:
        return self._updater.one(source_row(vertex, False), time)

    def _many(self, rows: Edges, changing: bool, coalesce: bool, replaces: bool = False) -> Deltas:
        deltas: Deltas = self._updater.batch(rows, changing, bool(coalesce), replaces)
        return deltas

    @property
    def clock(self) -> int | float | str | None:
        """The greatest time so far, as a delta has it."""
        with self._updater.lock:
            return self._settled().clock.value

    @property
    def sources(self) -> list[int | str]:
        """Those that were given, and then those that were added, less those that were removed."""
        with self._updater.lock:
            return sources_of(self._settled())

    @property
    def stats(self) -> Stats:
        with self._updater.lock:
            stream = self._updater.stream
            if stream.is_busy or stream.runner.unbegun:
                stream = self._settled()
            stats: Stats = stream.stats()
            return stats

    def save(self, file: str | os.PathLike[str]) -> None:
        """Write a versioned, checksummed snapshot, atomically."""
        with self._updater.lock:
            stream = self._settled()
            save_snapshot(file, stream)

    @classmethod
    def load(cls, file: str | os.PathLike[str]) -> Self:
        """Go on from a snapshot, with the same `t` and distances. One that is damaged raises `FormatError`."""
        return cls._from_snapshot(load_snapshot(file))

    @classmethod
    def _from_snapshot(cls, snapshot: Snapshot) -> Self:
        return cls._around(snapshot.stream(cls._spec_for(snapshot), snapshot.prediction))

    @classmethod
    @abstractmethod
    def _spec_for(cls, snapshot: Snapshot) -> Spec:
        """Raises `FormatError` if the snapshot is another class's."""

    def __copy__(self) -> Self:
        """A copy is independent of its original."""
        with self._updater.lock:
            stream = self._settled()
            return self._around(stream.copy())

    def __deepcopy__(self, _: object) -> Self:
        return self.__copy__()

    def __reduce__(self) -> tuple[Any, ...]:
        """It reaches another process as a snapshot's bytes."""
        with self._updater.lock:
            return self._from_bytes, (encode_snapshot(self._settled()),)

    @classmethod
    def _from_bytes(cls, data: bytes) -> Self:
        return cls._from_snapshot(decode_snapshot(data, "a pickled snapshot"))

    @classmethod
    def _around(cls, stream: Stream) -> Self:
        self = cls.__new__(cls)
        self._updater = Updater(stream)
        return self

    def _settled(self) -> Stream:
        """The caller holds the lock. A context manager in Python could be interrupted between that and its block."""
        self._updater.finish()
        stream: Stream = self._updater.stream
        return stream


def sources_of(stream: Stream) -> list[int | str]:
    present, listed = set(map(str, stream.sources)), set(map(str, stream.listed))
    given = [source for source in stream.listed if str(source) in present]
    return given + [source for source in stream.sources if str(source) not in listed]


def distances_of(stream: Stream, engine: Engine | None) -> dict[int | str, float]:
    if engine is None:
        return {}
    deltas = engine.published(False)
    return dict(zip(stream.ids.names(deltas.vertices).tolist(), deltas.distances.tolist(), strict=True))


def distance_of(stream: Stream, engine: Engine | None, vertex: int | str) -> float:
    index = stream.ids.find(check_id(vertex))
    return math.inf if engine is None else engine.distance(index)


def path_of(stream: Stream, engine: Engine | None, vertex: int | str) -> list[int | str] | None:
    if engine is None or distance_of(stream, engine, vertex) == math.inf:
        return None
    steps = engine.path(stream.ids.find(check_id(vertex)))
    return list(map(stream.ids.name, steps if stream.spec.reverse else reversed(steps)))


def route_of(stream: Stream, engine: Engine | None, vertex: int | str) -> list[LinkId] | None:
    link_width(stream.spec)
    if engine is None or distance_of(stream, engine, vertex) == math.inf:
        return None
    links = engine.links_along(engine.path(stream.ids.find(check_id(vertex))))
    route: list[LinkId] = stream.naming.link_names(np.array(links, np.int32)).tolist()
    return route if stream.spec.reverse else route[::-1]
