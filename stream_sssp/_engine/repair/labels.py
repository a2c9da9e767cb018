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
from cython.cimports.stream_sssp._engine.repair.filter import DeltaFilter
from cython.cimports.stream_sssp._engine.repair.hubs import HUB_DEGREE, Hubs, Span
from cython.cimports.stream_sssp._engine.repair.labels import LARGE_FALL_PERCENT, ONE_WAY_ON, arcs_of
from cython.cimports.stream_sssp._engine.repair.states import is_two_sided
from cython.cimports.stream_sssp._engine.runtime.interrupts import POLL_MASK, poll
from cython.cimports.stream_sssp._engine.structures.collectors import VertexList, put
from cython.cimports.stream_sssp._engine.structures.graph import Arc, Label, Node, fetch_along
from cython.cimports.stream_sssp._engine.structures.graph_store import GraphStore
from cython.cimports.stream_sssp._engine.structures.heap import AHEAD, RING, Heap, Item
from cython.cimports.stream_sssp._engine.structures.label_table import claim, label_of, next_held
from cython.cimports.stream_sssp._native import opaque, prefetch

# Past this many queued vertices, arcs that are fetched early would have left the cache again by their turn.
_SHORT_QUEUE = cython.declare(cython.Py_ssize_t, 1024)
# A hub can wait near the front of the queue for any number of steps, so only its first heads are fetched.
_FETCHED_HEADS = cython.declare(cython.uint, 32)


