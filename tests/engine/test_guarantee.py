"""Every engine keeps the guarantee after every event, whatever the prediction."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream_sssp import ShortestPaths
from tests import oracle, strategies
from tests.library import Checked
from tests.model import Model

ENGINES = [(engine, fallback) for engine in ("lookahead", "tree", "exact") for fallback in (True, False)]


def check_each_event(stream, epsilon, undirected=False, **settings):
    checked = Checked(0, epsilon, undirected=undirected, **settings)
    for edge in stream:
        checked.call("insert", *edge)
    return checked.paths.stats


@pytest.mark.parametrize(("engine", "fallback"), ENGINES)
@given(case=strategies.cases(), epsilon=strategies.epsilons, undirected=st.booleans())
def test_small_graphs(engine, fallback, case, epsilon, undirected):
    stream, prediction = case
    stats = check_each_event(stream, epsilon, undirected, prediction=prediction, engine=engine, fallback=fallback)
    assert stats.events == len(stream)
    assert fallback or stats.fallbacks == 0


@pytest.mark.parametrize(("engine", "fallback"), [pair for pair in ENGINES if pair[0] != "tree"])
@given(case=strategies.cases())
def test_epsilon_zero_is_exact(engine, fallback, case):
    stream, prediction = case
    paths = ShortestPaths(0, 0, prediction, engine, fallback=fallback)
    for t, edge in enumerate(stream, 1):
        paths.insert(*edge)
        assert paths.distances() == oracle.distances(stream[:t], 0)


@pytest.mark.parametrize(("engine", "fallback"), ENGINES[:5])
@pytest.mark.parametrize("flaw", strategies.FLAWS)
@pytest.mark.parametrize("stream", [strategies.town(1, 6), strategies.corridor(2, 120)], ids=["town", "corridor"])
def test_streams_long_enough_for_several_stages(stream, flaw, engine, fallback):
    prediction = strategies.flawed(3, stream, **strategies.FLAWS[flaw])
    stats = check_each_event(stream, 0.1, paths_every=37, prediction=prediction, engine=engine, fallback=fallback)
    assert stats.events == len(stream)


@pytest.mark.parametrize(("engine", "fallback"), ENGINES)
@given(case=strategies.cases(), size=st.integers(1, 12), coalesce=st.booleans(), undirected=st.booleans())
def test_batches(engine, fallback, case, size, coalesce, undirected):
    stream, prediction = case
    checked = Checked(prediction=prediction, engine=engine, fallback=fallback, undirected=undirected)
    for start in range(0, len(stream), size):
        checked.call("insert_many", *zip(*stream[start : start + size], strict=True), coalesce=coalesce)


@pytest.mark.parametrize("engine", ["lookahead", "tree"])
@pytest.mark.parametrize("flaw", strategies.FLAWS)
def test_coalesced_batches_of_a_long_stream(engine, flaw):
    stream = strategies.town(4, 14)
    paths = ShortestPaths(0, 0.1, strategies.flawed(5, stream, **strategies.FLAWS[flaw]), engine)
    model = Model(changing=False)
    for end in range(23, len(stream), 23):
        batch = stream[end - 23 : end]
        model.follow(batch, paths.insert_many(*zip(*batch, strict=True), coalesce=True), coalesce=True)


@given(case=strategies.cases(), undirected=st.booleans(), engine=st.sampled_from(["lookahead", "tree", "exact"]))
def test_jump_statistics_follow_their_definition(case, undirected, engine):
    stream, prediction = case
    paths = ShortestPaths(0, prediction=prediction, engine=engine, undirected=undirected)
    paths.insert_many(*([edge[at] for edge in stream] for at in range(3)))
    assert_jumps(paths.stats, oracle.pairing(prediction or [], stream, undirected))


def test_jump_statistics_over_far_jumps():
    stream = strategies.corridor(1, 2000)
    prediction = strategies.flawed(2, stream, shuffle=5000, missing=0.1)
    paths = ShortestPaths(0, prediction=prediction)
    paths.insert_many(*zip(*stream[:1500], strict=True))
    assert_jumps(paths.stats, oracle.pairing(prediction, stream[:1500]))


def test_jump_distances_of_a_reversed_prediction_of_600_000_edges():
    count = 600_000
    paths = ShortestPaths(-1, prediction=[(at, at + 1, 1) for at in range(count)], engine="exact")
    order = [count - 1, 0, 300_000, 299_999, count - 2]
    paths.insert_many(order, [at + 1 for at in order])
    assert paths.stats.jump_distance_total == (count - 1) + 0 + 299_999 + 299_998 + (count - 5)


def assert_jumps(stats, jumps):
    paired = [jump for jump in jumps if jump is not None]
    assert (stats.predicted, stats.unpredicted) == (len(paired), jumps.count(None))
    assert stats.jumps == sum(jump > 0 for jump in paired)
    assert (stats.jump_distance_total, stats.jump_distance_max) == (sum(paired), max(paired, default=0))
