"""Edge events as the values of Kafka records: `{"u": ..., "v": ..., "w": ...}` in msgpack or JSON."""

import math
from collections.abc import Callable, Iterator
from typing import Any, Literal, NamedTuple

import msgspec

from stream_sssp._edges.types import Edges
from stream_sssp._formats.bytes.decoders import decode_json, decode_msgpack

SKIP = "skip"  # The weight of a row that has no reading, and is no event.
_PACK_ROWS = 10_000  # More gain no speed, and one bad row costs its whole record.


class Event(msgspec.Struct, gc=False):
    """A plain event. One with the marks of a flattened delete does not decode as this."""

    u: int | str
    v: int | str
    w: float = 1.0
    op: str | msgspec.UnsetType = msgspec.UNSET
    deleted: Literal["false"] | msgspec.UnsetType = msgspec.field(default=msgspec.UNSET, name="__deleted")
    change: Literal["c", "r", "u"] | msgspec.UnsetType = msgspec.field(default=msgspec.UNSET, name="__op")


class PackedEvent(msgspec.Struct, gc=False, forbid_unknown_fields=True):
    """Plain events as arrays. A null weight deletes its edge."""

    u: list[int | str]
    v: list[int | str]
    w: list[float | None]


class Deletion(msgspec.Struct, gc=False):
    u: int | str
    v: int | str
    op: str = "delete"


class Codec(NamedTuple):
    encode: Callable[[Any], bytes]
    decode_event: Callable[[Any], Event]
    decode_pack: Callable[[Any], PackedEvent]
    decode_any: Callable[[bytes], Any]

    def singles(self, edges: Edges) -> Iterator[tuple[bytes, int]]:
        """A value for each edge, with its count of 1."""
        for u, v, w in edges.rows():
            yield self.encode(Event(u, v, w) if w < math.inf else Deletion(u, v)), 1

    def packs(self, edges: Edges, most_bytes: int) -> Iterator[tuple[bytes, int]]:
        """Packed values, and how many edges each holds. Only one that holds a single edge can be too long."""

        def encode(rows: slice) -> bytes:
            part = edges.take(rows)
            weights = [weight if weight < math.inf else None for weight in part.weights.tolist()]
            return self.encode(PackedEvent(part.tails.tolist(), part.heads.tolist(), weights))

        return packs_of(encode, edges.size, most_bytes)


def packs_of(encode: Callable[[slice], bytes], count: int, most_bytes: int) -> Iterator[tuple[bytes, int]]:
    """`encode` packs some of so many rows."""
    start, most_rows = 0, _PACK_ROWS
    while start < count:
        size = min(most_rows, count - start)
        value = encode(slice(start, start + size))
        if len(value) > most_bytes and size > 1:
            most_rows = size // 2
        else:
            start += size
            yield value, size


def _codec(form: Any, decode_any: Callable[[bytes], Any]) -> Codec:
    return Codec(form.Encoder().encode, form.Decoder(Event).decode, form.Decoder(PackedEvent).decode, decode_any)


CODECS = {"msgpack": _codec(msgspec.msgpack, decode_msgpack), "json": _codec(msgspec.json, decode_json)}
