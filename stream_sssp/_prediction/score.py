"""Judges a prediction against the stream that really came.

The paper's edges are distinct. Here the pairing makes them so: an arrival and the predicted edge that
it is paired with count as one edge. An unpredicted edge's predicted position is one past the end of
the longer sequence.
"""

import time
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from stream_sssp._edges.types import Edges
from stream_sssp._engine.arrays import Indexes
from stream_sssp._engine.feeding.driver import NO_LIMIT
from stream_sssp._engine.structures.ids import Ids
from stream_sssp._engine.structures.pairing import Pairing
from stream_sssp._storage.predictions import Prediction
from stream_sssp._stream.spec import Spec
from stream_sssp._stream.stream import Pause, Stream

_WORK_LIMIT = 300_000_000  # Some seconds' worth, so that a quadratic run cannot hang the score.
_WORK_AN_EVENT = 30  # On top of that, so that a long but ordinary stream is finished.
_LOOK_SECONDS = 0.1  # Between two looks at the limit.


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
    return Pairing(ids.add_edges(prediction), undirected).pair_all(ids.add_edges(actual)).positions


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


def measure_work(spec: Spec, prediction: Prediction | None, actual: Edges) -> Work:
    stream = Stream(spec, prediction)
    most_work = (_WORK_LIMIT + _WORK_AN_EVENT * actual.size) * len(stream.engines)
    started = time.perf_counter()
    prepared, pause = stream.prepare(actual), Pause(NO_LIMIT, _LOOK_SECONDS)
    prepared.check(names_row=True)
    stream.apply(prepared, False, pause)
    while stream.is_busy and sum(engine.work for engine in stream.engines) <= most_work:
        stream.apply(prepared, False, pause)
    seconds, stats, finished = time.perf_counter() - started, stream.stats(), not stream.is_busy
    return Work(stats.vertices_settled, stats.deltas, seconds, stream.warm_start_seconds, stats.fallbacks, finished)
