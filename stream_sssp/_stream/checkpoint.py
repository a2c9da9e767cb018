"""All that a `Stream` needs to go on, under the users' ids."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import msgspec
import numpy as np

from stream_sssp._edges.row_columns import CELL
from stream_sssp._edges.types import Columns, Edges, Floats, IdColumn, Vertex
from stream_sssp._engine.arrays import Indexes
from stream_sssp._stream.results import Stats

_OF_A_PREDICTION = (
    *("predicted", "unpredicted", "jumps", "jump_distance_max", "jump_distance_total"),
    *("rebuilds", "fallbacks", "vertices_settled"),
)


class Distances(msgspec.Struct, frozen=True, gc=False):
    """Deltas. At an infinite distance, the `details` are any ids, and with `nearest` so are the `sources`."""

    vertices: IdColumn
    values: Floats
    sources: IdColumn
    """One for each, or one for all."""
    details: tuple[IdColumn, ...] = ()
    """One for each of the spec's `logged_details`. Where one names no vertex, it has the delta's own."""


class SourcesAndTargets(msgspec.Struct, frozen=True):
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
    """In the order in which they were given. With targets, only those have any, unless with `nearest`."""
    paired: Indexes = field(default_factory=lambda: np.empty(0, np.int32))
    mapped: Edges | None = None
    """With a table of links: the map's, with their cells. `edges` are then rows for that table, with named columns."""
    ways: Edges | None = None
    """What the link table remembers beside its links, once it has had the `edges`."""
    later_rows: Iterable[Edges] = ()
    """The blocks that a changelog holds after its base."""
    members: SourcesAndTargets | None = None
    """None stands for the sources of the settings, and no targets."""

    def unpaired(self) -> "Checkpoint":
        """This state at the start of a new prediction."""
        stats = replace(self.stats, **dict.fromkeys(_OF_A_PREDICTION, 0))
        return replace(self, stats=stats, paired=self.paired[:0])


def cell_names(columns: Columns) -> list[str]:
    """Of a map's columns, the names of those that formulas can read."""
    return [name.removeprefix(CELL) for name in columns if name.startswith(CELL)]
