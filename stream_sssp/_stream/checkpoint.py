"""All that a `Stream` needs to go on, under the users' ids."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import NamedTuple

import msgspec
import numpy as np

from stream_sssp._edges.row_columns import CELL
from stream_sssp._edges.types import Edges, Floats, IdColumn, Vertex
from stream_sssp._edges.values import id_column
from stream_sssp._engine.arrays import Indexes
from stream_sssp._errors import FormatError
from stream_sssp._storage.packed import Packed, pack, unpack
from stream_sssp._stream.results import Stats

_OF_A_PREDICTION = (
    *("predicted", "unpredicted", "jumps", "jump_distance_max", "jump_distance_total"),
    *("rebuilds", "fallbacks", "vertices_settled"),
)


class Distances(NamedTuple):
    """Deltas. At an infinite distance, the `details` are any ids, and with `nearest` so are the `sources`."""

    vertices: IdColumn
    values: Floats
    sources: IdColumn
    """One for each, or one for all."""
    details: tuple[IdColumn, ...] = ()
    """One for each of the spec's `logged_details`. Where one names no vertex, it has the delta's own."""


class Members(msgspec.Struct, frozen=True):
    """Whom a stream measures from, and whom it reports on."""

    sources: tuple[Vertex, ...]
    listed: tuple[Vertex, ...]
    """The sources that the settings named. Events may have added others, or removed these."""
    targets: tuple[Vertex, ...] | None = None


@dataclass
class Checkpoint:
    """Where an edge or a vertex's distance repeats, the last counts. An infinite one takes the earlier ones away."""

    stats: Stats
    edges: Iterable[Edges]
    """In blocks, which are read once."""
    published: list[Distances]
    """In the order in which they were given. With targets, only those have any."""
    paired: Indexes = field(default_factory=lambda: np.empty(0, np.int32))
    mapped: Edges | None = None
    """With a table of links: the map's, with their cells. `edges` are then rows for that table, with named columns."""
    ways: Edges | None = None
    """What `StatedWays` remembers."""
    members: Members | None = None
    """None stands for the sources of the settings, and no targets."""

    def unpaired(self) -> "Checkpoint":
        """This state at the start of a new prediction."""
        stats = replace(self.stats, **dict.fromkeys(_OF_A_PREDICTION, 0))
        return replace(self, stats=stats, paired=self.paired[:0])


def cell_names(mapped: Edges | None) -> list[str]:
    """The columns of a map's rows that formulas can read."""
    return [name.removeprefix(CELL) for name in (mapped.columns if mapped else ()) if name.startswith(CELL)]


def pack_distances(distances: Distances) -> list[Packed]:
    return list(map(pack, (distances.vertices, distances.values, distances.sources, *distances.details)))


def naming_source(part: list[Packed], source: Vertex) -> list[Packed]:
    """Without `nearest`, a part in an earlier format has no column of sources."""
    return [*part, pack(id_column([source]))] if len(part) == 2 else part


def unpack_distances(parts: Iterable[list[Packed]], nearest: bool) -> list[Distances]:
    """Joined as far as their order allows, since a changelog has very many small ones.

    With `nearest`, all sources' deltas are about the same distances, so none may pass another.
    """
    joined = []
    for has_one_source, run in groupby(parts, lambda part: not nearest and part[2].size == 1):
        of_source: defaultdict[str | None, list[list[Packed]]] = defaultdict(list)
        for part in run:
            of_source[str(part[2].view().tolist()[0]) if has_one_source else None].append(part)
        joined += [_unpacked(own, has_one_source) for own in of_source.values()]
    return joined


def _unpacked(parts: list[list[Packed]], has_one_source: bool) -> Distances:
    columns = [
        unpack(np.float64 if at == 1 else np.int64, *column) for at, column in enumerate(zip(*parts, strict=True))
    ]
    if has_one_source:
        columns[2] = columns[2][:1]
    elif len(parts) > 1:
        deltas, sources = np.array([(part[0].size, part[2].size) for part in parts]).T
        columns[2] = columns[2].repeat(np.where(sources == 1, deltas, 1).repeat(sources))
    found = Distances(columns[0], columns[1], columns[2], tuple(columns[3:]))
    if found.values.dtype == object or not np.all(found.values >= 0):
        raise FormatError("a stored distance is not a number of 0 or more")
    sizes = {len(column) for column in (*columns[:2], *columns[3:])}
    if len(sizes) > 1 or len(found.sources) not in (1, *sizes):
        raise FormatError("the columns of the stored distances differ in length")
    return found
