"""`ShortestPaths`: live distances from one source, or from the nearest of several."""

import math
import os
from collections.abc import Sequence
from typing import Any, Self, Unpack

import numpy as np

from stream_sssp._edges.values import check_id
from stream_sssp._engine.feeding.updater import Updater
from stream_sssp._errors import FormatError
from stream_sssp._stream.inputs import EdgesLike, load_batch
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

    A refused edge raises `EdgeError` and changes nothing. Updater from several threads take turns.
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

    def insert(self, u: int | str, v: int | str, w: float = 1.0) -> list[Delta]:
        """Add the edge from `u` to `v`, or lower its weight; a heavier `w` is ignored. Returns the deltas."""
        return self._updater.event(u, v, w, False)

    def set_weight(self, u: int | str, v: int | str, w: float) -> list[Delta]:
        """Give the edge from `u` to `v` the weight `w`, be it higher, lower or new. `math.inf` deletes the edge."""
        return self._updater.event(u, v, w, True)

    def delete(self, u: int | str, v: int | str) -> list[Delta]:
        """Delete the edge from `u` to `v`, if there is one. A vertex that is cut off gets the distance `math.inf`."""
        return self._updater.event(u, v, math.inf, True)

    def insert_many(self, tails: Any, heads: Any = None, weights: Any = None, *, coalesce: bool = False) -> Deltas:
        """`insert` for each row of the arrays or sequences; for all of them, or none if one is refused.

        A single argument is a data frame, a graph, a sparse matrix, or whatever else `edges` takes.
        With `coalesce`, the guarantee holds at the batch's end only, and a vertex gets at most one delta.
        """
        edges = load_batch(tails, heads, weights, False, self._updater.stream.spec.undirected)
        deltas: Deltas = self._updater.batch(edges, False, bool(coalesce))
        return deltas

    def update_many(self, tails: Any, heads: Any = None, weights: Any = None, coalesce: bool = False) -> Deltas:
        """`set_weight` for each row, in the manner of `insert_many`."""
        edges = load_batch(tails, heads, weights, True, self._updater.stream.spec.undirected)
        deltas: Deltas = self._updater.batch(edges, True, bool(coalesce))
        return deltas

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
            stats: Stats = self._updater.stream.stats()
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
