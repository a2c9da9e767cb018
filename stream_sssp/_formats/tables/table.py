"""Reads the rows of a table whose layout is known: its lines become columns of cells, and those are converted."""

from collections.abc import Iterable, Iterator
from functools import cache, cached_property

from stream_sssp._errors import EdgeError, FormatError
from stream_sssp._formats.bytes.lines import COMMENT_MARKS, Lines, is_content, is_total
from stream_sssp._formats.columns.column import Table
from stream_sssp._formats.columns.converter import Converter, IdRules
from stream_sssp._formats.columns.names import names_an_edge
from stream_sssp._formats.columns.operations import WORDS
from stream_sssp._formats.columns.plan import fitted, make_plan
from stream_sssp._formats.columns.spellings import Spellings
from stream_sssp._formats.rows import MAX_ROW_BYTES, BadRow, Block, ReadOptions, Warn, explained
from stream_sssp._formats.tables.cells import OpenQuote, split
from stream_sssp._formats.tables.layout import Layout
from stream_sssp._formats.tables.text_columns import TextColumn, scan

_MOST_LINES_IN_A_CELL = 100


def read_table(
    blocks: Iterator[Lines], layout: Layout, options: ReadOptions, warn: Warn, is_symmetric: bool = False
) -> Iterator[Block | BadRow]:
    """`is_symmetric` is for a file that says of all its rows that they lead both ways."""
    reader = _TableReader(layout, options, warn, is_symmetric)
    reader.announce()
    for notice in layout.notices:
        warn(notice, notice)
    last = ""
    for first, text in blocks:
        if (skipped := layout.first_row - first) > 0:
            *above, text = text.split("\n", skipped)
            for number, line in enumerate(above, first):
                reader.check_comment(number, line)
            first += skipped
        if text:
            last = last if text.isspace() else text
            yield from reader.read(Lines(first, text))
    yield from reader.read_line_by_line([], at_end=True)
    if is_total(last.rstrip().rpartition("\n")[2]):
        warn("total", "the last row looks like a total, and is read like any other; remove it if it is one")


