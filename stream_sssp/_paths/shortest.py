"""`ShortestPaths`: live distances from one source, or from the nearest of several."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from stream_sssp._edges.links import LinkId
from stream_sssp._edges.values import check_id
from stream_sssp._engine.live.engine import Engine
from stream_sssp._errors import FormatError
from stream_sssp._paths.live_paths import LivePaths, distance_of, distances_of, path_of, route_of
from stream_sssp._stream.inputs import EdgesLike
from stream_sssp._stream.snapshot import Snapshot
from stream_sssp._stream.spec import Spec, spec_from
from stream_sssp._stream.stream import Stream


class ShortestPaths(LivePaths):
    """Distances from `source` while a graph changes, each from the true one to `1 + epsilon` times it.

    `edges` is the starting graph, and `prediction` the expected sequence of events, which changes speed only. Each is a
    file's path, a list of `(u, v, w)`, a tuple of three arrays, a data frame, a NetworkX graph or a SciPy sparse
    matrix. `engine` is `"lookahead"`, `"tree"` or `"exact"`, and `fallback=False` keeps a learned engine on its own
    algorithm, whatever that costs, while weights only fall.

    With `nearest`, `source` is a list, and a vertex's distance is from the closest. With `reverse`, distances lead to
    the source. With `max_distance`, vertices further away than that are unreachable. With `targets`, only those get
    deltas, and with `routes` each delta has `via`, its neighbour toward the source.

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
        **settings: Any,
    ) -> None:
        spec = spec_from(source, epsilon, engine, settings)
        if len(spec.engine_sources) > 1:
            raise ValueError("bad source: several need nearest=True; for distances from each, use a DistanceTable")
        self._open(spec, prediction, edges)

    def distance(self, vertex: int | str) -> float:
        """The vertex's latest delta, or `math.inf` when it is unreachable or unknown."""
        with self._updater.lock:
            return distance_of(*self._engine(), vertex)

    def distances(self) -> dict[int | str, float]:
        """The distance of every reachable vertex, the source included."""
        with self._updater.lock:
            return distances_of(*self._engine())

    def path(self, vertex: int | str) -> list[int | str] | None:
        """A path of present edges that is no longer than `distance(vertex)`, or None when there is none.

        It runs from the source to the vertex, or with `reverse` from the vertex to the source.
        """
        with self._updater.lock:
            return path_of(*self._engine(), vertex)

    def route(self, vertex: int | str) -> list[LinkId] | None:
        """The ids of the links along `path(vertex)`."""
        with self._updater.lock:
            return route_of(*self._engine(), vertex)

    def nearest(self, vertex: int | str) -> int | str | None:
        """A source that is no further than `distance(vertex)`, or None when the vertex is unreachable."""
        with self._updater.lock:
            stream, engine = self._engine()
            if engine is None or distance_of(stream, engine, vertex) == math.inf:
                return None
            return stream.ids.name(engine.source_of(stream.ids.find(check_id(vertex))))

    def parents(self) -> dict[int | str, int | str]:
        """For each reachable vertex but a source, its neighbour on its path toward the source."""
        with self._updater.lock:
            stream, engine = self._engine()
            parents = np.empty(0, np.int32) if engine is None else engine.parents()
            vertices = np.flatnonzero(parents >= 0).astype(np.int32)
            return dict(zip(*(stream.ids.names(each).tolist() for each in (vertices, parents[vertices])), strict=True))

    def _engine(self) -> tuple[Stream, Engine | None]:
        """The caller holds the lock. There is none after the only source has been removed."""
        stream = self._settled()
        return stream, engines[0] if (engines := stream.engines) else None

    @classmethod
    def _spec_for(cls, snapshot: Snapshot) -> Spec:
        assert snapshot.state.members is not None
        if not snapshot.spec.nearest and (len(snapshot.state.members.sources) > 1 or not snapshot.spec.sources):
            raise FormatError(f"{snapshot.name} holds several sources' distances; open it with DistanceTable.load")
        return replace(snapshot.spec, each=False)
