"""A copy of a graph's distances and paths as of the last accepted batch.

Queries read it on the event loop, so they neither wait for the engine nor see uncommitted work.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream_sssp._engine.types import Floats, Indexes, Vertex
from stream_sssp._paths.stream import Applied, Stream


class View:
    def __init__(self, stream: Stream) -> None:
        self._ids = stream.ids
        self._known: NDArray[np.bool_] = stream.ids.arrivals()
        self._distances: list[Floats] = [engine.distances() for engine in stream.engines]
        self._parents: list[Indexes] = []
        for engine in stream.engines:
            engine.watch()
            self._parents.append(engine.take_links()[1])

    def update(self, applied: Applied, links: list[tuple[Indexes, Indexes]]) -> None:
        if self._ids.size > len(self._known):
            size = self._ids.size * 5 // 4
            self._known = _grown(self._known, size, False)
            self._distances = [_grown(distances, size, np.inf) for distances in self._distances]
            self._parents = [_grown(parents, size, -1) for parents in self._parents]
        self._known[applied.arcs.tails[applied.changed]] = True
        self._known[applied.arcs.heads[applied.changed]] = True
        for distances, changes in zip(self._distances, applied.changes, strict=True):
            np.minimum.at(distances, changes.vertices, changes.distances)
        for parents, (vertices, new_parents) in zip(self._parents, links, strict=True):
            parents[vertices] = new_parents

    def find(self, vertex: Vertex) -> int | None:
        """The number of a vertex that has arrived."""
        index: int = self._ids.find(vertex)
        return index if 0 <= index < len(self._known) and self._known[index] else None

    def name(self, index: int) -> Vertex:
        vertex: Vertex = self._ids.name(index)
        return vertex

    def distance(self, source: int, index: int) -> float:
        return float(self._distances[source][index])

    def path(self, source: int, index: int) -> list[Vertex] | None:
        if self.distance(source, index) == np.inf:
            return None
        parents = self._parents[source].data
        steps = []
        while index >= 0:
            steps.append(index)
            index = parents[index]
        path: list[Vertex] = self._ids.names(np.array(steps[::-1], np.int32)).tolist()
        return path


def _grown(array: NDArray[Any], size: int, filler: float) -> NDArray[Any]:
    return np.concatenate([array, np.full(size - len(array), filler, array.dtype)])
