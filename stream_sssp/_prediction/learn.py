"""Learns a prediction from past streams: the edges that recur, in their typical order.

An edge is its endpoints and the number of times that they came before in its stream. Its place is the
median of its relative places. Its weight is the lightest seen, because an arrival that is no lighter
than predicted costs the engine no repair; but at most half of epsilon below the median, because a
bound that is too low proves nothing.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream_sssp._edges.types import Edges, Floats
from stream_sssp._engine.structures.ids import Ids


def learn(streams: list[Edges], epsilon: float, undirected: bool, min_share: float) -> Edges:
    """The edges that are in at least `min_share` of the streams, and in at least two if there are two."""
    edges = Edges.join(streams)
    arcs = Ids().add_edges(edges)
    ends = [arcs.tails.astype(np.int64), arcs.heads.astype(np.int64)]
    low, high = (np.minimum(*ends), np.maximum(*ends)) if undirected else ends
    pairs = np.unique(low << 32 | high, return_inverse=True)[1]
    by_stream = np.split(pairs, np.cumsum([stream.size for stream in streams])[:-1])
    repeats = np.concatenate([_times_seen_before(each) for each in by_stream])
    places = np.concatenate([(np.arange(stream.size) + 0.5) / max(stream.size, 1) for stream in streams])

    _, first, groups, counts = np.unique(
        pairs << 32 | repeats, return_index=True, return_inverse=True, return_counts=True
    )
    starts = np.cumsum(counts) - counts
    places, weights = (values[np.lexsort((values, groups))] for values in (places, edges.weights))
    weights = np.maximum(weights[starts], _medians(weights, starts, counts) / (1 + epsilon / 2))
    needed = max(min(2, len(streams)), math.ceil(min_share * len(streams) - 1e-9))
    kept = np.flatnonzero(counts >= needed)
    kept = kept[np.argsort(_medians(places, starts, counts)[kept], kind="stable")]
    return edges.take(first[kept]).with_weights(weights[kept])


def _times_seen_before(keys: NDArray[Any]) -> NDArray[Any]:
    order = np.argsort(keys, kind="stable")
    counts = np.empty(len(keys), np.int64)
    counts[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return counts


def _medians(ordered: Floats, starts: NDArray[Any], counts: NDArray[Any]) -> Floats:
    medians: Floats = (ordered[starts + (counts - 1) // 2] + ordered[starts + counts // 2]) / 2
    return medians
