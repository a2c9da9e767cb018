"""Events in Avro. They pass through msgpack, so that fields, envelopes and keys mean what they do in any format."""

from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from typing import Any

import msgpack
import msgspec

from stream_sssp._errors import EdgeError
from stream_sssp._formats.ops import Ops
from stream_sssp._formats.rows import ReadOptions
from stream_sssp._formats.wire import avro, envelopes
from stream_sssp._formats.wire.event_reader import EventReader, RecordEvents
from stream_sssp._kafka.client.registry import Registry, Schemas


def _schema(data: bytes, schemas: Schemas) -> avro.Schema:
    if isinstance(schema := schemas[avro.schema_id(data)], str):
        raise EdgeError(schema)
    return schema


def decoded(data: bytes, schemas: Schemas) -> Any:
    return _schema(data, schemas).decode(data)


def _number(value: Decimal) -> int | float:
    """A decimal with no places may be an id."""
    return int(value) if value.as_tuple().exponent == 0 and abs(value) < 2**63 else float(value)


class AvroReader(EventReader):
    """Each `read` must follow a `fetch_schemas` for its records."""

    def __init__(
        self,
        registry: Registry,
        ops: Ops,
        fields: tuple[str, ...] | None,
        envelope: str,
        options: ReadOptions | None = None,
    ) -> None:
        super().__init__("msgpack", ops, fields, envelope, options)
        self._parts.has_msgpack_keys = False
        self._has_envelope = envelope != "none"
        self._registry, self._schemas = registry, Schemas()
        self._pack = msgpack.Packer(default=_number).pack

    async def fetch_schemas(self, records: list[Any]) -> None:
        self._schemas = await self._registry.schemas(data for each in records for data in (each.key, each.value))

    def read(
        self, keys: Iterable[bytes | None], values: list[bytes | None], timestamps: Iterable[int | None] | None = None
    ) -> RecordEvents:
        plain, faults = list[bytes | None](), {}
        for at, value in enumerate(values):
            try:
                plain.append(value and self._pack(self._event(value)))
            except EdgeError as error:
                plain.append(b"")  # It is bad too, so only the reason needs to be replaced.
                faults[at] = error.reason
        events = super().read(map(self._key, keys), plain, timestamps)
        return events._replace(faults=events.faults | faults)

    def _event(self, value: bytes) -> Any:
        schema = _schema(value, self._schemas)
        event = schema.decode(value)
        is_change = self._has_envelope and isinstance(event, dict)
        if is_change and (event.get("before") or envelopes.is_flattened_delete(event)):
            return {"schema": schema.outline, "payload": event}  # Only the schema shows that a value may be a filler.
        return event

    def _key(self, key: bytes | None) -> bytes | None:
        """As JSON. A key has a serializer of its own, so one that is not Avro stays as it is."""
        with suppress(EdgeError):
            return key and msgspec.json.encode(msgpack.unpackb(self._pack(decoded(key, self._schemas))))
        return key


async def as_avro(registry: Registry, topic: str, value: bytes) -> bytes:
    """An event in msgpack, under a schema of just its fields: to a reader, a null field is not a missing one."""
    event = msgpack.unpackb(value)
    return (await registry.register(topic, avro.event_schema(tuple(event)))).encode(event)
