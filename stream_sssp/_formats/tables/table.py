"""Reads the rows of a table whose layout is known. A block of plain rows is converted whole."""

import re
from collections.abc import Iterator
from functools import cached_property
from itertools import repeat

import numpy as np

from stream_sssp._edges.types import Edges
from stream_sssp._edges.values import ids_from_text, weight_column
from stream_sssp._errors import EdgeError
from stream_sssp._formats.bytes.lines import COMMENT_MARKS, Lines, is_content, is_total
from stream_sssp._formats.columns.literals import parse_weight
from stream_sssp._formats.columns.meaning import Meaning, Reading
from stream_sssp._formats.columns.names import names_an_edge
from stream_sssp._formats.columns.operations import WORDS
from stream_sssp._formats.columns.spellings import Spellings
from stream_sssp._formats.rows import DELIMITERS, MAX_ROW_BYTES, BadRow, Block, ReadOptions, Row, Warn, parse_each
from stream_sssp._formats.tables.cells import OpenQuote, split
from stream_sssp._formats.tables.layout import Layout
from stream_sssp._formats.tables.number_rows import parse_numbers

_NEEDS_CARE = ('"', "#", "%", "//", "\0", "\ufeff")
_MOST_LINES_IN_A_CELL = 100


def read_table(blocks: Iterator[Lines], layout: Layout, options: ReadOptions, warn: Warn) -> Iterator[Block | BadRow]:
    for notice in layout.notices:
        warn(notice, notice)
    table = _Table(layout, options, warn)
    last = ""
    for lines in blocks:
        skipped = max(0, layout.first_row - lines.first)
        for number, text in enumerate(lines.text.split("\n", skipped)[:-1], lines.first):
            table.check_comment(number, text)
        first, text = lines.first + skipped, lines.text.split("\n", skipped)[-1]
        last = text.rstrip().rpartition("\n")[2] or last
        if text and not table.open_lines and (edges := table.parse_numbers(text)):
            yield Block(edges, range(first, first + edges.size))
            continue
        texts = Lines(first, text).texts
        edges = table.parse_plain(texts) if texts and not table.open_lines else None
        if edges is not None:
            yield Block(edges, range(first, first + len(texts)))
        else:
            yield from parse_each(table.join_quoted(list(enumerate(texts, first)), False), table.parse_row)
    yield from parse_each(table.join_quoted([], True), table.parse_row)
    if is_total(last):
        warn("total", "the last row looks like a total, and is read like any other; remove it if it is one")


def _quotes_hide_nothing(cells: str, delimiter: str) -> bool:
    """Whether each cell is bare, or is just a pair of quotes around what could stand bare."""
    bare, end = f'[^"{re.escape(delimiter)}]*+', re.escape(delimiter)
    return bool(re.fullmatch(f'(?:(?:"{bare}"|{bare}){end})*+', cells + delimiter))


