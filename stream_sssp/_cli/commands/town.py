"""The demo's data: a generated town whose roads open, and later clear, in much the same order each day.

Today then has a rush hour, during which a bridge is closed, and an evening in which all roads are read at once, again
and again.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stream_sssp._edges.types import Edges, Floats

DEPOT = 0

_READINGS = 3  # For each road, while the rush hour comes and goes.
_WORST_DELAY = 2.2  # A road's time at the peak, over its clear one, in the middle of the jam.
_REFRESHES = 20
_NOISE = 0.05  # Of a reading, as a share of its road's time.
_CLOSED = 0.2, 0.7  # The part of the rush hour for which the bridge is closed.


@dataclass(frozen=True)
class Town:
    points: Floats
    """Each junction's place in the unit square."""
    plan: Edges
    """A day's events in their planned order. The real days are a little out of it, and yesterday missed a few."""
    yesterday: Edges
    today: Edges
    rush_hour: Edges
    """Changes that follow `today`: each gives a road's current weight, or closes it with an infinite one."""
    evening: list[Edges]
    """Refreshes that follow the rush hour: each gives every road's current weight."""
    roads: Edges
    """Each road once, with its clear time."""
    speeds: Floats
    """Each road's clear speed, in km/h."""


def make_town(rows: int, seed: int = 7) -> Town:
    """Two-way roads on a warped grid with a river. Weights are travel times in seconds."""
    rng = np.random.default_rng(seed)
    columns = rows * 3 // 2
    y, x = np.divmod(np.arange(rows * columns), columns)
    points = np.c_[x / columns, y / rows] + rng.uniform(-0.33, 0.33, (len(x), 2)) / (columns, rows)
    points += 0.018 * np.sin(7 * points[:, ::-1])
    points = 0.01 + 0.98 * (points - points.min(0)) / np.ptp(points, axis=0)

    cells = np.arange(len(x)).reshape(rows, columns)
    tails = np.r_[cells[:, :-1].ravel(), cells[:-1].ravel()]
    heads = np.r_[cells[:, 1:].ravel(), cells[1:].ravel()]
    avenue = np.where(heads == tails + 1, y[tails] % 10 == 5, x[tails] % 10 == 5)
    river = np.abs(points[:, 0] - 0.66 - 0.07 * np.sin(6 * points[:, 1])) < 0.014
    built = avenue | ((rng.random(len(tails)) < 0.85) & ~river[tails] & ~river[heads])
    tails, heads, avenue = tails[built], heads[built], avenue[built]
    seconds = np.hypot(*((points[tails] - points[heads]) * (1.5, 1)).T) * np.where(avenue, 900, 1800)

    depot = int(cells[rows // 20 * 10 + 5, columns // 30 * 10 + 5])
    opening = np.hypot(*(points[tails] - points[depot]).T) + rng.uniform(0, 0.7, len(tails)) - 0.25 * avenue
    times = opening + np.cumsum(np.r_[np.zeros((1, len(tails))), rng.uniform(0, 0.6, (4, len(tails)))], axis=0)
    stage, order = np.divmod(np.argsort(times, axis=None), len(tails))
    congestion = 1.3 ** (4 - stage)
    numbers = np.arange(len(points))
    numbers[[DEPOT, depot]] = depot, DEPOT
    plan = Edges(numbers[tails[order]], numbers[heads[order]], np.round(seconds[order] * congestion, 2))

    def day(missing: float) -> Edges:
        kept = np.flatnonzero(rng.random(plan.size) >= missing)
        return plan.take(kept[np.argsort(kept + rng.uniform(0, 40, len(kept)))])

    yesterday, today = day(0.005), day(0)
    clear = Edges(numbers[tails], numbers[heads], np.round(seconds, 2))
    bridge = (heads == tails + 1) & (y[tails] == y[depot]) & (river[tails] | river[heads])
    return Town(
        points[numbers],
        plan,
        yesterday,
        today,
        _rush_hour(rng, clear, points[tails], bridge),
        _evening(rng, clear, points[tails]),
        clear,
        np.where(avenue, 60.0, 30.0),
    )


def _rush_hour(rng: np.random.Generator, roads: Edges, places: Floats, bridge: NDArray[np.bool_]) -> Edges:
    """Noisy readings of every road in turn. The jam is worst in the middle of town; the last round finds it gone."""
    read = np.concatenate([rng.permutation(np.flatnonzero(~bridge)) for _ in range(_READINGS)])
    phase = np.linspace(0, _READINGS / (_READINGS - 1), len(read))
    jam = np.sin(np.pi * np.minimum(phase, 1)) * np.exp(-4 * ((places[read] - 0.5) ** 2).sum(axis=1))
    weights = roads.weights[read] * (1 + (_WORST_DELAY - 1) * jam) * rng.lognormal(0, _NOISE, len(read))
    readings, spans = roads.take(read).with_weights(weights.round(2)), roads.take(bridge)
    closes, opens = (int(share * len(read)) for share in _CLOSED)
    closure = spans.with_weights(np.full(spans.size, np.inf))
    parts = (
        readings.take(slice(closes)),
        closure,
        readings.take(slice(closes, opens)),
        spans,
        readings.take(slice(opens, None)),
    )
    return Edges.join(list(parts))


def _evening(rng: np.random.Generator, roads: Edges, places: Floats) -> list[Edges]:
    """A jam drifts across town from west to east."""
    jams = (np.exp(-20 * ((places - (x, 0.5)) ** 2).sum(axis=1)) for x in np.linspace(-0.2, 1.2, _REFRESHES))
    delays = ((1 + (_WORST_DELAY - 1) * jam) * rng.lognormal(0, _NOISE, roads.size) for jam in jams)
    return [roads.with_weights((roads.weights * delay).round(2)) for delay in delays]
