import statistics
from collections import Counter, defaultdict

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream_sssp._edges.builders import from_rows
from stream_sssp._prediction.learn import learn
from stream_sssp._prediction.score import measure_errors, predicted_positions
from tests import oracle, strategies


def insertions_and_deletions(first, second):
    row = list(range(len(second) + 1))
    for done, item in enumerate(first, 1):
        above, row = row, [done]
        for at, other in enumerate(second):
            row.append(above[at] if item == other else 1 + min(above[at + 1], row[at]))
    return row[-1]


@given(case=strategies.cases(), undirected=st.booleans())
def test_the_error_measures_follow_their_definitions(case, undirected):
    actual, prediction = case[0], case[1] or []
    waiting = list(range(len(prediction)))
    places = [None if jump is None else waiting.pop(jump) for jump in oracle.pairing(prediction, actual, undirected)]
    past_the_end = max(len(prediction), len(actual))
    errors = [abs(at - (past_the_end if place is None else place)) for at, place in enumerate(places)]
    bounds = [tau + sum(error > tau for error in errors) for tau in range(past_the_end + 1)]

    found = measure_errors(predicted_positions(from_rows(prediction), from_rows(actual), undirected), len(prediction))
    assert found.eta == max(errors, default=0)
    assert found.edit_distance == insertions_and_deletions(places, range(len(prediction)))
    assert found.tau_plus_high == bounds[found.tau] == min(bounds)
    assert found.unpredicted_share * len(actual) == pytest.approx(places.count(None))
    assert found.never_arrived_share * len(prediction) == pytest.approx(len(waiting))


@given(streams=st.lists(strategies.edges(0, 3, 15), min_size=1, max_size=5), share=st.sampled_from([0, 0.5, 1]))
def test_learning_follows_its_definition(streams, share):
    seen = defaultdict(list)
    for stream in streams:
        repeats = Counter()
        for at, (u, v, w) in enumerate(stream):
            seen[u, v, repeats[u, v]].append(((at + 0.5) / len(stream), w))
            repeats[u, v] += 1
    places = defaultdict(list)
    for (u, v, _), sightings in seen.items():
        if len(sightings) >= max(share * len(streams), min(2, len(streams))):
            relative, weights = zip(*sightings, strict=True)
            places[u, v, max(min(weights), statistics.median(weights) / 1.05)].append(statistics.median(relative))

    learned = list(learn(list(map(from_rows, streams)), 0.1, False, share).rows())
    assert Counter(learned) == {edge: len(own) for edge, own in places.items()}
    order = [places[edge].pop(places[edge].index(min(places[edge]))) for edge in learned]
    assert order == sorted(order)


def test_undirected_edges_recur_in_either_direction():
    streams = [from_rows([("a", 7, 2)]), from_rows([("7", "a", 2)])]
    assert (list(learn(streams, 0.1, True, 1).rows()), learn(streams, 0.1, False, 1).size) == ([("a", 7, 2)], 0)
