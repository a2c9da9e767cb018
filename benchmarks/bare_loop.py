"""The yardstick for `serve`: aiokafka alone, decoding each record and writing as many as it is told, in transactions.

`python -m benchmarks.bare_loop BROKERS INPUT OUTPUT GROUP RECORDS_PER_EVENT`
"""

import asyncio
import logging
import sys

import msgpack
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition

from stream_sssp._kafka.client.connection import BATCH_BYTES
from stream_sssp._kafka.shard import RETRY_MS
from stream_sssp._pipeline.processor import BATCH_SIZE


async def copy(brokers: str, source: str, target: str, group: str, records_per_event: str) -> None:
    partition, owed, t, pack = TopicPartition(source, 0), 0.0, 0, msgpack.Packer().pack
    consumer = AIOKafkaConsumer(
        bootstrap_servers=brokers, isolation_level="read_committed", auto_offset_reset="earliest"
    )
    producer = AIOKafkaProducer(
        bootstrap_servers=brokers, transactional_id=group, max_batch_size=BATCH_BYTES, retry_backoff_ms=RETRY_MS
    )
    async with consumer, producer:
        consumer.assign([partition])
        print("restored", flush=True)
        while True:
            records = (await consumer.getmany(timeout_ms=1000, max_records=BATCH_SIZE)).get(partition)
            if not records:
                continue
            async with producer.transaction():
                sent, batch = [], producer.create_batch()
                for record in records:
                    event, t, owed = msgpack.unpackb(record.value), t + 1, owed + float(records_per_event)
                    while owed >= 1:
                        key = pack((0, event["v"]))
                        value = pack({"source": 0, "t": t, "vertex": event["v"], "distance": event["w"]})
                        if batch.append(timestamp=record.timestamp, key=key, value=value) is None:
                            sent.append(await producer.send_batch(batch, target, partition=0))
                            batch = producer.create_batch()
                        else:
                            owed -= 1
                if batch.record_count():
                    sent.append(await producer.send_batch(batch, target, partition=0))
                await producer.send_offsets_to_transaction({partition: records[-1].offset + 1}, group)
                await asyncio.gather(*sent)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    asyncio.run(copy(*sys.argv[1:]))
