"""Deltas as the keys and values of records."""

from collections.abc import Callable, Iterator
from typing import Any

import msgspec

from stream_sssp._edges.types import Vertex
from stream_sssp._formats.wire.avro import Schema
from stream_sssp._formats.wire.deltas import DeltaTable
from stream_sssp._formats.wire.events import Codec
from stream_sssp._kafka.output.accumulator import Record

_PACK_BYTES = 400_000


class DeltaPack(msgspec.Struct, omit_defaults=True):
    source: Vertex | list[Vertex | None]
    t: list[int]
    vertex: list[Vertex]
    distance: list[float | None]
    graph: str | None = None
    time: list[Any] | None = None
    via: list[Any] | None = None
    link: list[Any] | None = None


def delta_records(
    table: DeltaTable, codec: Codec, packed: bool, nearest: bool, schema: Schema | None = None
) -> list[Record]:
    """With `nearest` no key names a source, so that compaction leaves one record a vertex.

    With a `schema`, values are Avro, and `codec` writes only the keys.
    """
    encode: Callable[[Any], bytes] = schema.encode if schema else codec.encode
    graph = () if table.graph is None else (table.graph,)
    if nearest and packed:
        return [(codec.encode(graph), value) for value in _packs(table, None, codec)]
    if nearest:
        return [(codec.encode((*graph, delta.vertex)), encode(delta)) for delta in table.records()]
    if not packed:
        return [(codec.encode((*graph, delta.source, delta.vertex)), encode(delta)) for delta in table.records()]
    is_of_one = (table.source == table.source[:1]).all()
    return [
        (codec.encode((*graph, source)), value)
        for source in (table.source[:1].tolist() if is_of_one else dict.fromkeys(table.source.tolist()))
        for value in _packs(table if is_of_one else table.take(table.source == source), source, codec)
    ]


def _packs(table: DeltaTable, source: Vertex | None, codec: Codec) -> Iterator[bytes]:
    sources = table.source.tolist() if source is None else source
    columns = table.t.tolist(), table.vertex.tolist(), table.distances()
    value = codec.encode(DeltaPack(sources, *columns, table.graph, **table.detail_values()))
    if len(value) <= _PACK_BYTES:
        yield value
    else:
        for half in table.slices((table.size + 1) // 2):
            yield from _packs(half, source, codec)
