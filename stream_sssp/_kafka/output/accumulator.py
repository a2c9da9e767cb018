"""Records on their way out: their keys and values, and sending them in full batches."""

import asyncio
import base64
import time
import zlib
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import msgspec

from stream_sssp._edges.types import Vertex
from stream_sssp._formats.wire.deltas import DeltaTable
from stream_sssp._formats.wire.events import Codec
from stream_sssp._kafka.client.connection import Connection

Record = tuple[bytes | None, bytes]

_PACK_BYTES = 400_000
_KEPT_BYTES = 64 * 1024


class DeltaPack(msgspec.Struct, omit_defaults=True):
    source: Vertex | list[Vertex | None]
    t: list[int]
    vertex: list[Vertex]
    distance: list[float | None]
    graph: str | None = None


def place_of(topic: str, partition: int, offset: int) -> str:
    return f"topic {topic!r}, partition {partition}, offset {offset}"


class BadRecord(NamedTuple):
    record: Any
    reason: str

    @property
    def origin(self) -> str:
        return place_of(self.record.topic, self.record.partition, self.record.offset)

    def dead_letter(self) -> Record:
        record = self.record
        letter = {"reason": self.reason, "topic": record.topic, "partition": record.partition, "offset": record.offset}
        for name, data in (("key", record.key), ("value", record.value)):
            letter[f"{name}_base64"] = None if data is None else base64.b64encode(data[:_KEPT_BYTES]).decode()
        letter["truncated"] = max(len(record.key or b""), len(record.value or b"")) > _KEPT_BYTES
        return None, msgspec.json.encode(letter)


def delta_records(table: DeltaTable, codec: Codec, packed: bool, nearest: bool) -> list[Record]:
    """With `nearest` no key names a source, so that compaction leaves one record a vertex."""
    graph = () if table.graph is None else (table.graph,)
    if nearest and packed:
        return [(codec.encode(graph), value) for value in _packs(table, None, codec)]
    if nearest:
        return [(codec.encode((*graph, delta.vertex)), codec.encode(delta)) for delta in table.records()]
    if not packed:
        return [(codec.encode((*graph, delta.source, delta.vertex)), codec.encode(delta)) for delta in table.records()]
    is_of_one = (table.source == table.source[:1]).all()
    return [
        (codec.encode((*graph, source)), value)
        for source in (table.source[:1].tolist() if is_of_one else dict.fromkeys(table.source.tolist()))
        for value in _packs(table if is_of_one else table.take(table.source == source), source, codec)
    ]


def _packs(table: DeltaTable, source: Vertex | None, codec: Codec) -> Iterator[bytes]:
    sources = table.source.tolist() if source is None else source
    value = codec.encode(DeltaPack(sources, table.t.tolist(), table.vertex.tolist(), table.distances(), table.graph))
    if len(value) <= _PACK_BYTES:
        yield value
    else:
        for half in table.slices((table.size + 1) // 2):
            yield from _packs(half, source, codec)


class RecordAccumulator:
    """Fills a batch per partition. A transaction commits even when a batch was refused, so `flush` awaits each."""

    def __init__(self, connection: Connection, producer: Any) -> None:
        self.count = 0
        self._connection = connection
        self._producer = producer
        self._open: dict[tuple[str, int], Any] = {}
        self._sent: list[tuple[str, asyncio.Future[Any]]] = []

    async def add(self, topic: str, partition: int, records: Iterable[Record]) -> None:
        now = int(time.time() * 1000)
        batch = self._open.get((topic, partition))
        for key, value in records:
            self.count += 1
            if batch is None or batch.append(timestamp=now, key=key, value=value) is None:
                if batch is not None:
                    await self._send(topic, partition, batch)
                batch = self._open[topic, partition] = self._producer.create_batch()
                batch.append(timestamp=now, key=key, value=value)

    async def spread(self, topic: str, partitions: int, records: list[Record]) -> None:
        """Add records to the partitions of their keys, by CRC-32."""
        shares = {0: records}
        if partitions > 1:
            shares = {}
            for record in records:
                shares.setdefault(zlib.crc32(record[0] or b"") % partitions, []).append(record)
        for partition, share in shares.items():
            await self.add(topic, partition, share)

    async def send_all(self) -> None:
        while self._open:
            (topic, partition), batch = self._open.popitem()
            await self._send(topic, partition, batch)

    async def flush(self) -> dict[str, int]:
        """Wait until the broker has everything. Returns the offset of the first batch sent to each topic."""
        await self.send_all()
        sent, self._sent = self._sent, []
        first: dict[str, int] = {}
        for topic, future in sent:
            async with self._connection.deadline():
                first.setdefault(topic, (await future).offset)
        return first

    async def _send(self, topic: str, partition: int, batch: Any) -> None:
        async with self._connection.deadline():
            self._sent.append((topic, await self._producer.send_batch(batch, topic, partition=partition)))
