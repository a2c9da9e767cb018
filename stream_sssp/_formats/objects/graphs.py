"""Reads NetworkX's graphs."""

import logging
from numbers import Real
from typing import Any

from stream_sssp._edges.values import check_id
from stream_sssp._errors import EdgeError, brief
from stream_sssp._formats.columns.literals import MISSING
from stream_sssp._formats.columns.names import is_weight, may_be_weight, plain
from stream_sssp._formats.objects.frames import Frame, listed_frame
from stream_sssp._formats.rows import ReadOptions

log = logging.getLogger(__name__)


def graph_frame(graph: Any, options: ReadOptions) -> Frame:
    """A row for each edge: `u`, `v`, a multigraph's `key`, and the attributes. A missing `weight` is 1."""
    edges = list(graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True))
    attributes = [edge[-1] for edge in edges]
    columns = {"u": [_node(edge[0]) for edge in edges], "v": [_node(edge[1]) for edge in edges]}
    if graph.is_multigraph():
        columns["key"] = [edge[2] for edge in edges]
    if not options.formulas.weight:
        _check_unweighted(attributes)
        columns["weight"] = [each.get("weight", 1.0) for each in attributes]
    wanted = set(map(plain, options.roles.names))
    for name in dict.fromkeys(name for each in attributes for name in each) if wanted else ():
        if isinstance(name, str) and name not in columns:  # The others are only there to be listed in an error.
            columns[name] = (
                [each.get(name, MISSING) for each in attributes] if plain(name) in wanted else [None] * len(edges)
            )
    return listed_frame(list(columns), list(columns.values()))


def _check_unweighted(attributes: list[dict[Any, Any]]) -> None:
    unweighted = [each for each in attributes if "weight" not in each]
    names = {name: value for each in unweighted for name, value in each.items() if isinstance(name, str)}
    numeric = [name for name, value in names.items() if isinstance(value, Real) and not isinstance(value, bool)]
    if like := sorted(filter(is_weight, names)) or sorted(filter(may_be_weight, numeric)):
        log.warning(
            "a graph's edges have %r but no 'weight', so they weigh 1; pass weight=%r to use it, or weight='1'",
            like[0],
            like[0] if like[0].isidentifier() else f"`{like[0]}`",
        )
    elif 0 < len(unweighted) < len(attributes):
        log.warning("some of a graph's edges have a 'weight' and some have none; those without one weigh 1")


def _node(node: Any) -> Any:
    try:
        return check_id(node)
    except EdgeError as error:
        raise EdgeError(
            f"the node {brief(node)}: {error.reason}; "
            "relabel the graph, as networkx.convert_node_labels_to_integers does"
        ) from None
