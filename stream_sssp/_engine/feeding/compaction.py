"""Tells when deleted edges and departed vertices hold so much memory that the graph should be built anew."""

from stream_sssp._engine.links.dump import space_of
from stream_sssp._engine.links.table import LinkTable
from stream_sssp._engine.structures.graph_store import GraphStore
from stream_sssp._engine.structures.pairing import Pairing

# A graph is built anew once it takes this many times the memory that it would then take, and so much besides. Both
# count arcs, and a vertex takes as much as four. Doubling blocks alone can leave a graph at nearly twice its need.
_MOST_OVERHEAD, _LEAST_GARBAGE = 3, 1 << 14
_VERTEX_SIZE = 4
# Measuring the waste takes a pass over the graph. It is measured only after one part in this many of the graph has been
# deleted, so that it costs O(1) for each deletion; and never after fewer deletions than the second number.
_INSPECTED_SHARE, _LEAST_DELETIONS = 16, 256


class CompactionTrigger:
    def __init__(self, store: GraphStore, table: LinkTable, pairing: Pairing | None) -> None:
        self._store, self._table, self._ids, self._kept_for_prediction = store, table, table.vertices, 0
        if pairing is not None:
            vertices, arcs = min(self._ids.size, 2 * pairing.size), pairing.size << pairing.undirected
            self._kept_for_prediction = _VERTEX_SIZE * vertices + arcs

    def is_due(self) -> bool:
        (held, needed), (held_links, needed_links) = self._store.space(), space_of(self._table)
        held += held_links + _VERTEX_SIZE * self._ids.size
        return held > _MOST_OVERHEAD * self._needed(needed + needed_links) + _LEAST_GARBAGE

    def removals_between_inspections(self) -> int:
        """How many edges, links and sources must go before `is_due` is worth asking again."""
        table = self._table
        links = table.index.present + table.mapped if table.holds_edges else table.index.pair_count
        return max(self._needed(self._store.graph.arc_count + links) // _INSPECTED_SHARE, _LEAST_DELETIONS)

    def _needed(self, arcs: int) -> int:
        return arcs + _VERTEX_SIZE * self._ids.arrived + self._kept_for_prediction
