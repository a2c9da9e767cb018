"""Opens any edge file: tells its format from its contents, and puts its name on every error."""

import itertools
import logging
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from stream_sssp._edges.types import Edges
from stream_sssp._errors import FormatError, Once, TooLargeError
from stream_sssp._formats.bytes.chunks import Input
from stream_sssp._formats.bytes.containers import SUFFIXES, peek
from stream_sssp._formats.bytes.lines import Lines, decode, is_content, read_lines
from stream_sssp._formats.columns.finishing import finished, joined
from stream_sssp._formats.files import arrow, edgelist, json_array, konect, matrix_market, tntp
from stream_sssp._formats.files.dimacs import is_dimacs, read_dimacs
from stream_sssp._formats.files.record_streams import read_jsonl, read_msgpack
from stream_sssp._formats.maps import geojson, geopackage, graphml
from stream_sssp._formats.maps.detection import open_text
from stream_sssp._formats.objects.frames import FrameReader, plain_frame
from stream_sssp._formats.rows import PLAN, PREDICTION, BadRow, Block, ReadOptions
from stream_sssp._formats.tables.layout import detect
from stream_sssp._formats.tables.table import read_table
from stream_sssp._storage import stored
from stream_sssp._storage.predictions import Forecasts, Prediction, decode_prediction

log = logging.getLogger(__name__)

SetAside = Callable[[str, BadRow], None]

_SUFFIXES = {"gr": "dimacs", "jsonl": "jsonl", "ndjson": "jsonl", "msgpack": "msgpack", "sssp": "stored"}
_MSGPACK = re.compile(rb"[\x81-\x8f][\xa0-\xbf\xd9]|[\x92-\x9f]|[\xdc-\xdf]\x00")
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x93NUMPY": "a NumPy array",
    b"\x89HDF\r\n": "HDF5",
    b"Obj\x01": "Avro",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!\x1a": "a RAR archive",
    b"\x04\x22\x4d\x18": "LZ4",
    b"\x80\x04\x95": "a Python pickle",
    b"\x80\x05\x95": "a Python pickle",
}
_FOREIGN_TEXT = {
    re.compile(r"\s*graph\s*\[\s*$"): "GML",
    re.compile(r"\s*\*vertices\s+[0-9]", re.IGNORECASE): "a Pajek network",
}
_MAPS = {"graphml": ("edge", graphml.read_graphml), "geojson": ("feature", geojson.read_geojson)}
_JSON_LINE = re.compile(r'\s*(\{\s*"|\[(.*,.*\])?\s*$)')
_KEPT_COMMENTS = 100  # The first ones may name the format, and the last one the columns.


