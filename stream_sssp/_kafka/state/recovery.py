"""What a shard reads from Kafka before it starts: its changelog, and where its input now begins and ends."""

import asyncio
import logging
import time
from collections.abc import AsyncGenerator
from contextlib import aclosing, suppress
from typing import Any

from aiokafka import TopicPartition
from aiokafka.errors import OffsetOutOfRangeError

from stream_sssp._errors import Failure, FormatError
from stream_sssp._kafka.client.connection import Connection
from stream_sssp._kafka.client.fetching import read_until
from stream_sssp._kafka.state.changelog import Identity, peek_identity
from stream_sssp._kafka.state.identity import START_AFRESH
from stream_sssp._kafka.state.replay import Replay, needs_earlier_records

log = logging.getLogger(__name__)

_REMINDER_SECONDS = 30


async def _true_span(connection: Connection, partition: Any) -> tuple[int, int]:
    """A `read_committed` consumer's end stops at the first open transaction, and committed entries may lie beyond."""
    async with connection.consumer(isolation_level="read_uncommitted") as consumer, connection.deadline():
        consumer.assign([partition])
        consumer.pause(partition)
        starts, ends = await consumer.beginning_offsets([partition]), await consumer.end_offsets([partition])
        return starts[partition], ends[partition]


async def _wait_until_stable(connection: Connection, consumer: Any, partition: Any, end: int) -> None:
    reminder = time.monotonic() + 1  # The markers of a transaction that has just ended take a moment.
    while True:
        async with connection.deadline():
            stable = (await consumer.end_offsets([partition]))[partition]
        if stable >= end:
            return
        if time.monotonic() > reminder:
            reminder += _REMINDER_SECONDS
            log.warning(
                "waiting for another producer's open transaction on the changelog to end or time out; "
                "`kafka-transactions.sh describe-producers` names the producer",
                extra={"fields": {"topic": partition.topic, "partition": partition.partition, "offset": stable}},
            )
        await asyncio.sleep(0.1)


async def _changelog_records(
    connection: Connection, partition: Any, fetch_bytes: int, end: int | None = None
) -> AsyncGenerator[Any, None]:
    """The committed records before `end`, or else those that can be read without waiting."""
    async with connection.consumer(max_partition_fetch_bytes=fetch_bytes, fetch_max_wait_ms=10) as consumer:
        consumer.assign([partition])
        consumer.pause(partition)
        await _wait_until_stable(connection, consumer, partition, end or 0)
        async with connection.deadline():
            consumer.seek(partition, (await consumer.beginning_offsets([partition]))[partition])
            end = (await consumer.end_offsets([partition]))[partition] if end is None else end
        consumer.resume(partition)
        async for records in read_until(connection, consumer, partition, end):
            for record in records:
                yield record


async def read_changelog(connection: Connection, partition: Any) -> Replay:
    """From the first whole base on: a crash of the cluster can bring back part of what was trimmed before it."""
    replay, has_begun = Replay(), False
    start, end = await _true_span(connection, partition)
    has_had_state = start > 0
    try:
        async with aclosing(_changelog_records(connection, partition, 8 << 20, end)) as records:
            async for record in records:
                has_had_state = True
                has_begun = has_begun or not needs_earlier_records(record.key, record.value)
                if has_begun:
                    base = replay.identity
                    replay.add(record.offset, record.key, record.value)
                    if replay.identity is not base:
                        replay.base_time = record.timestamp / 1000
        if has_had_state and replay.identity is None:
            raise FormatError(f"offset {start}: the start of the state has been deleted, or has expired")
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
