"""What the rows of a batch are for, when the link table gets them."""

from enum import IntEnum


class Purpose(IntEnum):
    """The order counts: from `LOADING` on, no engine needs the rows' arcs."""

    UPDATING = 0
    REPLACING = 1
    """The links that no row names go."""
    LOADING = 2
    """They come from a checkpoint."""
    READING_MAP = 3
    """They are the table's first: the map's, or the edges that a graph had before its first time."""
