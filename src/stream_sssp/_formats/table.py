"""Reads the rows of a table whose layout is known. A block of plain rows is converted whole."""

from collections.abc import Iterator
from itertools import repeat

import numpy as np

from stream_sssp._engine.types import Edges
from stream_sssp._engine.values import id_from_text, ids_from_text, weight_column
from stream_sssp._errors import EdgeError
from stream_sssp._formats.cells import OpenQuote, parse_weight, split
from stream_sssp._formats.layout import Layout
from stream_sssp._formats.lines import COMMENT_MARKS, Lines, is_content
from stream_sssp._formats.rows import MAX_ROW_BYTES, BadRow, Block, ReadOptions, Row, Warn, check_op, parse_each

_NEEDS_CARE = ('"', "#", "%", "//", "\0", "\ufeff")
_MOST_LINES_IN_A_CELL = 100


def read_table(blocks: Iterator[Lines], layout: Layout, options: ReadOptions, warn: Warn) -> Iterator[Block | BadRow]:
    table = _Table(layout, options.ops, warn)
    for first, texts in blocks:
        skipped = max(0, layout.first_row - first)
        first, texts = first + skipped, texts[skipped:]
        edges = table.parse_plain(texts) if texts and not table.open_lines else None
        if edges is not None:
            yield Block(edges, range(first, first + len(texts)))
        else:
            yield from parse_each(table.join_quoted(list(enumerate(texts, first)), False), table.parse_row)
    yield from parse_each(table.join_quoted([], True), table.parse_row)


class _Table:
    def __init__(self, layout: Layout, ops: tuple[str, ...], warn: Warn) -> None:
        self.layout = layout
        self._ops = ops
        self._warn = warn
        self.open_lines: list[tuple[int, str]] = []

    def parse_plain(self, texts: list[str]) -> Edges | None:
        """All rows at once, or None if any of them needs a closer look."""
        layout, delimiter, width = self.layout, self.layout.delimiter, self.layout.width
        joined = delimiter.join(texts)
        if layout.columns.op is not None or any(mark in joined for mark in _NEEDS_CARE):
            return None
        if delimiter == " ":
            cells, widths = joined.split(), set(map(len, map(str.split, texts)))
        else:
            cells, widths = (
                joined.split(delimiter),
                {count + 1 for count in set(map(str.count, texts, repeat(delimiter)))},
            )
        if widths != {width}:
            return None
        ends = []
        try:
            for at in (layout.columns.tail, layout.columns.head):
                ids = ids_from_text(cells[at::width])
                if ids.dtype == object:
                    trimmed = list(map(str.strip, cells[at::width]))
                    if "" in trimmed or (layout.header and layout.header[at] in trimmed):
                        return None
                    ids = ids_from_text(trimmed)
                ends.append(ids)
            at_weight = layout.columns.weight
            weights = np.ones(len(texts)) if at_weight is None else weight_column(self._floats(cells[at_weight::width]))
        except ValueError:
            return None
        return Edges(ends[0], ends[1], weights)

    def _floats(self, cells: list[str]) -> list[float]:
        joined = "\n".join(cells)
        if "_" in joined or not joined.isascii() or (self.layout.decimal_mark == "," and "." in joined):
            raise ValueError("float() would be too lenient")
        return list(map(float, joined.replace(",", ".").split("\n") if self.layout.decimal_mark == "," else cells))

    def join_quoted(self, lines: list[tuple[int, str]], at_end: bool) -> Iterator[tuple[int, str]]:
        """Rows from lines. A quoted cell may span lines; one that never closes spoils its first line only."""
        lines, self.open_lines = self.open_lines + lines, []
        at = 0
        while at < len(lines):
            number, text = lines[at]
            end = at + 1
            if '"' in text and is_content(text):
                while self._is_open(text) and end - at < _MOST_LINES_IN_A_CELL and len(text) <= MAX_ROW_BYTES:
                    if end == len(lines):
                        if at_end:
                            break
                        self.open_lines = lines[at:]
                        return
                    text += "\n" + lines[end][1]
                    end += 1
                if end > at + 1 and not self._is_row(text):
                    text, end = lines[at][1], at + 1
            if text.startswith(COMMENT_MARKS) and self._is_hidden_row(text):
                self._warn(
                    "comment",
                    f"line {number}: skipped as a comment; if such lines are rows, quote their first cells",
                )
            yield number, text
            at = end

    def _is_open(self, text: str) -> bool:
        if text.count('"') % 2 == 0:
            return False
        try:
            split(text, self.layout.delimiter)
        except EdgeError as error:
            return isinstance(error, OpenQuote)
        return False

    def _is_row(self, text: str) -> bool:
        try:
            self.parse_row(text)
        except EdgeError:
            return False
        return True

    def _is_hidden_row(self, comment: str) -> bool:
        """Whether a comment would be a good row. Among ids split by spaces, any two words would."""
        is_prose = self.layout.columns.weight is None and self.layout.delimiter == " "
        return not is_prose and self._is_row("x" + comment)

    def parse_row(self, text: str) -> Row | None:
        if not is_content(text):
            return None
        layout, columns = self.layout, self.layout.columns
        cells = split(text, layout.delimiter)
        if len(cells) < layout.width or any(cells[layout.width :]):
            raise EdgeError(f"expected {layout.width} columns, found {len(cells)}")
        if cells[: layout.width] == layout.header:
            return None
        if columns.op is not None and cells[columns.op]:
            check_op(cells[columns.op], self._ops)
        tail, head = cells[columns.tail], cells[columns.head]
        if not tail or not head:
            raise EdgeError("a vertex id is empty")
        if "\n" in tail + head or "\0" in tail + head:
            raise EdgeError("a vertex id holds a line break or a NUL byte")
        weight = 1.0 if columns.weight is None else parse_weight(cells[columns.weight], layout.decimal_mark)
        return id_from_text(tail), id_from_text(head), weight
