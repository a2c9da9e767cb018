"""The link that a tombstone's key names."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from stream_sssp._edges.values import id_from_text
from stream_sssp._errors import EdgeError
from stream_sssp._formats.bytes.decoders import decode_json, decode_msgpack
from stream_sssp._formats.columns.literals import MISSING
from stream_sssp._formats.wire import envelopes
from stream_sssp._formats.wire.fields import Field


def link_in_key(key: bytes | None, link: Sequence[Field], is_msgpack: bool) -> list[Any] | None:
    """The unchecked parts of the id, or None if the key does not hold them."""
    found = envelopes.unwrapped(_decoded(key, is_msgpack))[0] if key else None
    if isinstance(found, dict):
        parts = [found.get(field.path[-1]) if (part := field.of(found)) is MISSING else part for field in link]
    else:
        parts = found if isinstance(found, list) else [found]
    return parts if len(parts) == len(link) and all(type(part) in (int, str) for part in parts) else None


def _decoded(key: bytes, is_msgpack: bool) -> Any:
    """As JSON, msgpack or plain text. A single character is text, though msgpack has numbers of one byte too."""
    text = None
    with suppress(UnicodeDecodeError):
        text = key.decode() if key.decode().isprintable() else None
    with suppress(EdgeError):
        found = envelopes.unframed(key, decode_json)
        if isinstance(found, dict | list | str):  # A bare number is read as text is, so `1e5` stays a name.
            return found
    if text is None or (is_msgpack and not key[:1].isascii()):
        with suppress(EdgeError):
            return decode_msgpack(key)
    return text and id_from_text(text)
