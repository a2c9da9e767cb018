"""One `serve` process: runs the shards that the group gives it, and reports whether it is ready."""

import asyncio
import logging
import time
from typing import Any

from stream_sssp._errors import Failure
from stream_sssp._kafka.admin import topics
from stream_sssp._kafka.admin.metadata import Topic, describe_topics
from stream_sssp._kafka.client.connection import TRANSIENT, Connection, describe
from stream_sssp._kafka.membership import Membership
from stream_sssp._kafka.service import WATCH_SECONDS, ServiceSettings
from stream_sssp._kafka.shard import Shard
from stream_sssp._kafka.state.catalog import GraphCatalog
from stream_sssp._kafka.state.identity import check_identity, identity_of
from stream_sssp._kafka.state.recovery import stored_identity
from stream_sssp._kafka.tasks import first_to_end
from stream_sssp._pipeline.telemetry import Telemetry

log = logging.getLogger(__name__)

# A broker passes the creation of a topic to the controller, and each broker waits out a silent one by itself.
_PREPARE_TIMEOUTS = 5


class Worker:
    def __init__(
        self, connection: Connection, service: ServiceSettings, catalog: GraphCatalog, telemetry: Telemetry
    ) -> None:
        self.connection, self.service, self.catalog, self.telemetry = connection, service, catalog, telemetry
        self.admin: Any = None
        self.topics: dict[str, Topic] = {}
        self.owners: dict[str, int] = {}
        self.is_connected = True
        self.stop = asyncio.Event()
        self.reload = asyncio.Event()
        self._membership = Membership(connection, service, self._assign)
        self._assigned: set[int] | None = None
        self._shards: dict[int, tuple[Shard, asyncio.Task[None]]] = {}
        self._changed = asyncio.Event()
        self._restored = asyncio.Event()

    async def run(self) -> None:
        """Serve until `stop` is set, and then for at most the grace period."""
        await first_to_end(self._serve(), self._grace())

    async def _serve(self) -> None:
        async with self.connection.admin() as self.admin:
            await self._prepare()
            await first_to_end(self._run_shards(), self._stay_in_group(), self._watch(), self._reload())

    async def _prepare(self) -> None:
        """Tried again for a while, since the cluster may be replacing a broker just now."""
        give_up = time.monotonic() + _PREPARE_TIMEOUTS * self.connection.timeout
        while True:
            try:
                async with self.connection.deadline():
                    self.topics = await topics.prepare(self.admin, self.service)
                    if stored := await stored_identity(self.connection, self.service.changelog_topic):
                        check_identity(stored, identity_of(self.service, self.catalog.shared, self.topics))
                return
            except TRANSIENT as error:
                cause = describe(error)
            if time.monotonic() > give_up:
                raise Failure(f"cannot prepare the topics: {cause}")
            log.info("preparing the topics again", extra={"fields": {"cause": cause}})
            await asyncio.sleep(1)

    async def _grace(self) -> None:
        await self.stop.wait()
        self._assign(set())
        await asyncio.sleep(self.service.grace_seconds)
        log.warning("the last batch did not commit in time; it will be done again after a restart")

    def _assign(self, shards: set[int]) -> None:
        if self.stop.is_set():
            shards = set()
        elif shards != self._assigned:
            log.info("assigned" if shards else "standing by", extra={"fields": {"shards": sorted(shards)}})
        self._assigned = shards
        self.shard_changed()

    async def _run_shards(self) -> None:
        """Keep one task per assigned shard. A shard that has moved is dropped; on a stop, each finishes its batch."""
        try:
            while self._shards or not self.stop.is_set():
                await self._changed.wait()
                self._changed.clear()
                for index, (shard, task) in list(self._shards.items()):
                    if task.done():
                        del self._shards[index]
                        shard.failures.end()
                        if not self.stop.is_set():  # On a stop, the others' last batches must still see these keys.
                            self.owners = {key: owner for key, owner in self.owners.items() if owner != index}
                        if not task.cancelled():
                            task.result()
                    elif index not in (self._assigned or ()) and not shard.stop.is_set():
                        shard.stop.set()
                        if shard.status != "running" or not self.stop.is_set():
                            task.cancel()
                for index in (self._assigned or set()) - self._shards.keys():
                    shard = Shard(self, index)
                    self._shards[index] = shard, asyncio.create_task(shard.run())
                    self._shards[index][1].add_done_callback(lambda _: self.shard_changed())
                self._report()
        finally:
            self.telemetry.status = "stopping"
            for _, task in self._shards.values():
                task.cancel()
            await asyncio.gather(*(task for _, task in self._shards.values()), return_exceptions=True)

    def shard_changed(self) -> None:
        self._report()
        self._changed.set()

    def _report(self) -> None:
        statuses = {self._shards[at][0].status if at in self._shards else "restoring" for at in self._assigned or ()}
        (self._restored.set if statuses <= {"running"} else self._restored.clear)()
        if self.stop.is_set() or self.telemetry.status == "stopping":
            self.telemetry.status = "stopping"
        elif self._assigned is not None:
            statuses |= set() if self.is_connected else {"recovering"}
            self.telemetry.status = next(
                (s for s in ("recovering", "restoring", "running") if s in statuses), "standby"
            )

    async def all_restored(self) -> None:
        await self._restored.wait()

    async def confirm_ownership(self, shard: int) -> None:
        await self._membership.confirm(self.admin, shard)

    async def look_at_topics(self) -> dict[str, Topic]:
        async with self.connection.deadline():
            found = await describe_topics(self.admin, self.service.topics)
            for name in set(self.service.topics) - found.keys():  # A broker that just started may not know it yet.
                found[name] = await topics.require(self.admin, name, patience=5)
        topics.check_shards(self.service, found)
        self.topics = found
        return found

    async def _stay_in_group(self) -> None:
        while True:
            try:
                await self._membership.run()
            except TRANSIENT as error:
                log.warning("joining the group again", extra={"fields": {"cause": describe(error)}})
                await asyncio.sleep(1)

    async def _watch(self) -> None:
        while True:
            await asyncio.sleep(WATCH_SECONDS)
            try:
                await self.look_at_topics()
                cause = None
            except TRANSIENT as error:
                cause = describe(error)
            if cause and self.is_connected:
                log.warning("lost the brokers", extra={"fields": {"cause": cause}})
                for shard, _ in self._shards.values():
                    shard.failures.end()
            elif not cause and not self.is_connected:
                log.info("reached the brokers again")
            self.is_connected = cause is None
            self._report()

    async def _reload(self) -> None:
        while True:
            await self.reload.wait()
            self.reload.clear()
            self.telemetry.totals["failed_reloads"] += await asyncio.to_thread(self.catalog.reload)
            for shard, _ in self._shards.values():
                shard.reload.set()
