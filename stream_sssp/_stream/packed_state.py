"""A `Checkpoint` as snapshots and changelogs store it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import fields
from itertools import groupby
from typing import Any, Self

import msgspec
import numpy as np

from stream_sssp._edges.types import Vertex
from stream_sssp._edges.values import id_column
from stream_sssp._errors import FormatError
from stream_sssp._storage.packed import Packed, PackedEdges, edge_blocks, pack, unpack, unpack_rows
from stream_sssp._stream.checkpoint import Checkpoint, Distances, SourcesAndTargets
from stream_sssp._stream.results import Stats

_STATS = [field.name for field in fields(Stats)]


class PackedState(msgspec.Struct, kw_only=True, omit_defaults=True):
    """A whole state, or what one batch added to it. The first formats lack the fields that have defaults."""

    stats: dict[str, int]
    edges: PackedEdges
    published: list[list[Packed]]
    """The columns of some `Distances`."""
    paired: Packed
    later: list[PackedEdges] = []
    """More blocks of `edges`, which have other columns."""
    mapped: PackedEdges | None = None
    ways: PackedEdges | None = None
    members: SourcesAndTargets | None = None

    @classmethod
    def of(cls, state: Checkpoint, **own_fields: Any) -> Self:
        edges, *later = map(PackedEdges.of, state.edges)
        return cls(
            stats={name: count for name, count in vars(state.stats).items() if count},
            edges=edges,
            published=list(map(_pack_distances, state.published)),
            paired=pack(state.paired),
            later=later,
            mapped=PackedEdges.of(state.mapped) if state.mapped else None,
            ways=PackedEdges.of(state.ways) if state.ways else None,
            members=state.members,
            **own_fields,
        )

    def name_sources(self, sources: Sequence[Vertex]) -> None:
        """The first formats have a part of `published` for each engine, in the order of the `sources`.

        Without `nearest`, such a part has no column of sources.
        """
        for at, part in enumerate(self.published):
            if len(part) == 2:
                part.append(pack(id_column([sources[at]])))


def unpack_state(
    parts: Sequence[PackedState], paired: list[Packed], members: SourcesAndTargets, nearest: bool
) -> Checkpoint:
    """What a whole state and the later batches add up to. `paired` is of those that had the latest prediction."""
    first, last = parts[0], parts[-1]
    stats = Stats(**{name: last.stats.get(name, 0) for name in _STATS})
    if not all(0 <= count < 1 << 62 for count in vars(stats).values()):
        raise FormatError("a count is out of range")
    return Checkpoint(
        stats,
        edge_blocks([first.edges, *first.later]),
        _unpack_distances((each for part in parts for each in part.published if each[0].size), nearest),
        unpack(np.int32, *paired),
        mapped=unpack_rows(first.mapped) if first.mapped else None,
        ways=unpack_rows(first.ways) if first.ways else None,
        later_rows=edge_blocks([block for part in parts[1:] for block in (part.edges, *part.later)]),
        members=members,
    )


def _pack_distances(distances: Distances) -> list[Packed]:
    return list(map(pack, (distances.vertices, distances.values, distances.sources, *distances.details)))


def _unpack_distances(parts: Iterable[list[Packed]], nearest: bool) -> list[Distances]:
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
