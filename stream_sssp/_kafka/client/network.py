"""aiokafka's network layer, mended for a cluster in which a broker is dead, silent or refusing.

As it comes, it asks a random broker and waits the whole request timeout for it, while one lock holds up the
connections to all others. This relies on its private names, which is why its version is pinned.
"""

import asyncio
import logging
import math
import random
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Hashable
from contextlib import asynccontextmanager
from functools import partial
from typing import Any, NamedTuple

from aiokafka import errors
from aiokafka.client import AIOKafkaClient, ConnectionGroup
from aiokafka.conn import create_conn
from aiokafka.protocol.admin import ApiVersionRequest
from aiokafka.protocol.metadata import MetadataRequest

from stream_sssp._kafka.tasks import first_to_succeed

log = logging.getLogger("aiokafka")
own_log = logging.getLogger(__name__)

_ANY_BROKER = "any"
_UNANSWERED = (errors.KafkaError, OSError)
_HEAD_START = 0.25  # Before the next broker is asked too. A healthy one nearly always answers within it.
_OVERDUE = 1  # A wait of this many seconds is reason to ask whether the cluster still counts that broker in.
_METADATA_GAP = 0.02  # While a partition has no leader, the client asks for metadata in a loop with no pause.
_BRIEF_REFUSAL = 0.1  # A broker is busy for less than this after each commit, and is asked again at once.
_LONGEST_PAUSE = 1
_LONG_REFUSAL = 10  # Longer than an election takes, and so worth a warning.
_IDLE_MS = 540_000  # Just under the ten minutes after which a broker drops an idle connection.

# The API keys of the requests that a producer repeats until they succeed, and where the partitions' errors are.
_REPEATED = {0: "topics", 10: None, 22: None, 24: "errors", 25: None, 26: None, 28: "errors"}


class _Wait(NamedTuple):
    node: int
    since: float
    is_repeated: bool


def mend(client: Any, login: dict[str, Any]) -> None:
    """Make a `Client` of the one that a producer, consumer or admin client has built. `login` is for `create_conn`."""
    client.__class__ = Client
    client.set_up(login)


