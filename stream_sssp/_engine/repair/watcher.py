"""The monitor's hook: collects what an engine changed, for a copy of its state that queries read."""

import cython
import numpy as np
from cython.cimports.libc.string import memcpy
from cython.cimports.stream_sssp._engine.repair.nearest import Nearest
from cython.cimports.stream_sssp._engine.structures.collectors import VertexList, VertexSet, put
from cython.cimports.stream_sssp._engine.structures.label_table import LabelTable, label_of, next_held
from cython.cimports.stream_sssp._native import doubles, ints

from stream_sssp._engine.arrays import Indexes, VertexStates


class Watcher:
    """At first, every vertex that is reached counts as changed. `scratch` is an empty set, for dropping repeats."""

    def __init__(self, table: LabelTable, nearest: Nearest | None, has_links: bool, scratch: VertexSet) -> None:
        self.table, self.nearest, self.has_links, self.scratch = table, nearest, has_links, scratch
        self.rebuild_seconds: list[float] = []
        self.changed = VertexList()
        vertex: cython.int = next_held(table, 0)
        while vertex < table.vertices:
            if label_of(table, vertex).value < table.unreached:
                self.changed.add(vertex)
            vertex = next_held(table, vertex + 1)

    def tidy(self, is_forced: cython.bint) -> cython.void:
        """Drop the repeats, once they outnumber the vertices."""
        vertex: cython.int
        if is_forced or self.changed.size > 2 * self.table.held:
            for vertex in self.changed.members[: self.changed.size]:
                put(self.scratch, vertex)
            self.changed.size = self.scratch.size
            memcpy(self.changed.members, self.scratch.members, 4 * self.scratch.size)
            self.scratch.clear()

    def take_changed(self) -> VertexStates:
        """The vertices whose distance, parent or source changed since the last call, as they are now."""
        self.tidy(True)
        count: cython.Py_ssize_t = self.changed.size
        named = None if self.nearest is None else np.empty(count, np.int32)
        tags = np.empty(count, np.int32) if self.has_links else None
        links: cython.p_int = cython.NULL if tags is None else ints(tags, count)
        out = VertexStates(np.empty(count, np.int32), np.empty(count), np.empty(count, np.int32), named, tags)
        vertices, distances, parents = (
            ints(out.vertices, count),
            doubles(out.distances, count),
            ints(out.parents, count),
        )
        sources: cython.p_int = cython.NULL if named is None else ints(named, count)
        at: cython.Py_ssize_t
        for at in range(count):
            vertex: cython.int = self.changed.members[at]
            vertices[at], distances[at] = vertex, label_of(self.table, vertex).published
            parents[at] = label_of(self.table, vertex).parent
            if self.has_links:
                links[at] = self.table.graph.find(parents[at], vertex).tag if parents[at] >= 0 else -1
            if self.nearest is not None:
                sources[at] = self.nearest.origins[vertex].root
        self.changed = VertexList()
        return out

    def take_rebuild_seconds(self) -> list[float]:
        out, self.rebuild_seconds = self.rebuild_seconds, []
        return out


def follow_parents(parents: Indexes, vertex: cython.int) -> Indexes:
    """The vertices from one up to the root of its tree."""
    parent = ints(parents, len(parents))
    steps: VertexList = VertexList()
    with cython.nogil:
        while vertex >= 0:
            steps.add(vertex)
            vertex = parent[vertex]
    out = np.empty(steps.size, np.int32)
    memcpy(ints(out, steps.size), steps.members, 4 * steps.size)
    return out