class _Table:
    def __init__(self, layout: Layout, options: ReadOptions, warn: Warn) -> None:
        self.layout = layout
        self._options = options
        self._warn = warn
        self.open_lines: list[tuple[int, str]] = []
        ends = layout.columns.tail, layout.columns.head
        rows = [cells for cells in layout.sample if cells != layout.header and len(cells) > max(ends)]
        ids = [cells[at] for cells in rows for at in ends]
        self._has_marked_ids = any(text.startswith(COMMENT_MARKS) for text in ids)
        self._spellings = Spellings(options.source, warn, ids)
        reading = Reading(options, warn, self._spellings.of_cells, self._weight)
        self._meaning = Meaning(layout.names or [""] * layout.width, layout.columns, reading, rows)

    def _weight(self, cell: str, may_delete: bool) -> float:
        return parse_weight(cell, self.layout.decimal_mark, may_delete)

    @cached_property
    def _trial(self) -> "_Table":
        """A twin on which a text is tried, as reading a row can warn, and bears on later rows."""
        return _Table(self.layout, self._options, lambda *_: None)

    def parse_numbers(self, text: str) -> Edges | None:
        """All rows at once, if they hold nothing but plain numbers."""
        layout = self.layout
        if layout.decimal_mark != "." or layout.delimiter not in DELIMITERS.values() or not text.isascii():
            return None
        if not self._meaning.is_plain:
            return None
        tail, head, weight, op = (-1 if column is None else column for column in layout.columns)
        edges = parse_numbers(text.encode(), layout.delimiter, layout.width, (tail, head, weight, op))
        if edges is None or not self._meaning.takes_at_once(edges):
            return None
        self._spellings.of_values(edges.tails[0], edges.heads[0])  # It learns that the file has integer ids.
        return edges

    def parse_plain(self, texts: list[str]) -> Edges | None:
        """All rows at once, or None if any of them needs a closer look."""
        layout, delimiter, width = self.layout, self.layout.delimiter, self.layout.width
        joined = delimiter.join(texts)
        if '"' in joined and delimiter != " " and _quotes_hide_nothing(joined, delimiter):
            joined = joined.replace('"', "")
        if layout.columns.op is not None or not self._meaning.is_plain or any(mark in joined for mark in _NEEDS_CARE):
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
        if not all(self._meaning.says_nothing(at, map(str.strip, cells[at::width])) for at in self._meaning.watched):
            return None
        ends, names = [], []
        try:
            for at in (layout.columns.tail, layout.columns.head):
                ids = ids_from_text(cells[at::width])
                if ids.dtype == object:
                    trimmed = list(map(str.strip, cells[at::width]))
                    if "" in trimmed or (layout.header and layout.header[at] in trimmed):
                        return None
                    ids = ids_from_text(trimmed)
                    names += trimmed
                ends.append(ids)
            at_weight = layout.columns.weight
            weights = np.ones(len(texts)) if at_weight is None else weight_column(self._floats(cells[at_weight::width]))
        except ValueError:
            return None
        if not self._spellings.take_as_they_are(names or [str(ends[0][0])]):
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
            self.check_comment(number, text)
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
            self._trial.parse_row(text)
        except EdgeError:
            return False
        return True

    def check_comment(self, number: int, text: str) -> None:
        """Warn of a comment that would be a good row."""
        layout, text = self.layout, text.lstrip()
        if not text.startswith(COMMENT_MARKS) or not self._is_row("x" + text):
            return
        cells = split(text, layout.delimiter)
        is_bare_mark = not cells[0].strip("#%/")
        if number < layout.first_row and (is_bare_mark or " " in cells[0] or names_an_edge(cells, None)):
            return
        is_prose = layout.columns.weight is None and layout.delimiter == " "  # Any two words would be a row.
        if not is_prose or (not is_bare_mark and (self._has_marked_ids or cells[-1].isdecimal())):
            self._warn(
                "comment", f"line {number}: skipped as a comment; if such lines are rows, quote their first cells"
            )

    def parse_row(self, text: str) -> list[Row]:
        if not is_content(text):
            return []
        layout, columns = self.layout, self.layout.columns
        cells = split(text, layout.delimiter)
        if cells[: layout.width] == layout.header and not any(cells[layout.width :]):
            return []
        op, last_end = None, max(columns.tail, columns.head)
        if (last := len(cells) - 1) > last_end and (last >= layout.width or last == columns.weight):
            op = WORDS.get(cells[last].lower())  # An operation may end a row that has no column for it.
            cells = cells[:last] if op else cells
        found = len(cells)
        cells += [""] * (layout.width - found)
        deletes, mark = self._meaning.deletes(cells, op)
        if found < (last_end + 1 if deletes else layout.width) or any(cells[layout.width :]):
            raise EdgeError(f"expected {layout.width} columns, found {found}")
        self._has_marked_ids = self._has_marked_ids or cells[columns.head].startswith(COMMENT_MARKS)
        return self._meaning.events(cells, deletes, mark)
