"""A table's first lines, and what they show of its punctuation."""

import re
from typing import NamedTuple

from stream_sssp._errors import EdgeError, FormatError
from stream_sssp._formats.columns.literals import MAYBE_THOUSANDS, NUMBER
from stream_sssp._formats.tables.cells import split

INTEGER = re.compile(r"-?[0-9]+")


class Line(NamedTuple):
    number: int
    text: str


class Cells(NamedTuple):
    number: int
    cells: list[str]


def rows_of(sample: list[Line], delimiter: str) -> list[Cells]:
    rows = []
    for number, text in sample:
        try:
            cells = split(text, delimiter)
        except EdgeError:
            cells = split(text.replace('"', ""), delimiter)
        while len(cells) > 1 and not cells[-1]:
            cells.pop()
        rows.append(Cells(number, cells))
    return rows


def delimiter_of(sample: list[Line]) -> str:
    texts = [line.text.strip(" ") for line in sample]
    for delimiter in "\t;,|":
        having = [text for text in texts if delimiter in re.sub(r'"[^"]*"', "", text)]
        if 2 * len(having) < len(texts) or (2 * len(having) == len(texts) and texts[-1] not in having):
            continue
        if delimiter == "\t" and any(re.search(r"\t\t\S|^\t|(^|\t)[-\d.]+ +[-\d.]+(\t|$)", text) for text in having):
            return " " if len({len(text.split()) for text in having}) == 1 else delimiter
        if delimiter == "," and all(re.fullmatch(r"[^\s,]+\s+[^\s,]+\s+\d+,\d+", text) for text in having):
            if all(INTEGER.fullmatch(text.split()[1]) for text in having):
                return " "
            raise FormatError(
                f"line {sample[0].number}: the commas could separate cells or mark decimals; "
                "pass --delimiter comma or --delimiter space"
            )
        return delimiter
    return " "


def decimal_mark_of(weights: list[str], delimiter: str) -> str:
    clear = "".join(cell for cell in weights if NUMBER.fullmatch(cell) and not MAYBE_THOUSANDS.fullmatch(cell))
    if ("," in clear) != ("." in clear):
        return "," if "," in clear else "."
    return "," if delimiter == ";" else "."
