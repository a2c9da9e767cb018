"""Tells GraphML and GeoJSON from other text, reading no more than a first row would need."""

import codecs
import itertools
import json
import re
from collections.abc import Iterator

from stream_sssp._errors import FormatError, quoted
from stream_sssp._formats.bytes.containers import peek
from stream_sssp._formats.bytes.lines import decode
from stream_sssp._formats.rows import MAX_ROW_BYTES

_DECLARATION_BYTES = 100
_DECLARED = re.compile(rb"""<\?xml[^>]*\sencoding\s*=\s*["'](?!(?i:utf))([\w.-]+)""")
_XML = re.compile(r"<(\?xml\s|!--|!DOCTYPE\s|(\w+:)?graphml[\s>]|gexf\s)")
_FEATURE = re.compile(r'"type"\s*:\s*"Feature(Collection)?"')
_LINE = re.compile(r"[^\r\n]*")


def open_text(head: bytes, chunks: Iterator[bytes], encoding: str | None) -> tuple[str | None, Iterator[str]]:
    """`graphml` for any XML, `geojson` or None; and the text."""
    if head.startswith(b"<?xm") and not encoding:
        head, chunks = peek(chunks, _DECLARATION_BYTES)
        encoding = _declared_encoding(head)
    texts, start, kind = decode(head, chunks, encoding), "", None
    for text in texts:
        start += text
        kind, is_sure = _kind(start.lstrip())
        if is_sure or len(start) > MAX_ROW_BYTES:
            break
    return kind, itertools.chain([start.lstrip() if kind else start], texts)


def _declared_encoding(head: bytes) -> str | None:
    """Unless it is a form of Unicode, which shows in the bytes themselves."""
    if not (declared := _DECLARED.match(head)):
        return None
    name = declared[1].decode()
    try:
        "".encode(name), codecs.getincrementaldecoder(name)
    except (LookupError, UnicodeError):
        raise FormatError(f"the XML declares the unknown encoding {quoted(name)}; see --encoding") from None
    return name


def _kind(start: str) -> tuple[str | None, bool]:
    """The kind so far, and whether more text would leave it at that."""
    if not start.startswith(("<", "{")):
        return None, bool(start)
    line = found[0] if (found := _LINE.match(start)) else start
    has_ended = len(line) < len(start)
    if start[0] == "<":
        return ("graphml", True) if _XML.match(start) else (None, has_ended)
    try:
        record = json.JSONDecoder().raw_decode(line)[0]
    except (ValueError, RecursionError):
        spans_lines = line.rstrip().endswith(("{", "[", ",")) or "FeatureCollection" in line
        if has_ended and not spans_lines:
            return None, True
        feature = _FEATURE.search(start)
        return "geojson" if feature else None, bool(feature and (feature[1] or has_ended))
    is_feature = record.get("type") == "Feature" and "properties" in record
    return "geojson" if is_feature or record.get("type") == "FeatureCollection" else None, True
