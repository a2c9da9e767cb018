"""A new stream's graph, from a map, from a checkpoint, or from nothing."""

from typing import NamedTuple

import numpy as np

from stream_sssp._edges.row_columns import CELL, NO_ENDS, OP, TIME, TRUNCATE
from stream_sssp._edges.types import NO_COLUMNS, NO_EDGES, Columns, Edges
from stream_sssp._engine.arrays import NO_ARCS, Arcs, Indexes
from stream_sssp._engine.links.table import LinkTable
from stream_sssp._engine.structures.ids import Ids
from stream_sssp._formats.columns.stated_ways import StatedWays
from stream_sssp._stream.checkpoint import Checkpoint
from stream_sssp._stream.intake import Intake
from stream_sssp._stream.spec import Spec


class Opened(NamedTuple):
    arcs: Arcs
    replaces: bool
    """With `arcs`, as `loading.load` takes them."""
    tags: Indexes | None
    table: LinkTable | None


class Opening:
    """A stream has a table of links only if it needs one: for ids, for times, or for the map's cells."""

    def __init__(self, spec: Spec, state: Checkpoint | None, start: Edges | None) -> None:
        self._spec, self._is_restored = spec, state is not None
        ways = StatedWays(spec.undirected, state.ways if state else None, spec.span)
        if state is None:
            self._map = NO_EDGES if start is None else start if spec.link else ways.map_edges(start)
            self._later: list[Edges] = []
        else:
            self._map, self._later = state.mapped or NO_EDGES, list(state.edges)
        has_cells = any(name.startswith(CELL) for name in self._map.columns)
        has_times = any(map(calls_for_a_table, self._later))
        was_kept = state is not None and state.mapped is not None
        self._needs_table = bool(spec.link) or spec.expire_after is not None or has_cells or has_times or was_kept
        if self._needs_table and not spec.link and state is None:
            self._map = _lightest(self._map, spec.undirected)
        cells: Columns = {name: cell for name, cell in self._map.columns.items() if name.startswith(CELL)} or NO_COLUMNS
        self.intake = Intake(spec, cells, ways)

    def known_edges(self) -> Edges | None:
        """Those by which to number the vertices. A plain checkpoint has them in a good order already."""
        if not (self._needs_table or self._map.size):
            return None
        parts = [self._map, *self._later] if self._needs_table else [self._map]
        with_ends = [
            Edges(*rows.arrays()).take(~rows.said(NO_ENDS)) if NO_ENDS in rows.columns else rows for rows in parts
        ]
        known = Edges.join([Edges(*rows.arrays()) for rows in with_ends])
        return known if known.size else None

    def open(self, ids: Ids) -> Opened:
        spec = self._spec
        if not self._needs_table:
            if not (self._is_restored or self._map.size):
                return Opened(NO_ARCS, False, None, None)
            if not self._is_restored:
                return Opened(ids.add_edges(spec.oriented(self._map), arrived=True), False, None, None)
            blocks = [ids.add_edges(spec.oriented(edges), as_events=True, arrived=True) for edges in self._later]
            return Opened(Arcs(*map(np.concatenate, zip(NO_ARCS, *blocks, strict=True))), True, None, None)
        table = new_table(spec, ids)
        table.translate(spec.oriented(self._map), emits=False)
        if self.intake.cells or spec.expire_after is not None:
            table.keep_as_map()
        for rows in self._later:
            table.translate(spec.oriented(rows), emits=False)
        arcs, tags = table.network.arcs()
        ids.arrive_all(arcs)
        table.network.tolerance = spec.link_tolerance  # So far the very lightest counts, under which no path is longer.
        return Opened(arcs, False, tags, table)


def calls_for_a_table(rows: Edges) -> bool:
    return TIME in rows.columns or (OP in rows.columns and bool((rows.columns[OP] == TRUNCATE).any()))


def new_table(spec: Spec, ids: Ids) -> LinkTable:
    return LinkTable(ids, bool(spec.link), spec.undirected, spec.span)


def _lightest(edges: Edges, undirected: bool) -> Edges:
    """The lightest row of each pair of vertices, which is then that pair's link."""
    pairs = Ids().add_edges(edges).pair_keys(undirected)
    if not (np.diff(np.sort(pairs)) == 0).any():
        return edges
    order = np.lexsort((edges.weights, pairs))
    return edges.take(np.sort(order[np.r_[True, np.diff(pairs[order]) != 0]]))
