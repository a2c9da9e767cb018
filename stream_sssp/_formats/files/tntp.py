"""Reads TNTP road networks: `<KEY> value` lines, column names behind `~`, and a row for each link, ended by `;`."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace

from stream_sssp._errors import FormatError
from stream_sssp._formats.bytes.lines import Lines, is_content
from stream_sssp._formats.columns.names import names_an_edge, plain
from stream_sssp._formats.rows import BadRow, Block, ReadOptions, Warn, as_promised
from stream_sssp._formats.tables.layout import named_layout
from stream_sssp._formats.tables.table import read_table

_METADATA = re.compile(r"\s*<(NUMBER OF \w+|FIRST THRU NODE|END OF METADATA|TOTAL OD FLOW)>\s*([0-9]{0,30})", re.I)
_STANDARD = ("init_node", "term_node", "capacity", "length", "free_flow_time", "b", "power", "speed", "toll", "type")
_WEIGHT = re.compile("length|cost|f+t+|f+time|freeflow(travel)?time")
_NO_ROW = re.compile(r"^[ \t]*~.*|[ \t]*;[ \t]*$|^[ \t]+", re.MULTILINE)


def is_tntp(start: list[str]) -> bool:
    return bool(_METADATA.match(next((line for line in start if is_content(line) and line[0] != "~"), "")))


def read_tntp(blocks: Iterator[Lines], options: ReadOptions, warn: Warn) -> Iterator[Block | BadRow]:
    metadata: dict[str, int] = {}
    header: list[str] = []
    for lines in blocks:
        for number, text in enumerate(lines.texts, lines.first):
            if found := _METADATA.match(text):
                metadata[found[1].upper()] = int(found[2] or 0)
            elif text.lstrip().startswith("~") or text.lstrip()[:1].isalpha():
                header = _names(text) or header
            elif is_content(text) and not text.lstrip().startswith("<"):
                rest = (Lines(each.first, _NO_ROW.sub("", each.text)) for each in itertools.chain([lines], blocks))
                yield from _links(rest, number, len(text.replace(";", " ").split()), header, metadata, options, warn)
                return
    yield from as_promised(iter(()), metadata.get("NUMBER OF LINKS", 0), "its metadata", "links")


def _names(text: str) -> list[str]:
    text = text.strip(" \t~;")
    names = [name.strip() for name in text.split("\t") if name.strip()] if "\t" in text else text.split()
    return names if len(names) > 1 and (plain(names[0]).startswith("init") or names_an_edge(names[:2], None)) else []


def _links(
    blocks: Iterator[Lines],
    first_row: int,
    width: int,
    header: list[str],
    metadata: dict[str, int],
    options: ReadOptions,
    warn: Warn,
) -> Iterator[Block | BadRow]:
    if "TOTAL OD FLOW" in metadata:
        raise FormatError("this is a TNTP table of trips, which has no links; give the network's `_net.tntp` file")
    names = header if len(header) == width else [*_STANDARD, *[""] * width][: max(width, 2)]
    if options.formulas.weight:
        options = replace(options, columns=options.columns or ("1", "2"))
    elif not options.columns:
        weights = [at for at, name in enumerate(names[2:], 3) if _WEIGHT.fullmatch(plain(name))]
        if len(weights) > 1:
            choices = ", or ".join(f"--columns 1,2,{at} for {names[at - 1]!r}" for at in weights)
            raise FormatError(f"this TNTP network has more than one possible weight; pass {choices}")
        if not weights:
            warn("weight", "no column is named like a weight, so every weight is 1")
        options = replace(options, columns=("1", "2", *map(str, weights)))
    if (first_thru := metadata.get("FIRST THRU NODE", 1)) > 1:
        warn("zones", f"paths may lead through the zones below node {first_thru:,}, which TNTP's own do not")
    items = read_table(blocks, named_layout(names, " ", first_row, options), options, warn)
    return as_promised(items, metadata.get("NUMBER OF LINKS", 0), "its metadata", "links")
