"""Tables without names for their columns: pandas' numbers in their place, and rows that say what they do."""

from stream_sssp._formats.columns.literals import NUMBER
from stream_sssp._formats.columns.operations import SOURCE_OPS, WORDS
from stream_sssp._formats.rows import FEED, ReadOptions
from stream_sssp._formats.tables.sample import Cells

_SIGNS = {"+": "insert", "-": "delete"}
_NUMBERED = (["0", "1"], ["0", "1", "2"])


def names_under_numbers(first: list[str], options: ReadOptions) -> list[str] | None:
    """The columns' names, if the first row is the header that pandas writes for columns that have none."""
    if not options.columns and options.header and first in _NUMBERED:
        return ["u", "v", "w"][: len(first)]
    if not options.columns and options.header is not False and not first[0] and first[1:] in _NUMBERED:
        return ["", "u", "v", "w"][: len(first)]  # The first column is the frame's index.
    return None


def doubts(rows: list[Cells], delimiter: str, options: ReadOptions) -> list[str]:
    """Why rows that are read as edges may be something else."""
    if options.header is not None:
        return []
    (number, first), later = rows[0], [cells for _, cells in rows[1:]]
    if any(len(cells) == 2 and cells[0] in SOURCE_OPS for _, cells in rows):
        return [
            f"{' and '.join(SOURCE_OPS)} are read as vertices here; "
            "to move sources, start the file with the header op,u, or pass --no-header to confirm"
        ]
    if _heads_numbers(first, later) and not options.columns:
        return [
            f"line {number}: read as an edge, though it looks like a header above numbers; "
            "name its columns with --columns, or a link's id with --link, or pass --no-header to confirm"
        ]
    # A great many lists split by white space start with the edge from 0 to 1.
    if first == [str(at) for at in range(max(2, len(first)))] and not (delimiter in " \t" and len(first) == 2):
        return [
            f"line {number}: read as an edge, though pandas writes such a header for columns without names; "
            "pass --header to skip it, or --no-header to confirm"
        ]
    return []


def _heads_numbers(first: list[str], later: list[list[str]]) -> bool:
    """As in `link_id,speed`: two words that never come again, the second above nothing but numbers."""
    if len(first) != 2 or any(map(NUMBER.fullmatch, first)) or not later:
        return False
    return all(NUMBER.fullmatch(cells[-1]) and cells[0] not in first for cells in later)


def names_after_operation(rows: list[Cells], options: ReadOptions) -> list[str] | None:
    """The columns' names, if every row starts with an operation, as in `+ 1 2 3.5` or `delete 1 2`."""
    ops = [_SIGNS.get(cells[0]) or WORDS.get(cells[0].lower()) for _, cells in rows]
    width = max(len(cells) for _, cells in rows)
    if options.header or not all(ops) or min(len(cells) for _, cells in rows) < 3:
        return None
    if options.columns:
        return None if "1" in options.columns else ["op", *[""] * (max(width, 4) - 1)][: _width(width, ops)]
    if width == 4 or (width == 3 and (rows[0].cells[0] in _SIGNS or {"insert", "delete"} <= set(ops))):
        return ["op", "u", "v", "w"][: _width(width, ops)]
    return ["op", "u", "v", "w"] if width == 3 and set(ops) == {"delete"} else None


def _width(widest: int, ops: list[str | None]) -> int:
    """Deletions need no weight, so they do not show that other rows will have none."""
    return max(widest, 4) if set(ops) == {"delete"} and widest == 3 else widest


def without_operations(rows: list[Cells], options: ReadOptions) -> list[Cells]:
    """The rows as they would be without an operation at their end, and with a deletion as wide as the others."""
    ends = (options.columns or ())[:2]
    ops = [
        WORDS.get(cells[-1].lower()) if len(cells) > 2 and str(len(cells)) not in ends else None for _, cells in rows
    ]
    bare = [
        Cells(number, cells[:-1] if op == "delete" or (op and not ends) else cells)
        for (number, cells), op in zip(rows, ops, strict=True)
    ]
    widths = [len(row.cells) for row, op in zip(bare, ops, strict=True) if op != "delete"]
    width = widths[-1] if widths else max(3, len(bare[0].cells))
    return [
        Cells(row.number, [cell or "1" for cell in row.cells + [""] * width][:width]) if op == "delete" else row
        for row, op in zip(bare, ops, strict=True)
    ]


def names_beside_roles(width: int, options: ReadOptions) -> list[str] | None:
    """The columns' names, if the link's id or the time is given by position, and the rest is an edge or a weight."""
    time = options.time if options.mode == FEED else None
    given = [*(options.link or ()), *filter(None, [time])]
    rest = [at for at in range(width) if str(at + 1) not in given]
    if not given or not all(map(str.isdecimal, given)) or not 0 < len(rest) <= 3:
        return None
    names = dict(zip(rest, "w" if len(rest) == 1 else "uvw", strict=False))
    return [names.get(at, "") for at in range(width)]
