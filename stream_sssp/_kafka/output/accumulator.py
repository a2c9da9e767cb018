"""Sends a transaction's records in full batches."""

import asyncio
import time
import zlib
from collections.abc import Callable, Iterable
from typing import Any

from aiokafka.partitioner import murmur2

from stream_sssp._kafka.client.connection import Connection

Record = tuple[bytes | None, bytes]

# A key must never move, so neither may change. Java's producer drops the sign bit.
_HASHES: dict[str, Callable[[bytes], int]] = {"crc32": zlib.crc32, "murmur2": lambda key: murmur2(key) & 0x7FFFFFFF}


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

    async def spread(self, topic: str, partitions: int, partitioner: str, records: list[Record]) -> None:
        """Add records to the partitions of their keys."""
        shares = {0: records}
        if partitions > 1:
            shares, hash_of = {}, _HASHES[partitioner]
            for record in records:
                shares.setdefault(hash_of(record[0] or b"") % partitions, []).append(record)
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
