import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream_sssp import DecrementalPaths, EdgeError
from tests import oracle, strategies


def check_each_deletion(graph, order, epsilon, undirected=False, **settings):
    left = DecrementalPaths(graph, 0, epsilon, undirected=undirected, **settings)
    table = left.distances()
    oracle.assert_within(table, oracle.distances(graph, 0, undirected), epsilon)
    for t, (u, v, w) in enumerate(order, 1):
        for delta in left.delete(*((v, u, w) if undirected and t % 2 else (u, v, w))):
            assert delta.t == t
            assert table[delta.vertex] < delta.distance >= (1 + epsilon / 4) * table[delta.vertex]
            table[delta.vertex] = delta.distance
        table = {vertex: distance for vertex, distance in table.items() if distance < math.inf}
        oracle.assert_within(table, oracle.distances(order[t:], 0, undirected), epsilon)
        assert left.distances() == table
    return left.stats


@pytest.mark.parametrize("fallback", [True, False])
@given(case=strategies.cases(), epsilon=strategies.epsilons | st.just(0), undirected=st.booleans(), data=st.data())
def test_every_vertex_after_every_deletion(fallback, case, epsilon, undirected, data):
    order, prediction = case
    graph = data.draw(st.permutations(order))
    stats = check_each_deletion(graph, order, epsilon, undirected, prediction=prediction, fallback=fallback)
    assert (stats.events, stats.edges) == (len(order), 0)


@pytest.mark.parametrize("fallback", [True, False])
@pytest.mark.parametrize("undirected", [True, False])
@pytest.mark.parametrize("shuffle", [0, 1.2, 15, 1e9])
@pytest.mark.parametrize(
    "order", [strategies.town(1, 6)[::-1], strategies.corridor(2, 120)[::-1]], ids=["town", "corridor"]
)
def test_longer_sequences(order, shuffle, undirected, fallback):
    prediction = strategies.flawed(3, order, shuffle=shuffle)
    stats = check_each_deletion(sorted(order), order, 1.0, undirected, prediction=prediction, fallback=fallback)
    assert (stats.rebuilds == 0) == (shuffle == 0)
    if shuffle in (0, 1e9):
        assert stats.fallbacks == (fallback and shuffle > 0)


def test_an_absent_edge_is_a_clear_error_that_changes_nothing():
    left = DecrementalPaths([("s", "a", 2), ("s", "a", 5)], "s")
    assert left.delete("s", "a", 2) == [(1, "a", 5.0)]
    with pytest.raises(EdgeError, match=r"no edge from 's' to 'a' of weight 2\.0, though there is one of weight 5\.0"):
        left.delete("s", "a", 2)
    with pytest.raises(EdgeError, match=r"no edge from 'x' to 'y'$"):
        left.delete("x", "y")
    assert left.delete("s", "a", 5) == [(2, "a", math.inf)]
    assert left.distance("a") == left.distance("x") == math.inf


@pytest.mark.parametrize("prediction", [None, []])
def test_an_unforeseen_deletion_that_changes_no_distance_has_no_delta(prediction):
    assert DecrementalPaths([(0, 1, 1), (1, 2, 2), (8, 9, 1)], 0, prediction=prediction).delete(8, 9) == []


@pytest.mark.parametrize("shape", ["in-edges", "parallel edges"])
def test_deleting_a_hubs_edges_in_turn_takes_few_steps(shape):
    order = [(at if shape == "in-edges" else 1, -1, at) for at in range(1, 5001)]
    left = DecrementalPaths([(0, at, 1) for at in range(1, 5001)] + order, 0, 0)
    for edge in order[:-1]:
        assert left.delete(*edge) == [(edge[2], -1, edge[2] + 2)]
    assert left.stats.vertices_settled < 20_000
