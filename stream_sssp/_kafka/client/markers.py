"""aiokafka's reading of transaction markers, mended for those that Kafka's cleaner has emptied (KAFKA-7467).

On a compacted topic, the cleaner removes an old marker's record, and may keep its batch to remember the producer's
epoch. aiokafka raises an error there. This relies on its private names, which is why its version is pinned.
"""

from typing import Any

from aiokafka.consumer.fetcher import PartitionRecords
from aiokafka.record.control_record import ABORT_MARKER, ControlRecord


def pass_empty_markers() -> None:
    """For every consumer in the process: aiokafka has no way to give one consumer another reader of batches."""
    PartitionRecords._contains_abort_marker = staticmethod(_is_abort_marker)


def _is_abort_marker(batch: Any) -> bool:
    """An empty batch is none, as in Java's client: a marker is emptied only once its transaction's records are gone."""
    record = next(batch, None)
    return record is not None and bool(ControlRecord.parse(record.key) == ABORT_MARKER)
