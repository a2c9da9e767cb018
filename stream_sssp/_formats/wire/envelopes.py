"""What other systems put around an event: a schema registry's frame, Kafka Connect's envelope, Debezium's markers."""

import base64
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from typing import Any

from stream_sssp._errors import EdgeError, quoted
from stream_sssp._formats.bytes.decoders import decode_json, decode_msgpack

ENVELOPES = ("none", "connect", "debezium")

_FRAME_BYTES = 5  # A zero, and the schema's id.
_MSGPACK_MAPS = (*range(0x80, 0x90), 0xDE, 0xDF)
_DEBEZIUM_OPS = {"c": "insert", "r": "insert", "u": "update", "d": "delete"}
_CONNECT_DECIMAL = "org.apache.kafka.connect.data.Decimal"


def unframed(value: bytes, decode: Callable[[bytes], Any]) -> Any:
    """A record's key or value, decoded. Behind a registry's frame it is JSON, whatever `decode` reads."""
    is_framed = len(value) > _FRAME_BYTES and value[0] == 0
    if is_framed and value[_FRAME_BYTES:].lstrip().startswith(b"{"):
        with suppress(EdgeError):
            return decode_json(value[_FRAME_BYTES:])
    try:
        return decode(value)  # JSON in UTF-16 may start with a zero too.
    except EdgeError as error:
        if is_framed:
            raise EdgeError(
                "a schema registry's frame is followed by something other than JSON; for Avro, pass --input-format "
                "avro and --schema-registry. Protobuf is not read"
            ) from None
        if decode is decode_msgpack and value.startswith(b"{"):
            raise EdgeError(f"{error.reason}; for JSON, pass --input-format json") from None
        if decode is decode_json and value[0] in _MSGPACK_MAPS:
            raise EdgeError(f"{error.reason}; for msgpack, pass --input-format msgpack") from None
        raise


def unwrapped(value: Any) -> tuple[Any, Any]:
    """The payload and the schema. Connect leaves its envelope out when schemas are off."""
    if isinstance(value, dict) and "payload" in value and value.keys() <= {"schema", "payload"}:
        return value["payload"], value.get("schema")
    return value, None


def is_whole_change(value: Any) -> bool:
    """Whether this is a Debezium event that has not been flattened."""
    if not isinstance(value, dict) or "op" not in value:
        return False
    return "before" in value or "after" in value or (value["op"] == "t" and "source" in value)


def envelope_of(value: Any) -> str:
    """The one that a value seems to be in."""
    payload = unwrapped(value)[0]
    return "debezium" if is_whole_change(payload) else "none" if payload is value else "connect"


def debezium_op(letter: Any) -> str:
    if isinstance(letter, str) and letter in _DEBEZIUM_OPS:
        return _DEBEZIUM_OPS[letter]
    if letter == "t":
        raise EdgeError("a truncation deletes every edge, which only `serve` with --changing does")
    shown = quoted(letter) if isinstance(letter, str) else f"of type {type(letter).__name__}"
    raise EdgeError(f"Debezium's op {shown} is refused: only 'c', 'r', 'u', 'd' and 't' are read")


def is_flattened_delete(row: dict[Any, Any]) -> bool:
    marker = row.get("__deleted")
    return marker is True or (isinstance(marker, str) and marker.lower() == "true") or row.get("__op") == "d"


def schema_at(schema: Any, path: tuple[str, ...]) -> dict[Any, Any]:
    """The part of Connect's schema that describes a field. It is empty if there is none."""
    for name in path:
        fields = schema.get("fields") if isinstance(schema, dict) else None
        fields = fields if isinstance(fields, list) else ()
        schema = next((field for field in fields if isinstance(field, dict) and field.get("field") == name), None)
    return schema if isinstance(schema, dict) else {}


def connect_decimal(value: Any, schema: Any, path: tuple[str, ...]) -> Any:
    """Connect writes a decimal column as base64, with its scale beside it or in the schema. Other values pass."""
    try:
        if isinstance(value, dict) and value.keys() == {"scale", "value"}:
            return _decimal(value["value"], value["scale"])
        if isinstance(value, str) and schema:
            schema = schema_at(schema, path)
            if schema.get("name") == _CONNECT_DECIMAL:
                return _decimal(value, schema["parameters"]["scale"])
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError):
        raise EdgeError("the weight, or its schema, is not a well-formed Connect decimal") from None
    return value


def _decimal(text: str, scale: int | str) -> Decimal:
    return Decimal(float(int.from_bytes(base64.b64decode(text, validate=True), signed=True))).scaleb(-int(scale))
