"""Mends the labels after rises and deletions, which break rule 2 (see `labels`) and matter only on the tree's arcs.

A rise *lifts* the arc's head just far enough, and then its descendants, as far down as rule 2 is broken. That needs no
queue. A lifted vertex may break rule 1 on its other in-arcs, which are then mended as falls.

A deletion, or a huge rise, would lift the whole subtree, although a short detour usually exists. So the head becomes
an *orphan*: a root that is lifted in rounds, each further than the last, until some in-arc pulls it down again. When a
round's lift reaches every leaf, no play is left to gain from, and the subtree is made unreached at once.

No label is ever below its parent's, and a new parent is no descendant. So zero weights make no cycle.
"""

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.stream_sssp._engine.repair.hubs import HUB_DEGREE, Span
from cython.cimports.stream_sssp._engine.repair.labels import Labels, arcs_of
from cython.cimports.stream_sssp._engine.repair.rises import Lifted
from cython.cimports.stream_sssp._engine.runtime.memory import Buffer
from cython.cimports.stream_sssp._engine.structures.collectors import VertexList, put
from cython.cimports.stream_sssp._engine.structures.graph import Arc, Graph, Label, fetch_along
from cython.cimports.stream_sssp._engine.structures.heap import Heap, Item
from cython.cimports.stream_sssp._engine.structures.label_table import label_of
from cython.cimports.stream_sssp._native import NEAR, prefetch

# An orphan's first lift, as a share of the play along its path, and the growth from one round to the next. Smaller
# values mean more rounds; larger ones overshoot the detour, which moves labels needlessly.
_FIRST_LIFT = cython.declare(cython.double, 0.04)
_GROWTH = cython.declare(cython.double, 3)
# A weight that grows by more than this factor has probably left the tree, and is treated like a deletion.
_HUGE_RISE = cython.declare(cython.double, 5)


