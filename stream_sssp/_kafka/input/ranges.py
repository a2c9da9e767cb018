"""A range of an input topic, read as a past stream."""

import logging
from datetime import datetime
from typing import Any

import numpy as np
from aiokafka import TopicPartition

from stream_sssp._edges.types import Edges
from stream_sssp._formats.wire.event_reader import EventReader
from stream_sssp._kafka.admin.metadata import Topic
from stream_sssp._kafka.client.connection import Connection
from stream_sssp._kafka.client.fetching import read_until
from stream_sssp._kafka.input.avro_events import AvroReader
from stream_sssp._kafka.input.bad_records import BadRecord
from stream_sssp._kafka.input.decoding import decode

log = logging.getLogger(__name__)

Bound = int | datetime | None
"""An offset in every partition, a time, or the topic's own end."""


async def read_range(
    connection: Connection, topic: Topic, bounds: tuple[Bound, Bound], key: bytes | None, reader: EventReader
) -> Edges:
    """The committed edges from one bound up to the other. Partitions are merged by timestamp."""
    parts, times, bad = [], [], list[BadRecord]()
    keys: set[bytes | None] = set()
    async with connection.consumer(fetch_max_wait_ms=10) as consumer:
        for partition in (TopicPartition(topic.name, at) for at in range(topic.partitions)):
            consumer.assign([partition])
            async with connection.deadline():
                start, end = await _offsets(consumer, partition, bounds)
            consumer.seek(partition, start)
            latest = 0
            async for records in read_until(connection, consumer, partition, end):
                own = [each for each in records if key is None or each.key == key]
                if isinstance(reader, AvroReader):
                    await reader.fetch_schemas(own)
                decoded = decode(own, reader)
                parts.append(decoded.edges)
                bad += decoded.bad()
                good = decoded.origins.by_row(own)
                if len(keys) < 2:
                    keys.update(record.key for record in good)
                times += [latest := max(latest, record.timestamp) for record in good]
    if len(keys) > 1:
        log.warning("the records have several keys, and are read as one graph; if graphs are keyed, give --key")
    if bad:
        log.warning("skipped %d bad records; the first, at %s: %s", len(bad), bad[0].origin, bad[0].reason)
    return Edges.join(parts).take(np.argsort(np.array(times, np.int64), kind="stable"))


async def records_before(connection: Connection, topic: str, offsets: dict[int, int]) -> list[Any]:
    """The record just before each partition's offset, where that is still kept."""
    found: list[Any] = []
    if not any(offsets.values()):
        return found
    async with connection.consumer(fetch_max_wait_ms=10) as consumer:
        for at, offset in offsets.items():
            consumer.assign([partition := TopicPartition(topic, at)])
            async with connection.deadline():
                start, end = await _offsets(consumer, partition, (offset - 1, offset))
            consumer.seek(partition, start)
            async for records in read_until(connection, consumer, partition, end):
                found += records
    return found


async def _offsets(consumer: Any, partition: Any, bounds: tuple[Bound, Bound]) -> tuple[int, int]:
    first = (await consumer.beginning_offsets([partition]))[partition]
    last = (await consumer.end_offsets([partition]))[partition]

    async def offset(bound: Bound, default: int) -> int:
        if isinstance(bound, datetime):
            found = (await consumer.offsets_for_times({partition: int(1000 * bound.timestamp())}))[partition]
            bound = found.offset if found else last
        return default if bound is None else int(min(max(bound, first), last))

    return await offset(bounds[0], first), await offset(bounds[1], last)
