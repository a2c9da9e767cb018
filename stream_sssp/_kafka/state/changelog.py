"""The changelog's format, and the state that its entries add up to.

Each transaction appends one entry: a msgpack value, cut into records keyed `[version, part, parts]`.
An entry with an `identity` is a base, which holds the whole state; all before it can be deleted.
Any other holds one batch's changed edges, deltas and pairings. For an edge or a distance the last write wins, and an
infinite one deletes. Edges with named columns are rows for the table of links, which a restore applies again in order.
Earlier versions have the same layout, less some fields that have defaults here. In version 1, values only fall.
"""

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import msgpack
import msgspec
import numpy as np

from stream_sssp._edges.types import Vertex
from stream_sssp._formats.columns.stated_ways import StatedWays
from stream_sssp._pipeline.live_graph import GraphKey
from stream_sssp._storage.packed import Packed, PackedEdges, edge_blocks, pack, unpack, unpack_rows
from stream_sssp._stream.checkpoint import Checkpoint, Members, naming_source, pack_distances, unpack_distances
from stream_sssp._stream.results import Stats
from stream_sssp._stream.spec import Spec

VERSION = 3
_PART_BYTES = 500_000  # Fits into one produced batch.


class Identity(msgspec.Struct):
    """What the state was computed from and for. A worker that differs in any of it is refused."""

    group: str
    input_topic: str
    input_topic_id: str
    output_topic: str
    output_topic_id: str
    output_format: str
    packed: bool
    keyed: bool
    epsilon: float
    undirected: bool
    source: list[str]
    """Those of the settings, sorted; none where graphs are keyed, as each has its own. All but one may change."""
    changing: bool = False
    """May be turned on, but not off."""
    nearest: bool = False
    reverse: bool = False
    max_distance: float | None = None
    link: int = 0
    """How many fields a link's id has. Their names may change."""
    expire_after: float | None = None
    routes: bool = False
    partitioner: str = "crc32"


class PredictionVersion(NamedTuple):
    """Which prediction the pairings refer to, and the `t` at which it was loaded."""

    fingerprint: str
    since: int


class GraphEntry(msgspec.Struct, omit_defaults=True):
    key: GraphKey
    sources: list[Vertex]
    """Before version 3: in the order of `published`, and empty where they are as in the graph's entry before."""
    mark: PredictionVersion
    stats: dict[str, int]
    edges: PackedEdges
    published: list[list[Packed]]
    """The columns of some `Distances`. Before version 3 there is one for each engine."""
    paired: Packed
    later: list[PackedEdges] = []
    """More blocks of `edges`, which have other columns."""
    mapped: PackedEdges | None = None
    """This and `ways` are as in a `Checkpoint`. Only a base has them."""
    ways: PackedEdges | None = None
    members: Members | None = None
    """In a graph's first entry."""
    moved: tuple[Vertex, ...] | None = None
    """The sources, if this batch has changed them."""

    @property
    def first_members(self) -> Members:
        """Of a graph's first entry, in any version."""
        return self.members or Members(tuple(self.sources), tuple(self.sources))

    @staticmethod
    def of(key: GraphKey, mark: PredictionVersion, state: Checkpoint) -> "GraphEntry":
        stats = {name: count for name, count in vars(state.stats).items() if count}
        edges, *later = map(PackedEdges.of, state.edges)
        published = list(map(pack_distances, state.published))
        mapped, ways = (PackedEdges.of(each) if each else None for each in (state.mapped, state.ways))
        return GraphEntry(
            key, [], mark, stats, edges, published, pack(state.paired), later, mapped, ways, state.members
        )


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


def minds_ways(spec: Spec) -> bool:
    """Whether a record's events depend on the ways that earlier records opened. A step then holds all its events."""
    return bool(spec.back_weight and spec.changing and not spec.link)


def add_up(entries: list[GraphEntry], spec: Spec) -> Checkpoint:
    """One graph's state."""
    first, last = entries[0], entries[-1]
    members = first.first_members
    moved = next((entry.moved for entry in reversed(entries) if entry.moved is not None), members.sources)
    known = {field.name for field in dataclasses.fields(Stats)}
    parts, sources = [], first.sources
    for entry in entries:
        sources = entry.sources or sources
        parts += [naming_source(part, sources[at]) if sources else part for at, part in enumerate(entry.published)]
    published = unpack_distances((part for part in parts if part[0].size), spec.nearest)
    blocks = [block for entry in entries for block in (entry.edges, *entry.later)]
    ways = unpack_rows(first.ways) if first.ways else None
    if minds_ways(spec):
        recalled = StatedWays(spec.undirected, ways, spec.span)
        steps = entries[1:] if first.ways else entries  # A base's own edges came before its ways.
        for events in edge_blocks(entry.edges for entry in steps):
            recalled.recall(events)
        ways = recalled.stored()
    return Checkpoint(
        Stats(**{name: count for name, count in last.stats.items() if name in known}),
        edge_blocks(blocks),
        published,
        unpack(np.int32, *(entry.paired for entry in entries if entry.mark == last.mark)),
        mapped=unpack_rows(first.mapped) if first.mapped else None,
        ways=ways,
        members=Members(moved, members.listed, members.targets),
    )
