# mypy: disable-error-code="attr-defined, has-type, no-any-return, untyped-decorator"
"""Labels a whole graph afresh, with the order of its earlier labels in the place of Dijkstra's queue.

Each vertex relaxes its arcs at its *turn*. Only one that is lowered after its turn, or has none, is queued, and the
queue is emptied at once, while the error is still local. So the labels are exact for any order, and the cost grows with
the order's errors. A known order also lets the memory be fetched ahead, which is most of the gain.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.string import memset
from cython.cimports.stream_sssp._engine.repair.hubs import Span
from cython.cimports.stream_sssp._engine.repair.labels import Labels, arcs_of
from cython.cimports.stream_sssp._engine.runtime.interrupts import POLL_MASK, poll
from cython.cimports.stream_sssp._engine.structures.collectors import put
from cython.cimports.stream_sssp._engine.structures.graph import Arc, Label, Node
from cython.cimports.stream_sssp._engine.structures.heap import Item
from cython.cimports.stream_sssp._engine.structures.label_table import claim, label_of, next_held
from cython.cimports.stream_sssp._native import FAR, NEAR, bits_of, ints, longs, prefetch

# As shares of a Dijkstra run: what the turns cost, and what sorting the labels does.
_TURNS, _SORTING = cython.declare(cython.double, 0.3), cython.declare(cython.double, 0.2)
# A sweep is given up for a Dijkstra run once its queue has cost this share of one. With the two above, that makes two.
_MOST_MENDING = cython.declare(cython.double, 0.5)
_LONGEST_PAUSE = cython.declare(cython.int, 32)  # In runs, after sweeps that failed although their order was new.
_FETCHED_HEADS = cython.declare(cython.uint, 8)  # A vertex with more arcs keeps the processor busy meanwhile.


class Sweep:
    def __init__(self, labels: Labels) -> None:
        self.labels, self.table, self.store, self.share = labels, labels.table, labels.store, _TURNS
        self.order_array: Any = None

    def run(self, factor: cython.double, keeps_tree: cython.bint, one_run: cython.longlong) -> cython.int:
        """As `Labels.solve`. If it `keeps_tree`, labels use their play to stay as they are, and so do the parents."""
        if self.skipped < self.pause:
            self.skipped += 1
            return self.labels.solve(factor)
        is_new: cython.bint = self.order == cython.NULL
        if is_new:
            with cython.gil:
                self._learn()
        self.factor, self.mended = factor, 0
        self._reset(keeps_tree)
        is_whole: cython.bint = self._take_turns(cython.cast(cython.longlong, _MOST_MENDING * one_run))
        self.share = min(_TURNS + cython.cast(cython.double, self.mended) / one_run, 1) if is_whole else 1
        self.labels.work += cython.cast(cython.longlong, (_TURNS + is_new * _SORTING) * one_run) + self.mended
        if not is_whole:
            self.pause, self.skipped = min(2 * self.pause + 1, _LONGEST_PAUSE) if is_new else 0, 0
            self._forget()
            return self.labels.solve(factor)
        self._list_children()
        if is_new:
            self.mended_when_new, self.excess, self.pause = self.mended, 0, 0
        self.excess = max(self.excess + self.mended - self.mended_when_new, 0)
        if self.excess > _SORTING * one_run:  # A new order would have paid for itself by now.
            self._forget()
        return 0

    def _forget(self) -> cython.void:
        self.order = cython.NULL
        with cython.gil:
            self.order_array = None

    def _learn(self) -> cython.int:
        """Sort the reached vertices by the upper halves of their labels."""
        keyed = np.empty(self.table.held, np.int64)
        keys = longs(keyed, self.table.held)
        count: cython.Py_ssize_t = 0
        vertex: cython.int = next_held(self.table, 0)
        with cython.nogil:
            while vertex < self.table.vertices:
                label: cython.double = label_of(self.table, vertex).value
                keys[count] = bits_of(label) >> 32 << 32 | vertex
                count += label < self.table.unreached
                vertex = next_held(self.table, vertex + 1)
        keyed[:count].sort()
        self.order_array = keyed[:count].astype(np.int32)
        self.order, self.size = ints(self.order_array, count), count
        self.store.orders_learned += 1
        return 0

    def _reset(self, keeps_tree: cython.bint) -> cython.int:
        vertices: cython.Py_ssize_t = self.table.vertices
        self.waiting, self.earlier = cython.cast(cython.p_uchar, self.store.turns.filled(vertices, 0)), cython.NULL
        if keeps_tree:
            if self.store.earlier_labels.size < vertices * cython.sizeof(Label):
                self.store.earlier_labels.fit(vertices * cython.sizeof(Label))
                memset(self.store.earlier_labels.data, 0xFF, self.store.earlier_labels.size)
            self.earlier = cython.cast(cython.pointer[Label], self.store.earlier_labels.data)
        self.labels.set_stretch(self.labels.stretch, self.labels.pull, self.labels.centre)  # Hubs start over.
        self.labels.heap.clear()
        self.labels.walked.clear()
        self._list_children()
        unreached: cython.double = self.table.unreached
        vertex: cython.int = next_held(self.table, 0)
        while vertex < vertices:
            label: cython.pointer[Label] = label_of(self.table, vertex)
            if keeps_tree:
                self.earlier[vertex] = label[0]
            label.value, label.parent = unreached, -1
            vertex = next_held(self.table, vertex + 1)
        waiting: cython.p_uchar = self.waiting
        for vertex in self.order[: self.size]:
            waiting[vertex] = 1
        for vertex in self.labels.sources.members[: self.labels.sources.size]:
            claim(self.table, vertex).value = 0
            if not waiting[vertex]:
                self.labels.heap.push(0, vertex, 0)
        return 0

    def _list_children(self) -> cython.void:
        """For those who follow the parents, any vertex that has one may have got another."""
        vertex: cython.int = next_held(self.table, 0) if self.labels.tracks_parents else self.table.vertices
        while vertex < self.table.vertices:
            if label_of(self.table, vertex).parent >= 0:
                put(self.labels.reparented, vertex)
            vertex = next_held(self.table, vertex + 1)

    def _take_turns(self, most_work: cython.longlong) -> cython.int:
        """Returns 0, with the labels unusable, once the queue has cost `most_work`.

        Its inner loop is `_relax` for the usual case, on local variables.
        """
        nodes: cython.pointer[Node] = self.store.graph.nodes
        pool: cython.pointer[Arc] = self.store.graph.arcs
        order: cython.p_int = self.order
        waiting: cython.p_uchar = self.waiting
        base: cython.p_char = self.table.base
        stride: cython.size_t = self.table.stride
        size: cython.Py_ssize_t = self.size
        factor: cython.double = self.factor
        is_dense: cython.bint = self.table.pages == cython.NULL
        is_usual: cython.bint = is_dense and self.earlier == cython.NULL
        arc: cython.pointer[Arc]
        at: cython.Py_ssize_t
        for at in range(size):
            if at + 2 * FAR < size:
                prefetch(nodes + order[at + 2 * FAR])
                prefetch(pool + nodes[order[at + FAR]].first)
                node: cython.pointer[Node] = nodes + order[at + NEAR]
                if is_dense and 2 < node.degree <= _FETCHED_HEADS:
                    for arc in (pool + node.first)[: node.degree]:
                        prefetch(base + arc.head * stride)
                elif is_dense and node.degree:  # Without a loop, whose end would be hard to foresee.
                    prefetch(base + pool[node.first].head * stride)
                    prefetch(base + pool[node.first + node.degree - 1].head * stride)
            vertex: cython.int = order[at]
            waiting[vertex] = 0
            if is_usual:
                label: cython.double = cython.cast(cython.pointer[Label], base + vertex * stride).value
                for arc in (pool + nodes[vertex].first)[: nodes[vertex].degree]:
                    head: cython.pointer[Label] = cython.cast(cython.pointer[Label], base + arc.head * stride)
                    lowered: cython.double = label + factor * arc.weight
                    if lowered < head.value:
                        head.value, head.parent = lowered, vertex
                        if not waiting[arc.head]:
                            self.labels.heap.push(lowered, arc.head, 0)
            else:
                self._relax(vertex)
            if self.labels.heap.size and not self._mend(most_work):
                return 0
            if at & POLL_MASK == POLL_MASK:
                poll()
        self.labels.settled += size
        self.store.swept_vertices += size
        return self._mend(most_work)

    def _mend(self, most_work: cython.longlong) -> cython.int:
        while self.labels.heap.size:
            item: Item = self.labels.heap.pop()
            if item.key != label_of(self.table, item.vertex).value:
                continue
            self._relax(item.vertex)
            self.mended += 1 + self.store.graph.nodes[item.vertex].degree
            self.labels.settled += 1
            self.store.queued_vertices += 1
            if self.mended > most_work:
                return 0
            if not self.store.queued_vertices & POLL_MASK:
                poll()
        return 1

    def _relax(self, vertex: cython.int) -> cython.int:
        label: cython.double = label_of(self.table, vertex).value
        arcs: Span = arcs_of(self.store.graph, vertex)
        arc: cython.pointer[Arc]
        for arc in arcs.arcs[: arcs.size]:
            lowered: cython.double = label + self.factor * arc.weight
            most: cython.double = label + self.labels.stretch * arc.weight
            if self.earlier != cython.NULL and self.earlier[arc.head].value <= most:  # It would keep rule 1.
                is_tree: cython.bint = self.earlier[arc.head].parent == vertex
                lowered = max(label + arc.weight, self.earlier[arc.head].value) if is_tree else most
            if lowered < label_of(self.table, arc.head).value:
                head: cython.pointer[Label] = claim(self.table, arc.head)
                head.value, head.parent = lowered, vertex
                if not self.waiting[arc.head]:
                    self.labels.heap.push(lowered, arc.head, 0)
        return 0
