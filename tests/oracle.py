"""Plain reference implementations that share no code with the package."""

import heapq
import math
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

ROUNDING = 1e-12


def lightest(edges, undirected=False):
    weights = {}
    for u, v, w in edges:
        for ends in [(u, v), (v, u)] if undirected else [(u, v)]:
            weights[ends] = min(w, weights.get(ends, math.inf))
    return weights


def current(changes, undirected=False):
    """The edges that are left, where each row gives a current weight and an infinite one deletes."""
    weights = {}
    for u, v, w in changes:
        for ends in [(u, v), (v, u)] if undirected else [(u, v)]:
            weights[ends] = w
    return [(u, v, w) for (u, v), w in weights.items() if w < math.inf and u != v]


def array_current(tails, heads, weights):
    """The same on arrays, for large graphs. A self-loop at the largest vertex keeps the graph's size."""
    last = max(tails.max(), heads.max())
    rows = len(tails) - 1 - np.unique((tails * (last + 1) + heads)[::-1], return_index=True)[1]
    rows = rows[weights[rows] < np.inf]
    return np.r_[tails[rows], last], np.r_[heads[rows], last], np.r_[weights[rows], 1]


def distances(edges, source, undirected=False):
    """{vertex: distance} for the reachable vertices."""
    out = {}
    for (u, v), w in lightest(edges, undirected).items():
        out.setdefault(u, []).append((v, w))
    found, queue = {}, [(0.0, 0, source)]
    pushes = 0
    while queue:
        distance, _, vertex = heapq.heappop(queue)
        if vertex not in found:
            found[vertex] = distance
            for head, weight in out.get(vertex, ()):
                pushes += 1
                heapq.heappush(queue, (distance + weight, pushes, head))
    return found


def array_distances(tails, heads, weights, source=0):
    """SciPy's distances by vertex number, for large graphs. Of several sources, the nearest counts."""
    size = int(max(tails.max(), heads.max())) + 1
    order = np.argsort(weights, kind="stable")
    _, first = np.unique((tails * size + heads)[order], return_index=True)
    kept = order[first]
    return dijkstra(
        csr_matrix((weights[kept], (tails[kept], heads[kept])), shape=(size, size)), indices=source, min_only=True
    )


def assert_close(found, true, epsilon):
    assert true <= found * (1 + ROUNDING), (found, true)
    assert found <= (1 + epsilon) * true * (1 + ROUNDING), (found, true)


def assert_within(found, true, epsilon):
    assert found.keys() == true.keys()
    for vertex, distance in true.items():
        assert_close(found[vertex], distance, epsilon)


def assert_arrays_within(found, true, epsilon):
    assert np.all(true <= found * (1 + ROUNDING))
    assert np.all(found <= (1 + epsilon) * true * (1 + ROUNDING))


def assert_path(path, source, vertex, weights, limit):
    assert (path[0], path[-1]) == (source, vertex)
    assert sum(weights[ends] for ends in pairwise(path)) <= limit * (1 + ROUNDING)


def pairing(prediction, arrivals, undirected=False):
    """Each arrival's jump distance, or None where it is unpredicted: the definition, spelled out."""
    key = (lambda edge: frozenset(edge[:2])) if undirected else (lambda edge: tuple(edge[:2]))
    waiting, jumps = list(prediction), []
    for edge in arrivals:
        same = [at for at, other in enumerate(waiting) if key(other) == key(edge)]
        jump = next((at for at in same if waiting[at][2] == edge[2]), same[0] if same else None)
        if jump is not None:
            del waiting[jump]
        jumps.append(jump)
    return jumps
