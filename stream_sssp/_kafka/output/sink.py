"""The transaction: deltas, dead letters, the changelog entry and the input offsets commit together."""

import asyncio
import logging
from collections.abc import Iterator
from typing import Any

from aiokafka import TopicPartition

from stream_sssp._edges.deltas import in_slices
from stream_sssp._errors import EdgeError, Failure
from stream_sssp._formats.wire.avro import Schema
from stream_sssp._formats.wire.events import CODECS
from stream_sssp._kafka.client.connection import Connection
from stream_sssp._kafka.input.bad_records import BadRecord, Suspect
from stream_sssp._kafka.input.positions import Position, bad_records_between, position_after, refused_events
from stream_sssp._kafka.input.source import HOW_TO_PASS
from stream_sssp._kafka.output.accumulator import Record, RecordAccumulator
from stream_sssp._kafka.output.encoding import delta_records
from stream_sssp._kafka.service import ServiceSettings
from stream_sssp._kafka.state.store import StateStore
from stream_sssp._pipeline.batches import Batch
from stream_sssp._pipeline.processor import Processor, Sink

log = logging.getLogger(__name__)

_LOT = 1 << 14  # Deltas: some hundredths of a second.
_RECORDS_PER_PRODUCER = 1 << 30  # The client's sequence numbers do not survive passing 2**31.


class Restart(Exception):
    """The shard should start over from its changelog; the message says why."""


class KafkaSink(Sink):
    def __init__(
        self,
        connection: Connection,
        service: ServiceSettings,
        producer: Any,
        shard: int,
        store: StateStore,
        processor: Processor,
        schema: Schema | None = None,
    ) -> None:
        """`schema` is the deltas', if they are Avro."""
        self.base_offset: asyncio.Queue[int] = asyncio.Queue()
        """Where each committed base starts."""
        self.is_committing = False
        """It stays set after a commit that failed."""
        self._connection = connection
        self._service = service
        self._producer = producer
        self._shard = shard
        self._store = store
        self._processor = processor
        self._schema = schema
        # An Avro key would hold its schema's id, and so move and escape compaction if the registry were rebuilt.
        self._codec = CODECS["json" if schema else service.output_format]
        self._accumulator = RecordAccumulator(connection, producer)
        self._has_halted = False

    def may_overlap(self, batch: Batch) -> bool:
        """Only behind a backlog: otherwise, input that comes during a commit would miss the next one."""
        has_backlog = 2 * self._processor.backlog >= self._service.batch_size
        is_whole = batch.progress is None or (batch.is_caught_up and batch.results[0].graph.spec.tick is not None)
        return has_backlog and is_whole and not self._takes_base(batch)

    def _takes_base(self, batch: Batch) -> bool:
        """In the middle of their input, engines may be ahead of what is committed, so a base waits for its end.

        The answer must not change between `may_overlap` and `write`, or the base would hold part of the next batch.
        """
        is_due = self._store.base_is_due or any(result.compacted for result in batch.results)
        return is_due and batch.is_caught_up and not batch.refusal

    async def write(self, batch: Batch) -> None:
        if self._has_halted or (batch.refusal and not isinstance(batch.refusal, EdgeError)):
            return
        refused = refused_events(batch)
        if refused and self._service.on_bad_record == "stop":
            raise Suspect(min(bad.record.offset for bad in refused))
        if self._accumulator.count > _RECORDS_PER_PRODUCER:
            raise Restart("the producer is due to be replaced")
        alarm = next((chunk.receipt.alarm for chunk in batch.chunks if chunk.receipt.alarm), None)
        if alarm and not await self._others_have_committed():
            raise Failure(alarm)
        store = self._store
        position = position_after(batch, store.position)
        bad = bad_records_between(batch, store.position, position) + refused
        store.needs_base |= any(result.compacted for result in batch.results)
        await self.commit(batch, position, bad, self._takes_base(batch))
        if batch.refusal:
            raise Failure(f"{batch.refusal}; {HOW_TO_PASS}")
        if batch.progress is not None and (stop := batch.chunks[0].receipt.stop) and stop.is_set():
            self._processor.halt()
            self._has_halted = True
        if bad:
            self._processor.telemetry.totals["rejected"] += len(bad)
            fields = {"count": len(bad), "first": bad[0].origin, "reason": bad[0].reason}
            log.warning("sent records to the dead-letter topic", extra={"fields": fields})

    async def write_base(self) -> None:
        """A transaction that holds nothing but the whole state."""
        async with self._processor.between_batches():
            await self.commit(Batch([]), self._store.position, [], as_base=True)

    async def _others_have_committed(self) -> bool:
        """Whether the group has got anywhere in another partition of the input."""
        service, connection = self._service, self._connection
        async with connection.admin() as admin, connection.consumer() as consumer, connection.deadline():
            committed = await admin.list_consumer_group_offsets(service.group)
            others = [each for each in committed if each.topic == service.input_topic and each.partition != self._shard]
            beginnings = await consumer.beginning_offsets(others) if others else {}
        return any(committed[each].offset > beginning for each, beginning in beginnings.items())

    def _delta_records(self, batch: Batch) -> Iterator[list[Record]]:
        """In lots, between which the event loop can have a turn."""
        packed, nearest = self._service.packed, self._store.identity["nearest"]
        lot: list[Record] = []
        count = 0
        for result in batch.results:
            for part in in_slices(result.deltas, _LOT):
                lot += delta_records(part, result.graph.key, self._codec, packed, nearest, self._schema)
                if (count := count + len(part)) >= _LOT:
                    yield lot
                    lot, count = [], 0
        if lot:
            yield lot

    async def commit(self, batch: Batch, position: Position, bad: list[BadRecord], as_base: bool) -> None:
        if self._has_halted:  # The engines may be ahead of what is committed, so no base may be taken from them.
            return
        service, store, accumulator, producer = self._service, self._store, self._accumulator, self._producer
        self.is_committing = True
        if as_base:
            graphs = self._processor.graphs.values()
            entry: list[Record] = await self._processor.off_loop(lambda: list(store.base(position, graphs).records()))
        else:
            entry = list(store.step(position, batch.results).records())

        async with self._connection.deadline():
            await producer.begin_transaction()
        await accumulator.add(service.changelog_topic, self._shard, entry)
        await accumulator.add(service.dead_letter_topic, 0, map(BadRecord.dead_letter, bad))
        for at, records in enumerate(self._delta_records(batch)):
            if at:
                await asyncio.sleep(0)
            await accumulator.spread(service.output_topic, store.output_partitions, service.partitioner, records)
        await accumulator.send_all()
        async with self._connection.deadline():
            inputs = {
                TopicPartition(service.input_topic, partition): offset for partition, offset in position.offsets.items()
            }
            await producer.send_offsets_to_transaction(inputs, service.group)
        first_offsets = await accumulator.flush()
        async with self._connection.deadline():
            await producer.commit_transaction()

        store.position, self.is_committing = position, False
        store.count(sum(len(value) for _, value in entry), as_base, batch.results)
        if as_base:
            self.base_offset.put_nowait(first_offsets[service.changelog_topic])
