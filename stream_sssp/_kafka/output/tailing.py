"""Reads a topic's committed deltas, for `tail`."""

import asyncio
from collections.abc import AsyncIterator, Iterator
from typing import Any

from aiokafka import TopicPartition

from stream_sssp._edges.deltas import DETAILS
from stream_sssp._errors import EdgeError, Failure
from stream_sssp._formats.wire.avro import schema_id
from stream_sssp._formats.wire.deltas import json_lines
from stream_sssp._formats.wire.events import CODECS
from stream_sssp._kafka.admin.metadata import Topic
from stream_sssp._kafka.client.connection import Connection
from stream_sssp._kafka.client.registry import Schemas
from stream_sssp._kafka.input.avro_events import decoded

_OPTIONAL_LISTS = ("source", *(detail.name for detail in DETAILS))  # Of a packed record.


async def tail_lines(connection: Connection, topic: Topic, follow: bool, stop: asyncio.Event) -> AsyncIterator[bytes]:
    partitions = [TopicPartition(topic.name, partition) for partition in range(topic.partitions)]
    async with connection.consumer(auto_offset_reset="earliest") as consumer:
        consumer.assign(partitions)
        async with connection.deadline():
            ends = await consumer.end_offsets(partitions)
        while not stop.is_set():
            fetched = await consumer.getmany(timeout_ms=200, max_records=10_000)
            records = [record for share in fetched.values() for record in share if record.value is not None]
            framed = [record.value for record in records if schema_id(record.value) is not None]
            schemas = await connection.registry.schemas(framed) if framed else {}
            values = [value for record in records for value in _unpacked(record, schemas)]
            if values:
                yield json_lines(values)
            if not follow:
                async with connection.deadline():
                    if all([await consumer.position(each) >= end for each, end in ends.items()]):
                        return
                    if not values:  # Fails if the brokers are gone, where a fetch would only come back empty.
                        await consumer.end_offsets(partitions)


def _unpacked(record: Any, schemas: Schemas) -> Iterator[Any]:
    try:
        if schema_id(record.value) is not None:
            value = decoded(record.value, schemas)
        else:
            value = CODECS["json" if record.value.startswith(b"{") else "msgpack"].decode_any(record.value)
        if isinstance(value, dict) and isinstance(value.get("vertex"), list):
            names = ["t", "vertex", "distance"]
            names += [name for name in _OPTIONAL_LISTS if isinstance(value.get(name), list)]
            for row in zip(*(value[name] for name in names), strict=True):
                yield value | dict(zip(names, row, strict=True))
        else:
            yield value
    except (ValueError, KeyError, TypeError) as error:
        cause = error.reason if isinstance(error, EdgeError) else "not a pack of deltas"
        raise Failure(
            f"topic {record.topic!r}, partition {record.partition}, offset {record.offset}: {cause}"
        ) from None
