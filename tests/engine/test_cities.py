"""Graphs large enough for play and recentring to start by themselves, under seeded mixes of every setting."""

import copy

import numpy as np
import pytest

from benchmarks import streams
from stream_sssp import ShortestPaths
from tests import oracle
from tests.engine.cities import VERTICES, current_arcs, true_distances
from tests.internals.engines import check_invariants
from tests.strategies import pick


def make_events(rng, undirected):
    """A graph opens and gets faster, which is all that a prediction may know; then it slows, and some edges close."""
    graph = streams.grid(rng, 40) if rng.random() < 0.7 else streams.scatter(rng, VERTICES)
    if graph.size < 8 * VERTICES and rng.random() < 0.5:  # Fewer streets, so that many vertices have one way on.
        graph = graph.take((rng.random(graph.size // 2) < 0.65).repeat(2))
    if rng.random() < 0.25:
        graph = graph._replace(weights=np.floor(graph.weights / 3))  # Many ties and zeros.
    if undirected:
        graph = graph.take(graph.tails < graph.heads)
    falls, changes = (graph.take(rng.integers(0, graph.size, count)) for count in (4000, 6000))
    falls = falls._replace(weights=falls.weights * np.linspace(0.95, 0.4, falls.size))
    slower = changes.weights * np.linspace(1, 2, changes.size) * rng.lognormal(0, 0.2, changes.size)
    closed = rng.random(changes.size) < pick(rng, 0, 0.02, 0.3)
    return graph.then(falls), changes._replace(weights=np.where(closed, np.inf, slower))


@pytest.mark.parametrize("seed", range(16))
def test_a_city_opens_speeds_up_and_jams(seed):
    rng = np.random.default_rng(seed)
    undirected, reverse = pick(rng, False, True), pick(rng, False, True)
    epsilon, radius = pick(rng, 0.01, 0.1, 0.1, 1, 20), pick(rng, None, 30, 100)
    sources = pick(rng, [0], rng.choice(1000, 5, replace=False).tolist())
    planned, changes = make_events(rng, undirected)
    events, flaws = planned.then(changes), pick(rng, None, *streams.FLAWS.values())
    paths = ShortestPaths(
        sources,
        epsilon,
        flaws and tuple(flaws.predict(rng, planned)),
        pick(rng, "lookahead", "lookahead", "exact", "tree"),
        undirected=undirected,
        reverse=reverse,
        nearest=len(sources) > 1,
        max_distance=radius,
    )
    table, t = np.full(VERTICES, np.inf), 0
    table[sources] = 0
    while t < events.size:
        batch = events.take(slice(t, t + rng.integers(1, 1500)))
        deltas = paths.update_many(*batch, coalesce=rng.random() < 0.4)
        table[deltas.vertex], t = deltas.distance, t + batch.size
        assert len(set(zip(deltas.t.tolist(), deltas.vertex.tolist(), strict=True))) == len(deltas)
        check_invariants(paths)
        arcs = current_arcs(events.take(slice(t)), undirected, reverse)
        true = np.min([true_distances(arcs, source) for source in sources], axis=0)
        required = (table < np.inf) | (true <= (radius or np.inf))
        oracle.assert_arrays_within(table[required], true[required], epsilon)
        assert np.all(true[table < np.inf] <= (1 + epsilon) * (radius or np.inf))
        tails, heads, weights = (column.tolist() for column in arcs)
        by_ends = dict(zip(zip(tails, heads, strict=True), weights, strict=True))
        for vertex in rng.choice(np.flatnonzero(table < np.inf), 5).tolist():
            path = paths.path(vertex)[:: -1 if reverse else 1]
            oracle.assert_path(path, paths.nearest(vertex), vertex, by_ends, table[vertex])
        if rng.random() < 0.05:
            paths = copy.copy(paths)
