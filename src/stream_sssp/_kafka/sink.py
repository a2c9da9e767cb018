"""The transaction: deltas, dead letters, the changelog entry and the input offsets commit together."""

import asyncio
import logging
from typing import Any

from aiokafka import TopicPartition

from stream_sssp._formats.events import CODECS
from stream_sssp._kafka.connection import Connection
from stream_sssp._kafka.ledger import Ledger
from stream_sssp._kafka.outbox import BadRecord, Outbox, Record, delta_records
from stream_sssp._kafka.service import Service
from stream_sssp._pipeline.processor import Batch, Processor

log = logging.getLogger(__name__)

_RECORDS_PER_PRODUCER = 1 << 30  # The client's sequence numbers do not survive passing 2**31.


class Restart(Exception):
    """The shard should start over from its changelog; the message says why."""


class KafkaSink:
    def __init__(
        self, connection: Connection, service: Service, producer: Any, shard: int, ledger: Ledger, processor: Processor
    ) -> None:
        self.base_offset: asyncio.Queue[int] = asyncio.Queue()
        """Where each committed base starts."""
        self._connection = connection
        self._service = service
        self._producer = producer
        self._shard = shard
        self._ledger = ledger
        self._processor = processor
        self._outbox = Outbox(connection, producer)

    async def write(self, batch: Batch) -> None:
        if batch.refusal:
            return
        if self._outbox.count > _RECORDS_PER_PRODUCER:
            raise Restart("the producer is due to be replaced")
        bad = [each for parcel in batch.parcels for each in parcel.receipt.bad]
        await self.commit(batch, batch.parcels[-1].receipt.offsets, bad, self._ledger.base_is_due)
        if bad:
            self._processor.board.totals["rejected"] += len(bad)
            fields = {"count": len(bad), "first": bad[0].origin, "reason": bad[0].reason}
            log.warning("sent records to the dead-letter topic", extra={"fields": fields})

    async def commit(self, batch: Batch, offsets: dict[int, int], bad: list[BadRecord], as_base: bool) -> None:
        service, ledger, outbox, producer = self._service, self._ledger, self._outbox, self._producer
        if as_base:
            graphs = self._processor.graphs.values()
            entry: list[Record] = await self._processor.off_loop(lambda: list(ledger.base(offsets, graphs).records()))
        else:
            entry = list(ledger.step(offsets, batch.results).records())

        async with self._connection.deadline():
            await producer.begin_transaction()
        await outbox.add(service.changelog_topic, self._shard, entry)
        await outbox.add(service.dead_letter_topic, 0, map(BadRecord.dead_letter, bad))
        for result in batch.results:
            for at, part in enumerate(result.deltas.slices()):
                if at:
                    await asyncio.sleep(0)
                records = delta_records(part, CODECS[service.output_format], service.packed)
                await outbox.spread(service.output_topic, ledger.output_partitions, records)
        await outbox.send_all()
        async with self._connection.deadline():
            inputs = {TopicPartition(service.input_topic, partition): offset for partition, offset in offsets.items()}
            await producer.send_offsets_to_transaction(inputs, service.group)
        first_offsets = await outbox.flush()
        async with self._connection.deadline():
            await producer.commit_transaction()

        ledger.offsets = offsets
        ledger.count(sum(len(value) for _, value in entry), as_base)
        if as_base:
            self.base_offset.put_nowait(first_offsets[service.changelog_topic])
