"""One unit of state: the whole topic's graph, or the keyed graphs of one input partition.

There is one way to start, and it is also the one way to recover: confirm ownership, fence whoever
wrote before, restore from the changelog, seek. Memory is never trusted after a failure.
"""

import asyncio
import logging
import time
from contextlib import AsyncExitStack, suppress
from functools import partial
from typing import Any

from aiokafka import TopicPartition

from stream_sssp._formats.wire.avro import DELTA_SCHEMA
from stream_sssp._kafka.admin.metadata import Topic
from stream_sssp._kafka.client.connection import TRANSIENT, describe
from stream_sssp._kafka.client.registry import Stopped, patiently
from stream_sssp._kafka.health import FailureStreak, warn_of_idle_sources
from stream_sssp._kafka.host import ShardHost
from stream_sssp._kafka.input.bad_records import Suspect
from stream_sssp._kafka.input.downstream import Downstream
from stream_sssp._kafka.input.lag import ConsumerLag
from stream_sssp._kafka.input.positions import Position, has_advanced
from stream_sssp._kafka.input.ranges import records_before
from stream_sssp._kafka.input.source import KafkaSource
from stream_sssp._kafka.key_ownership import KeyOwnership
from stream_sssp._kafka.output.sink import KafkaSink, Restart
from stream_sssp._kafka.service import WATCH_SECONDS
from stream_sssp._kafka.state.identity import check_identity, identity_of
from stream_sssp._kafka.state.recovery import check_is_first_run, read_changelog, seek_input
from stream_sssp._kafka.state.retention import ChangelogRetention
from stream_sssp._kafka.state.store import StateStore
from stream_sssp._kafka.state.warm_starts import run_warm_starts
from stream_sssp._kafka.tasks import first_to_end
from stream_sssp._pipeline.batches import Batch
from stream_sssp._pipeline.processor import Processor

log = logging.getLogger(__name__)

_LONGEST_PAUSE = 5
RETRY_MS = 5  # The broker is briefly busy after each commit, and the client's default would add 100 ms.


