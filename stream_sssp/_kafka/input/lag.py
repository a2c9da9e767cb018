"""How much input waits to be read."""

from contextlib import suppress
from typing import Any

from stream_sssp._kafka.client.connection import TRANSIENT, Connection


class ConsumerLag:
    def __init__(self, connection: Connection) -> None:
        self.ends: dict[int, int] = {}
        """Each partition's end offset, when the broker last gave it."""
        self._connection = connection

    async def refresh(self, consumer: Any) -> None:
        with suppress(*TRANSIENT):
            async with self._connection.deadline():
                ends = await consumer.end_offsets(list(consumer.assignment()))
            self.ends = {each.partition: end for each, end in ends.items()}

    def behind(self, consumer: Any, offsets: dict[int, int]) -> int:
        """How many offsets lie between these and the partitions' ends."""
        lag = 0
        for each in consumer.assignment():
            end = max(self.ends.get(each.partition, 0), consumer.last_stable_offset(each) or 0)
            lag += max(0, end - offsets[each.partition])
        return lag
