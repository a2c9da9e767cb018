"""Finds the row that would take a graph past `max_vertices` or `max_edges`.

A limit applies to the graph that results: after a row and all that it lets expire, after a tick, or after a `replace`.
Where links have ids, each link counts as an edge, be it closed or parallel to another.
"""

from collections import Counter
from itertools import islice

import numpy as np

from stream_sssp._edges.row_columns import ADD_SOURCE, BACK, IN_TICK, NO_ENDS, OP, REMOVE_SOURCE
from stream_sssp._edges.types import Edges, Vertex
from stream_sssp._engine.feeding.runner import EventRunner
from stream_sssp._errors import TooLargeError
from stream_sssp._stream.opening import needs_edges_held
from stream_sssp._stream.spec import Spec
from stream_sssp._stream.trial import graph_changes


def check_whole(what: str, edges: int, vertices: int, spec: Spec) -> None:
    for name, size, limit in (("edges", edges, spec.max_edges), ("vertices", vertices, spec.max_vertices)):
        if size > limit:
            raise TooLargeError(f"{what} has {size:,} {name}; max_{name} is {limit:,}")


def overflow_of(rows: Edges, replaces: bool, spec: Spec, runner: EventRunner) -> TooLargeError | None:
    """The error names the row from which the graph would stay too large. The rows are as the engines see them."""
    new_links = rows.size
    if NO_ENDS in rows.columns:
        new_links -= int(np.count_nonzero(rows.columns[NO_ENDS]))
    if BACK in rows.columns and not spec.link:
        new_links *= 2
    if runner.has_room(rows.size, new_links, spec.max_vertices, spec.max_edges):
        return None
    changes = graph_changes(rows, replaces, runner)
    graph = _CountedGraph(runner, changes.edges)
    limits, before = {"vertices": spec.max_vertices, "edges": spec.max_edges}, graph.sizes.copy()
    if replaces and not (runner.table.holds_edges or needs_edges_held(rows)):
        graph.clear()
    is_settled = np.arange(rows.size) == rows.size - 1 if replaces else ~rows.column(IN_TICK)
    edits = zip(changes.edges.rows(), changes.edges.column(OP).tolist(), strict=True)
    first_row = None
    for row, count in enumerate(np.diff(changes.ends, prepend=0).tolist()):
        for edge, op in islice(edits, count):
            if op in (ADD_SOURCE, REMOVE_SOURCE):
                graph.move_source(edge[0], op == ADD_SOURCE)
            else:
                graph.set_edge(*edge)
        if changes.links is not None:
            graph.sizes["edges"] = int(changes.links[row])
        # A graph that was restored under a lower limit may stay as large as it is.
        passed = [what for what, limit in limits.items() if graph.sizes[what] > max(limit, before[what])]
        first_row = None if not passed else row if first_row is None else first_row
        if is_settled[row]:
            if passed:
                what = passed[0]
                return TooLargeError(
                    f"the graph would pass its limit of {limits[what]:,} {what}; raise max_{what}", first_row
                )
            before = graph.sizes.copy()
    return None


class _CountedGraph:
    """Follows the sizes of the engines' graph through some changes, which it keeps to itself."""

    def __init__(self, runner: EventRunner, changes: Edges) -> None:
        self._ids, self._store, table = runner.ids, runner.store, runner.table
        edges = self._store.edge_count() if table.ids is None else table.index.present
        self.sizes = {"vertices": self._ids.arrived, "edges": edges}
        self._runner_sources, self._is_cleared = runner.sources, False
        self._is_source: dict[str, bool] = {}
        self._has_edge: dict[tuple[str, ...], bool] = {}
        self._gained: Counter[str] = Counter()
        # Before the first rise, degrees take a pass over the graph. Only a deletion or a removal needs them.
        self._degrees = None
        if self._store.degree(0) is None and (np.isinf(changes.weights) | (changes.column(OP) == REMOVE_SOURCE)).any():
            tails, heads, _ = self._store.graph.export()
            ends = tails if table.undirected else np.r_[tails, heads]
            self._degrees = np.bincount(ends, minlength=self._ids.size)

    def clear(self) -> None:
        """The changes are a whole graph, in which a deletion only leaves its edge out."""
        self._is_cleared, self.sizes = True, {"vertices": len(self._runner_sources), "edges": 0}

    def move_source(self, vertex: Vertex, is_added: bool) -> None:
        was_counted = self._counts(vertex)
        self._is_source[str(vertex)] = is_added
        self.sizes["vertices"] += self._counts(vertex) - was_counted

    def set_edge(self, tail: Vertex, head: Vertex, weight: float) -> None:
        names = str(tail), str(head)
        if names[0] == names[1] or (self._is_cleared and weight == np.inf):
            return
        key = tuple(sorted(names)) if self._store.undirected else names
        if (was_there := self._has_edge.get(key)) is None:
            was_there = not self._is_cleared and self._store.graph.has(self._ids.find(tail), self._ids.find(head))
        if change := (weight < np.inf) - was_there:
            self._has_edge[key] = change > 0
            self.sizes["edges"] += change
            for vertex in (tail, head):
                was_counted = self._counts(vertex)
                self._gained[str(vertex)] += change
                self.sizes["vertices"] += self._counts(vertex) - was_counted

    def _counts(self, vertex: Vertex) -> bool:
        """Whether a vertex is a source, or has an edge."""
        name, number = str(vertex), self._ids.find(vertex)
        return (
            self._is_source.get(name, number in self._runner_sources) or self._degree(number) + self._gained[name] > 0
        )

    def _degree(self, number: int) -> int:
        if self._is_cleared or not self._ids.has_arrived(number):
            return 0
        if self._degrees is not None:
            return int(self._degrees[number])
        degree = self._store.degree(number)
        return 1 if degree is None else degree  # Nothing goes, so any number above 0 will do.
