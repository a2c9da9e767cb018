"""Avro in a schema registry's frame: a zero, the schema's id in four bytes, and the datum."""

import io
import json
import re
from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache
from importlib import import_module
from typing import Any

import msgspec

from stream_sssp._edges.deltas import DETAILS, Holds
from stream_sssp._errors import EdgeError, Failure, brief, quoted
from stream_sssp._formats.wire import avro_schemas

_FRAME_BYTES = 5
_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_ID = ["long", "string"]
_DETAIL_TYPES: dict[Holds, list[Any]] = {
    Holds.TIME: ["long", "double", "string"],
    Holds.VERTEX: _ID,
    Holds.LINK: [*_ID, {"type": "array", "items": _ID}],
}


def _record(name: str, required: dict[str, Any], optional: dict[str, list[Any]]) -> str:
    fields = [{"name": field, "type": kind} for field, kind in required.items()]
    fields += [{"name": field, "type": ["null", *kinds], "default": None} for field, kinds in optional.items()]
    return json.dumps({"type": "record", "name": name, "namespace": "stream_sssp", "fields": fields})


DELTA_SCHEMA = _record(
    "Delta",
    {"source": ["null", *_ID], "t": "long", "vertex": _ID, "distance": ["null", "double"]},
    {"graph": ["string"]} | {detail.name: _DETAIL_TYPES[detail.holds] for detail in DETAILS},
)
"""It is the same under any settings. Users' registries hold it, so it may only gain optional fields."""


@lru_cache(maxsize=256)
def event_schema(names: tuple[str, ...]) -> str:
    """Every field is optional and of one type, so a registry finds any two of these compatible."""
    for name in names:
        if not _NAME.fullmatch(name):
            raise Failure(f"Avro allows no field named {quoted(name)}; rename the column, or pick another format")
    return _record("Event", {}, {name: ["boolean", "long", "double", "string"] for name in names})


def library() -> Any:
    try:
        import fastavro
    except ImportError:
        raise Failure("Avro needs the `avro` extra: pip install fastavro") from None
    fastavro.read.LOGICAL_READERS.update(avro_schemas.LOGICAL_READERS)
    return fastavro


def schema_id(data: bytes | None) -> int | None:
    """None if the data has no frame. An id is a positive 32-bit integer, and no registry is asked for any other."""
    if not data or data[0] or len(data) < _FRAME_BYTES:
        return None
    return number if (number := int.from_bytes(data[1:_FRAME_BYTES], signed=True)) > 0 else None


class Schema:
    def __init__(self, number: int, text: str, referred: Sequence[str] = ()) -> None:
        """`referred` define the names that `text` uses, each before its first use. Raises `EdgeError`."""
        self._avro, self._number, self._frame = library(), number, b"\0" + number.to_bytes(_FRAME_BYTES - 1)
        named: dict[str, Any] = {}
        try:
            for each in (*referred, text):
                self._parsed = self._avro.parse_schema(json.loads(each, object_hook=avro_schemas.lenient), named)
            self.outline = avro_schemas.outline(self._parsed, named)
            """The fields' defaults, as Connect would send them with a record."""
            is_recursive = avro_schemas.is_recursive(list(named.values()))
        except Exception as error:  # The library raises whatever a malformed schema leads to.
            raise EdgeError(f"the registry's schema {number} is not valid Avro: {brief(error)}") from None
        # The compiled reader has no limit on depth, so a deep record would end the process, and each one after it.
        self._read = (import_module("fastavro._read_py") if is_recursive else self._avro).schemaless_reader

    def decode(self, data: bytes) -> Any:
        """As JSON would have it, with dates in ISO 8601 and bytes in base64; but a decimal stays one."""
        datum = io.BytesIO(data[_FRAME_BYTES:])
        try:
            value = msgspec.to_builtins(self._read(datum, self._parsed), builtin_types=[Decimal])
        except Exception as error:  # The same goes for malformed data.
            raise EdgeError(f"not valid Avro of the schema {self._number} ({type(error).__name__})") from None
        if datum.read(1):
            raise EdgeError(f"not valid Avro of the schema {self._number} (bytes are left over)")
        return value

    def encode(self, value: Any) -> bytes:
        data = io.BytesIO()
        data.write(self._frame)
        try:
            self._avro.schemaless_writer(data, self._parsed, msgspec.to_builtins(value), disable_tuple_notation=True)
        except (ValueError, TypeError, OverflowError) as error:
            raise Failure(f"cannot write {brief(value)} as Avro: {brief(error)}") from None
        return data.getvalue()
