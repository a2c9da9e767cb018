"""Refuses, before anything changes, a batch that would take a graph past `max_vertices` or `max_edges`."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from stream_sssp._edges.row_columns import ADD_SOURCE, DELETE, KEEP, LINK, LOWER, NO_ENDS, OP, REMOVE_SOURCE
from stream_sssp._edges.types import Edges
from stream_sssp._engine.links.table import LinkTable
from stream_sssp._engine.structures.graph import Graph
from stream_sssp._engine.structures.ids import Ids
from stream_sssp._errors import TooLargeError
from stream_sssp._stream.spec import Spec


def check_whole(what: str, edges: int, vertices: int, spec: Spec) -> None:
    for name, size, limit in (("edges", edges, spec.max_edges), ("vertices", vertices, spec.max_vertices)):
        if size > limit:
            raise TooLargeError(f"{what} has {size:,} {name}; max_{name} is {limit:,}")


def check_batch(
    edges: Edges, spec: Spec, ids: Ids, graph: Graph, numbers_of_sources: Iterable[int], name_row: bool
) -> None:
    """Plays the batch through on the side, if it is large enough to pass a limit."""
    sizes = {"vertices": ids.arrived, "edges": graph.arrived >> spec.undirected}
    if sizes["vertices"] + 2 * edges.size <= spec.max_vertices and sizes["edges"] + edges.size <= spec.max_edges:
        return
    degrees = None
    ops = edges.said(OP)
    # Only after a deletion or a removal can a vertex leave before another comes.
    if edges.size > 1 and (np.isinf(edges.weights) | (ops == REMOVE_SOURCE)).any():
        arcs = graph.export()
        degrees = np.bincount(arcs.tails if spec.undirected else np.r_[arcs.tails, arcs.heads], minlength=ids.size)
    sources = {str(ids.name(number)) for number in numbers_of_sources}
    present: dict[tuple[str, ...], bool] = {}
    gained: Counter[str] = Counter()

    def degree(name: str, number: int) -> int:
        """Where none can leave, any number above 0 will do."""
        return int(ids.has_arrived(number) and (2 if degrees is None else degrees[number])) + gained[name]

    for row, ((tail, head, weight), op) in enumerate(zip(spec.oriented(edges).rows(), ops.tolist(), strict=True)):
        names, numbers = (str(tail), str(head)), (ids.find(tail), ids.find(head))
        if op in (ADD_SOURCE, REMOVE_SOURCE) and (op == ADD_SOURCE) != (names[0] in sources):
            sources ^= {names[0]}
            if not degree(names[0], numbers[0]):
                sizes["vertices"] += 1 if op == ADD_SOURCE else -1
                if op == ADD_SOURCE:
                    _check_sizes(sizes, spec, row if name_row else None)
        key = tuple(sorted(names)) if spec.undirected else names
        change = (weight < np.inf) - (present[key] if key in present else graph.has(*numbers))
        if names[0] == names[1] or not change:
            continue
        present[key] = change > 0
        sizes["edges"] += change
        for name, number in zip(names, numbers, strict=True):
            had = degree(name, number)
            gained[name] += change
            sizes["vertices"] += 0 if name in sources else bool(had + change) - bool(had)
        if change > 0:
            _check_sizes(sizes, spec, row if name_row else None)


def check_rows(rows: Edges, spec: Spec, table: LinkTable, name_row: bool) -> None:
    """The same where there is a table. Every link counts as an edge, and no room is expected from expiry."""
    links, vertices = table.network.present, table.vertices.arrived
    if vertices + 2 * rows.size <= spec.max_vertices and links + rows.size <= spec.max_edges:
        return
    present: dict[object, bool] = {}
    met: set[str] = set()
    names = rows.said(LINK).tolist()
    columns = rows.said(OP).tolist(), rows.said(NO_ENDS).tolist(), table.find(spec.oriented(rows)).tolist()
    for row, ((tail, head, weight), op, lacks_ends, link) in enumerate(zip(rows.rows(), *columns, strict=True)):
        ends = str(tail), str(head)
        key = str(names[row]) if spec.link else tuple(sorted(ends)) if spec.undirected else ends
        was_there = present.get(key, table.is_present(link))
        if op == DELETE or (weight == np.inf and not spec.link):
            links, present[key] = links - was_there, False
        elif op in (KEEP, LOWER, ADD_SOURCE) and not lacks_ends:
            if op != ADD_SOURCE:
                links, present[key] = links + (not was_there), True
            fresh = {str(end) for end in (tail, head) if not table.vertices.has_arrived(table.vertices.find(end))} - met
            vertices += len(fresh)
            met |= fresh
            _check_sizes({"vertices": vertices, "edges": links}, spec, row if name_row else None)


def _check_sizes(sizes: dict[str, int], spec: Spec, row: int | None) -> None:
    for what, limit in (("vertices", spec.max_vertices), ("edges", spec.max_edges)):
        if sizes[what] > limit:
            raise TooLargeError(f"the graph would pass its limit of {limit:,} {what}; raise max_{what}", row)
