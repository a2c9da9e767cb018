# mypy: disable-error-code="attr-defined"
"""Which of several sources each vertex belongs to: the root of its tree.

The tree's path is no longer than the published distance, so its root is always a valid answer. When a vertex's root
changes it gets a delta, even at the same distance; so its deltas, its path and `nearest` always agree.
"""

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.stream_sssp._engine.repair.hubs import HUB_DEGREE, Span
from cython.cimports.stream_sssp._engine.repair.labels import Labels, arcs_of
from cython.cimports.stream_sssp._engine.repair.nearest import Origin
from cython.cimports.stream_sssp._engine.repair.states import is_two_sided
from cython.cimports.stream_sssp._engine.runtime.memory import Buffer
from cython.cimports.stream_sssp._engine.structures.collectors import LoggedDelta, VertexList, VertexSet, put
from cython.cimports.stream_sssp._engine.structures.graph import Arc, Label
from cython.cimports.stream_sssp._engine.structures.label_table import label_of


class Nearest:
    """With targets, the other vertices get no deltas. But a restore needs their sources to find the same trees."""

    def __init__(self, labels: Labels) -> None:
        self.labels, self.table, self.filter = labels, labels.table, labels.filter
        self.store, self.stack, self.moved = Buffer(), VertexList(), VertexSet()
        self.changed_sources = VertexSet()
        self.grow(self.table.vertices)
        source: cython.int
        for source in labels.sources.members[: labels.sources.size]:
            self.origins[source] = Origin(source, source)

    def grow(self, vertices: cython.Py_ssize_t) -> cython.int:
        self.moved.grow(vertices)
        self.changed_sources.grow(vertices)
        self.origins = cython.cast(cython.pointer[Origin], self.store.fit(vertices * cython.sizeof(Origin)))
        while self.vertices < vertices:
            self.origins[self.vertices] = Origin(-1, -1)
            self.vertices += 1
        return 0

    def move_source(self, vertex: cython.int, is_added: cython.bint) -> cython.int:
        """A vertex has become a source, or is none any more. Its tree moves with it, whatever the parents then do."""
        put(self.labels.reparented, vertex)
        return self._move_subtree(vertex, vertex if is_added else -1)

    def follow_parents(self) -> cython.int:
        """Bring the roots up to date with the reparented vertices."""
        vertex: cython.int
        for vertex in self.labels.reparented.members[: self.labels.reparented.size]:
            parent: cython.int = label_of(self.table, vertex).parent
            root: cython.int = self.origins[parent].root if parent >= 0 else -1
            if self.origins[vertex].root != root and self.origins[vertex].root != vertex:
                self._move_subtree(vertex, root)
        return 0

    def publish(self, first_delta: cython.Py_ssize_t) -> cython.int:
        """Put a source on each new delta, and add a delta for each other vertex whose root has changed."""
        delta: cython.pointer[LoggedDelta]
        vertex: cython.int
        for delta in self.filter.log.items[first_delta : self.filter.log.size]:
            delta.source = self.origins[delta.vertex].root if delta.distance < INFINITY else -1
            self.name(delta.vertex, delta.source)
        for vertex in self.moved.members[: self.moved.size]:
            label: cython.pointer[Label] = label_of(self.table, vertex)
            if label.published < INFINITY and self.origins[vertex].named != self.origins[vertex].root:
                is_step: cython.bint = label.published >= self.filter.step * label.value
                is_step &= not is_two_sided(self.filter.state)
                self.filter.publish(vertex, label.value if is_step else label.published)
                self.name(vertex, self.origins[vertex].root)
                self.filter.log.items[self.filter.log.size - 1].source = self.origins[vertex].root
        self.moved.clear()
        return 0

    def name(self, vertex: cython.int, source: cython.int) -> cython.void:
        if self.labels.store.targets != cython.NULL and self.origins[vertex].named != source:
            put(self.changed_sources, vertex)
        self.origins[vertex].named = source

    def _move_subtree(self, vertex: cython.int, root: cython.int) -> cython.int:
        arc: cython.pointer[Arc]
        self.stack.size = 0
        self.stack.add(vertex)
        while self.stack.size:
            self.stack.size -= 1
            vertex = self.stack.members[self.stack.size]
            self.origins[vertex].root = root
            put(self.moved, vertex)
            arcs: Span = arcs_of(self.labels.graph, vertex)
            if arcs.size > HUB_DEGREE:
                self.labels.hubs.note_scan(vertex)
                arcs = self.labels.hubs.children(vertex, label_of(self.table, vertex).value)
            self.labels.work += 1 + arcs.size
            for arc in arcs.arcs[: arcs.size]:
                if label_of(self.table, arc.head).parent == vertex and self.origins[arc.head].root != root:
                    self.stack.add(arc.head)
        return 0
