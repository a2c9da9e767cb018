# mypy: disable-error-code="attr-defined, has-type, no-any-return, untyped-decorator"
"""A graph that takes events, and knows nothing of distances. Engines follow its `pending_changes`.

An event is either wholly in the store or not at all, whatever is raised.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY
from cython.cimports.stream_sssp._engine.runtime.memory import Buffer
from cython.cimports.stream_sssp._engine.structures.collectors import VertexSet
from cython.cimports.stream_sssp._engine.structures.graph import Arc, Graph
from cython.cimports.stream_sssp._engine.structures.graph_store import (
    ADDED,
    DELETED,
    IGNORED,
    LOWERED,
    RAISED,
    REPEATED,
    Event,
)
from cython.cimports.stream_sssp._engine.structures.label_table import Holders
from cython.cimports.stream_sssp._native import flags_of
from numpy.typing import NDArray

from stream_sssp._engine.structures import graph

_KEPT_CHANGES = cython.declare(cython.Py_ssize_t, 1 << 16)  # Room for more is given back when they are cleared.


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _relative_change(lighter: cython.double, heavier: cython.double) -> cython.double:
    return 1 if heavier >= 3 * lighter else 2 * (heavier - lighter) / (heavier + lighter)


class GraphStore:
    """`unreviewed`, `walked` and `reparented` are as large as the graph, and are empty between two repairs.

    `walks_roads` says that many vertices have one way on, and lie side by side in memory. A store that `is_shared`
    is opened for several engines. It `lends_nodes` while no engine keeps its labels in them.

    Once weights have risen, more than `most_pending` are not worth following. The store then drops them and
    `is_overhauled`: every engine must solve it afresh. Weights may then be written without the mirror's.
    """

    def __init__(self, vertices: int, undirected: bool, is_shared: bool = False) -> None:
        self.is_shared, self.lends_nodes, self.holders = is_shared, True, Holders()
        self.graph: graph.Graph = Graph()
        self.undirected: bool = undirected
        self.has_risen: bool = False
        self.mirror: Any = self.graph if undirected else None
        self.pending_store, self.most_pending = Buffer(), INFINITY
        self.turns, self.earlier_labels = Buffer(), Buffer()
        self.swept_vertices: int = 0
        self.queued_vertices: int = 0
        self.orders_learned: int = 0
        self.unreviewed, self.walked, self.reparented = VertexSet(), VertexSet(), VertexSet()
        self.grow(vertices)

    def grow(self, vertices: cython.Py_ssize_t) -> cython.int:
        """The graph grows last, so that its size can be trusted after a failure."""
        self.unreviewed.grow(vertices)
        self.walked.grow(vertices)
        self.reparented.grow(vertices)
        if self.mirror is not None:
            self.mirror.grow(vertices)
        return self.graph.grow(vertices)

    def apply(
        self,
        tail: cython.int,
        head: cython.int,
        weight: cython.double,
        tag: cython.int,
        position: cython.int,
        jump: cython.int,
        changing: cython.bint,
    ) -> cython.int:
        """Returns the outcome. With `changing` the weight is replaced, and otherwise the lighter one wins.

        The event is added to `pending_changes` if it was predicted, or if it changed the graph, as `is_changed` says.
        """
        if self.pending_count == self.pending_capacity:
            size: cython.size_t = (self.pending_count + 1) * cython.sizeof(Event)
            self.pending_changes = cython.cast(cython.pointer[Event], self.pending_store.fit(size))
            self.pending_capacity = self.pending_store.size // cython.sizeof(Event)
        if self.undirected and tail > head:
            tail, head = head, tail
        arc: cython.pointer[Arc] = cython.NULL
        if tail != head:
            arc = self.graph.arc(tail, head) if weight < INFINITY else self.graph.find(tail, head)
        old_weight: cython.double = weight if arc == cython.NULL else arc.weight
        event: cython.pointer[Event] = self.pending_changes + self.pending_count
        event[0] = Event(weight, old_weight, tail, head, tag, position, jump)
        outcome: cython.int
        if weight < old_weight:
            outcome = self._lower(event, arc)
        elif weight > old_weight and changing:
            outcome = self._raise(event)
        else:
            outcome, event.old_weight = IGNORED if weight > old_weight else REPEATED, weight
        is_changed: cython.bint = outcome >= ADDED
        if tag >= 0 and tail != head:
            is_changed = True  # A table sends only what has changed, be it just the link.
            self.graph.find(tail, head).tag = tag
            if self.undirected:
                self.graph.find(head, tail).tag = tag
        self.events += 1
        self.changes += is_changed
        self.is_changed |= is_changed
        self.pending_count += is_changed or position >= 0
        if self.is_overhauled or (self.pending_count > self.most_pending and self.has_risen):
            self.pending_count, self.is_overhauled, self.is_changed = 0, True, True
        return outcome

    def _lower(self, event: cython.pointer[Event], arc: cython.pointer[Arc]) -> cython.int:
        is_new: cython.bint = event.old_weight == INFINITY
        if self.mirror is not None:
            self.mirror.arc(event.head, event.tail).weight = event.weight
            self.mirror.arc_count += is_new
            if self.undirected:  # The pool may have moved.
                arc = self.graph.find(event.tail, event.head)
        arc.weight = event.weight
        self.graph.arc_count += is_new
        if self.has_risen:
            self.drift -= _relative_change(event.weight, event.old_weight)
        return ADDED if is_new else LOWERED

    def _raise(self, event: cython.pointer[Event]) -> cython.int:
        if not self.has_risen:
            with cython.gil:
                self.begin_rises()
        self.drift += _relative_change(event.old_weight, event.weight)
        if event.weight == INFINITY:
            self.graph.remove(event.tail, event.head)
            self.mirror.remove(event.head, event.tail)
            return DELETED
        self.graph.find(event.tail, event.head).weight = event.weight
        self.mirror.find(event.head, event.tail).weight = event.weight
        return RAISED

    def clear_pending(self) -> cython.void:
        self.pending_count, self.is_changed, self.is_overhauled = 0, False, False
        if self.pending_capacity > _KEPT_CHANGES:
            self.pending_store.release()
            self.pending_capacity = 0

    def mend_mirror(self) -> cython.void:
        """Comes before the mirror's weights are read."""
        arc: cython.pointer[Arc]
        vertex: cython.int
        for vertex in range(self.mirror.vertices if self.has_stale_mirror else 0):
            for arc in (self.mirror.arcs + self.mirror.nodes[vertex].first)[: self.mirror.nodes[vertex].degree]:
                if arc.weight < INFINITY:
                    arc.weight = self.graph.find(arc.head, vertex).weight
        self.has_stale_mirror = False

    def index_heads(self) -> None:
        """Index the arcs by their heads. That takes a pass over the graph, and only rises and deletions need it."""
        if self.mirror is None:
            self.mirror = self.graph.reversed()

    def begin_rises(self) -> int:
        self.index_heads()
        self.has_risen = True
        return 0

    def set_targets(self, flags: NDArray[np.bool_] | None) -> None:
        """Only the vertices that are flagged get deltas; with None, all do."""
        self.target_flags, self.targeted = flags, 0 if flags is None else len(flags)
        self.targets = cython.NULL if flags is None else flags_of(flags, len(flags))

    def is_target(self, vertex: cython.int) -> cython.bint:
        return self.targets == cython.NULL or (vertex < self.targeted and self.targets[vertex])

    def is_isolated(self, vertex: cython.int) -> cython.bint:
        """For after the first rise."""
        return not (self.graph.nodes[vertex].degree or self.mirror.nodes[vertex].degree)

    def edge_count(self) -> int:
        """An undirected edge has two arcs, and counts once."""
        return self.graph.arc_count >> self.undirected

    def degree(self, vertex: cython.int) -> int | None:
        """How many edges start or end at a vertex. It is None until the arcs are indexed by their heads."""
        if self.mirror is None:
            return None
        if not 0 <= vertex < self.graph.vertices:
            return 0
        return self.graph.nodes[vertex].degree + (0 if self.undirected else self.mirror.nodes[vertex].degree)

    def space(self) -> tuple[int, int]:
        """In arcs: the room that its pools hold, and what they would need if they were built anew."""
        graphs = [self.graph] if self.mirror is None or self.undirected else [self.graph, self.mirror]
        return sum([each.used for each in graphs]), sum([each.least_space() for each in graphs])
