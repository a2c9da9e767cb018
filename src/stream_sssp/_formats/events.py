"""Edge events as the values of Kafka records: `{"u": ..., "v": ..., "w": ...}` in msgpack or JSON."""

from collections.abc import Callable
from contextlib import suppress
from operator import attrgetter
from typing import Any, NamedTuple

import msgspec

from stream_sssp._engine.types import Edges
from stream_sssp._engine.values import check_id, check_weight, id_column, weight_column
from stream_sssp._errors import EdgeError
from stream_sssp._formats.names import is_weight
from stream_sssp._formats.records import decode_json, decode_msgpack
from stream_sssp._formats.rows import Row, check_op


class Event(msgspec.Struct, gc=False):
    u: int | str
    v: int | str
    w: float = 1.0
    op: str | msgspec.UnsetType = msgspec.UNSET


class Codec(NamedTuple):
    encode: Callable[[Any], bytes]
    decode_event: Callable[[Any], Event]
    decode_any: Callable[[bytes], Any]

    def edges(self, values: list[bytes | None]) -> Edges | None:
        """All of the events at once, or None if any of them needs a closer look."""
        try:
            events = list(map(self.decode_event, values))
            for op in set(map(attrgetter("op"), events)) - {msgspec.UNSET}:
                check_op(op)
            tails, heads, weights = (list(map(attrgetter(name), events)) for name in "uvw")
            return Edges(id_column(tails), id_column(heads), weight_column(weights))
        except (ValueError, TypeError, RecursionError, msgspec.DecodeError):
            return None

    def edge(self, value: bytes | None) -> Row:
        if not value:
            raise EdgeError("the value is null" if value is None else "the value is empty")
        try:
            event = self.decode_any(value)
        except EdgeError as error:
            looks_like_json = value.startswith(b"{") and self.decode_any is decode_msgpack
            raise EdgeError(error.reason + "; for JSON, pass --input-format json" * looks_like_json) from None
        if not isinstance(event, dict) or "u" not in event or "v" not in event:
            raise EdgeError("the value must be a map with the fields u and v")
        if "op" in event:
            check_op(event["op"])
        return check_id(event["u"]), check_id(event["v"]), check_weight(event.get("w", 1.0))

    def misnamed_weight(self, value: bytes) -> str | None:
        """In a good event without `w`, a field that is named like a weight."""
        with suppress(EdgeError):
            if "w" not in (event := self.decode_any(value)):
                return next((name for name in event if isinstance(name, str) and is_weight(name)), None)
        return None


CODECS = {
    "msgpack": Codec(msgspec.msgpack.Encoder().encode, msgspec.msgpack.Decoder(Event).decode, decode_msgpack),
    "json": Codec(msgspec.json.Encoder().encode, msgspec.json.Decoder(Event).decode, decode_json),
}
