"""The consumer group, used only to decide who holds which shard.

Members subscribe to the changelog, which has one partition per shard, and never fetch from it. Safety
does not rest on the group: it cannot fence a stale member, and the transactional id does.
"""

import asyncio
import secrets
import socket
from collections.abc import Callable
from typing import Any

from aiokafka import ConsumerRebalanceListener
from aiokafka.coordinator.assignors.sticky.sticky_assignor import StickyPartitionAssignor
from aiokafka.coordinator.protocol import ConsumerProtocolMemberAssignment

from stream_sssp._kafka.client.connection import Connection
from stream_sssp._kafka.service import ServiceSettings


class Membership(ConsumerRebalanceListener):  # type: ignore[misc]
    def __init__(self, connection: Connection, service: ServiceSettings, assigned: Callable[[set[int]], None]) -> None:
        self._connection = connection
        self._service = service
        self._assigned = assigned
        self._client_id = f"stream-sssp-{socket.gethostname()}-{secrets.token_hex(4)}"
        self._consumer: Any = None

    async def run(self) -> None:
        session_ms = int(1000 * self._service.session_timeout)
        async with self._connection.consumer(
            client_id=self._client_id,
            group_id=self._service.group,
            auto_offset_reset="latest",
            partition_assignment_strategy=(StickyPartitionAssignor,),
            session_timeout_ms=session_ms,
            heartbeat_interval_ms=min(session_ms // 3, 1000),
            request_timeout_ms=max(int(1000 * self._connection.timeout), session_ms + 5000),
        ) as self._consumer:
            self._consumer.subscribe([self._service.changelog_topic], listener=self)
            while True:
                await self._consumer.getmany(timeout_ms=1000)

    def on_partitions_revoked(self, revoked: set[Any]) -> None:
        """Every rebalance revokes everything, so shards keep running until the new assignment is known."""

    def on_partitions_assigned(self, assigned: set[Any]) -> None:
        self._consumer.pause(*assigned)
        self._assigned({each.partition for each in assigned})

    async def confirm(self, admin: Any, shard: int) -> None:
        """Wait until the broker names this member as the shard's holder. The last producer to start wins."""
        while True:
            async with self._connection.deadline():
                (response,) = await admin.describe_consumer_groups([self._service.group])
            for _, client_id, _, _, assignment in response.groups[0][5]:
                if client_id == self._client_id and assignment:
                    held = ConsumerProtocolMemberAssignment.decode(assignment).partitions()
                    if any(each.partition == shard for each in held):
                        return
            await asyncio.sleep(0.25)