class Rises:
    """`incoming` is the graph with its arcs reversed. `lifted` lists the `count` vertices of the current round."""

    def __init__(self, labels: Labels, incoming: Graph) -> None:
        self.labels, self.graph, self.incoming = labels, labels.graph, incoming
        self.table, self.hubs = labels.table, labels.hubs
        self.broken, self.lifted_store, self.orphans = Heap(), Buffer(), VertexList()

    def note(self, tail: cython.int, head: cython.int, old_weight: cython.double, weight: cython.double) -> cython.int:
        """An arc has become heavier, or has gone if `weight` is infinite."""
        label: cython.pointer[Label] = label_of(self.table, head)
        if self.hubs.count and weight == INFINITY:
            self.hubs.note_deletion(tail)
        if label.parent != tail:
            return 0
        excess: cython.double = label_of(self.table, tail).value + weight - label.value
        if excess <= 0:
            return 0
        if weight > _HUGE_RISE * old_weight and excess > _FIRST_LIFT * (self.labels.stretch - 1) * label.value:
            self.labels.set_parent(-1, head)
        return self.broken.push(label.value, head, 0)

    def repair(self, most_work: cython.longlong) -> cython.int:
        """Restore both rules. Returns 0, with the labels unusable, if that takes more than `most_work`."""
        most_work += self.labels.work
        share: cython.double = _FIRST_LIFT * (self.labels.stretch - 1)
        item: Item
        vertex: cython.int
        while self.broken.size:
            while self.broken.size:  # Nearest first, so that one lift serves all the rises below it.
                item = self.broken.pop()
                if label_of(self.table, item.vertex).parent >= 0:
                    self._mend(item.vertex)
                elif self._is_orphan(item.vertex):
                    self._mend_orphan(item.vertex, share)
                if self.labels.work > most_work:
                    return 0
            self._lower_lifted()
            self.labels.drain()
            for vertex in self.orphans.members[: self.orphans.size]:
                if label_of(self.table, vertex).parent < 0:
                    self.broken.push(label_of(self.table, vertex).value, vertex, 0)
            self.orphans.size = 0
            share *= _GROWTH
        return 1

    def clear(self) -> cython.void:
        self.broken.clear()
        self.count = self.orphans.size = 0

    def _is_orphan(self, vertex: cython.int) -> cython.bint:
        """For one without a parent, which may have been cut off or have become a source since it was noted."""
        label: cython.double = label_of(self.table, vertex).value
        return label < self.table.unreached and (label > 0 or not self.labels.is_source(vertex))

    def _mend(self, vertex: cython.int) -> cython.int:
        parent: cython.int = label_of(self.table, vertex).parent
        label: cython.double = label_of(self.table, parent).value + self.graph.find(parent, vertex).weight
        if label > label_of(self.table, vertex).value:
            self._lift(vertex, label)
        return 0

    def _mend_orphan(self, vertex: cython.int, share: cython.double) -> cython.int:
        """Find a parent that moves no other label, or else lift the orphan by `share` of its label."""
        label: cython.double = label_of(self.table, vertex).value
        if self._reparent(vertex, label):
            return 0
        first: cython.Py_ssize_t = self.count
        if label * (1 + share) > label and self._lift(vertex, label * (1 + share)):
            return self.orphans.add(vertex)
        if self.table.unreached == INFINITY and not self.hubs.count:
            self.count = first  # The next lift lists them again, unless a radius or a hub has taken them away.
        return self._lift(vertex, INFINITY)

    def _reparent(self, vertex: cython.int, label: cython.double) -> cython.int:
        """Give a vertex a parent under which it can keep `label`. Returns whether there is one."""
        weight: cython.double = 0
        tail: cython.int = self._best_in_arc(vertex, cython.address(weight))
        if tail < 0:
            return 0
        tail_label: cython.double = label_of(self.table, tail).value
        if tail_label + weight > label:
            return 0
        above: cython.int = tail
        while above >= 0 and label_of(self.table, above).value >= label:  # Over zero weights it may be a descendant.
            if above == vertex:
                return 0
            above = label_of(self.table, above).parent
            self.labels.work += 1
        self.labels.set_parent(tail, vertex)
        return 1

    def _lift(self, vertex: cython.int, label: cython.double) -> cython.int:
        """Raise a label, and those below it that then break rule 2. Returns whether some arc absorbed the lift.

        A label rises only at its turn. A hub may yet keep its own, and other hubs' heaps must not have seen it higher.
        """
        unreached: cython.double = self.table.unreached
        band: cython.double = self.labels.filter.band
        absorbed: cython.bint = False
        first: cython.Py_ssize_t = self.count
        at: cython.Py_ssize_t = first
        work: cython.longlong = 0
        arcs: Span
        arc: cython.pointer[Arc]
        self._reserve(1)
        self._list(vertex, label)
        while at < self.count:
            vertex, label = self.lifted[at].vertex, self.lifted[at].label
            at += 1
            own: cython.pointer[Label] = label_of(self.table, vertex)
            arcs = arcs_of(self.graph, vertex)
            is_hub: cython.bint = self.hubs.is_hub(arcs.size) or (self.hubs.heaps and self.hubs.has_heap(vertex))
            if is_hub and own.parent >= 0 and self._reparent(vertex, own.value):
                continue
            if arcs.size > HUB_DEGREE:
                self.hubs.note_scan(vertex)
                arcs = self.hubs.children(vertex, own.value)
            own.value = label
            if label >= unreached:
                own.value = label = unreached
                self.labels.set_parent(-1, vertex)
                put(self.labels.filter.unreviewed, vertex)
            elif label > own.published or own.published > band * label:
                put(self.labels.filter.unreviewed, vertex)
            self._reserve(arcs.size)
            work += 1 + arcs.size
            prefetch(self.incoming.nodes + vertex)
            for arc in arcs.arcs[: arcs.size]:
                child: cython.pointer[Label] = label_of(self.table, arc.head)
                if child.parent != vertex:
                    continue
                if child.value >= label + arc.weight:
                    absorbed = True
                    continue
                prefetch(self.graph.arcs + self.graph.nodes[arc.head].first)
                if self.labels.store.walks_roads:
                    fetch_along(self.graph.nodes + arc.head, self.graph.arcs, 1 if arc.head > vertex else -1)
                self._list(arc.head, label + arc.weight)
        self.labels.settled += at - first
        self.labels.work += work
        return absorbed

    def _reserve(self, more: cython.Py_ssize_t) -> cython.int:
        size: cython.size_t = (self.count + more) * cython.sizeof(Lifted)
        if size > self.lifted_store.size:
            self.lifted = cython.cast(cython.pointer[Lifted], self.lifted_store.fit(size))
        return 0

    def _list(self, vertex: cython.int, label: cython.double) -> cython.void:
        self.lifted[self.count] = Lifted(label, vertex)
        self.count += 1

    def _lower_lifted(self) -> cython.int:
        """Mend rule 1 on the lifted vertices' in-arcs. Children go first, so that few are queued before their turn."""
        at: cython.Py_ssize_t
        for at in range(self.count - 1, -1, -1):
            if at >= NEAR:
                prefetch(self.incoming.nodes + self.lifted[at - NEAR].vertex)
                prefetch(self.incoming.arcs + self.incoming.nodes[self.lifted[at - NEAR // 2].vertex].first)
            vertex: cython.int = self.lifted[at].vertex
            weight: cython.double = 0
            tail: cython.int = self._best_in_arc(vertex, cython.address(weight))
            if tail < 0:
                continue
            label: cython.pointer[Label] = label_of(self.table, vertex)
            tail_label: cython.double = label_of(self.table, tail).value
            if tail_label + self.labels.stretch * weight < label.value:
                factor: cython.double = self.labels.pull if label.value < self.table.unreached else self.labels.centre
                label.value = tail_label + factor * weight
                self.labels.set_parent(tail, vertex)
                self.labels.heap.push(label.value, vertex, 0)
        self.count = 0
        return 0

    def _best_in_arc(self, vertex: cython.int, weight: cython.p_double) -> cython.int:
        """The reached tail whose arc allows the least label under rule 1, or -1. Hubs come to watch the vertex."""
        tail: cython.int = -1
        arcs: Span = arcs_of(self.incoming, vertex)
        if arcs.size > HUB_DEGREE and self.hubs.is_hub(arcs.size):
            tail = self.hubs.best_tail(vertex, self.incoming)
            weight[0] = self.graph.find(tail, vertex).weight if tail >= 0 else 0
            return tail
        least: cython.double = self.table.unreached
        arc: cython.pointer[Arc]
        self.labels.work += arcs.size
        for arc in arcs.arcs[: arcs.size]:
            label: cython.double = label_of(self.table, arc.head).value + self.labels.stretch * arc.weight
            if label < least:
                least, weight[0], tail = label, arc.weight, arc.head
        if self.hubs.count:
            for arc in arcs.arcs[: arcs.size]:
                self.hubs.watch(arc.head, vertex)
        return tail
