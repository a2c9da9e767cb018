# mypy: disable-error-code="attr-defined"
"""Each vertex's label and parent, and the Dijkstra loop that lowers them.

Between events, with X for a label and 0 at the sources:

1. `X[v] <= X[u] + stretch * w` on every arc. By induction along a shortest path, X is at most `stretch` times the
   true distance.
2. `X[v] >= X[p] + w` on the arc from v's parent p. So X is at least the length of the tree's path.

With a stretch of 1, labels are exact. With more, each arc has `(stretch - 1) * w` of *play*, and a change travels only
until the play along its way has absorbed it. A fall breaks rule 1, which is mended here; `rises` mends rule 2.
"""

import cython
from cython.cimports.libc.math import INFINITY, nextafter
from cython.cimports.stream_sssp._engine.live.filter import DeltaFilter
from cython.cimports.stream_sssp._engine.live.hubs import Hubs
from cython.cimports.stream_sssp._engine.live.labels import LARGE_FALL_PERCENT, ONE_WAY_ON
from cython.cimports.stream_sssp._engine.structures.changes import VertexSet
from cython.cimports.stream_sssp._engine.structures.graph import Arc, Graph, Node, fetch_along
from cython.cimports.stream_sssp._engine.structures.heap import AHEAD, RING, Heap, Item
from cython.cimports.stream_sssp._engine.structures.interrupts import POLL_MASK, poll
from cython.cimports.stream_sssp._native import opaque, prefetch

# Past this many queued vertices, arcs that are fetched early would have left the cache again by their turn.
_SHORT_QUEUE = cython.declare(cython.Py_ssize_t, 1024)
# A hub can wait near the front of the queue for any number of steps, so only its first heads are fetched.
_FETCHED_HEADS = cython.declare(cython.uint, 32)


