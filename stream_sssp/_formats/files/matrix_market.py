"""Reads Matrix Market's coordinate format: a banner, a line of sizes, and a `ROW COLUMN VALUE` line for each edge."""

import itertools
import re
from collections.abc import Iterator

from stream_sssp._errors import FormatError
from stream_sssp._formats.bytes.lines import Lines, is_content
from stream_sssp._formats.rows import BadRow, Block, ReadOptions, Warn, as_promised
from stream_sssp._formats.tables.layout import named_layout
from stream_sssp._formats.tables.table import read_table

_BANNER = re.compile(r"\s*%+\s*matrixmarket\b", re.IGNORECASE)
_SIZES = re.compile(r"\s*([0-9]{1,30})\s+([0-9]{1,30})\s+([0-9]{1,30})\s*")


def is_matrix_market(start: list[str]) -> bool:
    return any(map(_BANNER.match, itertools.takewhile(lambda line: not is_content(line), start)))


def read_matrix_market(
    start: list[str], blocks: Iterator[Lines], options: ReadOptions, warn: Warn
) -> Iterator[Block | BadRow]:
    """`start` holds the first lines again, down to the sizes at least."""
    banner = re.findall("[a-z-]+", next(filter(_BANNER.match, start)).lower())
    if "coordinate" not in banner:
        raise FormatError("this is a dense Matrix Market array, which is not read; write it as a sparse matrix")
    for word in {"complex", "hermitian", "skew-symmetric"}.intersection(banner):
        raise FormatError(f"this Matrix Market matrix is {word}, so its values are no weights")
    number, text = next((number, text) for number, text in enumerate(start, 1) if is_content(text))
    if not (sizes := _SIZES.fullmatch(text)):
        raise FormatError(f"line {number}: expected Matrix Market's sizes, `ROWS COLUMNS ENTRIES`")
    rows, columns, entries = map(int, sizes.groups())
    if rows != columns:
        raise FormatError(
            f"line {number}: this Matrix Market matrix is {rows:,} by {columns:,}, and a graph's is square"
        )
    layout = named_layout(("u", "v", "w")[: 2 if "pattern" in banner else 3], " ", number + 1, options)
    rows_read = read_table(blocks, layout, options, warn, is_symmetric="symmetric" in banner)
    return as_promised(rows_read, entries, "its line of sizes", "entries")