class Shard:
    def __init__(self, host: ShardHost, index: int) -> None:
        self.status = "restoring"
        self.stop = asyncio.Event()
        self.reload = asyncio.Event()
        self.failures = FailureStreak(host.telemetry, index)
        self._host = host
        self._index = index
        self._changelog = TopicPartition(host.service.changelog_topic, index)
        self._keys = KeyOwnership(host, index)
        self._lag = ConsumerLag(host.connection)
        self._retention = ChangelogRetention(host.connection, host.admin, host.service, index)
        self._restored_at = Position({}, {})
        self._suspect: int | None = None

    async def run(self) -> None:
        """Serve until `stop`. Only a `Failure`, which no retry can mend, gets out."""
        pause = 0.1
        while not self.stop.is_set():
            started = time.monotonic()
            try:
                async with AsyncExitStack() as stack:
                    await self._serve(stack)
            except Stopped:
                return
            except Suspect as suspect:
                self._log(logging.INFO, "starting over, to stop in front of a bad record", offset=suspect.offset)
                self._suspect = suspect.offset
            except (*TRANSIENT, Restart) as error:
                self._log(logging.WARNING, "starting over from the changelog", cause=describe(error))
                self._host.telemetry.totals["recoveries"] += 1
                if self._host.is_connected:  # Restarting the worker would not mend an outage.
                    self.failures.add(self._restored_at.offsets)
                pause = min(2 * pause, _LONGEST_PAUSE) if time.monotonic() - started < 60 else 0.1
                with suppress(TimeoutError):
                    await asyncio.wait_for(self.stop.wait(), pause)

    async def _serve(self, stack: AsyncExitStack) -> None:
        host, connection, service = self._host, self._host.connection, self._host.service
        schema = None
        if service.output_format == "avro":  # This may take long, so ownership is confirmed after it.
            schema = await patiently(
                partial(connection.registry.register, service.output_topic, DELTA_SCHEMA), self.stop
            )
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
        store = StateStore(identity_of(service, host.catalog.shared, topics), host.catalog, host.telemetry.watched)
        processor = Processor(store.open_graph, host.telemetry, service.coalesce, service.batch_size)
        stack.callback(self._release, processor)
        sink = KafkaSink(connection, service, producer, self._index, store, processor, schema)
        store.output_partitions = topics[service.output_topic].partitions

        partitions = [self._index] if service.keyed else list(range(topics[service.input_topic].partitions))
        consumer = await self._restore(stack, partitions, store, processor, sink)
        events = sum(graph.stats.events for graph in processor.graphs.values())
        downstream = Downstream(host.catalog.shared, processor, lambda: store.position)
        claim = partial(self._keys.claim, store)
        registry = connection.registry if service.input_format == "avro" else None
        source = KafkaSource(service, store.position, claim, events > 0, downstream, self._suspect, registry)
        if service.envelope == "debezium":
            await source.recall(
                await records_before(connection, service.input_topic, store.position.offsets), self.stop
            )

        def lag() -> int:
            """Rows that only wait for their tick's end hold the committed offsets back, and are no lag."""
            if downstream.spec.tick is None:
                return self._lag.behind(consumer, store.position.offsets)
            return self._lag.behind(consumer, source.offsets) + processor.backlog

        host.telemetry.lags[self] = lag
        self._become("running")
        seconds = round(time.perf_counter() - started, 3)
        self._log(logging.INFO, "restored", graphs=len(processor.graphs), events=events, seconds=seconds)
        await first_to_end(
            self._process(processor, source, consumer, sink),
            self._watch(consumer, topics, store),
            self.failures.end_within_tick(
                processor, lambda: source.offsets, lambda: self._lag.ends, lambda: sink.is_committing
            ),
            warn_of_idle_sources(processor, lag, host.catalog.shared.reverse, self._index),
            self._retention.trim(sink.base_offset),
            self._retention.renew(sink.write_base),
            run_warm_starts(store, host.catalog, processor, self.reload, self._index),
        )

    async def _process(self, processor: Processor, source: KafkaSource, consumer: Any, sink: KafkaSink) -> None:
        is_live = partial(source.is_caught_up, consumer)
        await processor.run(source.chunks(consumer, self.stop), sink, is_live, ends_last_ticks=False)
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
            self._retention.base_time = replay.base_time
            stack.callback(asyncio.create_task(self._retention.delete_before(replay.base_offset)).cancel)
        else:
            inputs = [TopicPartition(service.input_topic, partition) for partition in partitions]
            async with host.connection.deadline():
                await check_is_first_run(host.admin, service.group, inputs, service.changelog_topic)
        load = (
            partial(store.restore, replay)
            if replay.identity is not None
            else partial(store.first_graphs, self._keys.starts_here)
        )
        loading = asyncio.ensure_future(processor.off_loop(load))
        stack.callback(loading.cancel)
        consumer = await stack.enter_async_context(host.connection.consumer())
        async with host.connection.deadline():
            offsets = await seek_input(consumer, service.input_topic, partitions, replay.offsets)
        store.position = self._restored_at = Position(offsets, replay.ahead)
        graphs = await loading
        for graph in graphs:
            if graph.key is not None:
                self._keys.claim_restored(graph.key)
            processor.graphs[graph.key] = graph
        is_new = replay.identity is None
        results = await processor.off_loop(lambda: [each for graph in graphs for each in graph.start_results(is_new)])
        if results or replay.identity != store.identity:  # The first start, or one with other settings: all or nothing.
            started = time.perf_counter()
            await sink.commit(Batch([], results), store.position, [], as_base=True)
            if not is_new or any(len(result.deltas) for result in results):
                host.telemetry.record(results, time.perf_counter() - started)
        for graph in graphs:
            processor.adopt(graph)
        return consumer

    async def _watch(self, consumer: Any, topics: dict[str, Topic], store: StateStore) -> None:
        while True:
            await self._lag.refresh(consumer)
            await asyncio.sleep(WATCH_SECONDS)
            if has_advanced(self._restored_at, store.position, self._lag.ends):
                self.failures.end()
            for name, topic in self._host.topics.items():
                if topic != topics[name]:
                    raise Restart(f"the topic {name!r} changed: its id, or its partition count ({topic.partitions})")

    def _release(self, processor: Processor) -> None:
        host = self._host
        processor.close()
        host.telemetry.lags.pop(self, None)
        for key, graph in list(processor.graphs.items()):
            if host.telemetry.graphs.get(key) is graph:
                del host.telemetry.graphs[key]
        self._become("recovering")

    def _become(self, status: str) -> None:
        self.status = status
        self._host.shard_changed()

    def _log(self, level: int, message: str, **fields: object) -> None:
        log.log(level, message, extra={"fields": {"shard": self._index, **fields}})