class _TableReader:
    def __init__(self, layout: Layout, options: ReadOptions, warn: Warn, is_symmetric: bool) -> None:
        self._layout, self._options, self._warn = layout, options, warn
        names = tuple(layout.names) or ("",) * layout.width
        try:
            plan = make_plan(names, layout.columns, fitted(options.roles, names, options.columns))
        except EdgeError as error:
            raise FormatError(error.reason) from None
        self._plan = plan._replace(is_symmetric=is_symmetric)
        self._open_lines: list[tuple[int, str]] = []
        self._last_end = max(layout.id_columns)
        # A link's deletion, a source or a time needs no ends, so in a feed a shorter row may be whole.
        self._least_cells = 1 if plan.is_feed and (plan.link or plan.op == 0 or plan.time == 0) else self._last_end + 1
        self._reads_last_word = options.op_column is None
        rows = [cells for cells in layout.sample if cells != layout.header and len(cells) > self._last_end]
        self._first_ids = [cells[at] for cells in rows for at in (plan.tail, plan.head) if at is not None]
        self._has_marked_ids = any(text.startswith(COMMENT_MARKS) for text in self._first_ids)
        self._converter = self._new_converter(warn)

    def _new_converter(self, warn: Warn) -> Converter:
        ids = IdRules.of(Spellings(self._options.source, warn, self._first_ids), as_text=True)
        return Converter(self._options, warn, ids, IdRules.of(Spellings((), warn), as_text=True))

    @cached_property
    def _trial(self) -> Converter:
        """A twin on which a text is tried, as reading a row can warn, and bears on later rows."""
        return self._new_converter(lambda *_: None)

    def announce(self) -> None:
        self._converter.announce(self._plan)

    def read(self, lines: Lines) -> Iterator[Block | BadRow]:
        layout = self._layout
        table = None if self._open_lines else scan(lines.text, layout.delimiter, layout.width, layout.decimal_mark)
        if table is None or not self._is_all_rows(table):
            return self.read_line_by_line(list(enumerate(lines.texts, lines.first)), at_end=False)
        if layout.delimiter == " " and not self._has_marked_ids and ("%" in lines.text or "/" in lines.text):
            self._has_marked_ids = any(
                head.startswith(COMMENT_MARKS) for head in table.columns[self._layout.id_columns[-1]].values()
            )
        texts = cache(lambda: lines.texts)
        rows = self._converter.convert(self._plan, table)
        return self._converter.blocks(rows, range(lines.first, lines.first + table.size), lambda row: texts()[row])

    def _is_all_rows(self, table: Table) -> bool:
        """False if a line may be a repeated header, or has an operation in the place of its weight."""
        plan, header = self._plan, self._layout.header
        for at in self._layout.id_columns:
            if header and table.columns[at].integers() is None and header[at] in table.columns[at].values():
                return False
        if plan.weight != len(table.columns) - 1 or not table.columns[-1].may_hold_text():
            return True
        return table.columns[-1].phrases.where(lambda word: word.lower() in WORDS) is None

    def read_line_by_line(self, lines: list[tuple[int, str]], at_end: bool) -> Iterator[Block | BadRow]:
        table, rows, bad = self._split(self._join_quoted(lines, at_end))
        if not table.size:
            return iter(bad)
        numbers, texts = zip(*rows, strict=True)
        return self._converter.blocks(self._converter.convert(self._plan, table), numbers, texts.__getitem__, bad)

    def _split(self, texts: Iterable[tuple[int, str]]) -> tuple[Table, list[tuple[int, str]], list[BadRow]]:
        """The table, the numbered text of each of its rows, and the rows that cannot be part of it."""
        layout, width, last_end = self._layout, self._layout.width, self._last_end
        rows: list[list[str]] = []
        kept, bad, ops, gaps = [], [], {}, {}
        for number, text in texts:
            if not is_content(text):
                continue
            try:
                cells = split(text, layout.delimiter)
            except EdgeError as error:
                bad.append(BadRow(number, explained(error.reason, text), text))
                continue
            if cells[:width] == layout.header and not any(cells[width:]):
                continue
            op = None
            if (
                (last := len(cells) - 1) > last_end
                and (last >= width or last == self._plan.weight)
                and self._reads_last_word
            ):
                op = WORDS.get(cells[last].lower())  # An operation may end a row that has no column for it.
                cells = cells[:last] if op else cells
            if len(cells) != width:
                reason = f"expected {width} columns, found {len(cells)}"
                if len(cells) < self._least_cells or any(cells[width:]):
                    bad.append(BadRow(number, explained(reason, text), text))
                    continue
                if len(cells) < width:
                    gaps[len(rows)] = reason
                cells = (cells + [""] * width)[:width]
            if op:
                ops[len(rows)] = op
            if number and cells[layout.id_columns[-1]].startswith(COMMENT_MARKS):  # A text on trial has the number 0.
                self._has_marked_ids = True
            rows.append(cells)
            kept.append((number, text))
        columns = [TextColumn(cells, layout.decimal_mark) for cells in zip(*rows, strict=True)]
        return Table(len(rows), columns, ops, gaps), kept, bad

    def _join_quoted(self, lines: list[tuple[int, str]], at_end: bool) -> Iterator[tuple[int, str]]:
        """Rows from lines. A quoted cell may span lines; one that never closes spoils its first line only."""
        lines, self._open_lines = self._open_lines + lines, []
        at = 0
        while at < len(lines):
            number, text = lines[at]
            end = at + 1
            if '"' in text and is_content(text):
                while self._is_open(text) and end - at < _MOST_LINES_IN_A_CELL and len(text) <= MAX_ROW_BYTES:
                    if end == len(lines):
                        if at_end:
                            break
                        self._open_lines = lines[at:]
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
            split(text, self._layout.delimiter)
        except EdgeError as error:
            return isinstance(error, OpenQuote)
        return False

    def _is_row(self, text: str) -> bool:
        table, _, bad = self._split([(0, text)])
        if bad or not table.size:
            return not bad
        return not self._trial.check_ids(self._trial.convert(self._plan, table))[1]

    def check_comment(self, number: int, text: str) -> None:
        """Warn of a comment that would be a good row."""
        layout, text = self._layout, text.lstrip()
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
