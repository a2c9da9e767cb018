"""Deltas between an engine's numbers and the users' ids, in both directions."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from stream_sssp._edges.deltas import Deltas, Holds
from stream_sssp._edges.links import shown
from stream_sssp._edges.row_columns import ZONED_DATE
from stream_sssp._edges.times import time_array
from stream_sssp._edges.types import Floats, IdColumn
from stream_sssp._engine.arrays import Indexes, NumberedDeltas
from stream_sssp._engine.structures.ids import Ids
from stream_sssp._errors import FormatError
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

    def table(self, deltas: NumberedDeltas, times: Floats | None, time_kind: int, names_sources: bool) -> Deltas:
        """As users get them. `times` has the clock at each delta, if the stream has one."""
        spec, columns = self.spec, dict[str, Any]()
        if spec.nearest:  # Only the nearest source can be none.
            columns["source"] = self.vertex_names(deltas.sources)
        elif names_sources or spec.each:
            columns["source"] = self.vertices.names(deltas.sources)
        if times is not None:
            columns["time"] = time_array(times, time_kind)
        for name, holds, _ in spec.logged_details:
            columns[name] = (self.link_names if holds is Holds.LINK else self.vertex_names)(deltas.details[name])
        vertices = self.vertices.names(deltas.vertices)
        table = object.__new__(Deltas)  # A frozen class's `__init__` is slow, and this runs for each graph in a batch.
        vars(table).update(
            columns, t=deltas.t, vertex=vertices, distance=deltas.distances, is_zoned=time_kind == ZONED_DATE
        )
        return table

    def stored(self, deltas: NumberedDeltas) -> Distances:
        """As a checkpoint holds them."""
        sources, logged = deltas.sources, self.spec.logged_details
        if len(sources) and sources[0] >= 0 and not np.count_nonzero(sources != sources[0]):
            names = self.vertices.names(sources[:1])
        else:
            names = self._stored_names(deltas, sources, Holds.VERTEX)
        details = tuple([self._stored_names(deltas, deltas.details[name], holds) for name, holds, _ in logged])
        return Distances(self.vertices.names(deltas.vertices), deltas.distances, names, details)

    def _stored_names(self, deltas: NumberedDeltas, numbers: Indexes, holds: Holds) -> IdColumn:
        if holds is Holds.VERTEX:
            return self.vertices.names(np.where(numbers < 0, deltas.vertices, numbers))
        assert self.links is not None
        return _names_or_none(self.links, numbers, filler=0)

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
        if len(part.details) != len(self.spec.logged_details):
            raise FormatError("the stored distances do not have the columns that their settings call for")
        details = {}
        for (name, holds, _), column in zip(self.spec.logged_details, part.details, strict=True):
            if holds is Holds.VERTEX:
                details[name] = find(column)
                details[name][details[name] == vertices] = -1
            else:
                assert self.links is not None
                details[name] = self.links.find_all(column)
        return NumberedDeltas(np.zeros(len(vertices), np.int64), vertices, part.values, sources, details)


def _names_or_none(ids: Ids, numbers: Indexes, filler: int | None = None) -> IdColumn:
    is_named = numbers >= 0
    if is_named.all():
        return ids.names(numbers)
    named = ids.names(numbers[is_named])
    names = np.full(len(numbers), filler, object if filler is None else named.dtype)
    names[is_named] = named
    return names
