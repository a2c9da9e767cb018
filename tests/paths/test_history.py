import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream_sssp import AllPairsHistory, FormatError, History, TooLargeError
from tests import oracle, strategies
from tests.internals.engines import offline_trees_built
from tests.internals.limits import limited

VERTICES = range(9)
epsilons = strategies.epsilons | st.just(0)


def graph_at(stream, t, decremental):
    return stream[t:] if decremental else stream[:t]


def from_timeline(timeline, t):
    return next((distance for time, distance in reversed(timeline) if time <= t), math.inf)


@pytest.mark.parametrize("plain_work", [0, 500], ids=["offline algorithm", "plain pass"])
@given(stream=strategies.edges(), epsilon=epsilons, decremental=st.booleans(), undirected=st.booleans())
def test_every_time_and_vertex(plain_work, stream, epsilon, decremental, undirected):
    with limited(plain_history_work=plain_work):
        history = History(stream, 0, epsilon, decremental=decremental, undirected=undirected)
    for t in range(len(stream) + 1):
        true = oracle.distances(graph_at(stream, t, decremental), 0, undirected)
        for vertex in VERTICES:
            oracle.assert_close(history.distance(vertex, t), true.get(vertex, math.inf), epsilon)
            assert history.distance(vertex, t) == from_timeline(history.timeline(vertex), t)


def test_a_corridor_goes_over_to_the_offline_algorithm():
    stream = strategies.corridor(1, 2000)
    with offline_trees_built() as building:
        History(strategies.town(1), 0)
        assert not building.called
        history = History(stream, 0)
        assert building.called
    for t in range(0, len(stream) + 1, 250):
        for vertex, distance in oracle.distances(stream[:t], 0).items():
            oracle.assert_close(history.distance(vertex, t), distance, 0.1)


@given(stream=strategies.edges(max_size=20), epsilon=epsilons, decremental=st.booleans(), undirected=st.booleans())
def test_every_time_and_pair(stream, epsilon, decremental, undirected):
    history = AllPairsHistory(stream, epsilon, decremental=decremental, undirected=undirected)
    for t in range(len(stream) + 1):
        for u in VERTICES:
            true = oracle.distances(graph_at(stream, t, decremental), u, undirected)
            for v in VERTICES:
                oracle.assert_close(history.distance(u, v, t), true.get(v, math.inf), epsilon)


@pytest.mark.parametrize("t", [-1, 2, 0.5, True])
def test_a_time_outside_the_history(t):
    with pytest.raises(ValueError, match="from 0 to 1"):
        History([(0, 1, 1)], 0).distance(1, t)


def test_all_pairs_reports_progress_and_refuses_early_what_will_not_fit():
    stream, calls = strategies.town(1, 15), []
    with pytest.raises(TooLargeError, match="225 vertices need about"):
        AllPairsHistory(stream, max_memory=2_000_000, progress=lambda *counts: calls.append(counts))
    assert len(calls) < 24
    AllPairsHistory(stream, progress=lambda *counts: calls.append(counts))
    assert calls[-1] == (225, 225)
    with pytest.raises(TooLargeError):
        AllPairsHistory([(at, at + 1) for at in range(1_000_000)])


@pytest.mark.parametrize("stream", [[], [("loop", "loop", 1), ("7", "é", 2), (0, 7, 1)], strategies.town(1)])
def test_saving_and_loading(tmp_path, stream):
    vertices = {0, *(vertex for edge in stream for vertex in edge[:2])}
    history, pairs = History(stream, "0", decremental=True), AllPairsHistory(stream, 0.3)
    history.save(tmp_path / "one")
    pairs.save(tmp_path / "all")
    one, every = History.load(tmp_path / "one"), AllPairsHistory.load(tmp_path / "all")
    assert (one.source, one.events, every.epsilon) == ("0", len(stream), 0.3)
    for vertex in vertices:
        assert (one.timeline(vertex), every.timeline(0, vertex)) == (
            history.timeline(vertex),
            pairs.timeline(0, vertex),
        )
    with pytest.raises(FormatError, match="all: this is a history of all pairs file, not a history"):
        History.load(tmp_path / "all")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["all", "one"]


def test_inserts_may_have_times():
    history = History([(0, 1, 5), (0, 1, 2), (0, 1, 9)], 0, 0, time=[10, 20, 30])
    assert [history.distance(1, time=time) for time in (9, 10, 25, 30)] == [math.inf, 5, 2, 2]
