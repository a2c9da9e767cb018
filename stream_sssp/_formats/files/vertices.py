"""Files about vertices: a list of ids, and a table of coordinates."""

import itertools
import logging
import math
import os
import re
from typing import NamedTuple

import numpy as np

from stream_sssp._edges.types import Floats, IdColumn, Vertex
from stream_sssp._edges.values import id_column
from stream_sssp._errors import EdgeError, FormatError, quoted
from stream_sssp._formats.bytes.chunks import Input
from stream_sssp._formats.bytes.containers import peek
from stream_sssp._formats.bytes.lines import decode, is_content, is_total, read_lines
from stream_sssp._formats.columns.literals import NUMBER
from stream_sssp._formats.columns.names import plain
from stream_sssp._formats.columns.spellings import Spellings
from stream_sssp._formats.rows import explained
from stream_sssp._formats.tables.cells import split

log = logging.getLogger(__name__)

_MOST_TITLES = 10
_SAMPLE_ROWS = 200
_ID = re.compile("(node|vertex|stop|station)?(id|name)?|v|osmid")
_X, _Y = (
    re.compile("(node|stop)?(x|xcoord|easting|lon|lng|long|longitude)"),
    re.compile("(node|stop)?(y|ycoord|northing|lat|latitude)"),
)


class Coordinates(NamedTuple):
    vertices: IdColumn
    points: Floats
    """A row of x and y for each vertex, in one unit, with y upward."""


class _File:
    """The lines that hold anything, by their numbers."""

    def __init__(self, path: str | os.PathLike[str], encoding: str | None) -> None:
        self.lines: dict[int, str] = {}
        self._doubts: set[str] = set()
        with Input(path) as source:
            self.name = source.name
            try:
                for lines in read_lines(decode(*peek(source.chunks()), encoding)):
                    self.lines.update(line for line in enumerate(lines.texts, lines.first) if is_content(line[1]))
            except FormatError as error:
                raise FormatError(f"{self.name}: {error}") from None

    def warn(self, kind: str, doubt: str) -> None:
        if kind not in self._doubts:
            self._doubts.add(kind)
            log.warning("%s: %s", self.name, doubt)

    def refusal(self, number: int, error: EdgeError) -> FormatError:
        return FormatError(f"{self.name}, line {number}: {explained(error.reason, self.lines[number])}")

    def ids(self, texts: dict[int, str]) -> list[Vertex]:
        """Spelled as an edge file's would be."""
        spellings = Spellings((), self.warn, itertools.islice(texts.values(), _SAMPLE_ROWS))
        vertices = []
        for number, text in texts.items():
            try:
                vertices.append(spellings.of_cells(text, text)[0])
            except EdgeError as error:
                raise self.refusal(number, error) from None
        return vertices


def read_vertices(path: str | os.PathLike[str], encoding: str | None) -> list[Vertex]:
    """An id on each line, which may be quoted. Blank lines and comments are skipped."""
    file = _File(path, encoding)
    texts = {number: text.strip().lstrip("\ufeff") for number, text in file.lines.items()}
    return file.ids({number: _unquoted(text) for number, text in texts.items()})


def _unquoted(text: str) -> str:
    return text[1:-1].replace('""', '"') if re.fullmatch(r'"([^"]|"")*"', text) else text


def read_coordinates(path: str | os.PathLike[str], encoding: str | None) -> Coordinates:
    """A table of `id, x, y`, in that order or under a header; or a DIMACS file of `v ID X Y` lines."""
    file = _File(path, encoding)
    table = _find_table(file)
    if is_total(file.lines[last := max(file.lines)]):
        file.warn("total", f"line {last} looks like a total, and is read like any other; remove it if it is one")
    texts, points = {}, []
    for number, text in file.lines.items():
        if number < table.first_row or (table.is_dimacs and text.split()[0] != "v"):
            continue
        try:
            if (cells := split(text, table.delimiter)) == table.header:
                continue
            if len(cells) <= max(table.columns):
                raise EdgeError(f"expected {max(table.columns) + 1} columns, with an id and two coordinates")
            texts[number], x, y = (cells[at] for at in table.columns)
            points.append((_coordinate(x), _coordinate(y)))
        except EdgeError as error:
            raise file.refusal(number, error) from None
    if not points:
        raise FormatError(f"{file.name} has no coordinates")
    found = np.array(points)
    if table.header and "lat" in plain(table.header[table.columns[2]]):
        found[:, 0] *= math.cos(math.radians(found[:, 1].mean()))  # Degrees of longitude shrink toward the poles.
    return Coordinates(id_column(file.ids(texts)), found)


class _Table(NamedTuple):
    delimiter: str
    columns: list[int]
    first_row: int
    header: list[str] | None = None
    is_dimacs: bool = False


def _find_table(file: _File) -> _Table:
    """At the first header or row. Only titles may precede it."""
    if not file.lines:
        raise FormatError(f"{file.name} has no coordinates")
    unknown = None  # A header whose names say nothing.
    for number, text in itertools.islice(file.lines.items(), _MOST_TITLES):
        if re.match(r"c(\s+[^-\d\s]|\s*$)|p\s+aux", text):
            return _Table(" ", [1, 2, 3], number, is_dimacs=True)
        delimiter = next((mark for mark in "\t;,|" if mark in re.sub(r'"[^"]*"', "", text)), " ")
        try:
            cells = split(text, delimiter)
            if columns := _named_columns(cells):
                return _Table(delimiter, columns, number + 1, cells)
        except EdgeError as error:
            raise file.refusal(number, error) from None
        is_wide = len(list(filter(None, cells))) > 2
        numbers = sum(bool(NUMBER.fullmatch(cell)) for cell in cells[1:])
        if numbers > 1 or (numbers and (delimiter != " " or NUMBER.fullmatch(cells[0]))):
            if unknown is None or len(cells) != unknown[1]:
                return _Table(delimiter, [0, 1, 2], number)
            break
        unknown = (number, len(cells)) if is_wide else unknown
    first = min(file.lines) if unknown is None else unknown[0]
    raise file.refusal(first, EdgeError("name the columns id, x and y, or id, lon and lat"))


def _named_columns(names: list[str]) -> list[int] | None:
    found = [[at for at, name in enumerate(names) if name and role.fullmatch(plain(name))] for role in (_ID, _X, _Y)]
    if not found[1] or not found[2]:
        return None
    if not found[0] and 0 in (found[1][0], found[2][0]):
        raise EdgeError("no column holds the vertices' ids; name one `id`")
    return [next(iter(found[0]), 0), found[1][0], found[2][0]]


def _coordinate(cell: str) -> float:
    cell = cell.replace("\u2212", "-")  # The typographic minus, in which web pages give places.
    if not NUMBER.fullmatch(cell) or not abs(value := float(cell.replace(",", "."))) < 1e100:
        raise EdgeError(f"the coordinate {quoted(cell)} is not a finite number")
    return value
