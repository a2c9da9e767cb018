"""Files about vertices: a list of ids, and coordinates from a table or a map."""

import itertools
import logging
import math
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from stream_sssp._edges.types import Floats, IdColumn, Vertex
from stream_sssp._edges.values import id_column
from stream_sssp._errors import EdgeError, FormatError, Once, quoted
from stream_sssp._formats.bytes.chunks import Input
from stream_sssp._formats.bytes.containers import peek
from stream_sssp._formats.bytes.lines import decode, is_content, is_total, read_lines
from stream_sssp._formats.columns.literals import NUMBER
from stream_sssp._formats.columns.names import plain
from stream_sssp._formats.columns.spellings import Spellings
from stream_sssp._formats.maps import geojson, geopackage, graphml
from stream_sssp._formats.maps.detection import open_text
from stream_sssp._formats.maps.features import Point, listed
from stream_sssp._formats.rows import explained
from stream_sssp._formats.tables.cells import split

log = logging.getLogger(__name__)

_MOST_TITLES = 10
_SAMPLE_ROWS = 200
_ID = re.compile("(node|vertex|stop|station)?(id|name)?|v|osmid")
_ROW_NUMBER = re.compile("|index|unnamed0|fid|ogcfid|objectid")  # As pandas, GDAL and ArcGIS add to a table.
_ANY_ID = re.compile(r".*([\W_](?i:id)|[a-z]I[Dd])")
_X, _Y = (
    re.compile("(node|stop)?(x|xcoord|easting|lon|lng|long|longitude)"),
    re.compile("(node|stop)?(y|ycoord|northing|lat|latitude)"),
)


class Coordinates(NamedTuple):
    vertices: IdColumn
    points: Floats
    """A row of x and y for each vertex, in one unit, with y upward."""


class _File:
    def __init__(self, name: str) -> None:
        self.name = name
        self.lines: dict[int, str] = {}
        """Those that hold anything, by their numbers."""
        self.places: dict[int, str] = {}
        """What errors call a map's points, which stand in for lines."""
        self._warned = Once()

    @contextmanager
    def naming_errors(self) -> Iterator[None]:
        try:
            yield
        except FormatError as error:
            raise FormatError(f"{self.name}: {error}") from None

    def read(self, texts: Iterator[str]) -> None:
        for lines in read_lines(texts):
            self.lines.update(line for line in enumerate(lines.texts, lines.first) if is_content(line[1]))

    def warn(self, kind: str, doubt: str) -> None:
        if self._warned.is_first(kind):
            log.warning("%s: %s", self.name, doubt)

    def refusal(self, number: int, error: EdgeError) -> FormatError:
        place = self.places.get(number, f"line {number}")
        return FormatError(f"{self.name}, {place}: {explained(error.reason, self.lines.get(number, ''))}")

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
    with Input(path) as source, (file := _File(source.name)).naming_errors():
        file.read(decode(*peek(source.chunks()), encoding))
    texts = {number: text.strip().lstrip("\ufeff") for number, text in file.lines.items()}
    return file.ids({number: _unquoted(text) for number, text in texts.items()})


def _unquoted(text: str) -> str:
    return text[1:-1].replace('""', '"') if re.fullmatch(r'"([^"]|"")*"', text) else text


def read_coordinates(path: str | os.PathLike[str], encoding: str | None) -> Coordinates:
    """A table of `id, x, y`, in that order or under a header; a DIMACS file of `v ID X Y` lines; or a map's points."""
    with Input(path) as source, (file := _File(source.name)).naming_errors():
        head, chunks = peek(source.chunks(), len(geopackage.MAGIC))
        points = None
        if head.startswith(geopackage.MAGIC):
            points = list(geopackage.read_points(source, chunks))
        else:
            kind, texts = open_text(head, chunks, encoding)
            if kind:
                points = list((graphml if kind == "graphml" else geojson).read_points(texts))
            else:
                file.read(texts)
    return _of_table(file) if points is None else _of_map(file, points)


def _of_map(file: _File, points: list[Point]) -> Coordinates:
    texts, positions = {}, []
    for number, point in enumerate(points):
        file.places[number] = point.where
        try:
            names = sorted(point.fields, key=lambda name: plain(name) == "name")  # Beside an id, it is a label.
            if (at := _id_column(names)) is None:
                raise EdgeError(f"no column holds the vertices' ids, among {listed(names)}; name one `id`")
            texts[number] = "" if (vertex := point.fields[names[at]]) is None else str(vertex)
            positions.append((_coordinate(str(point.x)), _coordinate(str(point.y))))
        except EdgeError as error:
            raise file.refusal(number, error) from None
    return _coordinates(file, texts, positions, all(point.in_degrees for point in points))


def _of_table(file: _File) -> Coordinates:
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
    return _coordinates(file, texts, points, bool(table.header and "lat" in plain(table.header[table.columns[2]])))


def _coordinates(file: _File, ids: dict[int, str], points: list[tuple[float, float]], in_degrees: bool) -> Coordinates:
    if not points:
        raise FormatError(f"{file.name} has no coordinates")
    found = np.array(points)
    if in_degrees:
        found[:, 0] *= math.cos(math.radians(found[:, 1].mean()))  # Degrees of longitude shrink toward the poles.
    return Coordinates(id_column(file.ids(ids)), found)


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
    x, y = _first(names, _X), _first(names, _Y)
    if x is None or y is None:
        return None
    vertex = _first(names, _ID)
    if vertex is None and 0 in (x, y):
        raise EdgeError("no column holds the vertices' ids; name one `id`")
    if vertex is None and _ROW_NUMBER.fullmatch(plain(names[0])):
        vertex = _id_column(names)
    return [vertex or 0, x, y]


def _first(names: list[str], role: re.Pattern[str]) -> int | None:
    return next((at for at, name in enumerate(names) if name and role.fullmatch(plain(name))), None)


def _id_column(names: list[str]) -> int | None:
    """One that is named like a vertex's id, or else the only one like `sensor_id`, or else the rows' numbers."""
    if (known := _first(names, _ID)) is not None:
        return known
    others = [at for at, name in enumerate(names) if _ANY_ID.fullmatch(name) and not _ROW_NUMBER.fullmatch(plain(name))]
    if len(others) > 1:
        raise EdgeError(
            f"cannot tell which holds the vertices' ids, of {listed([names[at] for at in others])}; name it `id`"
        )
    return others[0] if others else _first(names, _ROW_NUMBER)


def _coordinate(cell: str) -> float:
    cell = cell.replace("\u2212", "-")  # The typographic minus, in which web pages give places.
    if not NUMBER.fullmatch(cell) or not abs(value := float(cell.replace(",", "."))) < 1e100:
        raise EdgeError(f"the coordinate {quoted(cell)} is not a finite number")
    return value
