"""The changelog's format, and the state that its entries add up to.

Each transaction appends one entry: a msgpack value, cut into records keyed `[version, part, parts]`.
An entry with an `identity` is a base, which holds the whole state; all before it can be deleted.
Any other holds one batch's new edges, deltas and pairings. Edges and distances only fall, so they
add up by taking the least.
"""

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import msgpack
import msgspec
import numpy as np

from stream_sssp._engine.types import Edges, Vertex
from stream_sssp._errors import FormatError
from stream_sssp._formats.arrays import Packed, PackedEdges, edge_blocks, pack, unpack
from stream_sssp._paths.results import Stats
from stream_sssp._paths.stream import Distances, State
from stream_sssp._pipeline.graph import GraphKey

VERSION = 1
_PART_BYTES = 500_000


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
    """Sorted; empty where graphs are keyed, as each has its own."""


class Mark(NamedTuple):
    """Which prediction the pairings refer to, and the `t` at which it was loaded."""

    fingerprint: str
    since: int


class GraphEntry(msgspec.Struct):
    key: GraphKey
    sources: list[Vertex]
    mark: Mark
    stats: dict[str, int]
    edges: PackedEdges
    published: list[tuple[Packed, Packed]]
    paired: Packed

    @staticmethod
    def of(key: GraphKey, sources: tuple[Vertex, ...], mark: Mark, state: State) -> "GraphEntry":
        published = [(pack(vertices), pack(values)) for vertices, values in state.published]
        stats, edges = vars(state.stats), PackedEdges.of(Edges.join(list(state.edges)))
        return GraphEntry(key, list(sources), mark, stats, edges, published, pack(state.paired))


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


class Replay:
    """Takes a changelog partition's records in order."""

    def __init__(self) -> None:
        self.identity: Identity | None = None
        self.offsets: dict[int, int] = {}
        self.graphs: dict[GraphKey, list[GraphEntry]] = {}
        self.split_keys: set[str] = set()
        self.base_offset = self.output_partitions = 0
        self.sizes: list[int] = []
        """The bytes of the base, and of each entry since."""
        self._parts: list[bytes] = []
        self._first_offset = 0

    def add(self, offset: int, key: bytes | None, value: bytes | None) -> None:
        try:
            version, *place = msgspec.msgpack.decode(key or b"", type=list[int])
            if version > VERSION:
                raise FormatError(f"format version {version} is from a later release; upgrade stream-sssp")
            part, parts = place
            if part != len(self._parts) or value is None:
                raise FormatError("part of an entry is missing")
            if not self._parts:
                self._first_offset = offset
            self._parts.append(value)
            if len(self._parts) == parts:
                self._fold(b"".join(self._parts))
        except FormatError as error:
            raise FormatError(f"offset {offset}: {error}") from None
        except (ValueError, msgspec.DecodeError):
            raise FormatError(f"offset {offset}: this record is no changelog entry") from None

    def _fold(self, data: bytes) -> None:
        entry = msgspec.msgpack.decode(data, type=Entry)
        self._parts = []
        if entry.identity is not None:
            self.identity, self.graphs, self.sizes, self.base_offset = entry.identity, {}, [], self._first_offset
        elif self.identity is None:
            raise FormatError("the start of the state has been deleted")
        self.offsets |= entry.offsets
        self.split_keys.update(entry.split_keys)
        self.output_partitions = entry.output_partitions or self.output_partitions
        self.sizes.append(len(data))
        for graph in entry.graphs:
            self.graphs.setdefault(graph.key, []).append(graph)


def add_up(entries: list[GraphEntry], sources: tuple[Vertex, ...]) -> State:
    """One graph's state, with its distances in the order of `sources`."""
    last = entries[-1]
    known = {field.name for field in dataclasses.fields(Stats)}
    published = []
    for source in map(str, sources):
        parts = [entry.published[list(map(str, entry.sources)).index(source)] for entry in entries]
        vertices, values = zip(*parts, strict=True)
        published.append(Distances(unpack(np.int64, *vertices), unpack(np.float64, *values)))
    return State(
        Stats(**{name: count for name, count in last.stats.items() if name in known}),
        edge_blocks([entry.edges for entry in entries]),
        published,
        unpack(np.int32, *(entry.paired for entry in entries if entry.mark == last.mark)),
    )
