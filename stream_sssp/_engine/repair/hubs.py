# mypy: disable-error-code="attr-defined, has-type, no-any-return, untyped-decorator"
"""Spares the scans of a *hub*, a vertex with far more arcs than most, so that changing them in turn is not quadratic.

For its in-arcs, a hub has a binary heap of candidates for its parent. A key may be too low, because rises and deletions
are not reported here: the top is checked when it is read. Each fall pushes a new candidate.

For its out-arcs, it has a *watch list*: its children, other hubs, and heads that were lifted or got a lighter arc since
it last looked. A rise concerns only those, and so does a fall that stays at or above `quiet`.

A heap or a list that fills up is dropped, and its pushes have paid for the scan that builds the next.
"""

import cython
from cython.cimports.libc.stdlib import free, malloc
from cython.cimports.stream_sssp._engine.repair.hubs import HUB_DEGREE, Candidate, Hub, Place, Span
from cython.cimports.stream_sssp._engine.runtime.memory import Buffer
from cython.cimports.stream_sssp._engine.structures.graph import Arc, Graph, Node
from cython.cimports.stream_sssp._engine.structures.label_table import LabelTable, label_of

# A hub has this many times the mean degree. Where all vertices have many arcs, their indexes cost more than they save.
_TIMES_THE_MEAN = cython.declare(cython.Py_ssize_t, 4)
# A watched arc has to be looked up, so a list with more than one arc in this many is slower than a scan.
_WATCHED_SHARE = cython.declare(cython.uint, 4)
_ROUNDING = cython.declare(cython.double, 1 + 1e-15)  # Keeps `quiet` on the safe side.


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _push(hub: cython.pointer[Hub], candidate: Candidate) -> cython.void:
    at: cython.Py_ssize_t = hub.heap_size
    hub.heap_size += 1
    while at and hub.heap[(at - 1) // 2].key > candidate.key:
        hub.heap[at] = hub.heap[(at - 1) // 2]
        at = (at - 1) // 2
    hub.heap[at] = candidate


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _replace_top(hub: cython.pointer[Hub], candidate: Candidate) -> cython.void:
    at: cython.Py_ssize_t = 0
    while 2 * at + 1 < hub.heap_size:
        child: cython.Py_ssize_t = 2 * at + 1
        child += child + 1 < hub.heap_size and hub.heap[child + 1].key < hub.heap[child].key
        if hub.heap[child].key >= candidate.key:
            break
        hub.heap[at] = hub.heap[child]
        at = child
    hub.heap[at] = candidate


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _drop_watched(hub: cython.pointer[Hub]) -> cython.void:
    free(hub.watched)
    hub.watched = cython.NULL


class Hubs:
    """`count` vertices are listed, and `heaps` of them have a heap. What it looks at is added to `work`."""

    def __init__(self, graph: Graph, table: LabelTable) -> None:
        self.graph, self.table = graph, table
        self.hub_store, self.place_store = Buffer(), Buffer()

    def __del__(self) -> None:
        self.reset(1)

    def reset(self, stretch: cython.double) -> cython.void:
        """Forget all, because the labels are about to be solved afresh."""
        hub: cython.pointer[Hub]
        for hub in self.hubs[: self.count]:
            free(hub.heap)
            free(hub.watched)
        self.count = self.placed = self.heaps = 0
        self.stretch = stretch

    def grow(self, vertices: cython.Py_ssize_t) -> cython.int:
        self.places = cython.cast(cython.pointer[Place], self.place_store.fit(vertices * cython.sizeof(Place)))
        while self.placed < vertices:
            self.places[self.placed] = Place(-1, 0)
            self.placed += 1
        return 0

    def find(self, vertex: cython.int) -> cython.pointer[Hub]:
        if vertex >= self.placed or self.places[vertex].hub < 0:
            return cython.NULL
        return self.hubs + self.places[vertex].hub

    def is_hub(self, degree: cython.uint) -> cython.bint:
        return degree > HUB_DEGREE and degree * self.graph.vertices > _TIMES_THE_MEAN * self.graph.arc_count

    def _list(self, vertex: cython.int) -> cython.pointer[Hub]:
        """The vertex's entry, which is made if need be. Pointers to others go stale."""
        if self.find(vertex) == cython.NULL:
            self.grow(self.graph.vertices)
            self.hubs = cython.cast(cython.pointer[Hub], self.hub_store.fit((self.count + 1) * cython.sizeof(Hub)))
            self.hubs[self.count] = Hub(cython.NULL, cython.NULL, 0, 0, 0, 0, 0, vertex)
            self.places[vertex].hub = self.count
            self.count += 1
        return self.find(vertex)

    # In-arcs

    def has_heap(self, vertex: cython.int) -> cython.bint:
        return self.find(vertex) != cython.NULL and self.find(vertex).heap != cython.NULL

    def best_tail(self, vertex: cython.int, incoming: Graph) -> cython.int:
        """The in-neighbour that offers the least label, or -1 if none is reached. Builds the heap if need be."""
        hub: cython.pointer[Hub] = self._list(vertex)
        arc: cython.pointer[Arc]
        if hub.heap == cython.NULL:
            node: cython.pointer[Node] = incoming.nodes + vertex
            hub.heap_size, hub.heap_capacity = 0, 2 * node.degree + 1
            hub.heap = cython.cast(cython.pointer[Candidate], malloc(hub.heap_capacity * cython.sizeof(Candidate)))
            if hub.heap == cython.NULL:
                with cython.gil:
                    raise MemoryError("could not allocate a hub's heap")
            self.heaps += 1
            self.work[0] += node.degree
            for arc in (incoming.arcs + node.first)[: node.degree]:
                _push(hub, Candidate(label_of(self.table, arc.head).value + self.stretch * arc.weight, arc.head))
                self.watch(arc.head, vertex)
        self.passes += 1
        while hub.heap_size:
            self.work[0] += 1
            tail: cython.int = hub.heap[0].tail
            label: cython.double = label_of(self.table, tail).value
            arc = self.graph.find(tail, vertex)
            is_present: cython.bint = arc != cython.NULL and label < self.table.unreached
            if is_present and label + self.stretch * arc.weight <= hub.heap[0].key:
                return tail
            if is_present and self.places[tail].seen != self.passes:
                self.places[tail].seen = self.passes
                _replace_top(hub, Candidate(label + self.stretch * arc.weight, tail))
            else:
                hub.heap_size -= 1
                _replace_top(hub, hub.heap[hub.heap_size])
        return -1

    def note_label(self, vertex: cython.int, arcs: Span) -> cython.void:
        """A vertex's label has fallen, and it has relaxed these arcs."""
        arc: cython.pointer[Arc]
        for arc in arcs.arcs[: arcs.size]:
            self._offer(vertex, arc.head, arc.weight)

    def _offer(self, tail: cython.int, head: cython.int, weight: cython.double) -> cython.void:
        hub: cython.pointer[Hub] = self.find(head)
        if hub == cython.NULL or hub.heap == cython.NULL:
            return
        if hub.heap_size < hub.heap_capacity:
            _push(hub, Candidate(label_of(self.table, tail).value + self.stretch * weight, tail))
        else:
            free(hub.heap)
            hub.heap = cython.NULL
            self.heaps -= 1

    # Out-arcs

    def children(self, vertex: cython.int, label: cython.double) -> Span:
        """Arcs out of a vertex, among them all that lead to its children. `label` is its label before any lift."""
        hub: cython.pointer[Hub] = self.find(vertex)
        node: cython.pointer[Node] = self.graph.nodes + vertex
        if hub == cython.NULL or hub.watched == cython.NULL:
            return Span(self.graph.arcs + node.first, node.degree)
        kept: cython.Py_ssize_t = 0
        entry: cython.pointer[Arc]
        self.work[0] += hub.watched_size
        self.passes += 1
        for entry in hub.watched[: hub.watched_size]:
            arc: cython.pointer[Arc] = self.graph.find(vertex, entry.head)
            if arc != cython.NULL and self.places[arc.head].seen != self.passes and self._keeps(hub, arc, label):
                self.places[arc.head].seen = self.passes
                hub.watched[kept] = arc[0]
                kept += 1
        hub.watched_size = kept
        return Span(hub.watched, kept)

    def lowerable(self, vertex: cython.int) -> Span:
        """Arcs out of a vertex, among them all on which its label breaks rule 1. `note_scan` must follow."""
        hub: cython.pointer[Hub] = self.find(vertex)
        label: cython.double = label_of(self.table, vertex).value
        if hub != cython.NULL and label < hub.quiet:
            _drop_watched(hub)
        return self.children(vertex, label)

    def note_scan(self, vertex: cython.int) -> cython.int:
        """A vertex has looked at its arcs. If it is a hub without a watch list, it gets one, unless that is no use."""
        node: cython.pointer[Node] = self.graph.nodes + vertex
        if not self.is_hub(node.degree):
            return 0
        hub: cython.pointer[Hub] = self._list(vertex)
        if hub.watched != cython.NULL:
            return 0
        hub.watched_size, hub.watched_capacity, hub.quiet = 0, node.degree // _WATCHED_SHARE, 0
        hub.watched = cython.cast(cython.pointer[Arc], malloc(hub.watched_capacity * cython.sizeof(Arc)))
        label: cython.double = label_of(self.table, vertex).value
        arc: cython.pointer[Arc]
        for arc in (self.graph.arcs + node.first)[: node.degree]:
            if hub.watched == cython.NULL:
                break
            self.work[0] += 1
            if self._keeps(hub, arc, label):
                self.watch(vertex, arc.head)
        return 0

    def _keeps(self, hub: cython.pointer[Hub], arc: cython.pointer[Arc], label: cython.double) -> cython.bint:
        """Whether an arc must be watched. If not, `quiet` comes to allow for it."""
        head: cython.double = label_of(self.table, arc.head).value
        if label + self.stretch * arc.weight < head or label_of(self.table, arc.head).parent == hub.vertex:
            return True
        if self.has_heap(arc.head):
            return True
        hub.quiet = max(hub.quiet, min(label, _ROUNDING * head - self.stretch * arc.weight))
        return False

    def watch(self, tail: cython.int, head: cython.int) -> cython.void:
        hub: cython.pointer[Hub] = self.find(tail)
        if hub == cython.NULL or hub.watched == cython.NULL:
            return
        if hub.watched_size == hub.watched_capacity:
            _drop_watched(hub)
        else:
            hub.watched[hub.watched_size].head = head
            hub.watched_size += 1

    # Events

    def note_arc(self, tail: cython.int, head: cython.int, weight: cython.double) -> cython.void:
        """An arc is new or lighter."""
        self._offer(tail, head, weight)
        self.watch(tail, head)

    def note_deletion(self, tail: cython.int) -> cython.void:
        """A vertex with few arcs scans them without a word to its list, so it must have none."""
        if self.find(tail) != cython.NULL and self.graph.nodes[tail].degree <= HUB_DEGREE:
            _drop_watched(self.find(tail))
