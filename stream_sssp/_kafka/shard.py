"""One unit of state: the whole topic's graph, or the keyed graphs of one input partition.

There is one way to start, and it is also the one way to recover: confirm ownership, fence whoever
wrote before, restore from the changelog, seek. Memory is never trusted after a failure.
"""

import asyncio
import logging
import time
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, suppress
from functools import partial
from typing import Any, Protocol

from aiokafka import TopicPartition
from aiokafka.admin import RecordsToDelete

from stream_sssp._errors import Failure
from stream_sssp._kafka.admin.metadata import Topic
from stream_sssp._kafka.admin.topics import BASES_PER_RETENTION, changelog_retention, partition_of
from stream_sssp._kafka.client.connection import TRANSIENT, Connection, describe
from stream_sssp._kafka.input.positions import Position, has_advanced
from stream_sssp._kafka.input.source import KafkaSource
from stream_sssp._kafka.output.sink import KafkaSink, Restart
from stream_sssp._kafka.service import ServiceSettings
from stream_sssp._kafka.state.catalog import GraphCatalog
from stream_sssp._kafka.state.identity import START_AFRESH, check_identity, identity_of
from stream_sssp._kafka.state.recovery import check_is_first_run, read_changelog, seek_input
from stream_sssp._kafka.state.store import StateStore
from stream_sssp._kafka.tasks import first_to_end
from stream_sssp._pipeline.batches import Batch, Parcel
from stream_sssp._pipeline.board import Board
from stream_sssp._pipeline.handover import warm_start
from stream_sssp._pipeline.live_graph import GraphKey
from stream_sssp._pipeline.processor import Processor

log = logging.getLogger(__name__)

WATCH_SECONDS = 2
_LONGEST_PAUSE = 5
_RETENTION_CHECK_SECONDS = 60  # An operator may shorten the changelog's retention while a worker runs.
RETRY_MS = 5  # The broker is briefly busy after each commit, and the client's default would add 100 ms.


class ShardHost(Protocol):
    """The worker that a shard runs in."""

    connection: Connection
    service: ServiceSettings
    catalog: GraphCatalog
    board: Board
    admin: Any
    topics: dict[str, Topic]
    owners: dict[str, int]
    """The shard of each graph's key."""
    is_connected: bool

    async def look_at_topics(self) -> dict[str, Topic]: ...
    async def confirm_ownership(self, shard: int) -> None: ...
    async def all_restored(self) -> None: ...
    def shard_changed(self) -> None: ...


