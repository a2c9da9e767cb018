"""Input records that cannot be applied: where each lies, and its dead letter."""

import base64
from typing import Any, NamedTuple

import msgspec

_KEPT_BYTES = 64 * 1024


def place_of(topic: str, partition: int, offset: int) -> str:
    return f"topic {topic!r}, partition {partition}, offset {offset}"


class BadRecord(NamedTuple):
    record: Any
    reason: str
    row: int | None = None
    """Where the record has several events and only one of them is bad, its place among them."""
    is_repeat: bool = False
    """Whether the letter before is about the same record. A pack may have thousands, so only the first quotes it."""

    @property
    def origin(self) -> str:
        return place_of(self.record.topic, self.record.partition, self.record.offset)

    def dead_letter(self) -> tuple[None, bytes]:
        record = self.record
        letter = {"reason": self.reason, "topic": record.topic, "partition": record.partition, "offset": record.offset}
        if self.row is not None:
            letter["row"] = self.row
        for name, data in (("key", record.key), ("value", b"" if self.is_repeat else record.value)):
            letter[f"{name}_base64"] = None if data is None else base64.b64encode(data[:_KEPT_BYTES]).decode()
        letter["truncated"] = self.is_repeat or max(len(record.key or b""), len(record.value or b"")) > _KEPT_BYTES
        return None, msgspec.json.encode(letter)


class Suspect(Exception):
    """A keyed graph has refused an event of this record, and the worker is to stop in front of it.

    Other graphs have gone past it by then, or not reached it. So the shard starts over, and takes that record alone.
    """

    def __init__(self, offset: int) -> None:
        self.offset = offset
