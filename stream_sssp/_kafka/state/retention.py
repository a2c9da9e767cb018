"""Keeps a changelog partition from growing, and its base from expiring."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from typing import Any

from aiokafka import TopicPartition
from aiokafka.admin import RecordsToDelete

from stream_sssp._kafka.admin.topics import BASES_PER_RETENTION, changelog_retention
from stream_sssp._kafka.client.connection import TRANSIENT, Connection
from stream_sssp._kafka.service import WATCH_SECONDS, ServiceSettings

log = logging.getLogger(__name__)

_CHECK_SECONDS = 60  # An operator may shorten the changelog's retention while a worker runs.


class ChangelogRetention:
    def __init__(self, connection: Connection, admin: Any, service: ServiceSettings, shard: int) -> None:
        self.base_time = 0.0
        """When the latest base was written."""
        self._connection, self._admin, self._service, self._shard = connection, admin, service, shard

    async def trim(self, base_offsets: asyncio.Queue[int]) -> None:
        """Delete what lies before each new base."""
        while True:
            offset = await base_offsets.get()
            self.base_time = time.time()
            await self.delete_before(offset)

    async def delete_before(self, offset: int) -> None:
        if offset <= 0:  # A repeated send may be answered with -1, which here would mean everything.
            return
        partition = TopicPartition(self._service.changelog_topic, self._shard)
        try:
            async with self._connection.deadline():
                await self._admin.delete_records({partition: RecordsToDelete(offset)})
        except TRANSIENT as error:
            log.warning("could not trim the changelog", extra={"fields": {"shard": self._shard, "cause": repr(error)}})

    async def renew(self, write_base: Callable[[], Awaitable[None]]) -> None:
        """Where the changelog expires, write a base long before the last one does, even with no input."""
        while True:
            pause: float = _CHECK_SECONDS
            try:
                async with self._connection.deadline():
                    retention = await changelog_retention(self._admin, self._service)
            except TRANSIENT:
                retention, pause = None, WATCH_SECONDS
            if retention:
                interval = max(retention / BASES_PER_RETENTION, WATCH_SECONDS)
                if time.time() >= self.base_time + interval:
                    await write_base()
                    self.base_time = time.time()
                pause = min(pause, self.base_time + interval - time.time())
            await asyncio.sleep(pause)
