"""Tells when deleted edges and departed vertices hold so much memory that the graph should be built anew."""

from stream_sssp._engine.links.table import LinkTable
from stream_sssp._engine.structures.graph_store import GraphStore
from stream_sssp._engine.structures.ids import Ids
from stream_sssp._engine.structures.pairing import Pairing

# A graph is built anew once it takes this many times the memory that it would then take, and so much besides. Both
# count arcs, and a vertex takes as much as four. Doubling blocks alone can leave a graph at nearly twice its need.
_MOST_OVERHEAD, _LEAST_GARBAGE = 3, 1 << 14
_VERTEX_SIZE = 4
# Measuring the waste takes a pass over the graph. It is measured only after one part in this many of the graph has been
# deleted, so that it costs O(1) for each deletion; and never after fewer deletions than the second number.
_INSPECTED_SHARE, _LEAST_DELETIONS = 16, 256


class Waste:
    def __init__(self, store: GraphStore, ids: Ids, pairing: Pairing | None) -> None:
        self._store, self._ids, self._kept_for_prediction = store, ids, 0
        if pairing is not None:
            vertices, arcs = min(ids.size, 2 * pairing.size), pairing.size << pairing.undirected
            self._kept_for_prediction = _VERTEX_SIZE * vertices + arcs

    def is_great(self, table: LinkTable | None) -> bool:
        held, needed = self._store.space()
        if table is not None:
            held_links, needed_links = table.space()
            held, needed = held + held_links, needed + needed_links
        return held + _VERTEX_SIZE * self._ids.size > _MOST_OVERHEAD * self._needed(needed) + _LEAST_GARBAGE

    def removals_between_inspections(self, table: LinkTable | None) -> int:
        """How many edges, links and sources must go before `is_great` is worth asking again."""
        links = 0 if table is None else table.network.present + table.mapped
        return max(self._needed(self._store.graph.arrived + links) // _INSPECTED_SHARE, _LEAST_DELETIONS)

    def _needed(self, arcs: int) -> int:
        return arcs + _VERTEX_SIZE * self._ids.arrived + self._kept_for_prediction
