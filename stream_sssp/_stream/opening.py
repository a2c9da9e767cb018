"""A new stream's graph, from a map, from a checkpoint, or from nothing."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from stream_sssp._edges.row_columns import CELL, NO_ENDS, OP, TIME, TRUNCATE
from stream_sssp._edges.types import NO_COLUMNS, NO_EDGES, Columns, Edges
from stream_sssp._engine.arrays import NO_ARCS, Arcs, Indexes, NumberedDeltas
from stream_sssp._engine.feeding.runner import EventRunner
from stream_sssp._engine.links.dump import load_ways
from stream_sssp._engine.links.one_way import as_inserts, one_way_events, states_ways
from stream_sssp._engine.links.purpose import Purpose
from stream_sssp._engine.links.row_rules import apply_rows, hold_edges
from stream_sssp._engine.links.table import LinkTable
from stream_sssp._engine.structures.ids import Ids
from stream_sssp._stream.checkpoint import Checkpoint
from stream_sssp._stream.spec import Spec


class Opened(NamedTuple):
    arcs: Arcs
    replaces: bool
    """With `arcs`, as `loading.load` takes them."""
    tags: Indexes | None = None


class Opening:
    """Loads a stream's link table, and gives the arcs for its engines."""

    def __init__(self, spec: Spec, state: Checkpoint | None, start: Edges | None) -> None:
        self._spec, self._state = spec, state
        self._map = (state.mapped if state else start) or NO_EDGES
        self._blocks, self._later = (list(state.edges), list(state.later_rows)) if state else ([], [])
        self.cells = _cells_of(self._map)
        """The map's columns that formulas read. After `load`, they have a cell for each of the table's first links."""
        self._holds_edges = (
            bool(spec.link or self.cells)
            or spec.expire_after is not None
            or (state is not None and state.mapped is not None)
            or any(map(needs_edges_held, [*self._blocks, *self._later]))
        )

    def known_edges(self) -> Edges | None:
        """Those by which to number the vertices. A plain checkpoint has them in a good order already."""
        parts = [self._map, *self._blocks, *self._later] if self._holds_edges else [self._map]
        with_ends = [
            Edges(*rows.arrays()).take(~rows.column(NO_ENDS)) if NO_ENDS in rows.columns else Edges(*rows.arrays())
            for rows in parts
        ]
        known = Edges.join(with_ends)
        return known if known.size else None

    def load(self, table: LinkTable) -> Opened | None:
        """Returns the arcs, unless the table holds the edges. They are then in `arcs_in`."""
        spec, ids, mapped = self._spec, table.vertices, self._spec.oriented(self._map)
        if self._state is None and not spec.link:
            if states_ways(mapped):
                mapped = one_way_events(table, as_inserts(mapped), Purpose.READING_MAP).edges
            if not self._holds_edges:
                return Opened(ids.add_edges(mapped, arrived=True) if mapped.size else NO_ARCS, False)
            mapped = _lightest(Edges(*mapped.arrays(), _cells_of(mapped)), spec.undirected)
            self.cells = _cells_of(mapped)
        if self._holds_edges:
            hold_edges(table, mapped)
            if self.cells or spec.expire_after is not None:
                table.keep_as_map()
        blocks = self._load_rows(table, self._blocks)
        if self._state and self._state.ways:
            load_ways(table, spec.oriented(self._state.ways))
        blocks += self._load_rows(table, self._later)
        table.ways.take_halved()
        return (
            None if self._holds_edges else Opened(Arcs(*map(np.concatenate, zip(NO_ARCS, *blocks, strict=True))), True)
        )

    def _load_rows(self, table: LinkTable, blocks: Iterable[Edges]) -> list[Arcs]:
        arcs = []
        for rows in map(self._spec.oriented, blocks):
            if table.holds_edges:
                apply_rows(table, rows, Purpose.LOADING)
            else:
                events = one_way_events(table, rows, Purpose.LOADING).edges
                arcs.append(table.vertices.add_edges(events, as_events=True, arrived=True))
        return arcs


def arcs_in(table: LinkTable) -> Opened:
    arcs, tags = table.index.arcs()
    table.vertices.arrive_all(arcs)
    return Opened(arcs, False, tags)


def keep_routes(table: LinkTable, published: NumberedDeltas) -> bool:
    """Of parallel links that are about as light, let those count that deltas named. Returns whether any changed."""
    if "link" not in published.details:
        return False
    via, links = published.details["via"], published.details["link"]
    latest = len(via) - 1 - np.unique(published.vertices[::-1], return_index=True)[1]
    latest = latest[(published.distances[latest] < np.inf) & (via[latest] >= 0)]
    return table.index.prefer(via[latest], published.vertices[latest], links[latest], table.undirected)


def needs_edges_held(rows: Edges) -> bool:
    """Whether these rows can be applied only by a table that holds the edges."""
    return TIME in rows.columns or (OP in rows.columns and bool((rows.columns[OP] == TRUNCATE).any()))


def edges_of(runner: EventRunner) -> Edges:
    """The engines' graph, as they see it. An undirected edge comes once."""
    arcs = runner.graph.export()
    arcs = arcs.take(arcs.tails < arcs.heads) if runner.table.undirected else arcs
    return Edges(runner.ids.names(arcs.tails), runner.ids.names(arcs.heads), arcs.weights)


def _cells_of(rows: Edges) -> Columns:
    return {name: column for name, column in rows.columns.items() if name.startswith(CELL)} or NO_COLUMNS


def _lightest(edges: Edges, undirected: bool) -> Edges:
    """The lightest row of each pair of vertices, which is then that pair's link."""
    pairs = Ids().add_edges(edges).pair_keys(undirected)
    if not (np.diff(np.sort(pairs)) == 0).any():
        return edges
    order = np.lexsort((edges.weights, pairs))
    return edges.take(np.sort(order[np.r_[True, np.diff(pairs[order]) != 0]]))
