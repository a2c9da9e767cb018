"""The priority queue, seen through `exact`: one event settles each vertex once, in order of distance."""

import random

import pytest

from stream_sssp import ShortestPaths
from tests import oracle

WEIGHTS = {
    "equal": lambda rng: 1,
    "zero": lambda rng: 0,
    "few": lambda rng: rng.randrange(3),
    "even": lambda rng: rng.random(),
    "any scale": lambda rng: 10 ** rng.uniform(-300, 12),
}


def check_one_large_event(edges):
    paths = ShortestPaths("source", 0, engine="exact")
    paths.insert_many(*zip(*edges, strict=True))
    deltas = paths.insert("source", 0, 0)
    assert paths.distances() == oracle.distances([*edges, ("source", 0, 0)], "source")
    assert [delta.distance for delta in deltas] == sorted(delta.distance for delta in deltas)
    assert paths.stats.vertices_settled == len(deltas)


@pytest.mark.parametrize("kind", WEIGHTS)
@pytest.mark.parametrize("tails", [1, 5000])
def test_ties_and_scales(kind, tails):
    rng = random.Random(1)
    check_one_large_event([(rng.randrange(tails), rng.randrange(5000), WEIGHTS[kind](rng)) for _ in range(25_000)])


def test_ever_nearer_clusters_use_up_the_levels():
    rng, edges = random.Random(1), []
    for hub in range(0, 20_000, 200):
        edges += [(hub, hub + leaf, rng.uniform(1, 2) / 2 ** (hub / 100)) for leaf in range(1, 150)]
        edges += [(hub, f"{hub} {far}", 2 ** -rng.uniform(0, hub / 100)) for far in range(20)]
        edges += [(hub, hub + filler, 0) for filler in range(150, 199)]
        edges += [(hub + 198, hub + 199, 0), (hub + 199, hub + 200, 0)]
    check_one_large_event(edges)
