"""Works out a table's delimiter, header and columns from its first lines.

It decides as soon as one line can be read as an edge, so a live pipe never waits. Where two
readings are plausible it refuses, naming the option that settles it.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

from stream_sssp._errors import EdgeError, FormatError, quoted
from stream_sssp._formats.bytes.lines import COMMENT_MARKS, is_content
from stream_sssp._formats.columns.literals import NUMBER, UNIX_TIME
from stream_sssp._formats.columns.names import EdgeColumns, choose, lists_sources, names_an_edge
from stream_sssp._formats.columns.plan import fitted
from stream_sssp._formats.rows import DELIMITERS, FEED, MAP, ReadOptions
from stream_sssp._formats.tables import headerless
from stream_sssp._formats.tables.sample import INTEGER, Cells, Line, decimal_mark_of, delimiter_of, rows_of

_SAMPLE_ROWS = 200
_MOST_TITLES = 10
_DATE = re.compile(r"(19|20)[0-9]{2}(0[1-9]|1[0-2])(0[1-9]|[12][0-9]|3[01])([0-9]{4}|[0-9]{6})?")
_MARKS: dict[str | None, str] = {"point": ".", "comma": ","}
_NAME_THE_COLUMNS = "name the columns with --columns FROM,TO,WEIGHT or --columns FROM,TO"


@dataclass
class Layout:
    delimiter: str
    columns: EdgeColumns
    width: int
    first_row: int
    """The number of the first line that may hold an edge."""
    header: list[str] | None = None
    """What a repeated header would look like."""
    names: Sequence[str] = ()
    sample: list[list[str]] = field(default_factory=list)
    """The first rows."""
    decimal_mark: str = "."
    notices: list[str] = field(default_factory=list)

    @property
    def id_columns(self) -> list[int]:
        """The ends, or without those, the link's id."""
        return [at for at in self.columns[:2] if at is not None] or list(self.columns.link)


def detect(lines: list[str], options: ReadOptions, complete: bool) -> Layout | None:
    """The layout of a table that starts with `lines`, or None if more are needed or there is no row."""
    sample = list(
        islice((Line(number, text) for number, text in enumerate(lines, 1) if is_content(text)), _SAMPLE_ROWS)
    )
    delimiters = [DELIMITERS[options.delimiter]] if options.delimiter else list(DELIMITERS.values())
    if sample and re.fullmatch(r'"?sep=.\W*', sample[0].text):
        delimiters = [sample.pop(0).text.partition("=")[2][0]]
    if not sample:
        return None
    complete = complete or len(sample) > _MOST_TITLES
    layout = _by_header(sample, delimiters, options) if options.header is not False else None
    layout = layout or _by_shape(sample, lines[: sample[0].number - 1], delimiters, options, complete)
    if layout is not None:
        layout.sample = [row.cells for row in rows_of(sample, layout.delimiter) if row.number >= layout.first_row]
        read = options.roles.cells
        places = [
            layout.columns.weight,
            *(at for at, name in enumerate(options.roles.titled(layout.names)) if name in read),
        ]
        weights = [cells[at] for cells in layout.sample for at in places if at is not None and at < len(cells)]
        layout.decimal_mark = _MARKS.get(options.decimal) or decimal_mark_of(weights, layout.delimiter)
        if (
            layout.width == 2
            and not options.roles.names
            and layout.delimiter != " "
            and sample[-1].text.endswith(layout.delimiter)
        ):
            layout.notices.append("column 3 is empty, so every weight is 1")
    return layout


def named_layout(names: Sequence[str], delimiter: str, first_row: int, options: ReadOptions) -> Layout:
    """The layout of a table whose format says what its columns are."""
    try:
        columns = choose(names, options.columns, roles=fitted(options.roles, names, options.columns))
    except EdgeError as error:
        raise FormatError(f"line {first_row}: {error.reason}") from None
    return Layout(delimiter, columns, len(names), first_row, names=names, decimal_mark=_MARKS.get(options.decimal, "."))


def _numeric(cells: list[str]) -> list[bool]:
    return [bool(NUMBER.fullmatch(cell)) for cell in cells]


