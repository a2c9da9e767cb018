"""A copy of a graph's distances and paths as of the last accepted batch.

Queries read it on the event loop, so they neither wait for the engine nor see uncommitted work.
"""

import secrets
from collections.abc import Container
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_sssp._edges.types import Floats, IdColumn, Vertex
from stream_sssp._engine.arrays import Indexes, VertexStates
from stream_sssp._engine.live.engine import Engine
from stream_sssp._engine.repair.watcher import follow_parents
from stream_sssp._pipeline.tree_copy import TreeCopy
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
    sources: list[int]
    changed: dict[int, VertexStates]
    """By each engine's source, or -1 with `nearest`."""
    fresh: set[int]
    """Those of them whose engine is new, so that `changed` holds all that it reaches."""
    stranded: Indexes
    """Vertices that were sources at the update before, and have no edge."""

    @staticmethod
    def of(stream: Stream, edges: Indexes, before: list[int], watched: Container[Engine]) -> "Update":
        """`before` and `watched` are the sources and the engines of the update before."""
        fresh = [engine for engine in stream.engines if engine not in watched]
        for engine in fresh:
            engine.watch()
        changed = {engine.own_source: engine.take_changed() for engine in stream.engines}
        gone = np.array([source for source in before if source not in stream.runner.sources], np.int32)
        return Update(
            stream.tally.events,
            stream.clock,
            stream.ids.size,
            edges,
            stream.ids.have_arrived(edges[:, :2].ravel()),
            list(stream.runner.sources),
            changed,
            {engine.own_source for engine in fresh},
            gone[~stream.ids.have_arrived(gone)],
        )


class View:
    """Holds the state after `t` events. An engine is known by its source's place in `source_ids`, or 0 with `nearest`.

    With `lists_edges`, it also keeps the edges, for as long as they are few.
    """

    def __init__(self, stream: Stream, lists_edges: bool = False) -> None:
        self.epoch = secrets.token_hex(4)
        """Tells this view's numbering of the vertices from any other."""
        self._is_undirected = stream.spec.undirected
        self._ids, size = stream.ids, stream.ids.size
        self._known: NDArray[np.bool_] = stream.ids.have_arrived(np.arange(size, dtype=np.int32))
        self._naming, self._is_nearest = stream.naming, stream.spec.nearest
        self._is_sparse = stream.spec.max_distance is not None and not self._is_nearest and len(stream.engines) > 1
        self._trees: dict[int, TreeCopy] = {}
        self._sources: list[int] = []
        self.source_ids: tuple[Vertex, ...] = ()
        self.targets = stream.targets
        self._edges: set[tuple[int, int]] | None = None
        self._edge_array: NDArray[Any] | None = None
        if lists_edges and stream.graph.arc_count <= _MOST_EDGES:
            self._edges = set()
            self._note_edges(np.c_[*stream.graph.export()[:2], np.ones(stream.graph.arc_count, int)])
        self.update(Update.of(stream, NO_MOVES, [], ()))

    def update(self, update: Update) -> None:
        self.t, self.clock = update.t, update.clock
        if update.size > len(self._known):
            size = update.size * 5 // 4
            self._known = np.r_[self._known, np.zeros(size - len(self._known), np.bool_)]
        self._known[update.edges[:, :2].ravel()] = update.present
        self._note_edges(update.edges)
        if update.sources != self._sources:
            self._known[update.stranded], self._known[update.sources] = False, True
            self._sources, self.source_ids = update.sources, tuple(map(self._ids.name, update.sources))
        self._trees = {
            source: TreeCopy(self._is_sparse) if source in update.fresh else self._trees[source]
            for source in update.changed
        }
        for source, changed in update.changed.items():
            self._trees[source].update(changed, len(self._known))

    def _note_edges(self, edges: NDArray[Any]) -> None:
        if self._edges is None or not len(edges):
            return
        for tail, head, came in edges.tolist():
            ends = (head, tail) if self._is_undirected and head < tail else (tail, head)
            (self._edges.add if came else self._edges.discard)(ends)
        self._edges, self._edge_array = self._edges if len(self._edges) <= _MOST_EDGES else None, None

    @property
    def size(self) -> int:
        """Above every vertex's number."""
        return len(self._known)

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

    def _tree(self, engine: int) -> VertexStates:
        return self._trees[-1 if self._is_nearest else self._sources[engine]].by_vertex(len(self._known))

    def distances(self, engine: int) -> Floats:
        """By vertex number, perhaps with some to spare. It may change in place."""
        return self._tree(engine).distances

    def distances_of(self, engine: int, vertices: Indexes) -> Floats:
        """The same for some vertices, which may be -1, at the cost of those alone."""
        return self._trees[-1 if self._is_nearest else self._sources[engine]].distances_of(vertices)

    @property
    def sources(self) -> Indexes | None:
        """With `nearest`, the source at which each reachable vertex's path starts."""
        return self._tree(0).sources if self._is_nearest else None

    def path(self, engine: int, index: int) -> Indexes:
        """From a reachable vertex back to its source."""
        return follow_parents(self._tree(engine).parents, index)

    def links(self, engine: int, vertices: Indexes) -> IdColumn | None:
        """With link ids: for each vertex, that of the link from its parent, or None."""
        links = self._tree(engine).links
        return None if links is None else self._naming.link_names(links[vertices])
