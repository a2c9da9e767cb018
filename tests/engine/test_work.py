"""No shape makes the default engine much worse than it need be."""

import copy
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import streams
from stream_sssp import ShortestPaths
from tests import oracle
from tests.internals.engines import check_invariants, compactions, work_done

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


SPOKES = np.arange(1, 5001)
HUB, LEAVES = -1, -1 - SPOKES
AT_A_HUB = {
    "deletions": ([(SPOKES, HUB, 1.0 * SPOKES)], (SPOKES[:-1], HUB, np.inf)),
    "deletions above a leaf": ([(SPOKES, HUB, 9.0 * SPOKES), (HUB, LEAVES[:1], 1.0)], (SPOKES[:-1], HUB, np.inf)),
    "tied rises": ([(SPOKES, HUB, 1.0)], (SPOKES, HUB, 2.0)),
    "tied rises above many leaves": ([(SPOKES, HUB, 1.0), (HUB, LEAVES, 1.0)], (SPOKES[:-1], HUB, 2.0)),
    "tied rises above a broom": ([(SPOKES, HUB, 1.0), (HUB, [-2], 1.0), (-2, LEAVES, 1.0)], (SPOKES[:-1], HUB, 2.0)),
    "rises of the spokes": ([(SPOKES, HUB, 1.0 * SPOKES)], (0, SPOKES, 1e4)),
    "falls": ([(SPOKES, HUB, 1e4), (HUB, LEAVES[:1], 1.0)], (SPOKES, HUB, 1e4 - SPOKES)),
}
HUB_CASES = [(shape, undirected) for shape in AT_A_HUB for undirected in (False, True)]
# Undirected, each spoke that has risen hangs from the hub, and really moves with it.
HUB_CASES.remove(("rises of the spokes", True))


@pytest.mark.parametrize("options", [{"engine": "exact"}, {}, {"nearest": True}], ids=str)
@pytest.mark.parametrize(("shape", "undirected"), HUB_CASES)
def test_changing_a_hubs_edges_in_turn_takes_linear_work(shape, undirected, options):
    start, events = joined((0, SPOKES, 1.0), *AT_A_HUB[shape][0]), joined(AT_A_HUB[shape][1])
    paths = ShortestPaths(0, edges=start, undirected=undirected, **options)
    before = work_done(paths)
    paths.update_many(*events)
    assert work_done(paths) - before < 60 * len(SPOKES)
    check_invariants(paths)
    edges = oracle.current(zip(*(column.tolist() for column in joined(start, events)), strict=True), undirected)
    oracle.assert_within(paths.distances(), oracle.distances(edges, 0), 0.1)


@pytest.mark.parametrize(("light", "heavy"), [(10, 25), (10, 120), (100, 200), (10, 400)])
def test_a_flapping_edge_gives_few_more_deltas_than_with_exact(light, heavy):
    grid = streams.grid(np.random.default_rng(1), 100)
    start = joined((grid.tails, grid.heads, 10 * grid.weights), ([-1], 0, light))
    counts = {}
    for engine in ("lookahead", "exact"):
        paths = ShortestPaths(-1, edges=start, engine=engine)
        for _ in range(3):
            counts[engine] = len(paths.update_many([-1] * 100, [0] * 100, [heavy, light] * 50))
    assert 0 < counts["lookahead"] <= 3 * counts["exact"]


def churning(rng, shape):
    """A graph, and deletions of its edges, each of which comes back under a new vertex or the same one."""
    if shape == "dense":
        tails, heads = np.triu_indices(140, 1)
        start = streams.Stream(tails, heads, rng.uniform(1, 100, len(tails)))
    else:
        start = streams.Stream(*graph(rng, shape, 5000))
    return start, start.take(rng.integers(0, start.size, 30_000))


@pytest.mark.parametrize("undirected", [False, True])
@pytest.mark.parametrize("shape", ["dense", "grid", "hub", "random"])
def test_a_graph_that_keeps_its_size_is_never_built_anew(shape, undirected):
    start, chosen = churning(np.random.default_rng(1), shape)
    paths = ShortestPaths(0, undirected=undirected)
    paths.insert_many(*start)
    paths.delete(*(ends[0] for ends in start[:2]))
    for each in (paths, copy.copy(paths)):
        with compactions() as copied:
            for part in np.split(np.arange(chosen.size), 30):
                each.update_many(*chosen.take(part)._replace(weights=np.full(len(part), np.inf)), coalesce=True)
                each.update_many(*chosen.take(part), coalesce=True)
        assert not copied


@pytest.mark.parametrize("kept", [0, 20_000])
def test_building_anew_costs_a_bounded_share_of_the_deletions(kept):
    paths = ShortestPaths(0, edges=joined((0, -1 - np.arange(kept + 1), 1.0)))
    with compactions() as copied:
        for lap in range(1000):
            passing = 1 + 300 * lap + np.arange(300)
            paths.update_many(*joined((0, passing, 1.0), (0, passing, np.inf)))
    assert copied
    assert sum(copied) + 1000 * len(copied) < 0.5 * paths.stats.deletions