class Client(AIOKafkaClient):  # type: ignore[misc]
    _sync_task: "asyncio.Task[None] | None"

    def set_up(self, login: dict[str, Any]) -> None:
        self._login = login | {"client_id": self._client_id, "request_timeout_ms": self._request_timeout_ms}
        self._connecting: dict[tuple[int, int], asyncio.Lock] = defaultdict(asyncio.Lock)
        self._waits: dict[asyncio.Timeout, _Wait] = {}
        self._slow: set[int] = set()
        self._failing_since: dict[Hashable, float] = {}
        self._warned: set[Hashable] = set()
        self._last_update = 0.0

    async def bootstrap(self) -> None:
        self.cluster.update_metadata(await self._ask_any(MetadataRequest([])))
        self._sync_task = asyncio.create_task(self._keep_up())

    async def _keep_up(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._md_synchronizer())
            tasks.create_task(self._abandon_lost_brokers())

    def get_random_node(self) -> str:
        return _ANY_BROKER

    async def send(self, node_id: Any, request: Any, *, group: int = ConnectionGroup.DEFAULT) -> Any:
        if node_id == _ANY_BROKER:
            try:
                response = await self._ask_any(request)
            except _UNANSWERED as error:  # Any other kind is fatal to a producer.
                raise errors.NodeNotReadyError(f"no broker answered: {error}") from error
        else:
            response = await self._ask(node_id, request, group)
        if request.API_KEY in _REPEATED:
            attempt, code = (node_id, request.API_KEY), _error_code(response)
            await self._back_off(attempt, code != 0)
            self._warn_of_refusal(attempt, node_id, request, code)
        return response

    def _warn_of_refusal(self, attempt: Hashable, node: Any, request: Any, code: int) -> None:
        seconds = time.monotonic() - self._failing_since.get(attempt, math.inf)
        if not code:
            self._warned.discard(attempt)
        elif seconds > _LONG_REFUSAL and attempt not in self._warned:
            self._warned.add(attempt)
            fields = {"broker": node, "request": type(request).__name__, "cause": errors.for_code(code).__name__}
            own_log.warning("a broker keeps refusing a request; still trying", extra={"fields": fields})

    async def _ask(self, node: int, request: Any, group: int = ConnectionGroup.DEFAULT) -> Any:
        was_connected = (node, group) in self._conns
        try:
            async with self._while_listed(node, request.API_KEY in _REPEATED):
                try:
                    return await super().send(node, request, group=group)
                except errors.KafkaConnectionError:
                    if not was_connected or self._sync_task is None:
                        raise
                # A broker drops a connection whose login has expired. Each of our requests is safe to repeat.
                return await super().send(node, request, group=group)
        except TimeoutError:
            if link := self._open_link(node, group):  # A broker answers in order, so a repeat needs a new one.
                link.close()
            raise errors.RequestTimedOutError(f"broker {node}, or one that it waits for, has gone") from None

    async def _ask_any(self, request: Any) -> Any:
        """The first answer of the known brokers, or else of the addresses that the user gave."""
        brokers = list(self.cluster.brokers())
        random.shuffle(brokers)
        brokers.sort(key=lambda broker: broker.nodeId in self._slow)
        known = {(broker.host, broker.port) for broker in brokers}
        attempts = [partial(self._ask_broker, broker.nodeId, request) for broker in brokers]
        others = [(host, port) for host, port, _ in self.hosts if (host, port) not in known]
        attempts += [partial(self._ask_address, host, port, request) for host, port in others]
        return await first_to_succeed(attempts, _HEAD_START, _UNANSWERED)

    async def _ask_broker(self, node: int, request: Any) -> Any:
        self._slow.add(node)
        response = await self._ask(node, request)
        self._slow.discard(node)
        return response

    async def _ask_address(self, host: str, port: int, request: Any) -> Any:
        link = await self._connect(host, port)
        try:
            return await link.send(request)
        finally:
            link.close()

    async def _metadata_update(self, cluster_metadata: Any, topics: set[str] | None) -> bool:
        await asyncio.sleep(self._last_update + _METADATA_GAP - time.monotonic())
        self._last_update = time.monotonic()
        try:
            metadata = await self._ask_any(MetadataRequest(None if topics is None else list(topics)))
        except _UNANSWERED as error:
            log.warning("No broker gave metadata: %r", error)
            return False
        cluster_metadata.update_metadata(metadata)
        return bool(metadata.brokers)

    async def _get_conn(self, node_id: int, *, group: int = ConnectionGroup.DEFAULT, no_hint: bool = False) -> Any:
        """None if the broker cannot be reached."""
        if link := self._open_link(node_id, group):
            return link
        try:
            async with self._while_listed(node_id), self._connecting[node_id, group]:
                if not (broker := self.cluster.broker_metadata(node_id)):
                    raise errors.StaleMetadata("the cluster does not list it")
                link = self._conns[node_id, group] = self._open_link(node_id, group) or await self._connect(
                    broker.host, broker.port, on_close=self._on_connection_closed, max_idle_ms=_IDLE_MS
                )
        except _UNANSWERED as error:
            log.warning("Cannot connect to broker %s: %r", node_id, error)
            self.force_metadata_update()
        await self._back_off(node_id, link is None)
        return link

    def _open_link(self, node: int, group: int) -> Any:
        link = self._conns.get((node, group))
        return link if link and link.connected() else None

    async def _connect(self, host: str, port: int, **options: Any) -> Any:
        link = await create_conn(host, port, **self._login, **options)
        try:
            # aiokafka takes the refusal of a token for a login; only the answer to the next request shows it.
            if self._login.get("sasl_mechanism") == "OAUTHBEARER" and (await link.send(ApiVersionRequest())).error_code:
                raise errors.KafkaConnectionError("the broker refused the token in --sasl-token-file")
        except BaseException:
            link.close()
            raise
        return link

    async def _back_off(self, attempt: Hashable, has_failed: bool) -> None:
        """Pause for half as long as an attempt has been failing."""
        if not has_failed:
            self._failing_since.pop(attempt, None)
            return
        now = time.monotonic()
        seconds = now - self._failing_since.setdefault(attempt, now)
        if seconds > _BRIEF_REFUSAL:
            await asyncio.sleep(min(seconds / 2, _LONGEST_PAUSE))

    @asynccontextmanager
    async def _while_listed(self, node: int, is_repeated: bool = False) -> AsyncIterator[None]:
        """Raises `TimeoutError` once the cluster has given up on the broker."""
        async with asyncio.timeout(None) as wait:
            self._waits[wait] = _Wait(node, time.monotonic(), is_repeated)
            try:
                yield
            finally:
                del self._waits[wait]

    async def _abandon_lost_brokers(self) -> None:
        """Also ends a producer's waits at live brokers, which may be checking its transaction with the lost one."""
        listed = {broker.nodeId for broker in self.cluster.brokers()}
        last_loss = -math.inf
        while True:
            await asyncio.sleep(_OVERDUE)
            overdue = time.monotonic() - _OVERDUE
            if any(wait.since < overdue for wait in self._waits.values()):
                await self.force_metadata_update()
            before, listed = listed, {broker.nodeId for broker in self.cluster.brokers()}
            last_loss = time.monotonic() if before - listed else last_loss
            for timeout, (node, since, is_repeated) in self._waits.items():
                is_in_vain = node not in listed or (is_repeated and since < last_loss + _OVERDUE)
                if is_in_vain and since < overdue and not timeout.expired():
                    timeout.reschedule(0)
            for node, group in [each for each in self._conns if each[0] not in listed]:
                self._conns[node, group].close()


def _error_code(response: Any) -> int:
    """The first one, or 0."""
    if field := _REPEATED[response.API_KEY]:
        codes = (partition[1] for _, partitions in getattr(response, field) for partition in partitions)
        return next(filter(None, codes), 0)
    return int(response.error_code)
