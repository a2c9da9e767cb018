"""Reads NetworkX's graphs."""

import logging
from typing import Any

from stream_sssp._edges.types import Edges
from stream_sssp._edges.values import check_id, check_weight
from stream_sssp._errors import EdgeError, brief
from stream_sssp._formats.columns.directions import mirrored
from stream_sssp._formats.columns.names import is_weight
from stream_sssp._formats.rows import ReadOptions, to_edges

log = logging.getLogger(__name__)


def read_graph(graph: Any, options: ReadOptions) -> Edges:
    rows, unweighted = [], []
    for tail, head, attributes in graph.edges(data=True):
        try:
            weight = check_weight(attributes.get("weight", 1.0), bool(options.ops.deleting))
        except EdgeError as error:
            raise EdgeError(f"the edge {brief((tail, head))}: {error.reason}") from None
        rows.append((_node(tail), _node(head), weight))
        unweighted += [] if "weight" in attributes else [attributes]
    names = {name for attributes in unweighted for name in attributes if isinstance(name, str)}
    if like := sorted(name for name in names if is_weight(name) or name == "w"):
        log.warning("a graph's edges have %r but no 'weight', so they weigh 1; copy it to 'weight' to use it", like[0])
    elif 0 < len(unweighted) < len(rows):
        log.warning("some of a graph's edges have a 'weight' and some have none; those without one weigh 1")
    edges = to_edges(rows) if rows else Edges.join([])
    return edges if graph.is_directed() or options.undirected else mirrored(edges)[0]


def _node(node: Any) -> Any:
    try:
        return check_id(node)
    except EdgeError as error:
        raise EdgeError(
            f"the node {brief(node)}: {error.reason}; "
            "relabel the graph, as networkx.convert_node_labels_to_integers does"
        ) from None
