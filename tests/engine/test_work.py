"""No shape makes the default engine much worse than it need be."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import streams
from stream_sssp import ShortestPaths
from tests import oracle

# The bound: this many times the steps and events of `exact`, plus this many Dijkstra runs.
TIMES, RUNS = 4, 8


def steps(events, engine, start=None, **options):
    paths = ShortestPaths(0, engine=engine, edges=start, **options)
    paths.update_many(*events)
    edges = oracle.array_current(*(map(np.concatenate, zip(start, events, strict=True)) if start else events))
    true = oracle.array_distances(*edges)
    oracle.assert_arrays_within(np.array([paths.distance(vertex) for vertex in range(len(true))]), true, 0.1)
    return paths.stats


def assert_bounded(events, **options):
    ours, exact = (steps(events, engine, **options) for engine in ("lookahead", "exact"))
    vertices = max(ours.vertices, *(ends.max() for ends in options.get("prediction") or events))
    assert ours.vertices_settled <= TIMES * (exact.vertices_settled + exact.events) + RUNS * vertices
    return ours, exact


def joined(*parts):
    return tuple(np.concatenate(column) for column in zip(*(np.broadcast_arrays(*part) for part in parts), strict=True))


def falling(tail, head, count):
    return tail, head, np.linspace(2.0 * count, count, count)


def test_predicted_edges_out_of_a_hub_never_come():
    count = 15_000
    events = joined(falling(0, 1, count))
    assert_bounded(events, prediction=joined((1, np.arange(2, count + 2), 1.0), falling(0, 1, count)))


def test_the_edge_above_a_hub_keeps_falling_as_predicted():
    count = 3000
    events = joined((1, np.arange(2, count + 2), 1.0), falling(0, 1, count))
    ours, exact = assert_bounded(events, prediction=events)
    assert ours.fallbacks == 0
    assert ours.vertices_settled < exact.vertices_settled / 20


def graph(rng, shape, size):
    vertices = np.arange(1, size)
    if shape == "random":
        return joined((*rng.integers(0, size, (2, 4 * size)), rng.uniform(1, 100, 4 * size)), (0, vertices[:5], 50.0))
    if shape == "grid":
        return tuple(streams.grid(rng, math.isqrt(size)))
    parents = {"road": vertices - 1, "hub": np.minimum(vertices - 1, 1), "broom": np.minimum(vertices - 1, size // 2)}
    return joined((parents[shape], vertices, rng.uniform(1, 100, size - 1)))


@settings(max_examples=60)
@given(
    seed=st.integers(0, 999),
    shape=st.sampled_from(["random", "grid", "road", "hub", "broom"]),
    size=st.sampled_from([200, 1500]),
    change=st.sampled_from(["falls", "one edge", "readings", "closures"]),
    flaw=st.sampled_from([None, "phantom graph", *streams.FLAWS]),
)
def test_steps_stay_within_a_multiple_of_exacts(seed, shape, size, change, flaw):
    rng = np.random.default_rng(seed)
    first = streams.Stream(*graph(rng, shape, size))
    later = first.take(np.zeros(size, int) if change == "one edge" else rng.integers(0, first.size, size))
    factors = {
        "readings": rng.lognormal(0, 0.3, size),
        "closures": np.where(rng.random(size) < 0.02, np.inf, 1),
    }.get(change, np.linspace(0.9, 0.1, size))
    events = first.then(later._replace(weights=later.weights * factors))
    if flaw == "phantom graph":
        prediction = streams.Stream(*graph(rng, "random", 2 * size)).then(events)
    else:
        prediction = flaw and streams.FLAWS[flaw].predict(rng, events)
    assert_bounded(tuple(events), prediction=prediction and tuple(prediction))


@pytest.mark.parametrize(("kind", "saving"), [("jitter", 5), ("traffic", 3), ("rush", 2), ("closures", 0.7)])
def test_play_saves_steps_on_a_changing_grid_and_adds_few_deltas(kind, saving):
    rng = np.random.default_rng(1)
    start, events = streams.ON_A_NETWORK[kind](rng, streams.grid(rng, 120))
    ours, exact = assert_bounded(tuple(events), start=tuple(start))
    assert ours.vertices_settled < exact.vertices_settled / saving
    turning_it_on = ours.vertices if kind == "closures" else 0  # One delta each, which so short a stream does not hide.
    assert ours.deltas - turning_it_on <= max(2 * exact.deltas, 0.3 * ours.events)


def test_play_saves_steps_without_a_prediction():
    ours, exact = assert_bounded(tuple(streams.corridor(np.random.default_rng(1), 3000)))
    assert ours.vertices_settled < exact.vertices_settled / 10
    assert ours.deltas < 1.6 * exact.deltas
