"""What the library hands back."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Delta(NamedTuple):
    """After `t` events, `vertex` is at `distance`."""

    t: int
    vertex: int | str
    distance: float


@dataclass(frozen=True, eq=False)
class Deltas:
    """A batch's deltas in order of `t`, as three arrays. Iterating gives each as a `Delta`.

    `vertex` holds int64 while every id is an integer, and objects otherwise.
    """

    t: NDArray[np.int64]
    vertex: NDArray[Any]
    distance: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.t)

    def __iter__(self) -> Iterator[Delta]:
        return map(Delta, self.t.tolist(), self.vertex.tolist(), self.distance.tolist())


@dataclass(frozen=True, kw_only=True)
class Stats:
    """Counts at one moment. Those about the prediction run from when it was loaded."""

    events: int = 0
    """Accepted events: the current `t`."""
    deltas: int = 0
    unchanged: int = 0
    """Self-loops, repeats and heavier parallel edges."""
    vertices: int = 0
    edges: int = 0
    jumps: int = 0
    """Arrivals that overtook unpaired predicted edges."""
    jump_distance_max: int = 0
    jump_distance_total: int = 0
    predicted: int = 0
    """Arrivals that were paired with a predicted edge."""
    unpredicted: int = 0
    rebuilds: int = 0
    fallbacks: int = 0
    """Times that a learned engine went over to the exact algorithm."""
    vertices_settled: int = 0
    """The engine's work since the warm start, in Dijkstra steps."""
