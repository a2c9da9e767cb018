"""`ShortestPaths`: live distances from one source, or from the nearest of several."""

import math
import os
from collections.abc import Sequence
from typing import Any, Self, Unpack

import numpy as np

from stream_sssp._edges.links import LinkId
from stream_sssp._edges.types import Edges
from stream_sssp._edges.values import check_id
from stream_sssp._engine.feeding.updater import Updater
from stream_sssp._errors import FormatError
from stream_sssp._stream.arguments import (
    clock_row,
    edge_row,
    edge_rows,
    link_deletion,
    link_row,
    link_rows,
    link_width,
    timed,
)
from stream_sssp._stream.inputs import EdgesLike
from stream_sssp._stream.results import Delta, Deltas, NearestDelta, Stats
from stream_sssp._stream.snapshot import decode_snapshot, encode_snapshot, load_snapshot, save_snapshot
from stream_sssp._stream.spec import Settings, spec_from
from stream_sssp._stream.stream import Stream


class ShortestPaths:
    """Distances from `source` while a graph changes, each from the true one to `1 + epsilon` times it.

    `edges` is the starting graph, and `prediction` the expected sequence of events, which changes speed only. Each is a
    file's path, a list of `(u, v, w)`, a tuple of three arrays, a data frame, a NetworkX graph or a SciPy sparse
    matrix. `engine` is `"lookahead"`, `"tree"` or `"exact"`, and `fallback=False` keeps a learned engine on its own
    algorithm, whatever that costs, while weights only fall.

    With `nearest`, `source` is a list, and a vertex's distance is from the closest. With `reverse`, distances lead to
    the source. With `max_distance`, vertices further away than that are unreachable.

    `link` names the column of the links' ids, and `weight` and `back_weight` are formulas over a frame's or a file's
    columns. With `expire_after`, a link returns to the map's once the clock is that far past its latest `time`.

    A refused edge raises `EdgeError` and changes nothing. Calls from several threads take turns.
    """

    def __init__(
        self,
        source: int | str | Sequence[int | str],
        epsilon: float = 0.1,
        prediction: EdgesLike | None = None,
        engine: str = "lookahead",
        *,
        edges: EdgesLike | None = None,
        **settings: Unpack[Settings],
    ) -> None:
        spec = spec_from(source, epsilon, engine, settings)
        if len(spec.engine_sources) > 1:
            raise ValueError("bad source: several need nearest=True; for distances from each, make one object each")
        self._updater = Updater(Stream.of_inputs(spec, prediction, edges), Delta, NearestDelta)

    def insert(self, u: int | str, v: int | str, w: float = 1.0, *, time: Any = None) -> list[Delta]:
        """Add the edge from `u` to `v`, or lower its weight; a heavier `w` is ignored. Returns the deltas."""
        return self._updater.event(u, v, w, False) if time is None else self._one(edge_row(u, v, w, False), time, False)

    def set_weight(self, u: int | str, v: int | str, w: float, *, time: Any = None) -> list[Delta]:
        """Give the edge from `u` to `v` the weight `w`, be it higher, lower or new. `math.inf` deletes the edge."""
        return self._updater.event(u, v, w, True) if time is None else self._one(edge_row(u, v, w, True), time)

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
        """Make the graph equal to `edges`. Each row is an event, and the deltas are coalesced."""
        return self._many(edge_rows(self._updater.stream, edges, None, None, True, time), True, True, replaces=True)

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
        return self._one(link_row(self._updater.stream.spec, link, weight, ends, back_weight), time)

    def delete_link(self, link: LinkId, *, time: Any = None) -> list[Delta]:
        return self._one(link_deletion(self._updater.stream.spec, link), time)

    def update_links(self, ids: Any, weights: Any, coalesce: bool = False, *, time: Any = None) -> Deltas:
        """`set_link` without ends for each row, in the manner of `insert_many`."""
        return self._many(timed(link_rows(self._updater.stream.spec, ids, weights), time), True, coalesce)

    def advance(self, time: Any) -> list[Delta]:
        """An event that only moves the clock, so that links expire."""
        return self._one(clock_row(time), None)

    def _one(self, row: Edges, time: Any, changing: bool = True) -> list[Delta]:
        return list(self._updater.batch(timed(row, time), changing, False, names_row=False))

    def _many(self, rows: Edges, changing: bool, coalesce: bool, replaces: bool = False) -> Deltas:
        deltas: Deltas = self._updater.batch(rows, changing, bool(coalesce), replaces)
        return deltas

    @property
    def clock(self) -> int | float | str | None:
        """The greatest time so far, as a delta has it."""
        with self._updater.lock:
            return self._settled().clock.value

    def distance(self, vertex: int | str) -> float:
        """The vertex's latest delta, or `math.inf` when it is unreachable or unknown."""
        with self._updater.lock:
            stream = self._settled()
            distance: float = stream.engines[0].distance(stream.ids.find(check_id(vertex)))
            return distance

    def distances(self) -> dict[int | str, float]:
        """The distance of every reachable vertex, the source included."""
        with self._updater.lock:
            stream = self._settled()
            vertices, values, _ = stream.distances(stream.engines[0])
        return dict(zip(vertices.tolist(), values.tolist(), strict=True))

    def path(self, vertex: int | str) -> list[int | str] | None:
        """A path of present edges that is no longer than `distance(vertex)`, or None when there is none.

        It runs from the source to the vertex, or with `reverse` from the vertex to the source.
        """
        with self._updater.lock:
            stream = self._settled()
            if (index := _reachable(stream, vertex)) is None:
                return None
            steps = stream.engines[0].path(index)
            return list(map(stream.ids.name, steps if stream.spec.reverse else reversed(steps)))

    def route(self, vertex: int | str) -> list[LinkId] | None:
        """The ids of the links along `path(vertex)`."""
        with self._updater.lock:
            stream = self._settled()
            link_width(stream.spec)
            if (index := _reachable(stream, vertex)) is None:
                return None
            links = stream.engines[0].links_along(stream.engines[0].path(index))
            route: list[LinkId] = stream.link_names(np.array(links, np.int32)).tolist()
            return route if stream.spec.reverse else route[::-1]

    def nearest(self, vertex: int | str) -> int | str | None:
        """A source that is no further than `distance(vertex)`, or None when the vertex is unreachable."""
        with self._updater.lock:
            stream = self._settled()
            index = _reachable(stream, vertex)
            return None if index is None else stream.ids.name(stream.engines[0].source_of(index))

    def parents(self) -> dict[int | str, int | str]:
        """For each reachable vertex but a source, its neighbour on its path toward the source."""
        with self._updater.lock:
            stream = self._settled()
            parents = stream.engines[0].parents()
            vertices = np.flatnonzero(parents >= 0).astype(np.int32)
            return dict(zip(*(stream.ids.names(each).tolist() for each in (vertices, parents[vertices])), strict=True))

    @property
    def stats(self) -> Stats:
        with self._updater.lock:
            stream = self._settled() if self._updater.stream.feed.size else self._updater.stream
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
        snapshot = load_snapshot(file)
        if len(snapshot.spec.engine_sources) > 1:
            raise FormatError(
                f"{os.fspath(file)} holds several sources' distances; go on with `stream-sssp run --state`"
            )
        return cls._around(snapshot.stream(snapshot.spec, snapshot.prediction))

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
        snapshot = decode_snapshot(data, "a pickled snapshot")
        return cls._around(snapshot.stream(snapshot.spec, snapshot.prediction))

    @classmethod
    def _around(cls, stream: Stream) -> Self:
        self = cls.__new__(cls)
        self._updater = Updater(stream, Delta, NearestDelta)
        return self

    def _settled(self) -> Stream:
        """The caller holds the lock. A context manager in Python could be interrupted between that and its block."""
        self._updater.finish()
        stream: Stream = self._updater.stream
        return stream


def _reachable(stream: Stream, vertex: int | str) -> int | None:
    index = stream.ids.find(check_id(vertex))
    return index if stream.engines[0].distance(index) < math.inf else None
