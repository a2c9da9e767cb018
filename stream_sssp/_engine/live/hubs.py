# mypy: disable-error-code="has-type, untyped-decorator"
"""Finds a parent for a vertex of many in-arcs without scanning them, so that deleting them in turn is not quadratic.

Such a *hub* gets a binary heap of its in-neighbours when it first loses its parent. A key may be too low, because
rises and deletions are not reported here: the top is checked when it is read. Each fall pushes a new candidate. A heap
that fills up is dropped, and its pushes have paid for the scan that builds the next.
"""

import cython
from cython.cimports.libc.stdlib import free, malloc
from cython.cimports.stream_sssp._engine.live.hubs import Candidate, Hub
from cython.cimports.stream_sssp._engine.structures.graph import Arc, Graph, Node
from cython.cimports.stream_sssp._engine.structures.memory import Buffer


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _push(hub: cython.pointer[Hub], candidate: Candidate) -> cython.void:
    at: cython.Py_ssize_t = hub.size
    hub.size += 1
    while at and hub.heap[(at - 1) // 2].key > candidate.key:
        hub.heap[at] = hub.heap[(at - 1) // 2]
        at = (at - 1) // 2
    hub.heap[at] = candidate


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _replace_top(hub: cython.pointer[Hub], candidate: Candidate) -> cython.void:
    at: cython.Py_ssize_t = 0
    while 2 * at + 1 < hub.size:
        child: cython.Py_ssize_t = 2 * at + 1
        child += child + 1 < hub.size and hub.heap[child + 1].key < hub.heap[child].key
        if hub.heap[child].key >= candidate.key:
            break
        hub.heap[at] = hub.heap[child]
        at = child
    hub.heap[at] = candidate


class Hubs:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.hub_store, self.place_store = Buffer(), Buffer()

    def __del__(self) -> None:
        self.clear()

    def find(self, vertex: cython.int) -> cython.pointer[Hub]:
        """The vertex's hub, or NULL if it has no heap."""
        if vertex >= self.placed or self.places[vertex] < 0 or self.hubs[self.places[vertex]].heap == cython.NULL:
            return cython.NULL
        return self.hubs + self.places[vertex]

    def add(self, vertex: cython.int, incoming: Graph, stretch: cython.double) -> cython.pointer[Hub]:
        """Build the heap of a vertex that has none."""
        self.places = cython.cast(cython.p_int, self.place_store.fit(4 * self.graph.vertices))
        while self.placed < self.graph.vertices:
            self.places[self.placed] = -1
            self.placed += 1
        if self.places[vertex] < 0:
            self.hubs = cython.cast(cython.pointer[Hub], self.hub_store.fit((self.count + 1) * cython.sizeof(Hub)))
            self.hubs[self.count] = Hub(cython.NULL, 0, 0, vertex, True)
            self.places[vertex] = self.count
            self.count += 1
        hub: cython.pointer[Hub] = self.hubs + self.places[vertex]
        node: cython.pointer[Node] = incoming.nodes + vertex
        hub.size, hub.capacity, hub.has_children = 0, 2 * node.degree, self._has_children(vertex)
        hub.heap = cython.cast(cython.pointer[Candidate], malloc(hub.capacity * cython.sizeof(Candidate)))
        if hub.heap == cython.NULL:
            with cython.gil:
                raise MemoryError("could not allocate a hub's heap")
        arc: cython.pointer[Arc]
        for arc in (incoming.arcs + node.first)[: node.degree]:
            _push(hub, Candidate(self.graph.nodes[arc.head].label + stretch * arc.weight, arc.head))
        return hub

    def best_tail(self, hub: cython.pointer[Hub], stretch: cython.double) -> cython.int:
        """The in-neighbour that offers the least label, or -1 if none is reached."""
        while hub.size:
            tail: cython.int = hub.heap[0].tail
            arc: cython.pointer[Arc] = self.graph.find(tail, hub.vertex)
            if arc == cython.NULL or self.graph.nodes[tail].label >= self.graph.unreached:
                hub.size -= 1
                _replace_top(hub, hub.heap[hub.size])
            elif self.graph.nodes[tail].label + stretch * arc.weight > hub.heap[0].key:
                _replace_top(hub, Candidate(self.graph.nodes[tail].label + stretch * arc.weight, tail))
            else:
                return tail
        return -1

    def note_arc(self, tail: cython.int, head: cython.int, key: cython.double) -> cython.void:
        """The label that an arc offers to its head has fallen to `key`."""
        hub: cython.pointer[Hub] = self.find(head)
        if hub != cython.NULL and hub.size < hub.capacity:
            _push(hub, Candidate(key, tail))
        elif hub != cython.NULL:
            free(hub.heap)
            hub.heap = cython.NULL

    def note_label(self, vertex: cython.int, stretch: cython.double) -> cython.void:
        """A vertex's label has fallen, and it has relaxed its arcs."""
        node: cython.pointer[Node] = self.graph.nodes + vertex
        arc: cython.pointer[Arc]
        for arc in (self.graph.arcs + node.first)[: node.degree]:
            self.note_arc(vertex, arc.head, node.label + stretch * arc.weight)
        hub: cython.pointer[Hub] = self.find(vertex)
        if hub != cython.NULL:
            hub.has_children = self._has_children(vertex)

    def note_child(self, parent: cython.int) -> cython.void:
        hub: cython.pointer[Hub] = self.find(parent)
        if hub != cython.NULL:
            hub.has_children = True

    def clear(self) -> cython.void:
        hub: cython.pointer[Hub]
        for hub in self.hubs[: self.count]:
            free(hub.heap)
        self.count = self.placed = 0

    def _has_children(self, vertex: cython.int) -> cython.bint:
        arc: cython.pointer[Arc]
        for arc in (self.graph.arcs + self.graph.nodes[vertex].first)[: self.graph.nodes[vertex].degree]:
            if self.graph.nodes[arc.head].parent == vertex:
                return True
        return False
