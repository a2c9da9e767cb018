"""What the rows of a batch are for, when the link table gets them."""

from enum import IntEnum


class Purpose(IntEnum):
    UPDATING = 0
    REPLACING = 1
    """The links that no row names go."""
    LOADING = 2
    """They come from a checkpoint, so no engine needs their arcs."""
    READING_MAP = 3
    """They are the map's, and no engine needs their arcs either."""
