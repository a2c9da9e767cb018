"""The invariants hold in every state, under any mix of options, and across a save, a load, a copy and a handover."""

import copy
import pickle

import numpy as np
import pytest

from benchmarks import streams
from stream_sssp import ShortestPaths
from tests import oracle
from tests.engine.cities import VERTICES, current_arcs, true_distances
from tests.internals.engines import begin_handover, check_invariants, recentre_next
from tests.strategies import pick


@pytest.mark.parametrize("seed", range(24))
def test_a_city_is_saved_copied_and_handed_over(tmp_path, seed):
    rng = np.random.default_rng(seed)
    undirected, reverse, radius = pick(rng, False, True), pick(rng, False, True), pick(rng, None, 40, 90)
    sources, epsilon = pick(rng, [820], [0, 820, 1599]), pick(rng, 0.02, 0.1, 0.1, 1)
    start = streams.grid(rng, 40)
    start = start.take(start.tails < start.heads) if undirected else start
    falls, changes = (start.take(rng.integers(0, start.size, 1500)) for _ in range(2))
    falls = falls._replace(weights=falls.weights * np.linspace(0.9, 0.3, falls.size))
    closed = rng.random(changes.size) < 0.1
    events = falls.then(changes._replace(weights=np.where(closed, np.inf, changes.weights * rng.lognormal(0, 0.5))))
    flaws = pick(rng, None, streams.FLAWS["perfect"], streams.FLAWS["shuffled"], streams.FLAWS["messy"])
    paths = ShortestPaths(
        sources,
        epsilon,
        flaws and tuple(flaws.predict(rng, falls)),
        pick(rng, "lookahead", "lookahead", "lookahead", "exact", "tree"),
        edges=tuple(start),
        fallback=pick(rng, True, True, False) or flaws is not streams.FLAWS["shuffled"],
        undirected=undirected,
        reverse=reverse,
        nearest=len(sources) > 1,
        max_distance=radius,
    )
    table, named, t = np.full(VERTICES, np.inf), {vertex: paths.nearest(vertex) for vertex in range(VERTICES)}, 0
    table[list(paths.distances())] = list(paths.distances().values())
    while t < events.size:
        batch, finish_handover = events.take(slice(t, t + pick(rng, 1, 1, 1, 30, 300))), begin_handover(paths)
        if rng.random() < 0.3:
            recentre_next(paths)
        for delta in paths.update_many(*batch, coalesce=rng.random() < 0.3):
            table[delta.vertex], named[delta.vertex] = delta.distance, getattr(delta, "source", sources[0])
        t += batch.size
        check_invariants(paths)
        match rng.integers(8):
            case 0:
                paths.save(tmp_path / "state")
                check_invariants(paths)
                paths = ShortestPaths.load(tmp_path / "state")
            case 1:
                paths = pick(rng, copy.copy, lambda own: pickle.loads(pickle.dumps(own)))(paths)
            case 2:
                paths = finish_handover(*batch)
        check_invariants(paths)
        found = paths.distances()
        assert found == {vertex: value for vertex, value in enumerate(table.tolist()) if value < np.inf}
        assert set(paths.parents().values()) <= found.keys()
        arcs = current_arcs(start.then(events.take(slice(t))), undirected, reverse)
        true = true_distances(arcs, sources)
        required = (table < np.inf) | (true <= (radius or np.inf))
        oracle.assert_arrays_within(table[required], true[required], epsilon)
        for vertex in rng.choice(list(found), 5).tolist():
            assert paths.path(vertex)[-1 if reverse else 0] == paths.nearest(vertex) == named[vertex]
