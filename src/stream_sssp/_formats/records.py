"""Reads edge files of self-describing records: JSON Lines and msgpack."""

import json
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import msgpack
import msgspec

from stream_sssp._engine.values import check_id, check_weight
from stream_sssp._errors import EdgeError, FormatError
from stream_sssp._formats.cells import UNIX_TIME
from stream_sssp._formats.lines import Lines, is_content
from stream_sssp._formats.names import Columns, choose
from stream_sssp._formats.rows import MAX_ROW_BYTES, BadRow, Block, ReadOptions, Row, Warn, check_op, parse_each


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


def read_jsonl(blocks: Iterator[Lines], options: ReadOptions, warn: Warn) -> Iterator[Block | BadRow]:
    edge = _Records(options, warn).edge

    def parse(text: str) -> Row | None:
        if text.strip() == "[":
            raise EdgeError("this starts one JSON array; write one record a line, as `jq -c '.[]'` does")
        return edge(decode_json(text)) if is_content(text) else None

    for first, texts in blocks:
        yield from parse_each(enumerate(texts, first), parse)


def read_msgpack(chunks: Iterator[bytes], options: ReadOptions, warn: Warn) -> Iterator[Block | BadRow]:
    edge = _Records(options, warn).edge
    splitter = msgpack.Unpacker(max_buffer_size=4 * MAX_ROW_BYTES)
    count, start, data = 0, 0, b""
    for chunk in chunks:
        splitter.feed(chunk)
        data += chunk
        records: list[bytes] = []
        used, fault = 0, None
        try:
            while True:
                splitter.skip()
                end = splitter.tell() - start
                if end - used > MAX_ROW_BYTES:
                    break
                records.append(data[used:end])
                used = end
        except msgpack.OutOfData:
            pass
        except (ValueError, msgpack.UnpackException):
            fault = "not valid msgpack"
        yield from parse_each(enumerate(records, count + 1), lambda record: edge(decode_msgpack(record)))
        count, start, data = count + len(records), start + used, data[used:]
        if fault or len(data) > MAX_ROW_BYTES:
            raise FormatError(f"record {count + 1}: {fault or 'the record is longer than 1 MiB'}")
    if data:
        raise FormatError(f"record {count + 1}: the file is cut off")


class _Records:
    def __init__(self, options: ReadOptions, warn: Warn) -> None:
        self._options = options
        self._warn = warn
        self._fields = lru_cache(maxsize=64)(self._choose)
        self._is_first_array = True

    def edge(self, record: Any) -> Row:
        if isinstance(record, dict):
            values, columns = list(record.values()), self._fields(tuple(k if type(k) is str else "?" for k in record))
        elif isinstance(record, list) and (self._options.columns or len(record) in (2, 3)):
            values, columns = record, self._fields(("u", "v", "w", *[""] * len(record))[: len(record)])
            if self._is_first_array and len(record) == 3 and not self._options.columns:
                self._is_first_array = False
                if type(record[2]) in (int, float) and UNIX_TIME.fullmatch(str(record[2])):
                    self._warn("time", f"{record[2]} looks like a timestamp, and is read as a weight; see --columns")
        else:
            raise EdgeError('a record must be a map like {"u": 1, "v": 2, "w": 0.5}, or an array [u, v, w]')
        if columns.op is not None:
            check_op(values[columns.op], self._options.ops)
        weight = 1.0 if columns.weight is None else check_weight(values[columns.weight])
        return check_id(values[columns.tail]), check_id(values[columns.head]), weight

    def _choose(self, names: tuple[str, ...]) -> Columns:
        return choose(names, self._options.columns, lambda doubt: self._warn("weight", doubt))
