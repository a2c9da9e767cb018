"""The lookahead engine does less work when the prediction is good, and hardly more when it is not."""

import copy

import numpy as np
import pytest
from scipy.stats import kendalltau

from benchmarks import streams
from stream_sssp import ShortestPaths
from tests import oracle, strategies

CORRIDOR = strategies.corridor(1, 3000)


def run(stream, prediction, engine="lookahead", **settings):
    paths = ShortestPaths(0, 0.1, prediction, engine, **settings)
    paths.insert_many(*zip(*stream, strict=True))
    oracle.assert_within(paths.distances(), oracle.distances(stream, 0, settings.get("undirected", False)), 0.1)
    return paths.stats


@pytest.mark.parametrize("undirected", [False, True])
@pytest.mark.parametrize(("flaw", "share"), [("perfect", 0.05), ("shuffled", 0.05), ("gaps", 0.3), ("useless", 1.25)])
def test_work_follows_the_quality_of_the_prediction(flaw, share, undirected):
    exact = run(CORRIDOR, None, "exact", undirected=undirected)
    learned = run(CORRIDOR, strategies.flawed(2, CORRIDOR, **strategies.FLAWS[flaw]), undirected=undirected)
    assert learned.vertices_settled < share * exact.vertices_settled


def test_a_perfect_prediction_needs_no_rebuild():
    stats = run(CORRIDOR, CORRIDOR)
    assert (stats.rebuilds, stats.fallbacks, stats.jumps) == (0, 0, 0)


def test_edges_that_never_come_end_the_use_of_a_prediction():
    prediction = strategies.flawed(2, CORRIDOR, phantom=0.3)
    stats = run(CORRIDOR, prediction)
    assert (stats.rebuilds, stats.fallbacks) == (1, 1)
    assert stats.vertices_settled < 1.5 * run(CORRIDOR, None).vertices_settled
    assert run(CORRIDOR, prediction, fallback=False).fallbacks == 0


@pytest.mark.parametrize(
    ("stream", "reason"),
    [
        ([*CORRIDOR[:50], (7, 0, 1.0), *CORRIDOR[50:]], "after 50 of its events, because an edge came that it lacks"),
        ([(0, 1, 99.0), *CORRIDOR], "is not used, because an edge came lighter than predicted"),
        ([*CORRIDOR[:9], (0, 1, 500.0), *CORRIDOR[9:]], "because a weight rose"),
        (CORRIDOR[::-1], "far from their predicted order"),
        ([*CORRIDOR, (7, 0, 1.0), (0, 1, 500.0)], None),
    ],
    ids=["unforeseen", "lighter", "rise", "order", "used up"],
)
def test_a_prediction_that_does_not_pay_gets_one_warning(caplog, stream, reason):
    paths = ShortestPaths(0, prediction=CORRIDOR)
    for start in range(0, len(stream), 1000):
        paths.update_many(*zip(*stream[start : start + 1000], strict=True))
    assert [reason in message for message in caplog.messages] == [True] * bool(reason)
    assert paths.stats.fallbacks == bool(reason)


@pytest.mark.parametrize("begun", ["map", "copy"])
def test_a_prediction_pays_on_top_of_a_graph(begun):
    def steps(prediction):
        if begun == "map":
            paths = ShortestPaths(0, prediction=prediction and prediction[3000:], edges=CORRIDOR[:3000])
        else:
            paths = ShortestPaths(0, prediction=prediction)
            paths.insert_many(*zip(*CORRIDOR[:3000], strict=True))
            paths = copy.copy(paths)
        paths.insert_many(*zip(*CORRIDOR[3000:], strict=True))
        oracle.assert_within(paths.distances(), oracle.distances(CORRIDOR, 0), 0.1)
        assert paths.stats.fallbacks == 0
        return paths.stats.vertices_settled

    assert steps(CORRIDOR) < 0.7 * steps(None)


def test_it_falls_back_where_no_prediction_can_help():
    rng = np.random.default_rng(0)
    stream = list(zip(*rng.integers(0, 3000, (2, 24_000)).tolist(), rng.uniform(1, 100, 24_000).tolist(), strict=True))
    assert run(stream, stream).fallbacks == 1


def test_one_surprise_costs_a_large_graph_little_more_than_having_no_prediction():
    stream = list(zip(*(column.tolist() for column in streams.grid(np.random.default_rng(1), 60)), strict=True))
    stats = run(stream, stream[1:])
    assert (stats.rebuilds, stats.fallbacks) == (1, 1)
    assert stats.vertices_settled < 1.1 * run(stream, None).vertices_settled


def test_a_prediction_that_spares_little_adds_no_deltas():
    stream = list(zip(*(column.tolist() for column in streams.scatter(np.random.default_rng(1))), strict=True))
    assert run(stream, stream).deltas < 1.01 * run(stream, None).deltas


def test_jump_distances_in_a_long_prediction_add_up_to_its_inversions():
    order = np.random.default_rng(1).permutation(size := 600_000)
    paths = ShortestPaths(0, prediction=(np.arange(size) + 1, np.arange(size) + 2, np.ones(size)), engine="exact")
    paths.insert_many(order + 1, order + 2, np.ones(size))
    inversions = size * (size - 1) / 4 * (1 - kendalltau(order, np.arange(size)).statistic)
    assert paths.stats.jump_distance_total == round(inversions)
