"""The paper's claims about its online algorithm."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream_sssp import ShortestPaths
from tests import oracle, strategies


def tree(prediction, epsilon=0.1):
    return ShortestPaths(0, epsilon, prediction, "tree", fallback=False)


def updated_prediction(paths):
    stream = paths._updater.stream
    tails, heads, weights = stream.engines[0].offline.sequence.export()
    return list(zip(map(stream.ids.name, tails), map(stream.ids.name, heads), weights.tolist(), strict=True))


def estimates(paths):
    stream = paths._updater.stream
    buckets = stream.engines[0].buckets().tolist()
    return {stream.ids.name(at): bucket for at, bucket in enumerate(buckets) if bucket < np.iinfo(np.int64).max}


@given(stream=strategies.edges(), undirected=st.booleans())
def test_a_perfect_prediction_needs_no_rebuild_and_no_search(stream, undirected):
    paths = ShortestPaths(0, 0.1, stream, "tree", undirected=undirected)
    for edge in stream:
        paths.insert(*edge)
    assert (paths.stats.rebuilds, paths.stats.jumps, paths.stats.vertices_settled) == (0, 0, 0)


def check_against_fresh_runs(stream, prediction, epsilon, every=1):
    paths, past, future = tree(prediction, epsilon), [], list(prediction)
    for t, (edge, jump) in enumerate(zip(stream, oracle.pairing(prediction, stream), strict=True), 1):
        paths.insert(*edge)
        if jump is not None:
            del future[jump]
        if jump is not None or (edge[0] != edge[1] and edge[2] < oracle.lightest(past).get(edge[:2], np.inf)):
            past.append(edge)
        assert updated_prediction(paths) == past + future
        if t % every == 0:
            fresh = tree(past + future, epsilon)
            for earlier in past:
                fresh.insert(*earlier)
            assert fresh.stats.rebuilds == 0
            assert estimates(paths) == estimates(fresh)
    return paths.stats


@given(case=strategies.cases(), epsilon=strategies.epsilons)
def test_estimates_are_those_of_a_fresh_offline_run(case, epsilon):
    check_against_fresh_runs(case[0], case[1] or [], epsilon)


@pytest.mark.parametrize("flaws", [{"shuffle": 1.3}, {"shuffle": 12}, {"shuffle": 5, "missing": 0.02}])
def test_estimates_after_rebuilds_deep_in_the_tree(flaws):
    stream = strategies.corridor(1, 70)
    assert check_against_fresh_runs(stream, strategies.flawed(2, stream, **flaws), 2.0).rebuilds > 0


@given(order=st.integers(1, 40).flatmap(lambda size: st.permutations(range(size))), local=st.booleans())
def test_jumps_over_any_position_are_bounded(order, local):
    if local:
        order = sorted(order, key=lambda at: at + order[at] / 8)
    stream = [(at // 3, at + 1, 1.0 + at) for at in range(len(order))]
    paths = tree([stream[at] for at in order])
    jumps_over = Counter()
    for t, edge in enumerate(stream):
        jumps_over.update(range(t, updated_prediction(paths).index(edge)))
        paths.insert(*edge)
    assert jumps_over.total() == paths.stats.jump_distance_total
    assert paths.stats.rebuilds == paths.stats.jumps
    errors = [abs(position - at) for position, at in enumerate(order)]
    for tau in range(len(order) + 1):
        assert max(jumps_over.values(), default=0) <= tau + 2 * sum(error > tau for error in errors)


def test_a_bad_prediction_makes_it_fall_back_once():
    stream = strategies.town(1)
    paths = ShortestPaths(0, 0.1, stream[::-1], "tree")
    paths.insert_many(*zip(*stream, strict=True))
    assert paths.stats.fallbacks == 1
    oracle.assert_within(paths.distances(), oracle.distances(stream, 0), 0.1)
