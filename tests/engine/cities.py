"""True distances in cities of 1,600 vertices, which are too large for the model."""

import numpy as np

from tests import oracle

VERTICES = 1600


def current_arcs(events, undirected, reverse):
    tails, heads, weights = oracle.array_current(*events)
    if reverse:
        tails, heads = heads, tails
    if undirected:
        tails, heads, weights = np.r_[tails, heads], np.r_[heads, tails], np.r_[weights, weights]
    return tails, heads, weights


def true_distances(arcs, source):
    """SciPy takes a weight of 0 for no edge, and sizes the graph by its largest id."""
    tails, heads, weights = (np.r_[column, VERTICES - 1] for column in arcs)
    found = oracle.array_distances(tails, heads, weights + 1e-300, source)
    return np.where(found < 1e-200, 0, found)