def _refusal(row: Cells, cause: str) -> FormatError:
    return FormatError(f"line {row.number}: {cause}")


def _headed(header: Cells, delimiter: str, options: ReadOptions) -> Layout:
    try:
        columns = choose(header.cells, options.columns, roles=fitted(options.roles, header.cells, options.columns))
    except EdgeError as error:
        raise _refusal(header, error.reason) from None
    layout = Layout(delimiter, columns, len(header.cells), header.number + 1, names=header.cells)
    layout.header = None if all(_numeric([header.cells[at] for at in layout.id_columns])) else header.cells
    is_told = options.columns or options.formulas.weight or options.link
    if columns.weight is None and columns.head is not None and layout.width > 2 and not is_told:
        layout.notices.append("no column is named like a weight, so every weight is 1")
    return layout


def _link_names(options: ReadOptions) -> tuple[str, ...]:
    return tuple(name for name in options.link or () if not name.isdecimal() and options.mode in (FEED, MAP))


def _names_link(row: Cells, options: ReadOptions) -> bool:
    names = _link_names(options)
    if len(row.cells) == 1:  # Perhaps the whole line, under a wrong delimiter.
        return names == tuple(row.cells)
    return bool(names) and names_an_edge(row.cells, names)


def _by_header(sample: list[Line], delimiters: list[str], options: ReadOptions) -> Layout | None:
    """The layout under a header with known names, which only titles may precede."""
    for delimiter in delimiters:
        rows = rows_of(sample, delimiter)
        for at, row in enumerate(rows[:_MOST_TITLES]):
            is_named = len(row.cells) > 1 and names_an_edge(row.cells, options.columns)
            if not (is_named or _names_link(row, options) or lists_sources(row.cells, options.roles)):
                continue
            if any(_numeric(row.cells)) and all(map(str.isdecimal, options.columns or ())) and not options.header:
                break
            below = _numeric(rows[at + 1].cells) if at + 1 < len(rows) else None
            if any(_numeric(title.cells) == below or all(_numeric(title.cells)) for title in rows[:at]):
                break
            if below is None and any(len(title.cells) == len(row.cells) for title in rows[:at]):
                break
            layout = _headed(row, delimiter, options)
            names = {row.cells[end] for end in layout.columns[:2] if end is not None}
            edges = [later.cells for later in rows[at + 1 :] if later.cells != row.cells and len(later.cells) == 2]
            if options.header is None and layout.width == 2 and any(names & set(cells) for cells in edges):
                raise _refusal(row, "this could be a header or an edge; pass --header or --no-header")
            layout.notices += [f"line {title.number}: skipped as a title" for title in rows[:at]]
            return layout
    return None


def _by_shape(
    sample: list[Line], preamble: list[str], delimiters: list[str], options: ReadOptions, complete: bool
) -> Layout | None:
    delimiter = delimiters[0] if len(delimiters) == 1 else delimiter_of(sample)
    rows = rows_of(sample, delimiter)
    if known := headerless.names_under_numbers(rows[0].cells, options):
        return named_layout(known, delimiter, rows[0].number + 1, options)
    if known := headerless.names_after_operation(rows, options):
        return named_layout(known, delimiter, rows[0].number, options)
    rows = rows if options.header else headerless.without_operations(rows, options)
    titles: list[Cells] = []
    while len(rows) > 1 and len(titles) < _MOST_TITLES and _is_title(rows[0].cells, rows[-1].cells, delimiter):
        titles.append(rows.pop(0))
    first = rows[0]
    if not complete and len(rows) == 1 and len(first.cells) != 2 and not any(_numeric(first.cells)):
        return None
    if _link_names(options) or any(not column.isdecimal() for column in options.columns or ()):
        flag, names = "--link" if _link_names(options) else "--columns", ", ".join(map(quoted, first.cells[:12]))
        raise _refusal(first, f"{flag} gives names, but no header has them; this line has {names}")
    if options.header or (options.header is None and _is_unknown_header(rows, options)):
        if not options.columns and not (options.header and len(first.cells) == 2):
            names = ", ".join(map(quoted, first.cells[:12]))
            raise _refusal(
                first, f"this is neither an edge nor a header with known names ({names}); {_NAME_THE_COLUMNS}"
            )
        layout = _headed(first, delimiter, replace(options, columns=options.columns or ("1", "2")))
        layout.notices.append(f"line {first.number}: skipped as a header")
    else:
        layout = _headless(rows, preamble, delimiter, options)
        layout.notices += headerless.doubts(rows, delimiter, options)
    layout.notices += [f"line {title.number}: skipped as a title" for title in titles]
    return layout


