"""Mends the labels after rises and deletions, which break rule 2 (see `labels`) and matter only on the tree's arcs.

A rise *lifts* the arc's head just far enough, and then its descendants, as far down as rule 2 is broken. That needs no
queue. A lifted vertex may break rule 1 on its other in-arcs, which are then mended as falls.

A deletion, or a huge rise, would lift the whole subtree, although a short detour usually exists. So the head becomes
an *orphan*: a root that is lifted in rounds, each further than the last, until some in-arc pulls it down again. When a
round's lift reaches every leaf, no play is left to gain from, and the subtree is made unreached at once.

No label is ever below its parent's, and a new parent is strictly below its child. So zero weights make no cycle.
"""

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.stream_sssp._engine.live.hubs import Hub
from cython.cimports.stream_sssp._engine.live.labels import Labels
from cython.cimports.stream_sssp._engine.live.rises import InArc
from cython.cimports.stream_sssp._engine.structures.changes import VertexList
from cython.cimports.stream_sssp._engine.structures.graph import Arc, Graph, Node, fetch_along
from cython.cimports.stream_sssp._engine.structures.heap import Heap, Item
from cython.cimports.stream_sssp._native import NEAR, prefetch

# An orphan's first lift, as a share of the play along its path, and the growth from one round to the next. Smaller
# values mean more rounds; larger ones overshoot the detour, which moves labels needlessly.
_FIRST_LIFT = cython.declare(cython.double, 0.04)
_GROWTH = cython.declare(cython.double, 3)
# A weight that grows by more than this factor has probably left the tree, and is treated like a deletion.
_HUGE_RISE = cython.declare(cython.double, 5)
# Up to this many in-arcs are scanned faster than a heap of them is kept.
_HUB_DEGREE = cython.declare(cython.uint, 128)


