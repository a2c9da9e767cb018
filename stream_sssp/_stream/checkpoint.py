"""All that a `Stream` needs to go on, under the users' ids, and how new engines take it in."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from stream_sssp._edges.row_columns import CELL
from stream_sssp._edges.types import Edges, Floats, IdColumn
from stream_sssp._engine.arrays import Indexes
from stream_sssp._engine.live import loading
from stream_sssp._engine.live.engine import Engine
from stream_sssp._engine.structures.ids import Ids
from stream_sssp._errors import FormatError
from stream_sssp._storage.packed import Packed, pack, unpack
from stream_sssp._stream.results import Stats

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

    mapped: Edges | None = None
    """With a table of links: the map's, with their cells. `edges` are then rows for that table, with named columns."""
    ways: Edges | None = None
    """What `StatedWays` remembers."""

    def unpaired(self) -> "Checkpoint":
        """This state at the start of a new prediction."""
        stats = replace(self.stats, **dict.fromkeys(_OF_A_PREDICTION, 0))
        return replace(self, stats=stats, paired=self.paired[:0])


def cell_names(mapped: Edges | None) -> list[str]:
    """The columns of a map's rows that formulas can read."""
    return [name.removeprefix(CELL) for name in (mapped.columns if mapped else ()) if name.startswith(CELL)]


def pack_distances(distances: Distances) -> list[Packed]:
    return [pack(column) for column in distances if column is not None]


def unpack_distances(parts: list[list[Packed]], nearest: bool) -> Distances:
    """The parts end to end."""
    kinds = (np.int64, np.float64, np.int64)[: 2 + nearest]
    found = Distances(*(unpack(kind, *column) for kind, column in zip(kinds, zip(*parts, strict=True), strict=True)))
    if found.values.dtype == object or not np.all(found.values >= 0):
        raise FormatError("a stored distance is not a number of 0 or more")
    return found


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
