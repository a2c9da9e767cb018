import math
from itertools import takewhile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream_sssp import AllPairs, EdgeError
from tests import oracle, strategies


@given(case=strategies.cases(), epsilon=strategies.epsilons, undirected=st.booleans(), every=st.sampled_from([1, 1, 7]))
def test_every_pair_after_every_event_whatever_the_prediction(case, epsilon, undirected, every):
    stream, prediction = case
    pairs = AllPairs(prediction or [], epsilon, undirected=undirected)
    for t, edge in enumerate(stream, 1):
        pairs.insert(*edge)
        for u in range(9) if t % every == 0 else ():
            true = oracle.distances(stream[:t], u, undirected)
            for v in range(9):
                oracle.assert_close(pairs.distance(u, v), true.get(v, math.inf), epsilon)


def out_of_order(arrived, prediction):
    """The definition: arrived edges that the fulfilled start of the prediction lacks, or has only heavier."""
    weights = oracle.lightest(arrived)
    fulfilled = takewhile(lambda edge: edge[0] == edge[1] or weights.get(edge[:2], math.inf) <= edge[2], prediction)
    covered = oracle.lightest(fulfilled)
    return sum(covered.get(ends, math.inf) > weight for ends, weight in weights.items())


@pytest.mark.parametrize("flaw", strategies.FLAWS)
def test_a_longer_stream(flaw):
    stream = strategies.town(1, 7)
    prediction = strategies.flawed(2, stream, **strategies.FLAWS[flaw])
    pairs = AllPairs(prediction)
    for t, edge in enumerate(stream, 1):
        pairs.insert(*edge)
        true = oracle.distances(stream[:t], t % 49)
        for v in range(49):
            oracle.assert_close(pairs.distance(t % 49, v), true.get(v, math.inf), 0.1)
        assert pairs.out_of_order == out_of_order(stream[:t], prediction)


def test_a_bad_edge_changes_nothing():
    pairs = AllPairs([("a", "b", 1)])
    with pytest.raises(EdgeError):
        pairs.insert("a", "b", -1)
    assert (pairs.distance("a", "b"), pairs.distance("c", "c")) == (math.inf, 0)