class Rises:
    """`incoming` is the graph with its arcs reversed."""

    def __init__(self, labels: Labels, incoming: Graph) -> None:
        self.labels, self.graph, self.incoming = labels, labels.graph, incoming
        self.broken, self.lifted, self.orphans = Heap(), VertexList(), VertexList()

    def note(self, tail: cython.int, head: cython.int, old_weight: cython.double, weight: cython.double) -> cython.int:
        """An arc has become heavier, or has gone if `weight` is infinite."""
        node: cython.pointer[Node] = self.graph.nodes + head
        if node.parent != tail:
            return 0
        excess: cython.double = self.graph.nodes[tail].label + weight - node.label
        if excess <= 0:
            return 0
        if weight > _HUGE_RISE * old_weight and excess > _FIRST_LIFT * (self.labels.stretch - 1) * node.label:
            self.labels.link(-1, head)
        return self.broken.push(node.label, head, 0)

    def repair(self, most_work: cython.longlong) -> cython.int:
        """Restore both rules. Returns 0, with the labels unusable, if that takes more than `most_work`."""
        most_work += self.labels.work
        share: cython.double = _FIRST_LIFT * (self.labels.stretch - 1)
        item: Item
        vertex: cython.int
        while self.broken.size:
            while self.broken.size:  # Nearest first, so that one lift serves all the rises below it.
                item = self.broken.pop()
                if self.graph.nodes[item.vertex].parent >= 0:
                    self._mend(item.vertex)
                elif self.graph.nodes[item.vertex].label < self.graph.unreached:
                    self._mend_orphan(item.vertex, share)
                if self.labels.work > most_work:
                    return 0
            self._lower_lifted()
            self.labels.drain()
            for vertex in self.orphans.members[: self.orphans.size]:
                if self.graph.nodes[vertex].parent < 0:
                    self.broken.push(self.graph.nodes[vertex].label, vertex, 0)
            self.orphans.size = 0
            share *= _GROWTH
        return 1

    def clear(self) -> cython.void:
        self.broken.clear()
        self.lifted.size = self.orphans.size = 0

    def _mend(self, vertex: cython.int) -> cython.int:
        parent: cython.int = self.graph.nodes[vertex].parent
        label: cython.double = self.graph.nodes[parent].label + self.graph.find(parent, vertex).weight
        if label > self.graph.nodes[vertex].label:
            self._lift(vertex, label)
        return 0

    def _mend_orphan(self, vertex: cython.int, share: cython.double) -> cython.int:
        """Find a parent that moves no other label, or else lift the orphan by `share` of its label."""
        node: cython.pointer[Node] = self.graph.nodes + vertex
        hub: cython.pointer[Hub] = self.labels.hubs.find(vertex)
        if hub == cython.NULL and self.incoming.nodes[vertex].degree > _HUB_DEGREE:
            hub = self.labels.hubs.add(vertex, self.incoming, self.labels.stretch)
            self.labels.work += hub.size
        best: InArc = self._best_in_arc(vertex)
        if best.tail >= 0:
            tail_label: cython.double = self.graph.nodes[best.tail].label
            if tail_label + best.weight <= node.label and tail_label < node.label:
                self.labels.link(best.tail, vertex)
                return 0
            label: cython.double = tail_label + best.weight
            if hub != cython.NULL and not hub.has_children and node.label <= label < self.graph.unreached:
                self.labels.link(best.tail, vertex)  # This spares a scan of the hub's out-arcs.
                node.label = label
                self.labels.filter.pending.add(vertex)
                return 0
        first: cython.Py_ssize_t = self.lifted.size
        if node.label * (1 + share) > node.label and self._lift(vertex, node.label * (1 + share)):
            return self.orphans.add(vertex)
        if self.graph.unreached == INFINITY:  # The next lift lists them again, unless a radius has cut them off.
            self.lifted.size = first
        return self._lift(vertex, INFINITY)

    def _lift(self, vertex: cython.int, label: cython.double) -> cython.int:
        """Raise a label, and those below it that then break rule 2. Returns whether some arc absorbed the lift."""
        nodes: cython.pointer[Node] = self.graph.nodes
        arcs: cython.pointer[Arc] = self.graph.arcs
        unreached: cython.double = self.graph.unreached
        band: cython.double = self.labels.filter.band
        absorbed: cython.bint = False
        first: cython.Py_ssize_t = self.lifted.size
        at: cython.Py_ssize_t = first
        work: cython.longlong = 0
        arc: cython.pointer[Arc]
        self.lifted.add(vertex)
        nodes[vertex].label = label
        while at < self.lifted.size:
            vertex = self.lifted.members[at]
            at += 1
            node: cython.pointer[Node] = nodes + vertex
            label = node.label
            if label >= unreached:
                node.label = label = unreached
                self.labels.link(-1, vertex)
                self.labels.filter.pending.add(vertex)
            elif label > node.published or node.published > band * label:
                self.labels.filter.pending.add(vertex)
            if self.lifted.size + node.degree > self.lifted.capacity:
                self.lifted.reserve(node.degree)
            work += 1 + node.degree
            prefetch(self.incoming.nodes + vertex)
            for arc in (arcs + node.first)[: node.degree]:
                child: cython.pointer[Node] = nodes + arc.head
                if child.parent != vertex:
                    continue
                if child.label >= label + arc.weight:
                    absorbed = True
                    continue
                child.label = label + arc.weight
                prefetch(arcs + child.first)
                if self.labels.walks_roads:
                    fetch_along(child, arcs, 1 if arc.head > vertex else -1)
                self.lifted.members[self.lifted.size] = arc.head
                self.lifted.size += 1
        self.labels.settled += at - first
        self.labels.work += work
        return absorbed

    def _lower_lifted(self) -> cython.int:
        """Mend rule 1 on the lifted vertices' in-arcs. Children go first, so that few are queued before their turn."""
        nodes: cython.pointer[Node] = self.graph.nodes
        at: cython.Py_ssize_t
        for at in range(self.lifted.size - 1, -1, -1):
            if at >= NEAR:
                prefetch(self.incoming.nodes + self.lifted.members[at - NEAR])
                prefetch(self.incoming.arcs + self.incoming.nodes[self.lifted.members[at - NEAR // 2]].first)
            vertex: cython.int = self.lifted.members[at]
            best: InArc = self._best_in_arc(vertex)
            node: cython.pointer[Node] = nodes + vertex
            if best.tail >= 0 and nodes[best.tail].label + self.labels.stretch * best.weight < node.label:
                factor: cython.double = self.labels.pull if node.label < self.graph.unreached else self.labels.centre
                node.label = nodes[best.tail].label + factor * best.weight
                self.labels.link(best.tail, vertex)
                self.labels.heap.push(node.label, vertex, 0)
        self.lifted.size = 0
        return 0

    def _best_in_arc(self, vertex: cython.int) -> InArc:
        """The arc from a reached vertex that allows the least label under rule 1."""
        best: InArc = InArc(0, -1)
        hub: cython.pointer[Hub] = self.labels.hubs.find(vertex) if self.labels.hubs.count else cython.NULL
        if hub != cython.NULL:
            best.tail = self.labels.hubs.best_tail(hub, self.labels.stretch)
            best.weight = self.graph.find(best.tail, vertex).weight if best.tail >= 0 else 0
            return best
        node: cython.pointer[Node] = self.incoming.nodes + vertex
        least: cython.double = self.graph.unreached
        arc: cython.pointer[Arc]
        for arc in (self.incoming.arcs + node.first)[: node.degree]:
            label: cython.double = self.graph.nodes[arc.head].label + self.labels.stretch * arc.weight
            if label < least:
                least, best.weight, best.tail = label, arc.weight, arc.head
        return best
