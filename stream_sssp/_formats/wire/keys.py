"""The link or the edge that a record's key names."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from stream_sssp._edges.values import id_from_text
from stream_sssp._errors import EdgeError
from stream_sssp._formats.bytes.decoders import decode_json, decode_msgpack
from stream_sssp._formats.columns.literals import MISSING
from stream_sssp._formats.columns.records import Field
from stream_sssp._formats.wire import envelopes

_STRUCT = re.compile(r"Struct\{(\w+=.*)\}")  # How Connect's StringConverter spells a key's columns.


def decoded_key(key: bytes | None, is_msgpack: bool) -> Any:
    """Out of Connect's envelope. None if it is missing, or in no known form."""
    with suppress(EdgeError):  # Text that is too long for an id.
        return envelopes.unwrapped(_decoded(key, is_msgpack))[0] if key else None
    return None


def in_key(key: dict[Any, Any], field: Field) -> Any:
    """A key may lack the nesting that its value has."""
    return key.get(field.path[-1], MISSING) if (part := field.of(key)) is MISSING else part


def name_in_key(key: Any, naming: Sequence[Field]) -> list[Any] | None:
    """The unchecked values of these fields, or None if the decoded key does not hold them."""
    if isinstance(key, dict):
        parts = [in_key(key, field) for field in naming]
    else:
        parts = key if isinstance(key, list) else [key]
    return parts if len(parts) == len(naming) and all(type(part) in (int, str) for part in parts) else None


def _decoded(key: bytes, is_msgpack: bool) -> Any:
    """As JSON, msgpack or plain text. A single character is text, though msgpack has numbers of one byte too."""
    with suppress(EdgeError):
        found = envelopes.unframed(key, decode_json)
        if isinstance(found, dict | list | str):  # A bare number is read as text is, so `1e5` stays a name.
            return found
    text = None
    with suppress(UnicodeDecodeError):
        text = key.decode() if key.decode().isprintable() else None
    if text is None or (is_msgpack and not key[:1].isascii()):
        with suppress(EdgeError):
            return decode_msgpack(key)
    if text and (struct := _STRUCT.fullmatch(text)):
        columns = (column.partition("=") for column in re.split(r",(?=\w+=)", struct[1]))
        return {name: id_from_text(value) for name, _, value in columns}
    return text and id_from_text(text)
