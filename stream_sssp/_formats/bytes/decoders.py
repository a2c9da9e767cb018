"""One JSON or msgpack value, or the reason why it is none."""

import json
from typing import Any

import msgpack
import msgspec

from stream_sssp._errors import EdgeError


def decode_json(data: str | bytes) -> Any:
    try:
        return msgspec.json.decode(data)
    except (ValueError, RecursionError, msgspec.DecodeError):
        pass
    try:  # The lenient parser reads NaN and Infinity, which then get the better message.
        return json.loads(data.lstrip("\ufeff") if isinstance(data, str) else data)
    except RecursionError:
        raise EdgeError("not valid JSON: nested too deeply") from None
    except ValueError as error:
        raise EdgeError(f"not valid JSON: {getattr(error, 'msg', 'undecodable text or number')}") from None


def decode_msgpack(data: bytes) -> Any:
    try:
        return msgpack.unpackb(data, strict_map_key=False)
    except (ValueError, TypeError, msgpack.UnpackException) as error:
        raise EdgeError(f"not valid msgpack ({type(error).__name__})") from None
