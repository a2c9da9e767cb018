"""All that a `Stream` needs to go on, under the users' ids, and how new engines take it in."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from stream_sssp._edges.types import Edges, Floats, IdColumn
from stream_sssp._engine.arrays import NO_ARCS, Arcs, Indexes
from stream_sssp._engine.live import loading
from stream_sssp._engine.live.engine import Engine
from stream_sssp._engine.structures.ids import Ids
from stream_sssp._errors import FormatError
from stream_sssp._storage.packed import Packed, pack, unpack
from stream_sssp._stream.results import Stats
from stream_sssp._stream.spec import Spec

_OF_A_PREDICTION = (
    *("predicted", "unpredicted", "jumps", "jump_distance_max", "jump_distance_total"),
    *("rebuilds", "fallbacks", "vertices_settled"),
)


class Distances(NamedTuple):
    vertices: IdColumn
    values: Floats
    sources: IdColumn | None = None
    """With `nearest`, the source that each names. At an infinite distance it means nothing."""


@dataclass
class Checkpoint:
    """Where an edge or a vertex's distance repeats, the last counts. An infinite one takes the earlier ones away."""

    stats: Stats
    edges: Iterable[Edges]
    """In blocks, which are read once."""
    published: list[Distances]
    """For each engine."""
    paired: Indexes = field(default_factory=lambda: np.empty(0, np.int32))

    def unpaired(self) -> "Checkpoint":
        """This state at the start of a new prediction."""
        return Checkpoint(replace(self.stats, **dict.fromkeys(_OF_A_PREDICTION, 0)), self.edges, self.published)


def pack_distances(distances: Distances) -> list[Packed]:
    return [pack(column) for column in distances if column is not None]


def unpack_distances(parts: list[list[Packed]], nearest: bool) -> Distances:
    """The parts end to end."""
    kinds = (np.int64, np.float64, np.int64)[: 2 + nearest]
    found = Distances(*(unpack(kind, *column) for kind, column in zip(kinds, zip(*parts, strict=True), strict=True)))
    if found.values.dtype == object or not np.all(found.values >= 0):
        raise FormatError("a stored distance is not a number of 0 or more")
    return found


def number_state(state: Checkpoint, spec: Spec, ids: Ids) -> Arcs:
    """Give a number to every vertex of a state. Returns its edges, as they came."""
    blocks = [ids.add_edges(spec.oriented(edges), as_events=True, arrived=True) for edges in state.edges]
    for distances in state.published:
        ids.add_all(distances.vertices, arrived=False)
    return blocks[0] if len(blocks) == 1 else Arcs(*map(np.concatenate, zip(NO_ARCS, *blocks, strict=True)))


def adopt_distances(published: list[Distances], ids: Ids, engines: list[Engine]) -> None:
    for engine, distances in zip(engines, published, strict=True):
        loading.adopt(engine, *_by_number(distances, ids, engine))


def _by_number(distances: Distances, ids: Ids, engine: Engine) -> tuple[Floats, Indexes | None]:
    """Each vertex's distance, and with `nearest` its source."""
    vertices, published = ids.find_all(distances.vertices), np.full(ids.size, np.inf)
    published[vertices] = distances.values
    published[engine.sources()] = 0
    if distances.sources is None:
        return published, None
    named = np.full(ids.size, -1, np.int32)
    named[vertices] = ids.find_all(distances.sources)
    named[published == np.inf] = -1
    named[engine.sources()] = engine.sources()
    if not np.isin(named[published < np.inf], engine.sources()).all():
        raise FormatError("a stored distance names an unknown source")
    return published, named
