# mypy: disable-error-code="has-type, no-any-return"
"""Puts each vertex's parent, and the link from it, into its deltas. A change of either is a delta too."""

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.stream_sssp._engine.repair.filter import DeltaFilter
from cython.cimports.stream_sssp._engine.structures.collectors import LINK_DETAIL, VIA_DETAIL, LoggedDelta, VertexSet
from cython.cimports.stream_sssp._engine.structures.graph import Label
from cython.cimports.stream_sssp._engine.structures.label_table import DENSE, PAGED, LabelTable, claim, label_of
from cython.cimports.stream_sssp._native import NEAR, prefetch


class Routes:
    def __init__(self, delta_filter: DeltaFilter, has_links: bool) -> None:
        self.filter, self.table, self.has_links = delta_filter, delta_filter.table, has_links
        self.announced = LabelTable(self.table.graph, PAGED if self.table.layout == PAGED else DENSE, -1)

    def publish(self, first_delta: cython.Py_ssize_t, reparented: VertexSet) -> cython.int:
        """Add a delta for each vertex that has none yet, and another route than was announced."""
        self.describe(first_delta)
        at: cython.Py_ssize_t
        for at in range(reparented.size):
            if at + NEAR < reparented.size:
                prefetch(label_of(self.announced, reparented.members[at + NEAR]))
            vertex: cython.int = reparented.members[at]
            label: cython.pointer[Label] = label_of(self.table, vertex)
            announced: cython.pointer[Label] = label_of(self.announced, vertex)
            if label.published < INFINITY and (
                announced.parent != label.parent or announced.value != self.link_to(vertex)
            ):
                self.filter.publish(vertex, label.published)
        return 0

    def describe(self, first_delta: cython.Py_ssize_t) -> cython.int:
        """Fill the routes into the deltas from this one on."""
        delta: cython.pointer[LoggedDelta]
        for delta in self.filter.log.items[first_delta : self.filter.log.size]:
            is_reached: cython.bint = delta.distance < INFINITY
            via: cython.int = label_of(self.table, delta.vertex).parent if is_reached else -1
            link: cython.int = self.link_to(delta.vertex) if is_reached else -1
            delta.details[VIA_DETAIL], delta.details[LINK_DETAIL] = via, link
            announced: cython.pointer[Label] = claim(self.announced, delta.vertex)
            announced.parent, announced.value = via, link
        return 0

    def recall(self, delta: cython.pointer[LoggedDelta]) -> cython.void:
        """Fill in the route that the delta's vertex last had."""
        announced: cython.pointer[Label] = label_of(self.announced, delta.vertex)
        delta.details[VIA_DETAIL] = announced.parent
        delta.details[LINK_DETAIL] = cython.cast(cython.int, announced.value)

    def link_to(self, vertex: cython.int) -> cython.int:
        parent: cython.int = label_of(self.table, vertex).parent
        return self.table.graph.find(parent, vertex).tag if self.has_links and parent >= 0 else -1
