"""A `Stream` in a stored file: its settings, its graph, its distances, and its prediction with the place in it."""

import os
from dataclasses import fields
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np

from stream_sssp._edges.times import Span
from stream_sssp._errors import FormatError, TooLargeError
from stream_sssp._storage import stored
from stream_sssp._storage.packed import Packed, PackedEdges, edge_blocks, pack, unpack, unpack_edges, unpack_rows
from stream_sssp._storage.predictions import Prediction
from stream_sssp._stream.checkpoint import (
    Checkpoint,
    Members,
    cell_names,
    naming_source,
    pack_distances,
    unpack_distances,
)
from stream_sssp._stream.results import Stats
from stream_sssp._stream.spec import Spec
from stream_sssp._stream.stream import Stream


class _StoredSpec(msgspec.Struct):
    sources: tuple[int | str, ...]
    epsilon: float
    engine: str
    fallback: bool
    undirected: bool
    nearest: bool
    reverse: bool
    max_distance: float | None
    changing: bool
    max_vertices: int
    max_edges: int
    link: tuple[str, ...] | None = None
    weight: str | None = None
    back_weight: str | None = None
    op_column: str | None = None
    time: str | None = None
    expire_after: Span | None = None
    tick: Span | None = None
    max_time_jump: Span | None = None
    targets: tuple[int | str, ...] | None = None
    routes: bool = False
    each: bool = False


class _StoredSnapshot(msgspec.Struct):
    spec: _StoredSpec
    stats: dict[str, int]
    edges: PackedEdges
    published: list[list[Packed]]
    prediction: PackedEdges | None
    paired: Packed
    later: list[PackedEdges] = []
    """Version 2 adds this and what follows, and the settings that have defaults. These are more blocks of `edges`."""
    mapped: PackedEdges | None = None
    ways: PackedEdges | None = None
    members: Members | None = None


class Snapshot(NamedTuple):
    name: str
    spec: Spec
    prediction: Prediction | None
    state: Checkpoint

    @property
    def map_columns(self) -> list[str]:
        return cell_names(self.state.mapped)

    def stream(self, spec: Spec, prediction: Prediction | None) -> Stream:
        """Go on under `spec`, which asks the same question. Another prediction than the stored one starts afresh."""
        state = self.state
        if prediction is not self.prediction and not _is_same(prediction, self.prediction):
            state = state.unpaired()
        try:
            return Stream(spec, prediction, state)
        except TooLargeError:
            raise
        except (ValueError, TypeError, IndexError) as error:
            raise FormatError(f"{self.name}: {error}") from None


def _is_same(one: Prediction | None, other: Prediction | None) -> bool:
    return one is not None and other is not None and all(map(np.array_equal, one.edges.arrays(), other.edges.arrays()))


def save_snapshot(path: str | os.PathLike[str], stream: Stream) -> None:
    stored.save(path, stored.SNAPSHOT, _stored(stream))


def encode_snapshot(stream: Stream) -> bytes:
    return b"".join(stored.encode(stored.SNAPSHOT, _stored(stream)))


def _stored(stream: Stream) -> _StoredSnapshot:
    state, prediction = stream.state(), stream.prediction()
    edges, *later = map(PackedEdges.of, state.edges)
    return _StoredSnapshot(
        msgspec.convert(stream.spec, _StoredSpec, from_attributes=True),
        vars(state.stats),
        edges,
        list(map(pack_distances, state.published)),
        None if prediction is None else PackedEdges.of(prediction.edges),
        pack(state.paired),
        later,
        PackedEdges.of(state.mapped) if state.mapped else None,
        PackedEdges.of(state.ways) if state.ways else None,
        state.members,
    )


def load_snapshot(path: str | os.PathLike[str]) -> Snapshot:
    return decode_snapshot(Path(path).read_bytes(), os.fspath(path))


def decode_snapshot(data: bytes, name: str) -> Snapshot:
    try:
        found = stored.decode(data, stored.SNAPSHOT, _StoredSnapshot)
        spec = Spec(**msgspec.structs.asdict(found.spec))
        if found.members is None:  # Version 1 has a part for each engine, in the order of the sources.
            if len(found.published) != (1 if spec.nearest else len(spec.sources)):
                raise FormatError("the snapshot's distances do not fit its sources")
            found.published = list(map(naming_source, found.published, spec.sources))
        stats = Stats(**{field.name: found.stats.get(field.name, 0) for field in fields(Stats)})
        if not all(0 <= count < 1 << 62 for count in vars(stats).values()):
            raise FormatError("a count is out of range")
        published = unpack_distances(found.published, spec.nearest)
        mapped, ways = (unpack_rows(each) if each else None for each in (found.mapped, found.ways))
        members = found.members or Members(spec.sources, spec.sources)
        edges = list(edge_blocks([found.edges, *found.later]))
        state = Checkpoint(stats, edges, published, unpack(np.int32, found.paired), mapped, ways, members)
        prediction = None if found.prediction is None else Prediction(unpack_edges(found.prediction, may_delete=True))
    except (ValueError, TypeError, IndexError) as error:
        raise FormatError(f"{name}: {error}") from None
    return Snapshot(name, spec, prediction, state)
