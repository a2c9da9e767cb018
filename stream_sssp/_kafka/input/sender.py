"""Puts edges onto one partition of a topic, which keeps their order, and counts those that have landed."""

import asyncio
import time
from collections.abc import AsyncIterator
from typing import Any

from aiokafka import errors

from stream_sssp._edges.types import Edges
from stream_sssp._errors import Failure
from stream_sssp._formats.rows import Block
from stream_sssp._formats.wire.row_writer import RowWriter
from stream_sssp._kafka.admin import topics
from stream_sssp._kafka.admin.metadata import Topic
from stream_sssp._kafka.client.connection import BATCH_BYTES, Connection
from stream_sssp._kafka.input.avro_events import as_avro

_FRAMING_BYTES = 100  # A batch's header has 61, and a record's has less than the rest.
_TOO_LARGE = (errors.MessageSizeTooLargeError, errors.RecordListTooLargeError)


class Sender:
    """One batch is on its way at a time, so what has landed is always the input's start."""

    def __init__(
        self, connection: Connection, topic: Topic, key: bytes | None, writer: RowWriter, is_avro: bool = False
    ) -> None:
        """With `is_avro`, the writer's msgpack is sent as Avro."""
        self.sent = 0
        """Edges that the broker has acknowledged."""
        self.unanswered = 0
        """Edges behind those, which it has neither acknowledged nor refused."""
        self._connection, self._topic, self._key, self._writer = connection, topic, key, writer
        self._is_avro = is_avro
        self._partition = topics.partition_of(key, topic.partitions) if key else 0
        self._answer: asyncio.Future[Any] | None = None
        self._limit = BATCH_BYTES

    async def send(self, blocks: AsyncIterator[Block]) -> None:
        self._limit = await self._size_limit()
        async with self._connection.producer(max_batch_size=self._limit) as producer:
            async for block in blocks:
                for rows in self._writer.weighed(block):
                    await self._send_rows(producer, rows)

    async def _send_rows(self, producer: Any, rows: Edges) -> None:
        async for batch, count in self._batches(producer, rows):
            await self._await_answer()
            async with self._connection.deadline():
                self._answer = await producer.send_batch(batch, self._topic.name, partition=self._partition)
            self.unanswered = count
        await self._await_answer()

    async def _size_limit(self) -> int:
        async with self._connection.admin() as admin, self._connection.deadline():
            try:
                configs = await topics.configs_of(admin, self._topic.name)
            except errors.TopicAuthorizationFailedError:  # Writing a topic does not imply reading its settings.
                return BATCH_BYTES
        return min(BATCH_BYTES, int(configs.get("max.message.bytes") or BATCH_BYTES))

    async def _batches(self, producer: Any, edges: Edges) -> AsyncIterator[tuple[Any, int]]:
        """Each with its number of edges."""
        key, now = self._key, int(time.time() * 1000)
        room = self._limit - _FRAMING_BYTES - len(key or b"")
        batch, total = producer.create_batch(), 0
        for value, count in self._writer.values(edges, room):
            if self._is_avro:
                value = await as_avro(self._connection.registry, self._topic.name, value)
            if batch.append(timestamp=now, key=key, value=value) is None:
                yield batch, total
                batch, total = producer.create_batch(), 0
                batch.append(timestamp=now, key=key, value=value)
            total += count
        if total:
            yield batch, total

    async def _await_answer(self) -> None:
        answer, self._answer = self._answer, None
        if answer is None:
            return
        try:
            async with self._connection.deadline():
                await answer
        except _TOO_LARGE:
            self.unanswered = 0
            raise Failure(
                f"the topic {self._topic.name!r} refused the batch from edge {self.sent + 1:,} on as too large; "
                "raise its max.message.bytes, or allow this client DescribeConfigs so that it can fit the limit"
            ) from None
        except errors.TopicAuthorizationFailedError:
            self.unanswered = 0
            raise
        self.sent, self.unanswered = self.sent + self.unanswered, 0
