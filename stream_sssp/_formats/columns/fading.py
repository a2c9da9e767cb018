"""What is remembered of pairs of vertices, for as long as their rows have not expired."""

import math
from typing import TypeVar

from stream_sssp._edges.types import Vertex

Pair = tuple[Vertex, Vertex]
T = TypeVar("T")

_LEAST_SWEPT = 1024  # Fewer entries are not worth looking through.


class Fading(dict[Pair, T]):
    """An entry goes once the clock is more than `span` past the latest row that met it, as an edge does.

    Rows are read well ahead of the table that expires their edges, so this goes by their own times.
    """

    def __init__(self, span: float) -> None:
        self._span, self._next_sweep = span, _LEAST_SWEPT
        self.times: dict[Pair, float] = {}

    def meet(self, pair: Pair, time: float, clock: float) -> None:
        """Comes before a row reads or writes the pair's entry."""
        if self._span == math.inf or clock == -math.inf:
            return
        if len(self.times) >= self._next_sweep:
            self.sweep(clock)
        if clock - (latest := self.times.get(pair, time)) > self._span and pair in self.times:
            self.pop(pair, None)
        self.times[pair] = max(latest, time)

    def sweep(self, clock: float) -> None:
        for pair in [pair for pair, time in self.times.items() if clock - time > self._span]:
            del self.times[pair]
            self.pop(pair, None)
        self._next_sweep = max(2 * len(self.times), _LEAST_SWEPT)