class Shard:
    def __init__(self, host: ShardHost, index: int) -> None:
        self.status = "restoring"
        self.stop = asyncio.Event()
        self.reload = asyncio.Event()
        self._host = host
        self._index = index
        self._changelog = TopicPartition(host.service.changelog_topic, index)
        self._ends: dict[int, int] = {}
        self._base_time = 0.0
        self._restored_at = Position({}, {})
        self._failing_since: float | None = None

    async def run(self) -> None:
        """Serve until `stop`. Only a `Failure`, which no retry can mend, gets out."""
        pause = 0.1
        while not self.stop.is_set():
            started = time.monotonic()
            try:
                async with AsyncExitStack() as stack:
                    await self._serve(stack)
            except (*TRANSIENT, Restart) as error:
                self._log(logging.WARNING, "starting over from the changelog", cause=describe(error))
                self._host.board.totals["recoveries"] += 1
                self._note_failure()
                pause = min(2 * pause, _LONGEST_PAUSE) if time.monotonic() - started < 60 else 0.1
                with suppress(TimeoutError):
                    await asyncio.wait_for(self.stop.wait(), pause)

    def _note_failure(self) -> None:
        """Failures that go on for as long as a batch may take fail /healthz. An outage is not the worker's failure."""
        board, now = self._host.board, time.monotonic()
        if not self._host.is_connected:
            return
        if self._failing_since is None:
            self._failing_since = now
        elif now - self._failing_since > board.stall_seconds and self not in board.failing:
            board.failing.add(self)
            self._log(logging.ERROR, "this shard keeps failing, so /healthz fails", offsets=self._restored_at.offsets)

    def forget_failures(self) -> None:
        self._failing_since = None
        self._host.board.failing.discard(self)

    async def _serve(self, stack: AsyncExitStack) -> None:
        host, connection, service = self._host, self._host.connection, self._host.service
        await host.confirm_ownership(self._index)
        self._become("restoring")
        started = time.perf_counter()
        topics = await host.look_at_topics()
        producer = await stack.enter_async_context(
            connection.producer(
                transactional_id=f"{service.changelog_topic}-{self._index}",
                transaction_timeout_ms=int(1000 * service.transaction_timeout),
                compression_type=None if service.compression == "none" else service.compression,
                retry_backoff_ms=RETRY_MS,
            )
        )
        store = StateStore(identity_of(service, host.catalog.shared, topics), host.catalog, host.board.watched)
        processor = Processor(store.open_graph, host.board, service.coalesce, service.batch_size)
        stack.callback(self._release, processor)
        sink = KafkaSink(connection, service, producer, self._index, store, processor)
        store.output_partitions = topics[service.output_topic].partitions

        partitions = [self._index] if service.keyed else list(range(topics[service.input_topic].partitions))
        consumer = await self._restore(stack, partitions, store, processor, sink)
        host.board.lags[self] = lambda: self._lag(consumer, store.position.offsets)
        self._become("running")
        events = sum(graph.stats.events for graph in processor.graphs.values())
        seconds = round(time.perf_counter() - started, 3)
        self._log(logging.INFO, "restored", graphs=len(processor.graphs), events=events, seconds=seconds)
        source = KafkaSource(service, store.position, partial(self._claim, store), has_had_events=events > 0)
        await first_to_end(
            self._process(processor, source.parcels(consumer, self.stop), sink),
            self._watch(consumer, topics, store),
            self._check_sources(processor, consumer, store),
            self._trim(sink),
            self._renew_base(store, processor, sink),
            self._warm_start(store, processor),
        )

    async def _process(self, processor: Processor, parcels: AsyncIterator[Parcel], sink: KafkaSink) -> None:
        await processor.run(parcels, sink)
        async with processor.between_batches():  # A stop must not leave the transaction of a renewed base open.
            return

    async def _restore(
        self, stack: AsyncExitStack, partitions: list[int], store: StateStore, processor: Processor, sink: KafkaSink
    ) -> Any:
        """Load the graphs. Returns a consumer of the input, at the offsets that match them."""
        host, service = self._host, self._host.service
        replay = await read_changelog(host.connection, self._changelog)
        if replay.identity is not None:
            check_identity(replay.identity, store.identity)
            self._base_time = replay.base_time
            stack.callback(asyncio.create_task(self._delete_before(replay.base_offset)).cancel)
        else:
            inputs = [TopicPartition(service.input_topic, partition) for partition in partitions]
            async with host.connection.deadline():
                await check_is_first_run(host.admin, service.group, inputs, service.changelog_topic)
        load = partial(store.restore, replay) if replay.identity else partial(store.first_graphs, self._owns)
        loading = asyncio.ensure_future(processor.off_loop(load))
        stack.callback(loading.cancel)
        consumer = await stack.enter_async_context(host.connection.consumer())
        async with host.connection.deadline():
            offsets = await seek_input(consumer, service.input_topic, partitions, replay.offsets)
        store.position = self._restored_at = Position(offsets, replay.ahead)
        graphs = await loading
        for graph in graphs:
            if graph.key is not None and host.owners.setdefault(graph.key, self._index) != self._index:
                raise Failure(f"{self._split(graph.key)}, and both have state; mend the producer, and {START_AFRESH}")
            processor.graphs[graph.key] = graph
        if replay.identity != store.identity:  # The first start, whole or not at all; or --changing was turned on.
            starts = [] if replay.identity else graphs
            results = await processor.off_loop(lambda: [each for graph in starts for each in graph.start_results()])
            started = time.perf_counter()
            await sink.commit(Batch([], results), store.position, [], as_base=True)
            if any(result.deltas.size for result in results):
                host.board.record(results, time.perf_counter() - started)
        for graph in graphs:
            processor.adopt(graph)
        return consumer

    def _owns(self, key: str) -> bool:
        """Whether Java's partitioner puts a key on this shard's input partition."""
        return partition_of(key.encode(), self._host.topics[self._host.service.input_topic].partitions) == self._index

    async def _claim(self, store: StateStore, keys: list[str]) -> dict[str, str]:
        host, refused = self._host, {}
        unseen = (key for key in keys if key not in host.owners and key not in store.split_keys)
        if any(map(host.catalog.has_sources, unseen)):
            # A key that seems new may belong to a shard still restoring, or be moved by a new partition count.
            await host.all_restored()
            await host.look_at_topics()
        for key in keys:
            if not host.catalog.has_sources(key):
                refused[key] = f"graph {key!r} has no source: name it under `graphs`, or give --source"
            elif key in store.split_keys or host.owners.setdefault(key, self._index) != self._index:
                store.split_keys.add(key)
                refused[key] = f"{self._split(key)}, which would split its graph; give all producers one partitioner"
        return refused

    def _split(self, key: str) -> str:
        return f"the key {key!r} is on partitions {self._index} and {self._host.owners.get(key, 'another')}"

    async def _watch(self, consumer: Any, topics: dict[str, Topic], store: StateStore) -> None:
        while True:
            with suppress(*TRANSIENT):
                async with self._host.connection.deadline():
                    ends = await consumer.end_offsets(list(consumer.assignment()))
                self._ends = {each.partition: end for each, end in ends.items()}
            await asyncio.sleep(WATCH_SECONDS)
            if has_advanced(self._restored_at, store.position, self._ends):
                self.forget_failures()
            for name, topic in self._host.topics.items():
                if topic != topics[name]:
                    raise Restart(f"the topic {name!r} changed: its id, or its partition count ({topic.partitions})")

    async def _check_sources(self, processor: Processor, consumer: Any, store: StateStore) -> None:
        """Say once for each graph, when the input has been caught up with, if a source leads nowhere."""
        checked: set[GraphKey] = set()
        verb = "entered" if self._host.catalog.shared.reverse else "left"
        while True:
            await asyncio.sleep(WATCH_SECONDS)
            if len(checked) == len(processor.graphs) or self._lag(consumer, store.position.offsets):
                continue
            async with processor.between_batches():
                for key, graph in processor.graphs.items():
                    if key not in checked and graph.stats.events:
                        checked.add(key)
                        for source in graph.idle_sources():
                            self._log(logging.WARNING, f"no edge has {verb} this source yet", graph=key, source=source)

    def _lag(self, consumer: Any, offsets: dict[int, int]) -> int:
        lag = 0
        for each in consumer.assignment():
            end = max(self._ends.get(each.partition, 0), consumer.last_stable_offset(each) or 0)
            lag += max(0, end - offsets[each.partition])
        return lag

    async def _trim(self, sink: KafkaSink) -> None:
        while True:
            offset = await sink.base_offset.get()
            self._base_time = time.time()
            await self._delete_before(offset)

    async def _delete_before(self, offset: int) -> None:
        if offset <= 0:  # A repeated send may be answered with -1, which here would mean everything.
            return
        try:
            async with self._host.connection.deadline():
                await self._host.admin.delete_records({self._changelog: RecordsToDelete(offset)})
        except TRANSIENT as error:
            self._log(logging.WARNING, "could not trim the changelog", cause=repr(error))

    async def _renew_base(self, store: StateStore, processor: Processor, sink: KafkaSink) -> None:
        """Where the changelog expires, write a base long before the last one does, even with no input."""
        while True:
            pause: float = _RETENTION_CHECK_SECONDS
            try:
                async with self._host.connection.deadline():
                    retention = await changelog_retention(self._host.admin, self._host.service)
            except TRANSIENT:
                retention, pause = None, WATCH_SECONDS
            if retention:
                interval = max(retention / BASES_PER_RETENTION, WATCH_SECONDS)
                if time.time() >= self._base_time + interval:
                    async with processor.between_batches():
                        await sink.commit(Batch([]), store.position, [], as_base=True)
                    self._base_time = time.time()
                pause = min(pause, self._base_time + interval - time.time())
            await asyncio.sleep(pause)

    async def _warm_start(self, store: StateStore, processor: Processor) -> None:
        """Solves long predictions, and new ones after a SIGHUP, while the stream goes on."""
        while True:
            keys = store.cold & processor.graphs.keys()
            if self.reload.is_set():
                self.reload.clear()
                keys |= set(filter(store.is_outdated, list(processor.graphs)))
            for key in keys:
                store.cold.discard(key)
                loaded, is_new = self._host.catalog.prediction(key), store.is_outdated(key)
                try:
                    graph = await warm_start(processor, key, loaded.prediction, is_new)
                except (ValueError, MemoryError) as error:
                    self._host.board.totals["failed_reloads"] += 1
                    self._log(logging.ERROR, "the old prediction stays", graph=key, cause=str(error))
                    continue
                if is_new:
                    store.note_prediction(graph, loaded.fingerprint)
                self._log(logging.INFO, "switched to the new prediction" if is_new else "warm-started", graph=key)
            with suppress(TimeoutError):
                await asyncio.wait_for(self.reload.wait(), WATCH_SECONDS)

    def _release(self, processor: Processor) -> None:
        host = self._host
        processor.close()
        host.board.lags.pop(self, None)
        for key, graph in list(processor.graphs.items()):
            if host.board.graphs.get(key) is graph:
                del host.board.graphs[key]
        self._become("recovering")

    def _become(self, status: str) -> None:
        self.status = status
        self._host.shard_changed()

    def _log(self, level: int, message: str, **fields: object) -> None:
        log.log(level, message, extra={"fields": {"shard": self._index, **fields}})
