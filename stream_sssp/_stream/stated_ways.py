"""Without link ids, turns rows into events, one for each way that they lead."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream_sssp._edges.types import Edges


class StatedWays:
    """Remembers what later rows need to know of the map's and of earlier ones, such as which roads are two-way."""

    def __init__(self, undirected: bool, stored: Edges | None = None) -> None:
        self._undirected = undirected

    def map_edges(self, rows: Edges) -> Edges:
        """The map's edges, each with its row's cells."""
        return rows

    def events(self, rows: Edges, changing: bool) -> tuple[Edges, NDArray[np.int64] | None]:
        """The events of weighed rows, and the row that each came from, unless each row is one event."""
        return rows, None

    def note_deletion(self, tail: Any, head: Any) -> None:
        """A single call deletes the edge from `tail` to `head`."""

    def stored(self) -> Edges | None:
        """All that it remembers, in named columns of numbers; None if that is nothing."""
        return None
