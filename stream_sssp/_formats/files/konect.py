"""Reads KONECT's `out.*` files, whose first line, such as `% sym posweighted`, says what their rows mean."""

import re
from collections.abc import Iterator

from stream_sssp._formats.bytes.lines import Lines, is_content
from stream_sssp._formats.rows import BadRow, Block, ReadOptions, Warn
from stream_sssp._formats.tables.layout import detect, named_layout
from stream_sssp._formats.tables.table import read_table

_BANNER = re.compile(r"\s*%\s*(sym|asym|bip)(?:\s+(\w*(?:weighted|signed|positive)|dynamic)\b.*|\s*)")


def _banner(start: list[str]) -> re.Match[str] | None:
    return _BANNER.fullmatch(next(filter(str.strip, start), ""))


def is_konect(start: list[str]) -> bool:
    return _banner(start) is not None


def read_konect(
    start: list[str], blocks: Iterator[Lines], options: ReadOptions, warn: Warn
) -> Iterator[Block | BadRow]:
    """`start` holds the first lines again, down to the first row at least."""
    banner = _banner(start)
    assert banner is not None
    number, cells = next((number, text.split()) for number, text in enumerate(start, 1) if is_content(text))
    layout = None
    if banner[2] == "dynamic" or len(cells) == 4:  # A dynamic network has +1 or -1 in the place of the weight.
        names = ("u", "v", "diff" if banner[2] == "dynamic" else "w", "timestamp")
        layout = named_layout(names[: max(2, len(cells))], " ", number, options)
    layout = layout or detect(start, options, complete=True)
    assert layout is not None
    if banner[1] == "bip":
        warn("bip", "this network is bipartite, and numbers each side from 1; equal numbers are read as one vertex")
    return read_table(blocks, layout, options, warn, is_symmetric=banner[1] == "sym")
