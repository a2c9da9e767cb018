"""Deltas as the keys and values of records."""

from collections.abc import Callable, Iterator
from typing import Any

from stream_sssp._edges.deltas import Deltas, in_slices, take_deltas
from stream_sssp._edges.types import Vertex
from stream_sssp._formats.wire.avro import Schema
from stream_sssp._formats.wire.deltas import DeltaRecord, record_values, records_of
from stream_sssp._formats.wire.events import Codec
from stream_sssp._kafka.output.accumulator import Record

_PACK_BYTES = 400_000


def delta_records(
    deltas: Deltas, key: str | None, codec: Codec, packed: bool, nearest: bool, schema: Schema | None = None
) -> list[Record]:
    """With `nearest` no key names a source, so that compaction leaves one record a vertex.

    With a `schema`, values are Avro, and `codec` writes only the keys.
    """
    encode: Callable[[Any], bytes] = schema.encode if schema else codec.encode
    graph = () if key is None else (key,)
    if nearest and packed:
        return [(codec.encode(graph), value) for value in _packs(deltas, key, None, codec)]
    if nearest:
        return [(codec.encode((*graph, delta.vertex)), encode(delta)) for delta in records_of(deltas, key)]
    if not packed:
        return [(codec.encode((*graph, each.source, each.vertex)), encode(each)) for each in records_of(deltas, key)]
    sources = deltas.source
    assert sources is not None
    is_of_one = (sources == sources[:1]).all()
    return [
        (codec.encode((*graph, source)), value)
        for source in (sources[:1].tolist() if is_of_one else dict.fromkeys(sources.tolist()))
        for value in _packs(deltas if is_of_one else take_deltas(deltas, sources == source), key, source, codec)
    ]


def _packs(deltas: Deltas, key: str | None, source: Vertex | None, codec: Codec) -> Iterator[bytes]:
    """A pack names its `source` once, or without one has a list of them."""
    pack = DeltaRecord(**record_values(deltas), graph=key)
    if source is not None:
        pack.source = source
    if len(value := codec.encode(pack)) <= _PACK_BYTES:
        yield value
    else:
        for half in in_slices(deltas, (len(deltas) + 1) // 2):
            yield from _packs(half, key, source, codec)