class Labels:
    """`settled` counts Dijkstra steps, and `work` the steps and every arc that a repair looks at.

    Where rule 1 breaks, the head gets the tail's label plus the weight times a factor from 1 to `stretch`: `pull`
    within a wave, and `centre` for an event's own arc or a large fall. With `tracks_parents`, `reparented` collects the
    vertices whose parent changed.

    Most of a road is vertices with one way on. Where they lie side by side in memory, the store `walks_roads`, as
    walking along them is faster than queueing each. A vertex may be walked once in a `drain`; if a shorter way then
    comes from the other end, it takes its turn. So a walked label is not final, and goes to the filter at the end.
    """

    def __init__(self, store: GraphStore, delta_filter: DeltaFilter, sources: list[int]) -> None:
        self.store, self.graph, self.filter, self.table = store, store.graph, delta_filter, delta_filter.table
        self.reparented, self.walked = store.reparented, store.walked
        self.heap, self.hubs = Heap(), Hubs(self.graph, self.table)
        self.hubs.work = cython.address(self.work)
        self.set_stretch(1, 1, 1)
        self.sources = VertexList()
        source: cython.int
        for source in sources:
            self.sources.add(source)
            claim(self.table, source)[0] = Label(0, 0, -1)

    def set_stretch(self, stretch: cython.double, pull: cython.double, centre: cython.double) -> cython.void:
        self.stretch, self.pull, self.centre = stretch, pull, centre
        self.filter.set_stretch(stretch)
        self.hubs.reset(stretch)

    def is_source(self, vertex: cython.int) -> cython.bint:
        """This costs the number of sources."""
        source: cython.int
        for source in self.sources.members[: self.sources.size]:  # noqa: SIM110
            if source == vertex:
                return True
        return False

    def set_parent(self, parent: cython.int, vertex: cython.int) -> cython.void:
        """Give a vertex a parent, or none with -1."""
        label: cython.pointer[Label] = label_of(self.table, vertex)
        if label.parent == parent:
            return
        if self.tracks_parents:
            put(self.reparented, vertex)
        if self.hubs.count and parent >= 0:
            self.hubs.watch(parent, vertex)
        label.parent = parent

    def relax(self, tail: cython.int, head: cython.int, weight: cython.double) -> cython.int:
        """Mend rule 1 on an arc that is new or lighter, and queue its head for `drain`."""
        label: cython.double = label_of(self.table, tail).value
        if self.hubs.count:
            self.hubs.note_arc(tail, head, weight)
        if label + self.stretch * weight >= label_of(self.table, head).value:
            return 0
        claim(self.table, head)
        self.set_parent(tail, head)
        return self._queue(tail, head, label + self.centre * weight)

    def drain(self) -> cython.int:
        """Run Dijkstra from the queued vertices, touching only what breaks rule 1."""
        is_plain: cython.bint = self.stretch == 1 and not (
            self.tracks_parents or self.hubs.heaps or self.store.walks_roads
        )
        item: Item
        vertex: cython.int
        arcs: Span
        while self.heap.size:
            item = self.heap.pop()
            if self.heap.size > 1:
                self._fetch_ahead()
            label: cython.pointer[Label] = label_of(self.table, item.vertex)
            if item.key != label.value:
                if item.key > label.value:
                    continue
                item.key = opaque(label.value)  # A rise has lifted it since it was queued.
            if self.heap.size < 4:  # Too few for `_fetch_ahead` to have seen this one.
                self._fetch_heads(self.graph.nodes + item.vertex)
            self._report(item.vertex, label)
            arcs = arcs_of(self.graph, item.vertex)
            if arcs.size > HUB_DEGREE:
                vertex = self._relax_hub(item.vertex, item.key)
            elif is_plain:
                self._relax_exactly(item.vertex, item.key, arcs)
                continue
            else:
                vertex = self._relax_all(item.vertex, item.key, arcs)
            while vertex >= 0:
                put(self.walked, vertex)
                vertex = self._relax_all(vertex, label_of(self.table, vertex).value, arcs_of(self.graph, vertex))
        for vertex in self.walked.members[: self.walked.size]:
            self.walked.flags[vertex] = 0
            self._report(vertex, label_of(self.table, vertex))
        self.walked.size = 0
        return 0

    def _count_step(self, arcs: cython.Py_ssize_t) -> cython.int:
        self.settled += 1
        self.work += 1 + arcs
        return 0 if self.settled & POLL_MASK else poll()

    def _report(self, vertex: cython.int, label: cython.pointer[Label]) -> cython.int:
        if (label.published > self.filter.band * label.value or label.published < label.value) and not self.is_muted:
            if is_two_sided(self.filter.state):
                put(self.filter.unreviewed, vertex)
            else:
                self.filter.offer(vertex, label.value, 0)
        return 0

    def _relax_all(self, vertex: cython.int, label: cython.double, arcs: Span) -> cython.int:
        """Returns a neighbour to walk on to, or -1."""
        large_fall: cython.double = 1 + LARGE_FALL_PERCENT / 100.0 * (self.stretch - 1)
        following: cython.int = -1
        arc: cython.pointer[Arc]
        self._count_step(arcs.size)
        for arc in arcs.arcs[: arcs.size]:
            head: cython.pointer[Label] = label_of(self.table, arc.head)
            if label + self.stretch * arc.weight >= head.value:
                continue
            if self.tracks_parents and head.parent != vertex:
                put(self.reparented, arc.head)
            is_small: cython.bint = head.value < min(large_fall * (label + arc.weight), self.table.unreached)
            lowered: cython.double = label + (self.pull if is_small else self.centre) * arc.weight
            node: cython.pointer[Node] = self.graph.nodes + arc.head
            may_walk: cython.bint = self.store.walks_roads and following < 0
            if may_walk and node.degree <= ONE_WAY_ON and not self.walked.flags[arc.head]:
                head = claim(self.table, arc.head)
                following, head.value, head.parent = arc.head, lowered, vertex
                fetch_along(node, self.graph.arcs, 1 if following > vertex else -1)
            else:
                self._queue(vertex, arc.head, lowered)
        if self.hubs.heaps:
            self.hubs.note_label(vertex, arcs)
        return following

    def _relax_exactly(self, vertex: cython.int, label: cython.double, arcs: Span) -> cython.int:
        """The same without play or followers, which is a tenth faster."""
        arc: cython.pointer[Arc]
        self._count_step(arcs.size)
        for arc in arcs.arcs[: arcs.size]:
            if label + arc.weight < label_of(self.table, arc.head).value:
                self._queue(vertex, arc.head, label + arc.weight)
        return 0

    def _relax_hub(self, vertex: cython.int, label: cython.double) -> cython.int:
        following: cython.int = self._relax_all(vertex, label, self.hubs.lowerable(vertex))
        self.hubs.note_scan(vertex)
        return following

    def _queue(self, parent: cython.int, vertex: cython.int, label: cython.double) -> cython.int:
        node: cython.pointer[Node] = self.graph.nodes + vertex
        own: cython.pointer[Label] = claim(self.table, vertex)
        own.value, own.parent = label, parent
        if self.heap.size < _SHORT_QUEUE:
            prefetch(self.graph.arcs + node.first)
            if node.degree > 2:
                prefetch(self.graph.arcs + node.first + node.degree - 1)
        return self.heap.push(label, vertex, 0)

    def solve(self, factor: cython.double) -> cython.int:
        """Label every vertex afresh with `factor` times its true distance. The caller reviews them all."""
        vertex: cython.int = next_held(self.table, 0)
        while vertex < self.table.vertices:
            label_of(self.table, vertex).value = self.table.unreached
            self.set_parent(-1, vertex)
            vertex = next_held(self.table, vertex + 1)
        return self.solve_from_sources(factor)

    def solve_from_sources(self, factor: cython.double) -> cython.int:
        """Lower the labels as they stand, starting at the sources. Nothing is published."""
        stretch, pull, centre = self.stretch, self.pull, self.centre
        self.set_stretch(factor, factor, factor)
        self.heap.clear()
        self.walked.clear()
        self.is_muted = True
        source: cython.int
        try:
            for source in self.sources.members[: self.sources.size]:
                claim(self.table, source).value = 0
                self.heap.push(0, source, 0)
            self.drain()
        finally:
            self.is_muted = False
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
                prefetch(label_of(self.table, arc.head))
