"""Reads one JSON array of records, a record at a time, so that it may be of any length and on one line."""

import itertools
import json
import re
from collections.abc import Iterator

from stream_sssp._errors import FormatError
from stream_sssp._formats.bytes.decoders import decode_json
from stream_sssp._formats.files.nested import with_nested
from stream_sssp._formats.objects.file_records import FileRecords
from stream_sssp._formats.rows import MAX_ROW_BYTES, BadRow, Block, ReadOptions, Warn

_OPENING = re.compile(r"\s*\[\s*(\{\s*[\"}]|\[\s*[-\d\"]|\]\s*\Z)")
_UNDECIDED = re.compile(r"\s*(\[\s*([{\[]\s*)?)?")
_COMMENTS = re.compile(r"(\s*+(#|%|//)[^\r\n]*+)*+")
_SPACE = re.compile(r"[\s\x1a]*")
# What may come next, outside a record, and what may follow that. A record is "r".
_GRAMMAR = {"[": ("r", "]"), "r": (",", "]"), ",": ("r",), "]": ("[",)}


def opens_array(texts: Iterator[str]) -> tuple[bool, Iterator[str]]:
    """Whether the text is an array of records, and the text again. No more is read than a first row would need."""
    head = ""
    for text in texts:
        head += text
        if not _UNDECIDED.fullmatch(head, _skip(_COMMENTS, head, 0)) or len(head) > MAX_ROW_BYTES:
            break
    opening = _OPENING.match(head, _skip(_COMMENTS, head, 0))
    return bool(opening), itertools.chain([head[opening.start() :] if opening else head], texts)


def read_json_array(texts: Iterator[str], options: ReadOptions, warn: Warn) -> Iterator[Block | BadRow]:
    reader, decode = FileRecords(options, warn), with_nested(decode_json, options)
    count, rest, last = 0, "", "]"
    for text in itertools.chain(texts, [None]):
        records, rest, last, fault = _split(rest + (text or ""), last)
        yield from reader.read(count + 1, records, decode)
        count += len(records)
        if fault and (text is None or len(rest) > MAX_ROW_BYTES or not rest):
            raise FormatError(f"record {count + 1}: not valid JSON, cut off, or longer than 1 MiB ({fault})")
    if last != "]":
        raise FormatError(f"record {count + 1}: the file is cut off before the array's `]`")


def _split(text: str, last: str) -> tuple[list[str], str, str, str | None]:
    """The whole records, the start of one that more text may complete, the last token, and what stopped the split."""
    records: list[str] = []
    decoder, at = json.JSONDecoder(), 0
    while (at := _skip(_SPACE, text, at)) < len(text):
        token = text[at] if text[at] in _GRAMMAR[last] and text[at] != "r" else "r"
        if token not in _GRAMMAR[last]:
            return records, "", last, f"unexpected {text[at]!r}"
        try:
            end = decoder.raw_decode(text, at)[1] if token == "r" else at + 1
        except (ValueError, RecursionError) as error:
            return records, text[at:], last, getattr(error, "msg", "nested too deeply, or too long a number")
        if token == "r":
            records.append(text[at:end])
        at, last = end, token
    return records, "", last, None


def _skip(pattern: re.Pattern[str], text: str, at: int) -> int:
    skipped = pattern.match(text, at)
    return skipped.end() if skipped else at
