"""Reading a partition up to an offset."""

from collections.abc import AsyncIterator
from typing import Any

from stream_sssp._kafka.client.connection import Connection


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
