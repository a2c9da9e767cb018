"""Deltas between an engine's numbers and the users' ids, in both directions."""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stream_sssp._edges.links import shown
from stream_sssp._edges.types import IdColumn
from stream_sssp._engine.arrays import Indexes, NumberedDeltas
from stream_sssp._engine.structures.ids import Ids
from stream_sssp._stream.checkpoint import Distances
from stream_sssp._stream.spec import Spec

_NONE = NumberedDeltas(np.empty(0, np.int64), np.empty(0, np.int32), np.empty(0), np.empty(0, np.int32))


class Naming(NamedTuple):
    """Any thread may use it, and it stays right after its stream has been built anew."""

    spec: Spec
    vertices: Ids
    links: Ids | None

    def vertex_names(self, numbers: Indexes) -> IdColumn:
        """None stands for -1."""
        return _names_or_none(self.vertices, numbers)

    def link_names(self, numbers: Indexes) -> IdColumn:
        assert self.links is not None and self.spec.link
        return shown(_names_or_none(self.links, numbers), len(self.spec.link))

    def stored(self, deltas: NumberedDeltas) -> Distances:
        """As a checkpoint holds them."""
        vertices, first = deltas.vertices, deltas.sources[:1]

        def names(numbers: Indexes) -> IdColumn:
            return self.vertices.names(np.where(numbers < 0, vertices, numbers))

        sources = (
            self.vertices.names(first)
            if len(first) and first[0] >= 0 and (deltas.sources == first).all()
            else names(deltas.sources)
        )
        via = None if deltas.via is None else names(deltas.via)
        links = None
        if deltas.links is not None and self.links is not None:
            links = _names_or_none(self.links, deltas.links, filler=0)
        return Distances(self.vertices.names(vertices), deltas.distances, sources, via, links)

    def by_engine(self, published: list[Distances]) -> Callable[[int], NumberedDeltas]:
        """Gives an engine's deltas, by its source's number, or -1 with `nearest`. Only those are numbered at a time.

        Every vertex that they name must have a number.
        """
        own: defaultdict[int, list[Distances]] = defaultdict(list)
        mixed = [_NONE]
        for part in published:
            if self.spec.nearest:
                own[-1].append(part)
            elif len(part.sources) == 1 and len(mixed) == 1:
                own[self.vertices.find(part.sources.tolist()[0])].append(part)
            elif len(part.vertices):
                mixed.append(self._numbered(part))
        later = NumberedDeltas.join(mixed[1:] or mixed)
        later = later.take(np.argsort(later.sources, kind="stable"))

        def deltas_of(source: int) -> NumberedDeltas:
            parts = [
                *map(self._numbered, own[source]),
                later.take(slice(*later.sources.searchsorted([source, source + 1]))),
            ]
            return NumberedDeltas.join([part for part in parts if len(part.vertices)] or [_NONE])

        return deltas_of

    def _numbered(self, part: Distances) -> NumberedDeltas:
        find = self.vertices.find_all
        vertices = find(part.vertices)
        sources = np.ascontiguousarray(np.broadcast_to(find(part.sources), vertices.shape))
        deltas = NumberedDeltas(np.zeros(len(vertices), np.int64), vertices, part.values, sources)
        if part.via is not None:
            via = find(part.via)
            via[via == vertices] = -1
            links = np.full(len(via), -1, np.int32)
            if part.links is not None and self.links is not None:
                links = np.where(via < 0, links, self.links.find_all(part.links))
            deltas = deltas._replace(via=via, links=links)
        return deltas


def _names_or_none(ids: Ids, numbers: Indexes, filler: int | None = None) -> IdColumn:
    is_named = numbers >= 0
    if is_named.all():
        return ids.names(numbers)
    named = ids.names(numbers[is_named])
    names = np.full(len(numbers), filler, object if filler is None else named.dtype)
    names[is_named] = named
    return names