def _is_title(cells: list[str], body: list[str], delimiter: str) -> bool:
    if len(cells) == len(body) or not any(character.isalpha() for character in cells[0]):
        return False
    if len(cells) == 1 or INTEGER.fullmatch(body[0]):
        return len(body) > 1 and not any(_numeric(cells[1:2]))
    return delimiter == " " and len(cells) > 3 >= len(body)


def _is_unknown_header(rows: list[Cells], options: ReadOptions) -> bool:
    first = rows[0]
    wanted = [int(column) - 1 for column in options.columns or ()] or list(range(min(3, len(first.cells))))
    if len(wanted) < 2 or max(wanted) >= len(first.cells) or any(_numeric([first.cells[at] for at in wanted])[:2]):
        return False
    later = [row.cells for row in rows[1:] if len(row.cells) > max(wanted)]
    integer_ids = bool(later) and all(INTEGER.fullmatch(cells[at]) for cells in later for at in wanted[:2])
    if len(wanted) == 3 and first.cells[wanted[2]][:1].isalpha() and not NUMBER.fullmatch(first.cells[wanted[2]]):
        return True
    if integer_ids:
        raise _refusal(
            first,
            "this could be a header or an edge, as all later ids are integers; pass --header or --no-header",
        )
    return False


def _headless(rows: list[Cells], preamble: list[str], delimiter: str, options: ReadOptions) -> Layout:
    widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
    width = widths.most_common(1)[0][0] if widths else 2
    first = next((row for row in rows if len(row.cells) == width), rows[0])
    comments = [text for text in preamble if text.lstrip().startswith(COMMENT_MARKS)]
    names = rows_of([Line(0, comments[-1].lstrip(" #%/"))], delimiter)[0].cells if comments else []
    if len(names) == width and names_an_edge(names, None) and not options.columns:
        layout = _headed(Cells(first.number, names), delimiter, options)
        layout.first_row, layout.header = rows[0].number, None
        return layout
    if options.columns:
        layout = _headed(Cells(first.number, [""] * width), delimiter, options)
        weight = min(int(options.columns[2]), width) - 1 if options.columns[2:] else None  # A formula calls it `w`.
        return Layout(delimiter, layout.columns._replace(weight=weight), width, rows[0].number)
    if options.mode in (FEED, MAP) and (known := headerless.names_beside_roles(width, options)):
        return named_layout(known, delimiter, rows[0].number, options)
    uses = Counter(cell for row in rows for cell in set(row.cells))
    for row in rows[:_MOST_TITLES] if width == 2 and options.header is None else []:
        if names_an_edge(row.cells, None) and all(uses[cell] == 1 for cell in row.cells):
            raise _refusal(row, "this could be an edge, or a header under a title; pass --no-header, or drop the title")
    if width > 3:
        raise _refusal(first, f"there are {width} columns and no header; give positions, as in --columns 1,2,3")
    times = [
        row for row in rows if len(row.cells) == 3 and any(form.fullmatch(row.cells[2]) for form in (UNIX_TIME, _DATE))
    ]
    if width == 3 and 2 * len(times) > widths[3]:
        raise _refusal(
            times[0],
            f"column 3 ({quoted(times[0].cells[2])}) looks like a timestamp; "
            "pass --columns 1,2,3 if it is the weight, or --columns 1,2 for weights of 1",
        )
    if options.mode == FEED and options.time:
        raise _refusal(first, "--time gives a name, but there is no header; give its column's position")
    if options.mode in (FEED, MAP) and options.link:
        raise _refusal(first, f"there are {width} columns and no header; give positions, as in --columns 2,3,4")
    return Layout(delimiter, EdgeColumns(0, 1, 2 if width == 3 else None), width, rows[0].number)
