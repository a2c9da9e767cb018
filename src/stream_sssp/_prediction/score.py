"""Judges a prediction against the stream that really came.

The paper's edges are distinct. Here the pairing makes them so: an arrival and the predicted edge that
it is paired with count as one edge. An unpredicted edge's predicted position is one past the end of
the longer sequence.
"""

import time
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from stream_sssp._engine.ids import Ids
from stream_sssp._engine.pairing import Pairing
from stream_sssp._engine.types import Edges, Indexes
from stream_sssp._paths.spec import Spec
from stream_sssp._paths.stream import Stream

_WORK_LIMIT = 300_000_000  # Some seconds' worth, so that a quadratic run cannot hang the score.


@dataclass(frozen=True)
class Errors:
    predicted_edges: int
    actual_edges: int
    eta: int
    """The largest distance between an edge's predicted and actual position."""
    edit_distance: int
    tau: int
    tau_plus_high: int
    """The least of tau + |HIGH(tau)|, where HIGH holds the edges that are off by more than tau."""
    unpredicted_share: float
    never_arrived_share: float


@dataclass(frozen=True)
class Work:
    vertices_settled: int
    deltas: int
    seconds: float
    warm_start_seconds: float
    fallbacks: int
    finished: bool


def predicted_positions(prediction: Edges, actual: Edges, undirected: bool) -> Indexes:
    """For each arrival, its position in the prediction from 0, or -1."""
    ids = Ids()
    return Pairing(ids.add_edges(prediction, False), undirected).pair_all(ids.add_edges(actual, False)).positions


def measure_errors(positions: Indexes, predicted: int) -> Errors:
    actual, paired = len(positions), positions[positions >= 0]
    errors = np.abs(np.where(positions >= 0, positions, max(predicted, actual)) - np.arange(actual))
    high = actual - np.cumsum(np.bincount(errors, minlength=1))
    bounds = np.arange(len(high)) + high
    return Errors(
        predicted_edges=predicted,
        actual_edges=actual,
        eta=len(high) - 1,
        edit_distance=predicted + actual - 2 * _longest_rising(paired.tolist()),
        tau=int(bounds.argmin()),
        tau_plus_high=int(bounds.min()),
        unpredicted_share=(actual - len(paired)) / max(actual, 1),
        never_arrived_share=(predicted - len(paired)) / max(predicted, 1),
    )


def _longest_rising(values: list[int]) -> int:
    ends: list[int] = []
    for value in values:
        at = bisect_left(ends, value)
        ends[at : at + 1] = [value]
    return len(ends)


def measure_work(spec: Spec, prediction: Edges | None, actual: Edges) -> Work:
    stream = Stream(spec, prediction)
    for engine in stream.engines:
        engine.work_limit = _WORK_LIMIT + 30 * actual.size
    started = time.perf_counter()
    stream.apply(actual, coalesce=False)
    seconds, stats = time.perf_counter() - started, stream.stats()
    finished = all(engine.work <= engine.work_limit for engine in stream.engines)
    return Work(stats.vertices_settled, stats.deltas, seconds, stream.warm_start_seconds, stats.fallbacks, finished)
