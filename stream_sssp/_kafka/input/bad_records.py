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

    @property
    def origin(self) -> str:
        return place_of(self.record.topic, self.record.partition, self.record.offset)

    def dead_letter(self) -> tuple[None, bytes]:
        record = self.record
        letter = {"reason": self.reason, "topic": record.topic, "partition": record.partition, "offset": record.offset}
        for name, data in (("key", record.key), ("value", record.value)):
            letter[f"{name}_base64"] = None if data is None else base64.b64encode(data[:_KEPT_BYTES]).decode()
        letter["truncated"] = max(len(record.key or b""), len(record.value or b"")) > _KEPT_BYTES
        return None, msgspec.json.encode(letter)
