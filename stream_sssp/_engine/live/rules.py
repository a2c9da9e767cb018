"""What an engine is asked to compute, and how it may spend epsilon."""

import math
from typing import NamedTuple


class Rules(NamedTuple):
    epsilon: float
    undirected: bool = False
    nearest: bool = False
    """Whether each delta names the source that its path starts from."""
    radius: float = math.inf

    @property
    def bound(self) -> float:
        """1 + epsilon, less a margin for the rounding of one product."""
        return 1 + self.epsilon * (1 - 1e-6)

    @property
    def step(self) -> float:
        """The least factor between a vertex's deltas, while weights only fall."""
        return 1 + self.epsilon / 4

    @property
    def slack(self) -> float:
        """What the step leaves for an engine's own error, cut by a thousandth to absorb rounding along long paths."""
        return 1 + 0.999 * ((1 + self.epsilon) / self.step - 1)
