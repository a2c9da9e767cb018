"""What a shard reads from Kafka before it starts: its changelog, and where its input now begins and ends."""

import logging
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import aclosing, suppress
from typing import Any

from aiokafka import TopicPartition
from aiokafka.errors import OffsetOutOfRangeError

from stream_sssp._errors import Failure, FormatError
from stream_sssp._kafka.changelog import Identity, Replay, peek_identity
from stream_sssp._kafka.connection import Connection
from stream_sssp._kafka.identity import START_AFRESH

log = logging.getLogger(__name__)


async def read_until(connection: Connection, consumer: Any, partition: Any, end: int) -> AsyncIterator[list[Any]]:
    """Records from the consumer's position up to `end`, whose last offsets may be transaction markers."""
    position = before = await consumer.position(partition)
    while position < end:
        async with connection.deadline():
            while position == before:
                records = (await consumer.getmany(timeout_ms=20)).get(partition, [])
                position = await consumer.position(partition)
        before = position
        yield [record for record in records if record.offset < end]


async def _changelog_records(connection: Connection, partition: Any, fetch_bytes: int) -> AsyncGenerator[Any, None]:
    async with connection.consumer(max_partition_fetch_bytes=fetch_bytes, fetch_max_wait_ms=10) as consumer:
        consumer.assign([partition])
        async with connection.deadline():
            consumer.seek(partition, (await consumer.beginning_offsets([partition]))[partition])
            end = (await consumer.end_offsets([partition]))[partition]
        async for records in read_until(connection, consumer, partition, end):
            for record in records:
                yield record


async def read_changelog(connection: Connection, partition: Any) -> Replay:
    replay = Replay()
    async with aclosing(_changelog_records(connection, partition, 8 << 20)) as records:
        try:
            async for record in records:
                replay.add(record.offset, record.key, record.value)
        except FormatError as error:
            place = f"the changelog {partition.topic!r}, partition {partition.partition}"
            raise Failure(f"{place}, {error}; the state cannot be restored, so {START_AFRESH}") from None
    return replay


async def stored_identity(connection: Connection, topic: str) -> Identity | None:
    """A quick look at the changelog's start, so that a wrongly set worker is refused before it stands by."""
    with suppress(OffsetOutOfRangeError):  # It was trimmed just now; the restore checks again.
        async with aclosing(_changelog_records(connection, TopicPartition(topic, 0), 1 << 20)) as records:
            async for record in records:
                return peek_identity(record.value or b"")
    return None


async def check_is_first_run(admin: Any, group: str, partitions: list[Any], changelog: str) -> None:
    """An empty changelog means a first run only if the group has committed nothing."""
    committed = await admin.list_consumer_group_offsets(group, partitions=partitions)
    if any(each.offset >= 0 for each in committed.values()):
        raise Failure(
            f"the group {group!r} has committed input, but its changelog {changelog!r} holds no state; "
            f"name the right --changelog-topic, or {START_AFRESH}"
        )


async def seek_input(consumer: Any, topic: str, partitions: list[int], stored: dict[int, int]) -> dict[int, int]:
    """Place the consumer at the stored offsets, or at the beginning of a partition that has none."""
    assigned = [TopicPartition(topic, partition) for partition in partitions]
    consumer.assign(assigned)
    beginnings, ends = await consumer.beginning_offsets(assigned), await consumer.end_offsets(assigned)
    offsets = {}
    for each in assigned:
        offset = offsets[each.partition] = stored.get(each.partition, 0 if stored else beginnings[each])
        place = f"topic {topic!r}, partition {each.partition}"
        if offset < beginnings[each]:
            raise Failure(
                f"{place}: the next offset to read is {offset}, but the earliest that is kept is {beginnings[each]}, "
                f"so unread input has been deleted; send the whole graph again, and {START_AFRESH}"
            )
        if offset > ends[each]:
            raise Failure(f"{place}: offset {offset} was read, but the partition ends at {ends[each]}; {START_AFRESH}")
        if offset and not stored:
            log.warning("%s: the input starts at offset %d, as earlier records have been deleted", place, offset)
        consumer.seek(each, offset)
    return offsets
