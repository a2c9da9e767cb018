"""A copy of a graph's distances and paths as of the last accepted batch.

Queries read it on the event loop, so they neither wait for the engine nor see uncommitted work.
"""

import secrets
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_sssp._edges.types import Floats, IdColumn, Vertex
from stream_sssp._engine.arrays import Indexes, VertexStates
from stream_sssp._engine.repair.watcher import follow_parents
from stream_sssp._stream.clock import Clock
from stream_sssp._stream.stream import Stream

_MOST_EDGES = 80_000  # A view lists no more for the map, which could not draw them.
NO_MOVES = np.empty((0, 3), np.int32)


class Watch(IntEnum):
    """What someone may ask about a graph."""

    NONE = 0
    QUERIES = 1
    MAP = 2
    """Queries, and a drawing of it."""


class Update(NamedTuple):
    """What has changed by the event `t`."""

    t: int
    clock: Clock
    size: int
    edges: Indexes
    """The ends of those that came or went, in order, with 1 or 0 for which: three columns."""
    present: NDArray[np.bool_]
    """For each of those ends, whether it has an edge now."""
    changed: list[VertexStates]

    @staticmethod
    def of(stream: Stream, edges: Indexes) -> "Update":
        changed = [engine.take_changed() for engine in stream.engines]
        return Update(
            stream.tally.events,
            stream.clock,
            stream.ids.size,
            edges,
            stream.ids.have_arrived(edges[:, :2].ravel()),
            changed,
        )


class View:
    """Holds the state after `t` events. An engine is known by its place among the stream's.

    With `lists_edges`, it also keeps the edges, for as long as they are few.
    """

    def __init__(self, stream: Stream, lists_edges: bool = False) -> None:
        self.epoch = secrets.token_hex(4)
        """Tells this view's numbering of the vertices from any other."""
        self._is_undirected = stream.spec.undirected
        self._ids, size = stream.ids, stream.ids.size
        self._known: NDArray[np.bool_] = stream.ids.have_arrived(np.arange(size, dtype=np.int32))
        self._distances: list[Floats] = [np.empty(size) for _ in stream.engines]
        self._parents: list[Indexes] = [np.empty(size, np.int32) for _ in stream.engines]
        self._sources: Indexes | None = np.empty(size, np.int32) if stream.spec.nearest else None
        for engine in stream.engines:
            engine.watch(bool(stream.spec.link))
        self._links: list[Indexes] | None = (
            [np.empty(size, np.int32) for _ in stream.engines] if stream.spec.link else None
        )
        self.link_names = stream.link_names
        self._edges: set[tuple[int, int]] | None = None
        self._edge_array: NDArray[Any] | None = None
        if lists_edges and stream.engines[0].graph.arrived <= _MOST_EDGES:
            self._edges = set()
            self._note_edges(
                np.c_[*stream.engines[0].graph.export()[:2], np.ones(stream.engines[0].graph.arrived, int)]
            )
        self.update(Update.of(stream, NO_MOVES))

    def update(self, update: Update) -> None:
        self.t, self.clock = update.t, update.clock
        if update.size > len(self._known):
            size = update.size * 5 // 4
            self._known = _grown(self._known, size, False)
            self._distances = [_grown(distances, size, np.inf) for distances in self._distances]
            self._parents = [_grown(parents, size, -1) for parents in self._parents]
            self._links = self._links and [_grown(links, size, -1) for links in self._links]
            self._sources = None if self._sources is None else _grown(self._sources, size, -1)
        self._known[update.edges[:, :2].ravel()] = update.present
        self._note_edges(update.edges)
        for distances, parents, changed in zip(self._distances, self._parents, update.changed, strict=True):
            distances[changed.vertices], parents[changed.vertices] = changed.distances, changed.parents
            if self._sources is not None and changed.sources is not None:
                self._sources[changed.vertices] = changed.sources
        for links, changed in zip(self._links or (), update.changed, strict=False):
            assert changed.links is not None
            links[changed.vertices] = changed.links

    def _note_edges(self, edges: NDArray[Any]) -> None:
        if self._edges is None or not len(edges):
            return
        for tail, head, came in edges.tolist():
            ends = (head, tail) if self._is_undirected and head < tail else (tail, head)
            (self._edges.add if came else self._edges.discard)(ends)
        self._edges, self._edge_array = self._edges if len(self._edges) <= _MOST_EDGES else None, None

    def edges(self) -> NDArray[Any] | None:
        """A row of ends for each edge, if they are listed."""
        if self._edge_array is None and self._edges is not None:
            self._edge_array = np.fromiter(self._edges, np.dtype((np.int32, 2)), len(self._edges))
        return self._edge_array

    def find_all(self, vertices: IdColumn) -> Indexes:
        """Like `find`, with -1 for None."""
        numbers = self._ids.find_all(vertices)
        numbers[numbers >= len(self._known)] = -1
        return np.where(self._known[numbers], numbers, np.int32(-1))

    def find(self, vertex: Vertex) -> int | None:
        """The number of a vertex that has an edge, or is a source."""
        index = self._ids.find(vertex)
        return index if 0 <= index < len(self._known) and self._known[index] else None

    def name(self, index: int) -> Vertex:
        return self._ids.name(index)

    def names(self, indexes: Indexes) -> IdColumn:
        return self._ids.names(indexes)

    def distances(self, engine: int) -> Floats:
        """By vertex number, perhaps with some to spare. It changes in place."""
        return self._distances[engine]

    @property
    def sources(self) -> Indexes | None:
        """With `nearest`, the source that each reachable vertex's latest delta names."""
        return self._sources

    def path(self, engine: int, index: int) -> Indexes:
        """From a reachable vertex back to its source."""
        return follow_parents(self._parents[engine], index)

    def links(self, engine: int, vertices: Indexes) -> IdColumn | None:
        """With link ids: for each vertex, that of the link from its parent, or None."""
        return None if self._links is None else self.link_names(self._links[engine][vertices])


def _grown(array: NDArray[Any], size: int, filler: float) -> NDArray[Any]:
    return np.concatenate([array, np.full(size - len(array), filler, array.dtype)])
