"""Opens any edge file: tells its format from its contents, and puts its name on every error."""

import itertools
import logging
import os
import re
from collections.abc import Callable, Iterator

from stream_sssp._engine.types import Edges
from stream_sssp._errors import FormatError, TooLargeError
from stream_sssp._formats import stored
from stream_sssp._formats.arrays import unpack_edges
from stream_sssp._formats.chunks import Input, peek
from stream_sssp._formats.dimacs import is_dimacs, read_dimacs
from stream_sssp._formats.layout import detect
from stream_sssp._formats.lines import Lines, is_content, read_lines
from stream_sssp._formats.records import read_jsonl, read_msgpack
from stream_sssp._formats.rows import BadRow, Block, ReadOptions
from stream_sssp._formats.table import read_table

log = logging.getLogger(__name__)

SetAside = Callable[[str, BadRow], None]

_SUFFIXES = {"gr": "dimacs", "jsonl": "jsonl", "ndjson": "jsonl", "msgpack": "msgpack", "sssp": "stored"}
_MSGPACK = re.compile(rb"[\x81-\x8f][\xa0-\xbf\xd9]|[\x92-\x9f]|[\xdc-\xdf]\x00")
_FOREIGN = {
    b"PK\x03\x04": "a zip archive or an Excel workbook",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"PAR1\x15": "Parquet",
    b"BZh91AY": "bzip2",
    b"\xfd7zXZ": "xz",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"\x93NUMPY": "a NumPy array",
}


class EdgeFile:
    """Blocks of edges, in order. A bad row raises `FormatError`, or goes to `set_aside`."""

    def __init__(self, source: Input, options: ReadOptions, set_aside: SetAside | None = None) -> None:
        self.input = source
        self._options = options
        self._set_aside = set_aside
        self._unit = "line"
        self._doubts: set[str] = set()

    def place(self, number: int) -> str:
        return f"{self.input.name}, {self._unit} {number}"

    def __iter__(self) -> Iterator[Block]:
        for item in self._named(self._items()):
            if isinstance(item, Block):
                yield item
            else:
                self.reject(item)

    def reject(self, row: BadRow) -> None:
        if self._set_aside is None:
            raise FormatError(f"{self.place(row.number)}: {row.reason}")
        self._set_aside(self.input.name, row)

    def _warn(self, kind: str, doubt: str) -> None:
        if kind not in self._doubts:
            self._doubts.add(kind)
            log.warning("%s%s%s", self.input.name, ", " if doubt.startswith("line") else ": ", doubt)

    def _named(self, items: Iterator[Block | BadRow]) -> Iterator[Block | BadRow]:
        try:
            yield from items
        except FormatError as error:
            joiner = ", " if str(error).startswith(self._unit) else ": "
            raise FormatError(f"{self.input.name}{joiner}{error}") from None

    def _items(self) -> Iterator[Block | BadRow]:
        head, chunks = peek(self.input.chunks())
        options = self._options
        kind = options.format or _SUFFIXES.get(self.input.name.lower().removesuffix(".gz").rpartition(".")[2])
        for magic, what in _FOREIGN.items():
            if head.startswith(magic):
                raise FormatError(f"this is {what}, which is not read; export or unpack it as CSV")
        if kind == "stored" or (head and stored.MAGIC.startswith(head[:4])):
            self._unit = "record"
            edges = unpack_edges(stored.decode(b"".join(chunks), stored.PREDICTION, stored.StoredPrediction).edges)
            yield Block(edges, range(1, edges.size + 1))
        elif kind == "msgpack" or (not kind and not options.encoding and _MSGPACK.match(head)):
            self._unit = "record"
            yield from read_msgpack(chunks, options, self._warn)
        else:
            yield from self._text(read_lines(head, chunks, options.encoding), kind)

    def _text(self, blocks: Iterator[Lines], kind: str | None) -> Iterator[Block | BadRow]:
        options = self._options
        start: list[str] = []
        for block in itertools.chain(blocks, [None]):
            start += block.texts if block else []
            if start and start[0].lower().startswith("%%matrixmarket"):
                raise FormatError(
                    "this is Matrix Market, whose size line would pass for an edge; remove that line and the first, "
                    "and pass --undirected if it is symmetric"
                )
            content = list(itertools.islice(filter(is_content, start), 3))
            if not content:
                start = [""] * (len(start) - 1) + start[-1:]
                continue
            if any("\0" in line for line in content[:1]):
                raise FormatError("this is binary data, or text in an encoding that needs --encoding")
            again = itertools.chain([Lines(1, start)], blocks)
            if kind == "jsonl" or (
                not kind and any(re.match(r'\s*(\{\s*"|\[(.*,.*\])?\s*$)', line) for line in content)
            ):
                yield from read_jsonl(again, options, self._warn)
                return
            if kind == "dimacs" or (not kind and is_dimacs(start)):
                yield from read_dimacs(again, options)
                return
            if layout := detect(start, options, complete=block is None):
                for notice in layout.notices:
                    self._warn(notice, notice)
                yield from read_table(again, layout, options, self._warn)
                return


def read_all(path: str | os.PathLike[str], options: ReadOptions, set_aside: SetAside | None = None) -> Edges:
    parts, size = [], 0
    with Input(path) as source:
        for block in EdgeFile(source, options, set_aside):
            parts.append(block.edges)
            size += block.edges.size
            if size > options.max_edges:
                raise TooLargeError(f"{source.name} has more than {options.max_edges:,} edges; raise max_edges")
    return Edges.join(parts)
