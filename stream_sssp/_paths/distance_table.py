"""`DistanceTable`: live distances from each of many sources, on one graph."""

from dataclasses import replace
from typing import Any

import numpy as np

from stream_sssp._edges.links import LinkId
from stream_sssp._edges.types import Floats
from stream_sssp._edges.values import check_id, id_column
from stream_sssp._engine.live.engine import Engine
from stream_sssp._errors import FormatError, quoted
from stream_sssp._paths.live_paths import LivePaths, distance_of, distances_of, path_of, route_of, sources_of
from stream_sssp._stream.inputs import EdgesLike
from stream_sssp._stream.settings import as_sources
from stream_sssp._stream.snapshot import Snapshot
from stream_sssp._stream.spec import Spec, spec_from
from stream_sssp._stream.stream import Stream


class DistanceTable(LivePaths):
    """A distance from each of the `sources`, within `1 + epsilon`, while their graph changes. It uses all cores.

    It takes the arguments of `ShortestPaths` but `nearest`, and changes in the same ways. Each delta has a `source`.
    With `targets`, only those get deltas, and are the columns of `matrix`.
    """

    def __init__(
        self,
        sources: Any,
        epsilon: float = 0.1,
        prediction: EdgesLike | None = None,
        engine: str = "lookahead",
        *,
        edges: EdgesLike | None = None,
        **settings: Any,
    ) -> None:
        if "nearest" in settings:
            raise TypeError("a DistanceTable has a distance from each source; for the nearest, use ShortestPaths")
        self._open(spec_from(sources, epsilon, engine, settings, each=True), prediction, edges)

    @property
    def targets(self) -> list[int | str] | None:
        targets: tuple[int | str, ...] | None = self._updater.stream.targets
        return None if targets is None else list(targets)

    def distance(self, source: int | str, vertex: int | str) -> float:
        """For any vertex, be it a target or not; `math.inf` when it is unreachable or unknown."""
        with self._updater.lock:
            return distance_of(*self._engine(source), vertex)

    def distances(self, source: int | str) -> dict[int | str, float]:
        """The distance of every vertex that a source reaches, its own included."""
        with self._updater.lock:
            return distances_of(*self._engine(source))

    def path(self, source: int | str, vertex: int | str) -> list[int | str] | None:
        with self._updater.lock:
            return path_of(*self._engine(source), vertex)

    def route(self, source: int | str, vertex: int | str) -> list[LinkId] | None:
        """The ids of the links along `path(source, vertex)`."""
        with self._updater.lock:
            return route_of(*self._engine(source), vertex)

    def matrix(self, vertices: Any = None) -> Floats:
        """A row for each of `sources`, and a column for each of `targets`, or of the `vertices` that are given."""
        with self._updater.lock:
            stream = self._settled()
            if vertices is None and stream.targets is None:
                raise ValueError("the table has no targets, so pass the vertices for its columns")
            numbers = stream.ids.find_all(id_column(list(as_sources(stream.targets if vertices is None else vertices))))
            engines = {engine.own_source: engine for engine in stream.engines}
            rows = [engines[stream.ids.find(source)].distances(numbers) for source in sources_of(stream)]
        return np.array(rows).reshape(len(rows), len(numbers))

    def _engine(self, source: int | str) -> tuple[Stream, Engine]:
        """The caller holds the lock."""
        stream = self._settled()
        number = stream.ids.find(check_id(source))
        for group in stream.groups:
            if (engine := group.by_source.get(number)) is not None:
                return stream, engine
        raise ValueError(f"{quoted(str(source))} is no source of this table")

    @classmethod
    def _spec_for(cls, snapshot: Snapshot) -> Spec:
        if snapshot.spec.nearest:
            raise FormatError(
                f"{snapshot.name} holds distances from the nearest source; open it with ShortestPaths.load"
            )
        return replace(snapshot.spec, each=True)
