"""Numbers the vertices and the link ids of a batch, for the link table."""

from typing import Any

import numpy as np

from stream_sssp._edges.row_columns import ADD_SOURCE, DELETE, KEEP, LINK, LOWER, NO_ENDS, OP, REMOVE_SOURCE
from stream_sssp._edges.types import Edges
from stream_sssp._errors import FormatError


def number_rows(table: Any, rows: Edges, keeps_deletions: bool, is_repeated: bool) -> list[Any]:
    """The rows' tails and heads, and with ids their links. Each is -1 where a row has none, or needs none.

    With `keeps_deletions`, even an unknown link that is deleted gets a number: so that an older row for it is late,
    or so that a stored map's links stay in line with their cells.
    With `is_repeated`, the next batch may well name the same links in the same order.
    """
    if table.ids is None and not rows.columns.keys() & {NO_ENDS, OP}:
        return list(table.vertices.add_edges(rows)[:2])
    has_ends, ops = ~rows.column(NO_ENDS), rows.column(OP)
    if table.ids is None and (~has_ends & rows.are_edges()).any():
        raise FormatError("a stored row names neither its ends nor a link")
    creates = has_ends & ((ops == KEEP) | (ops == LOWER))
    needs_ends = (has_ends if table.ids is None else creates) | (ops == ADD_SOURCE) | (ops == REMOVE_SOURCE)
    if needs_ends.all():
        tails, heads, _ = table.vertices.add_edges(rows)
    else:
        tails, heads = np.full((2, rows.size), -1, np.int32)
        if needs_ends.any():
            arcs = table.vertices.add_edges(Edges(*rows.arrays()).take(needs_ends))
            tails[needs_ends], heads[needs_ends] = arcs.tails, arcs.heads
    if table.ids is None:
        return [tails, heads]
    names = rows.column(LINK)
    links = (table.order if is_repeated else table.ids).find_all(names)
    if (is_new := links < 0).any():
        table.ids.add_all(names[is_new & (creates | (ops == DELETE) if keeps_deletions else creates)])
        links[is_new] = table.ids.find_all(names[is_new])
    return [tails, heads, links]
