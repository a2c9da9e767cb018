"""Reads edge files of self-describing records: JSON Lines and msgpack."""

from collections.abc import Iterator
from typing import Any

import msgpack

from stream_sssp._errors import FormatError
from stream_sssp._formats.bytes.decoders import decode_json, decode_msgpack
from stream_sssp._formats.bytes.lines import Lines, is_content
from stream_sssp._formats.files.nested import with_nested
from stream_sssp._formats.objects.file_records import NO_RECORD, FileRecords
from stream_sssp._formats.rows import MAX_ROW_BYTES, BadRow, Block, ReadOptions, Warn


def read_jsonl(blocks: Iterator[Lines], options: ReadOptions, warn: Warn) -> Iterator[Block | BadRow]:
    reader, decode = FileRecords(options, warn), with_nested(_decode_line, options)
    for lines in blocks:
        yield from reader.read(lines.first, lines.texts, decode)


def _decode_line(text: str) -> Any:
    return decode_json(text) if text.startswith(("{", "[")) or is_content(text) else NO_RECORD


def read_msgpack(chunks: Iterator[bytes], options: ReadOptions, warn: Warn) -> Iterator[Block | BadRow]:
    reader, decode = FileRecords(options, warn), with_nested(decode_msgpack, options)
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
        yield from reader.read(count + 1, records, decode)
        count, start, data = count + len(records), start + used, data[used:]
        if fault or len(data) > MAX_ROW_BYTES:
            raise FormatError(f"record {count + 1}: {fault or 'the record is longer than 1 MiB'}")
    if data:
        raise FormatError(f"record {count + 1}: the file is cut off")
