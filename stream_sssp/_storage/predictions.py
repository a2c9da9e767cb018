"""A prediction, and its stored file. Version 2 adds the warm start's results, for some sources."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import msgspec
import numpy as np

from stream_sssp._edges.builders import from_columns
from stream_sssp._edges.types import Edges, IdColumn, Vertex
from stream_sssp._engine.arrays import Arcs, Stages
from stream_sssp._errors import FormatError
from stream_sssp._storage import stored
from stream_sssp._storage.packed import Packed, PackedEdges, pack, unpack, unpack_edges


class Forecasts(NamedTuple):
    """A prediction solved ahead. Vertex `n` has the id `vertices[n]`."""

    vertices: IdColumn
    arcs: Arcs
    """The edges by those numbers, not reversed."""
    undirected: bool
    reverse: bool
    stages: Mapping[frozenset[str], Callable[[], Stages]]
    """By the sources of an engine. Each is unpacked only if it is used."""


class Prediction(NamedTuple):
    edges: Edges
    forecasts: Forecasts | None = None


def sources_key(sources: Sequence[Vertex]) -> frozenset[str]:
    return frozenset(map(str, sources))


class _StoredStages(msgspec.Struct):
    sources: list[str]
    ends: Packed
    counts: Packed
    vertices: Packed
    floors: Packed
    is_futile: bool


class _StoredPrediction(msgspec.Struct, omit_defaults=True):
    edges: PackedEdges
    """With `vertices`, the ends are places in that."""
    vertices: Packed | None = None
    undirected: bool = False
    reverse: bool = False
    stages: list[_StoredStages] = []


def save_prediction(path: str | os.PathLike[str], prediction: Prediction) -> None:
    """Without forecasts it is written as version 1, which every release reads."""
    if (solved := prediction.forecasts) is None:
        stored.save(path, stored.PREDICTION._replace(version=1), _StoredPrediction(PackedEdges.of(prediction.edges)))
        return
    stages = [
        _StoredStages(
            sorted(sources), pack(each.ends), pack(each.counts), pack(each.vertices), pack(each.floors), each[4]
        )
        for sources, each in ((sources, unpacked()) for sources, unpacked in solved.stages.items())
    ]
    edges = PackedEdges.of(Edges(*solved.arcs))
    stored.save(path, stored.PREDICTION, _StoredPrediction(edges, pack(solved.vertices), *solved[2:4], stages))


def decode_prediction(data: bytes) -> Prediction:
    found = stored.decode(data, stored.PREDICTION, _StoredPrediction)
    try:
        if found.vertices is None:
            return Prediction(unpack_edges(found.edges))
        vertices = unpack(np.int64, found.vertices)
        tails, heads = (_places(ends, len(vertices)) for ends in (found.edges.tails, found.edges.heads))
        edges = from_columns(vertices[tails], vertices[heads], unpack(np.float64, found.edges.weights))
        stages = {frozenset(each.sources): partial(_stages, each, edges.size, len(vertices)) for each in found.stages}
    except (ValueError, TypeError, IndexError) as error:
        raise FormatError(f"the prediction file is malformed: {error}") from None
    arcs = Arcs(tails, heads, edges.weights)
    return Prediction(edges, Forecasts(vertices, arcs, found.undirected, found.reverse, stages))


def _places(packed: Packed, size: int) -> np.ndarray:
    places = packed.view()
    if places.dtype.kind not in "iu" or places.min(initial=0) < 0 or places.max(initial=0) >= max(size, 1):
        raise ValueError("a number is out of range")
    return np.require(places, np.int32, ("C", "A"))


def _stages(found: _StoredStages, edges: int, vertices: int) -> Stages:
    try:
        floors = np.require(found.floors.view(), np.float32, ("C", "A"))
        ends, counts = _places(found.ends, edges + 1), _places(found.counts, len(floors) + 1).astype(np.int64)
        fallen = _places(found.vertices, vertices)
        if len(ends) != len(counts) or len(fallen) != len(floors) or np.any(np.diff(counts) < 0):
            raise ValueError("its stages do not fit together")
    except (ValueError, TypeError, IndexError) as error:
        raise FormatError(f"the prediction file is malformed: {error}") from None
    return Stages(ends, counts, fallen, floors, found.is_futile)