class EdgeFile:
    """Blocks of edges, in order. A bad row raises `FormatError`, or goes to `set_aside`."""

    def __init__(self, source: Input, options: ReadOptions, set_aside: SetAside | None = None) -> None:
        self.input = source
        self.forecasts: Forecasts | None = None
        """Those of a stored prediction, once it has been read."""
        self._options = options
        self._set_aside = set_aside
        self._unit = "line"
        self._warned = Once()

    def place(self, number: int) -> str:
        return f"{self.input.name}, {self._unit} {number}"

    def __iter__(self) -> Iterator[Block]:
        for item in self._named(finished(self._items(), self._options)):
            if isinstance(item, Block):
                yield item
            else:
                self.reject(item)

    @property
    def sets_rows_aside(self) -> bool:
        return self._set_aside is not None

    def reject(self, row: BadRow) -> None:
        if self._set_aside is None:
            raise FormatError(f"{self.place(row.number)}: {row.reason}")
        self._set_aside(self.input.name, row)

    def _warn(self, kind: str, doubt: str) -> None:
        if self._warned.is_first(kind):
            if kind == PLAN:
                log.info("%s: %s", self.input.name, doubt)
            else:
                log.warning("%s%s%s", self.input.name, ", " if doubt.startswith("line") else ": ", doubt)

    def _named(self, items: Iterator[Block | BadRow]) -> Iterator[Block | BadRow]:
        try:
            yield from items
        except FormatError as error:
            joiner = ", " if str(error).startswith((self._unit, "line")) else ": "
            raise FormatError(f"{self.input.name}{joiner}{error}") from None

    def _items(self) -> Iterator[Block | BadRow]:
        head, chunks = peek(self.input.chunks())
        options = self._options
        kind = options.format or _SUFFIXES.get(SUFFIXES.sub("", self.input.name.lower()).rpartition(".")[2])
        for magic in (*arrow.MAGICS, geopackage.MAGIC):
            if head[:4] == magic[:4]:
                head, chunks = peek(chunks, len(magic))
        for magic, what in _FOREIGN.items():
            if head.startswith(magic):
                raise FormatError(f"this is {what}, which is not read; export or unpack it as CSV")
        if columnar := next((name for magic, name in arrow.MAGICS.items() if head.startswith(magic)), None):
            self._unit = "record"
            whole = partial(self.input.whole, head, chunks)
            yield from self.input.paced(arrow.read_arrow(columnar, chunks, whole, options, self._warn))
        elif head.startswith(geopackage.MAGIC):
            self._unit = "feature"
            yield from self.input.paced(geopackage.read_geopackage(self.input, chunks, options, self._warn))
        elif kind == "stored" or (head and stored.MAGIC.startswith(head[:4])):
            self._unit = "record"
            edges, self.forecasts = decode_prediction(self.input.whole(head, chunks))
            yield from self._unnamed(iter([Block(edges, range(1, edges.size + 1))]))
        elif kind == "msgpack" or (not kind and not options.encoding and _MSGPACK.match(head)):
            self._unit = "record"
            yield from read_msgpack(chunks, options, self._warn)
        else:
            yield from self._decoded(head, chunks, kind)

    def _decoded(self, head: bytes, chunks: Iterator[bytes], kind: str | None) -> Iterator[Block | BadRow]:
        options = self._options
        if kind not in (None, "jsonl"):
            return self._text(read_lines(decode(head, chunks, options.encoding)), kind)
        map_kind, texts = open_text(head, chunks, options.encoding)
        if map_kind:
            self._unit, read = _MAPS[map_kind]
            return read(texts, options, self._warn)
        is_array, texts = json_array.opens_array(texts)
        if is_array:
            self._unit = "record"
            return json_array.read_json_array(texts, options, self._warn)
        return self._text(read_lines(texts), kind)

    def _unnamed(self, items: Iterator[Block | BadRow]) -> Iterator[Block | BadRow]:
        """For a format without names. The options may call its columns `u`, `v` and `w`."""
        options = replace(self._options, columns=None, op_column=None)
        is_read = options.mode != PREDICTION and bool(options.roles.names or options.formulas)
        frames = FrameReader(options, self._warn, is_file=True)
        for item in items:
            if isinstance(item, BadRow) or not is_read:
                yield item
                continue
            for part in frames.read(plain_frame(item.edges), 0):
                if isinstance(part, BadRow):
                    yield item.refused(item.numbers[part.number], part.reason)
                else:
                    yield Block(part.edges, [item.numbers[row] for row in part.numbers], item.raw)

    def _text(self, blocks: Iterator[Lines], kind: str | None) -> Iterator[Block | BadRow]:
        start: list[str] = []
        for block in itertools.chain(blocks, [None]):
            start += block.texts if block else []
            if not any(map(is_content, start)):
                start[_KEPT_COMMENTS:-1] = [""] * len(start[_KEPT_COMMENTS:-1])
            elif items := self._dialect(start, itertools.chain([Lines.of(1, start)], blocks), kind, block is None):
                yield from items
                return

    def _dialect(
        self, start: list[str], blocks: Iterator[Lines], kind: str | None, is_whole: bool
    ) -> Iterator[Block | BadRow] | None:
        """The reader for a text that starts with these lines, or None if more of them are needed."""
        options, warn = self._options, self._warn
        content = list(itertools.islice(filter(is_content, start), 3))
        if "\0" in content[0]:
            raise FormatError("this is binary data, or text in an encoding that needs --encoding")
        for opening, what in _FOREIGN_TEXT.items():
            if not kind and opening.match(content[0]):
                raise FormatError(f"this is {what}, which is not read; export its edges as CSV")
        if content[0].startswith("\x1b["):
            warn("colours", "the first row starts with a terminal's colour code, which is read as text; remove those")
        if matrix_market.is_matrix_market(start):
            return matrix_market.read_matrix_market(start, blocks, options, warn)
        if kind in (None, "jsonl") and content[0].strip() == "{":
            raise FormatError(
                "this JSON object spans lines; write one record a line, as `jq -c .` does, "
                "or take a graph's edges out, as `jq '.edges // .links'` does"
            )
        if kind == "jsonl" or (not kind and any(map(_JSON_LINE.match, content))):
            return read_jsonl(blocks, options, warn)
        if kind == "dimacs" or (not kind and is_dimacs(start)):
            return self._unnamed(read_dimacs(blocks, options, warn))
        if tntp.is_tntp(start):
            return tntp.read_tntp(blocks, options, warn)
        if edgelist.is_edgelist(content[0]):
            return edgelist.read_edgelist(blocks, options, warn)
        if konect.is_konect(start):
            return konect.read_konect(start, blocks, options, warn)
        layout = detect(start, options, complete=is_whole)
        return None if layout is None else read_table(blocks, layout, options, warn)


def read_all(path: str | os.PathLike[str], options: ReadOptions, set_aside: SetAside | None = None) -> Edges:
    return read_prediction(path, options, set_aside).edges


def read_prediction(
    path: str | os.PathLike[str], options: ReadOptions, set_aside: SetAside | None = None
) -> Prediction:
    parts, size = [], 0
    with Input(path) as source:
        file = EdgeFile(source, options, set_aside)
        for block in file:
            parts.append(block.edges)
            size += block.edges.size
            if size > options.max_edges:
                raise TooLargeError(f"{source.name} has more than {options.max_edges:,} edges; raise max_edges")
    return Prediction(joined(parts, options), file.forecasts)
