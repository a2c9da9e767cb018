"""What an engine is asked to compute, and how it may spend epsilon."""

import math
from typing import NamedTuple

from stream_sssp._edges.deltas import Detail

# A larger epsilon is spent as this one, so that no product of a band and a distance can overflow.
_MOST_EPSILON = 1e6


class Rules(NamedTuple):
    epsilon: float
    nearest: bool = False
    """Whether each delta names the source that its path starts from."""
    radius: float = math.inf
    routes: bool = False
    has_links: bool = False
    details: tuple[Detail, ...] = ()
    """Those of `LOGGED_DETAILS` that its deltas have."""

    @property
    def _spent(self) -> float:
        return min(self.epsilon, _MOST_EPSILON)

    @property
    def bound(self) -> float:
        """1 + epsilon, less a margin for the rounding of one product."""
        return 1 + self._spent * (1 - 1e-6)

    @property
    def step(self) -> float:
        """The least factor between a vertex's deltas, while weights only fall."""
        return 1 + self._spent / 4

    @property
    def slack(self) -> float:
        """What the step leaves for an engine's own error, cut by a thousandth to absorb rounding along long paths."""
        return 1 + 0.999 * ((1 + self._spent) / self.step - 1)

    @property
    def play(self) -> float:
        """The stretch of labels with play: they and the filter get equal shares."""
        return min(math.sqrt(self.bound), self.slack)

    @property
    def hysteresis(self) -> float:
        """The least stretch once weights rise, lest a wobbling weight turn a vertex to and fro for ever."""
        return self.play if self.routes else min(self.step, self.bound / self.step) if self.nearest else 1

    @property
    def unreached(self) -> float:
        """The least label that means no path."""
        return math.nextafter(self.bound * self.radius, math.inf)
