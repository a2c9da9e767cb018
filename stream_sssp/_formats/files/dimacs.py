"""Reads DIMACS shortest-path files: `c` comments, a `p sp VERTICES ARCS` line, and `a U V W` arcs."""

import re
from collections.abc import Iterator

from stream_sssp._errors import EdgeError, FormatError
from stream_sssp._formats.bytes.lines import Lines, is_content
from stream_sssp._formats.columns.literals import parse_weight
from stream_sssp._formats.columns.spellings import Spellings
from stream_sssp._formats.rows import BadRow, Block, ReadOptions, Row, Warn, parse_each

_PROBLEM = re.compile(r"\s*p\s+sp\s+([0-9]{1,30})\s+([0-9]{1,30})\s*")


def is_dimacs(lines: list[str]) -> bool:
    statements = (line for line in lines if is_content(line) and line.split()[:1] != ["c"])
    return bool(_PROBLEM.fullmatch(next(statements, "")))


def read_dimacs(blocks: Iterator[Lines], options: ReadOptions, warn: Warn) -> Iterator[Block | BadRow]:
    promised = found = 0
    ends = Spellings(options.source, warn, sample=["1"]).of_cells  # The format numbers its vertices.

    def parse(text: str) -> list[Row]:
        nonlocal promised, found
        cells = text.split()
        if not is_content(text) or cells[:1] == ["c"]:
            return []
        if cells[:1] == ["p"] and (problem := _PROBLEM.fullmatch(text)):
            vertices, arcs = map(int, problem.groups())
            if vertices > options.max_vertices or arcs > options.max_edges:
                raise FormatError(
                    f"its `p` line declares {vertices:,} vertices and {arcs:,} arcs, past the limit of "
                    f"{options.max_vertices:,} and {options.max_edges:,}; raise max_vertices or max_edges"
                )
            promised += arcs
            return []
        found += 1
        if len(cells) != 4 or cells[0] != "a":
            raise EdgeError("expected an arc, `a U V W`")
        return [(*ends(cells[1], cells[2]), parse_weight(cells[3], "."))]

    for lines in blocks:
        yield from parse_each(enumerate(lines.texts, lines.first), parse)
    if found < promised:
        raise FormatError(f"the file is cut off: its `p` line declares {promised:,} arcs, and it has {found:,}")
