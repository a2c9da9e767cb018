"""Bytes to numbered lines of text: the one place that knows encodings and line endings."""

import codecs
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stream_sssp._errors import FormatError
from stream_sssp._formats.rows import MAX_ROW_BYTES

COMMENT_MARKS = ("#", "%", "//")

_TOTAL = re.compile(r'\s*"?((grand )?totals?|sum):?"?\s*[,;|\t]', re.IGNORECASE)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Undecodable(FormatError):
    pass


class Lines(NamedTuple):
    """Complete lines. They are split only on demand, because plain rows are parsed without that."""

    first: int
    """The number of the first line, from 1."""
    text: str
    """Each line with its line feed."""

    @property
    def texts(self) -> list[str]:
        return self.text.split("\n")[:-1]

    @staticmethod
    def of(first: int, texts: list[str]) -> "Lines":
        return Lines(first, "\n".join([*texts, ""]))


def is_content(line: str) -> bool:
    """False for a comment, and for a row that is blank or holds only empty cells."""
    return bool(line.strip().strip(' \t,;|"\xa0\x1a\ufeff')) and not line.lstrip().startswith(COMMENT_MARKS)


def is_total(line: str) -> bool:
    """Whether a table's last line looks like a spreadsheet's sum."""
    return bool(_TOTAL.match(line))


def decode(head: bytes, chunks: Iterator[bytes], encoding: str | None) -> Iterator[str]:
    """Undecodable bytes stay in as lone surrogates, so that they fail their own row only."""
    encoding = _encoding(head, encoding)
    decoder = codecs.getincrementaldecoder(encoding)("surrogateescape")
    for chunk in itertools.chain(chunks, [None]):
        try:
            yield decoder.decode(chunk or b"", final=chunk is None)
        except UnicodeError as error:
            raise Undecodable(f"not valid {encoding} text ({error}); see --encoding") from None


def read_lines(texts: Iterator[str]) -> Iterator[Lines]:
    """Complete lines."""
    number, carry, after_return = 1, "", False
    while True:
        try:
            if (text := next(texts, None)) is None:
                break
        except Undecodable as error:
            raise FormatError(f"line {number} or later: {error}") from None
        if text:
            text, after_return = text.removeprefix("\n") if after_return else text, text.endswith("\r")
        if "\r" in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        end = text.rfind("\n") + 1
        if end:
            whole, carry = carry + text[:end], text[end:]
            _check_length(whole[: whole.index("\n")], number)
            yield Lines(number, whole)
            number += _count_lines(whole)
        else:
            carry += text
        _check_length(carry, number)
    if carry:
        yield Lines(number, carry + "\n")


def _count_lines(text: str) -> int:
    if not text.isascii():
        return text.count("\n")
    return int(np.count_nonzero(np.frombuffer(text.encode(), np.uint8) == ord("\n")))  # Several times as fast.


def _check_length(line: str, number: int) -> None:
    if len(line) > MAX_ROW_BYTES // 4 and len(line.encode(errors="replace")) > MAX_ROW_BYTES:
        raise FormatError(f"line {number}: the line is longer than 1 MiB")


def _encoding(head: bytes, given: str | None) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if given:
        return given
    zeros = "".join("x" if byte else "0" for byte in head[:4])
    return {"x0x0": "utf-16-le", "0x0x": "utf-16-be", "x000": "utf-32-le", "000x": "utf-32-be"}.get(zeros, "utf-8")
