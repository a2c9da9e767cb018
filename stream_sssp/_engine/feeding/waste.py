# mypy: disable-error-code="attr-defined, has-type, no-any-return"
"""Tells when deleted edges and departed vertices hold so much memory that the graph should be built anew."""

import cython
from cython.cimports.stream_sssp._engine.links.table import LinkTable
from cython.cimports.stream_sssp._engine.structures.graph_store import GraphStore
from cython.cimports.stream_sssp._engine.structures.ids import Ids
from cython.cimports.stream_sssp._engine.structures.pairing import Pairing

# A graph is built anew once it takes this many times the memory that it would then take, and so much besides. Both
# count arcs, and a vertex takes as much as four. Doubling blocks alone can leave a graph at nearly twice its need.
_MOST_OVERHEAD, _LEAST_GARBAGE = 3, 1 << 14
_VERTEX_SIZE = cython.declare(cython.longlong, 4)
# That is looked into after deletions that come to this share of the need, so they pay for the work; and at least these.
_INSPECTED_SHARE, _LEAST_DELETIONS = 16, 256


class Waste:
    """Its owner counts the `removals` of edges and sources. A table counts those of its links itself."""

    def __init__(self, store: GraphStore, ids: Ids, pairing: Pairing | None, table: LinkTable | None) -> None:
        self.store, self.ids = store, ids
        if pairing is not None:  # What a new graph would set aside for the prediction.
            self.pinned = _VERTEX_SIZE * min(ids.size, 2 * pairing.size) + (pairing.size << pairing.undirected)
        self._plan_inspection(table)

    def is_great(self, table: LinkTable | None) -> bool:
        if self._removed(table) < self.next_inspection:
            return False
        self._plan_inspection(table)
        held, needed = self.store.space()
        if table is not None:
            held_links, needed_links = table.space()
            held, needed = held + held_links, needed + needed_links
        return held + _VERTEX_SIZE * self.ids.size > _MOST_OVERHEAD * self._needed(needed) + _LEAST_GARBAGE

    def _plan_inspection(self, table: LinkTable | None) -> None:
        links = 0 if table is None else table.network.present + table.mapped
        share = self._needed(self.store.graph.arrived + links) // _INSPECTED_SHARE
        self.next_inspection = self._removed(table) + max(share, _LEAST_DELETIONS)

    def _removed(self, table: LinkTable | None) -> cython.longlong:
        return self.removals + (0 if table is None else table.removed)

    def _needed(self, arcs: cython.longlong) -> cython.longlong:
        return arcs + _VERTEX_SIZE * self.ids.arrived + self.pinned
