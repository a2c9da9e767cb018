"""Streams and flawed predictions of them: Hypothesis strategies for small ones, seeded generators for larger."""

import math

import numpy as np
from hypothesis import strategies as st

weights = st.one_of(
    st.sampled_from([0.0, 0.0, 1.0, 2.0, 3.0, 100.0, 101.0, 105.0, 110.0]),
    st.floats(0, 10),
    st.floats(0, 1e15),
    st.sampled_from([5e-324, 1e-310, 1e-300, 1e-40, 1e-9, 1e15]),
)
epsilons = st.sampled_from([1e-9, 0.01, 0.1, 0.5, 3.0])

# A small graph in which the vertices 0, 1, 4 and 6 make sources with different answers.
ROADS = [(0, 2, 2), (1, 2, 5), (2, 3, 1), (1, 4, 1), (4, 5, 2), (5, 3, 9), (6, 5, 1)]


def edges(first=0, last=7, max_size=40):
    vertices = st.integers(first, last)
    return st.lists(st.tuples(vertices, vertices, weights), max_size=max_size)


PREDICTIONS = {
    "none": lambda stream: st.none(),
    "empty": lambda stream: st.just([]),
    "perfect": st.just,
    "shuffled": st.permutations,
    "reversed": lambda stream: st.just(stream[::-1]),
    "disjoint": lambda stream: edges(20, 27),
    "too short": lambda stream: st.just(stream[: len(stream) // 2]),
    "too long": lambda stream: edges(0, 12).flatmap(lambda more: st.sampled_from([stream + more, more + stream])),
    "wrong weights": lambda stream: st.tuples(*(st.tuples(st.just(u), st.just(v), weights) for u, v, _ in stream)).map(
        list
    ),
    "repeats": lambda stream: st.permutations(stream * 2),
    "fewer vertices": lambda stream: st.just([edge for edge in stream if max(edge[:2]) < 4]),
}


@st.composite
def cases(draw):
    """A stream and a prediction of it."""
    stream = draw(edges())
    return stream, draw(PREDICTIONS[draw(st.sampled_from(sorted(PREDICTIONS)))](stream))


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def town(seed, side=8):
    """A grid whose streets open in random order, and then get faster, a little at a time."""
    rng = np.random.default_rng(seed)
    cells = np.arange(side * side).reshape(side, side)
    ends = np.r_[np.c_[cells[:, :-1].ravel(), cells[:, 1:].ravel()], np.c_[cells[:-1].ravel(), cells[1:].ravel()]]
    ends = np.r_[ends, ends[:, ::-1]]
    lengths = rng.uniform(50, 100, len(ends))
    stream = []
    for factor in (1.0, 0.9, 0.6, 0.2):
        stream += [(*ends[at].tolist(), float(lengths[at] * factor)) for at in rng.permutation(len(ends))]
    return stream


def traffic(seed, count, side=8, closed=0.1):
    """The town's streets, and `count` later events: readings around each one's own weight, and closures."""
    rng = np.random.default_rng(seed)
    streets = town(seed, side)[: 4 * side * (side - 1)]
    read = [streets[at] for at in rng.integers(0, len(streets), count)]
    return streets, [(u, v, math.inf if rng.random() < closed else w * rng.lognormal(0, 0.3)) for u, v, w in read]


def corridor(seed, length=300):
    rng = np.random.default_rng(seed)
    order = [range(length), rng.permutation(length).tolist(), rng.permutation(length).tolist()]
    return [(at, at + 1, weight) for weight, links in zip((100.0, 30.0, 10.0), order, strict=True) for at in links]


def flawed(seed, stream, shuffle=0.0, missing=0.0, phantom=0.0, drift=0.0):
    rng = np.random.default_rng(seed)
    placed = []
    for at, (u, v, w) in enumerate(stream):
        if rng.random() >= missing:
            placed.append((at + rng.uniform(0, shuffle), (u, v, w * rng.uniform(1 - drift, 1 + drift))))
        if rng.random() < phantom:
            placed.append((at + rng.uniform(0, shuffle), (u, v + 2, w / 3)))
    return [edge for _, edge in sorted(placed)]


FLAWS = {
    "perfect": {},
    "shuffled": {"shuffle": 20},
    "gaps": {"shuffle": 5, "missing": 0.03},
    "phantoms": {"phantom": 0.1},
    "messy": {"shuffle": 30, "missing": 0.05, "phantom": 0.05, "drift": 0.02},
    "useless": {"shuffle": 1e9},
}
