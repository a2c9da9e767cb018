"""The changelog's format, and the state that its entries add up to.

Each transaction appends one entry: a msgpack value, cut into records keyed `[version, part, parts]`.
An entry with an `identity` is a base, which holds the whole state; all before it can be deleted.
Any other holds one batch's changed edges, deltas and pairings. For an edge or a distance the last write wins, and an
infinite one deletes. Edges with named columns are rows for the table of links, which a restore applies again in order.
Earlier versions have the same layout, less some fields that have defaults here. In version 1, values only fall. In
version 3, a row that leads both ways is stored as its two events.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import msgpack
import msgspec

from stream_sssp._edges.types import Vertex
from stream_sssp._pipeline.live_graph import GraphKey
from stream_sssp._stream.checkpoint import Checkpoint, SourcesAndTargets
from stream_sssp._stream.packed_state import PackedState, unpack_state
from stream_sssp._stream.spec import Spec

VERSION = 4
_PART_BYTES = 500_000  # Fits into one produced batch.


Identity = dict[str, Any]
"""What the state was computed from and for: see `identity_of`."""


class PredictionVersion(NamedTuple):
    """Which prediction the pairings refer to, and the `t` at which it was loaded."""

    fingerprint: str
    since: int


class GraphEntry(PackedState, kw_only=True):
    """Only a base has `mapped` and `ways`, and only a graph's first entry has `members`."""

    key: GraphKey
    sources: list[Vertex] = []  # noqa: RUF012 - msgspec copies it.
    """Before version 3: in the order of `published`, and empty where they are as in the graph's entry before."""
    mark: PredictionVersion
    moved: tuple[Vertex, ...] | None = None
    """The sources, if this batch has changed them."""

    @property
    def first_members(self) -> SourcesAndTargets:
        """Of a graph's first entry, in any version."""
        return self.members or SourcesAndTargets(tuple(self.sources), tuple(self.sources))


class Entry(msgspec.Struct):
    identity: Identity | None
    """Comes first, so that `peek_identity` needs only one record."""
    offsets: dict[int, int]
    """For each input partition, the next offset to read."""
    graphs: list[GraphEntry]
    split_keys: list[str] = msgspec.field(default_factory=list)
    """Keys that this shard refuses for good, because another has their graphs."""
    output_partitions: int = 0
    """In a base: how many output partitions the keys are spread over. A key must never move."""
    ahead: list[tuple[GraphKey, int, int, int]] = msgspec.field(default_factory=list)
    """A graph, a partition, an offset and a count for each graph that is ahead of `offsets`: see `positions`."""

    def records(self) -> Iterator[tuple[bytes, bytes]]:
        data = msgspec.msgpack.encode(self)
        starts = range(0, len(data), _PART_BYTES)
        for part, start in enumerate(starts):
            yield msgspec.msgpack.encode((VERSION, part, len(starts))), data[start : start + _PART_BYTES]


def peek_identity(value: bytes) -> Identity | None:
    """The identity in the first record of a base, if this is one."""
    start = msgpack.Unpacker()
    start.feed(value)
    try:
        start.read_map_header()
        return msgspec.convert(start.unpack(), Identity) if start.unpack() == "identity" else None
    except (ValueError, msgpack.UnpackException, msgspec.DecodeError):
        return None


def add_up(entries: list[GraphEntry], spec: Spec) -> Checkpoint:
    """One graph's state."""
    first, last = entries[0], entries[-1]
    members = first.first_members
    moved = next((entry.moved for entry in reversed(entries) if entry.moved is not None), members.sources)
    sources = first.sources
    for entry in entries:
        entry.name_sources(sources := entry.sources or sources)
    paired = [entry.paired for entry in entries if entry.mark == last.mark]
    return unpack_state(entries, paired, SourcesAndTargets(moved, members.listed, members.targets), spec.nearest)