class Labels:
    """`settled` counts Dijkstra steps, and `work` the steps and the arcs that they looked at.

    Where rule 1 breaks, the head gets the tail's label plus the weight times a factor from 1 to `stretch`: `pull`
    within a wave, and `centre` for an event's own arc or a large fall. With `tracks_parents`, `relinked` collects the
    vertices whose parent changed.

    Most of a road is vertices with one way on. Where they lie side by side in memory, `walks_roads` is set, because
    walking along them is faster than queueing each. A vertex may be walked once in a `drain`; if a shorter way then
    comes from the other end, it takes its turn. So a walked label is not final, and goes to the filter at the end.
    """

    def __init__(self, graph: Graph, delta_filter: DeltaFilter, sources: list[int]) -> None:
        self.graph, self.filter = graph, delta_filter
        self.heap, self.hubs, self.relinked, self.walked = Heap(), Hubs(graph), VertexSet(), VertexSet()
        self.set_stretch(1, 1, 1)
        self.sources = VertexSet()
        self.sources.grow(max(sources) + 1)
        source: cython.int
        for source in sources:
            self.sources.add(source)
            self.graph.nodes[source].label = self.graph.nodes[source].published = 0

    def set_stretch(self, stretch: cython.double, pull: cython.double, centre: cython.double) -> cython.void:
        self.stretch, self.pull, self.centre = stretch, pull, centre
        self.filter.set_stretch(stretch)
        self.hubs.clear()

    def is_source(self, vertex: cython.int) -> cython.bint:
        return vertex < self.sources.vertices and self.sources.flags[vertex]

    def link(self, parent: cython.int, vertex: cython.int) -> cython.void:
        """Give a vertex a parent, or none with -1."""
        if self.tracks_parents and self.graph.nodes[vertex].parent != parent:
            self.relinked.add(vertex)
        if self.hubs.count and parent >= 0:
            self.hubs.note_child(parent)
        self.graph.nodes[vertex].parent = parent

    def relax(self, tail: cython.int, head: cython.int, weight: cython.double) -> cython.int:
        """Mend rule 1 on an arc that is new or lighter, and queue its head for `drain`."""
        label: cython.double = self.graph.nodes[tail].label
        node: cython.pointer[Node] = self.graph.nodes + head
        if self.hubs.count:
            self.hubs.note_arc(tail, head, label + self.stretch * weight)
        if label + self.stretch * weight >= node.label:
            return 0
        self.link(tail, head)
        return self._queue(tail, head, label + self.centre * weight)

    def drain(self) -> cython.int:
        """Run Dijkstra from the queued vertices, touching only what breaks rule 1."""
        is_plain: cython.bint = self.stretch == 1 and not (self.tracks_parents or self.hubs.count or self.walks_roads)
        band: cython.double = self.filter.band
        item: Item
        vertex: cython.int
        while self.heap.size:
            item = self.heap.pop()
            if self.heap.size > 1:
                self._fetch_ahead()
            node: cython.pointer[Node] = self.graph.nodes + item.vertex
            if item.key != node.label:
                if item.key > node.label:
                    continue
                item.key = opaque(node.label)  # A rise has lifted it since it was queued.
            if self.heap.size < 4:  # Too few for `_fetch_ahead` to have seen this one.
                self._fetch_heads(node)
            self._count_step(node)
            self._report(item.vertex, node, band)
            if is_plain:
                self._relax_exactly(item.vertex, node, item.key)
                continue
            vertex = self._relax_all(item.vertex, node)
            while vertex >= 0:
                self._count_step(self.graph.nodes + vertex)
                self.walked.add(vertex)
                vertex = self._relax_all(vertex, self.graph.nodes + vertex)
        for vertex in self.walked.members[: self.walked.size]:
            self.walked.flags[vertex] = 0
            self._report(vertex, self.graph.nodes + vertex, band)
        self.walked.size = 0
        return 0

    def _count_step(self, node: cython.pointer[Node]) -> cython.int:
        self.settled += 1
        self.work += 1 + node.degree
        return 0 if self.settled & POLL_MASK else poll()

    def _report(self, vertex: cython.int, node: cython.pointer[Node], band: cython.double) -> cython.int:
        if node.published > band * node.label or node.published < node.label:
            if self.filter.two_sided:
                self.filter.pending.add(vertex)
            else:
                self.filter.offer(vertex, node.label, 0)
        return 0

    def _relax_all(self, vertex: cython.int, node: cython.pointer[Node]) -> cython.int:
        """Returns a neighbour to walk on to, or -1."""
        label: cython.double = node.label
        large_fall: cython.double = 1 + LARGE_FALL_PERCENT / 100.0 * (self.stretch - 1)
        following: cython.int = -1
        arc: cython.pointer[Arc]
        for arc in (self.graph.arcs + node.first)[: node.degree]:
            head: cython.pointer[Node] = self.graph.nodes + arc.head
            if label + self.stretch * arc.weight >= head.label:
                continue
            if self.tracks_parents and head.parent != vertex:
                self.relinked.add(arc.head)
            is_small: cython.bint = head.label < min(large_fall * (label + arc.weight), self.graph.unreached)
            lowered: cython.double = label + (self.pull if is_small else self.centre) * arc.weight
            if self.walks_roads and following < 0 and head.degree <= ONE_WAY_ON and not self.walked.flags[arc.head]:
                following, head.label, head.parent = arc.head, lowered, vertex
                fetch_along(head, self.graph.arcs, 1 if following > vertex else -1)
            else:
                self._queue(vertex, arc.head, lowered)
        if self.hubs.count:
            self.hubs.note_label(vertex, self.stretch)
        return following

    def _relax_exactly(self, vertex: cython.int, node: cython.pointer[Node], label: cython.double) -> cython.int:
        """The same without play or followers, which is a tenth faster."""
        arc: cython.pointer[Arc]
        for arc in (self.graph.arcs + node.first)[: node.degree]:
            if label + arc.weight < self.graph.nodes[arc.head].label:
                self._queue(vertex, arc.head, label + arc.weight)
        return 0

    def _queue(self, parent: cython.int, vertex: cython.int, label: cython.double) -> cython.int:
        node: cython.pointer[Node] = self.graph.nodes + vertex
        node.label, node.parent = label, parent
        if self.heap.size < _SHORT_QUEUE:
            prefetch(self.graph.arcs + node.first)
            if node.degree > 2:
                prefetch(self.graph.arcs + node.first + node.degree - 1)
        return self.heap.push(label, vertex, 0)

    def solve(self, factor: cython.double) -> cython.int:
        """Label every vertex afresh with `factor` times its true distance. The caller reviews them all."""
        vertex: cython.int
        for vertex in range(self.graph.vertices):
            self.graph.nodes[vertex].label = self.graph.unreached
            self.link(-1, vertex)
        return self._drain_from_sources(factor)

    def solve_within(self) -> cython.int:
        """Label a graph that has only published distances. No true one is above them, which spares the heap much."""
        node: cython.pointer[Node]
        for node in self.graph.nodes[: self.graph.vertices]:
            node.label = min(nextafter(node.published, INFINITY), self.graph.unreached)
        return self._drain_from_sources(1)

    def _drain_from_sources(self, factor: cython.double) -> cython.int:
        stretch, pull, centre = self.stretch, self.pull, self.centre
        self.set_stretch(factor, factor, factor)
        two_sided: cython.bint = self.filter.two_sided
        self.filter.two_sided, self.filter.band, self.filter.entry = False, INFINITY, -1  # Nothing is published.
        self.heap.clear()
        source: cython.int
        try:
            for source in self.sources.members[: self.sources.size]:
                self.graph.nodes[source].label = 0
                self.heap.push(0, source, 0)
            self.drain()
        finally:
            self.filter.two_sided = two_sided
            self.set_stretch(stretch, pull, centre)
        return 0

    def _fetch_ahead(self) -> cython.void:
        """Fetch the next vertices in stages, so that the waits overlap: each one's node, its arcs, their heads."""
        waiting: cython.Py_ssize_t = self.heap.size
        node: cython.pointer[Node]
        if waiting >= AHEAD:
            prefetch(self.graph.nodes + self.heap.vertices[(self.heap.start + AHEAD - 1) % RING])
            node = self.graph.nodes + self.heap.vertices[(self.heap.start + AHEAD // 2 + 1) % RING]
            prefetch(self.graph.arcs + node.first)
            prefetch(self.graph.arcs + node.first + node.degree // 2)
            prefetch(self.graph.arcs + node.first + node.degree - 1)
        self._fetch_heads(self.graph.nodes + self.heap.vertices[(self.heap.start + (2 if waiting > 2 else 0)) % RING])

    def _fetch_heads(self, node: cython.pointer[Node]) -> cython.void:
        arc: cython.pointer[Arc]
        if node.degree > 2:
            for arc in (self.graph.arcs + node.first)[: min(node.degree, _FETCHED_HEADS)]:
                prefetch(self.graph.nodes + arc.head)
