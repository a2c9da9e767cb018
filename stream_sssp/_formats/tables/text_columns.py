"""A table's cells as columns: found by the scanner where a block's lines are regular, and else split line by line."""

import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from stream_sssp._edges.types import Floats
from stream_sssp._edges.values import ids_from_text
from stream_sssp._errors import EdgeError
from stream_sssp._formats.columns.column import Column, Integers, Table, Times, Words
from stream_sssp._formats.columns.literals import parse_weight
from stream_sssp._formats.tables.scanner import Scanner

# What Python strips as white space beyond ASCII, a byte-order mark, and bytes that could not be decoded.
_NEEDS_CARE = re.compile("[\x85\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000\ufeff\ud800-\udfff]")
_DECIMALS = {mark: re.compile(f"-?[0-9]{{1,30}}([{mark}][0-9]*)?") for mark in ".,"}


class TextColumn(Column):
    def __init__(self, cells: Sequence[str], decimal_mark: str) -> None:
        super().__init__(cells)
        self._mark = decimal_mark

    def integers(self) -> Integers | None:
        try:
            ids = ids_from_text(list(self.values()))
        except EdgeError:
            return None
        return None if ids.dtype == object else ids

    @cached_property
    def numbers(self) -> Floats:
        is_plain = _DECIMALS[self._mark].fullmatch
        return np.array([float(cell.replace(",", ".")) if is_plain(cell) else np.nan for cell in self.values()])

    def weight(self, row: int, may_delete: bool) -> float:
        return parse_weight(self.value(row), self._mark, may_delete)


class _ScannedColumn(TextColumn):
    def __init__(self, scanner: Scanner, at: int, decimal_mark: str) -> None:
        super().__init__((), decimal_mark)
        self._scanner, self._at = scanner, at

    def values(self) -> Sequence[str]:
        self._values = self._values or self._scanner.texts(self._at)
        return self._values

    def value(self, row: int) -> str:
        return self._scanner.text(row, self._at)

    @cached_property
    def _integers(self) -> Integers | None:
        return self._scanner.integers(self._at)  # type: ignore[no-any-return]

    def integers(self) -> Integers | None:
        return self._integers

    @cached_property
    def _numbers(self) -> tuple[Floats, bool]:
        return self._scanner.numbers(self._at, self._mark)

    @cached_property
    def numbers(self) -> Floats:
        return self._numbers[0]

    def may_hold_text(self) -> bool:
        return self._numbers[1]

    def dates(self) -> Times | None:
        return self._scanner.dates(self._at) if not self.value(0).isdecimal() else None

    @cached_property
    def words(self) -> Words:
        return Words(*self._scanner.words(self._at, False))

    @cached_property
    def phrases(self) -> Words:
        return Words(*self._scanner.words(self._at, True))


def scan(text: str, delimiter: str, width: int, decimal_mark: str) -> Table | None:
    """A row for each line, or None unless all lines are regular."""
    if not (delimiter == "\t" or " " <= delimiter <= "~") or delimiter == '"':
        return None
    if (delimiter == " " and ("#" in text or '"' in text)) or (not text.isascii() and _NEEDS_CARE.search(text)):
        return None
    scanner = Scanner(text.encode(), delimiter, width)
    if not scanner.size and delimiter == " ":  # Any run of white space is one delimiter.
        scanner = Scanner("\n".join(map(" ".join, map(str.split, text.split("\n")))).encode(), " ", width)
    if not scanner.size:
        return None
    return Table(scanner.size, [_ScannedColumn(scanner, at, decimal_mark) for at in range(width)])
