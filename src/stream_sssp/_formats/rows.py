"""What every edge reader takes and yields: good rows in blocks, bad rows one by one, all in file order."""

import codecs
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from stream_sssp._engine.types import MAX_EDGES, MAX_VERTICES, Edges, Vertex
from stream_sssp._engine.values import id_column, weight_column
from stream_sssp._errors import EdgeError

FORMATS = ("table", "jsonl", "msgpack", "dimacs")
DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "pipe": "|", "space": " "}
MAX_ROW_BYTES = 1 << 20

Row = tuple[Vertex, Vertex, float]
Raw = TypeVar("Raw")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What a user can say about a file. Whatever is None is detected."""

    format: str | None = None
    columns: tuple[str, ...] | None = None
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    max_vertices: int = MAX_VERTICES
    max_edges: int = MAX_EDGES

    def __post_init__(self) -> None:
        for name, allowed in (("format", FORMATS), ("delimiter", DELIMITERS), ("decimal", ("point", "comma"))):
            if getattr(self, name) not in (None, *allowed):
                raise ValueError(f"{name} must be one of {', '.join(allowed)}")
        if self.columns is not None:
            if len(self.columns) not in (2, 3) or not all(self.columns) or len(set(self.columns)) < len(self.columns):
                raise ValueError("columns takes FROM,TO or FROM,TO,WEIGHT: different names, or positions from 1")
            if "0" in self.columns:
                raise ValueError("column positions count from 1")
        if self.encoding is not None:
            try:
                "".encode(self.encoding), codecs.getincrementaldecoder(self.encoding)
            except LookupError:
                raise ValueError(f"unknown text encoding {self.encoding!r}") from None


class Block(NamedTuple):
    edges: Edges
    numbers: Sequence[int]
    """Each edge's line in the file, or its record's number."""


class BadRow(NamedTuple):
    number: int
    reason: str
    raw: str | bytes


def quoted(text: str) -> str:
    """Users' text for a message: short, and with control characters escaped."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def parse_each(rows: Iterable[tuple[int, Raw]], parse: Callable[[Raw], Row | None]) -> Iterator[Block | BadRow]:
    """Parse numbered rows. `parse` returns None for a row to skip, and raises `EdgeError` for a bad one."""
    good: list[Row] = []
    numbers: list[int] = []
    for number, raw in rows:
        try:
            row = parse(raw)
        except EdgeError as error:
            if good:
                yield Block(to_edges(good), numbers)
                good, numbers = [], []
            assert isinstance(raw, str | bytes)
            yield BadRow(number, _explained(error.reason, raw), raw)
            continue
        if row is not None:
            good.append(row)
            numbers.append(number)
    if good:
        yield Block(to_edges(good), numbers)


def to_edges(rows: list[Row]) -> Edges:
    tails, heads, weights = map(list, zip(*rows, strict=True))
    return Edges(id_column(tails), id_column(heads), weight_column(weights))


def _explained(reason: str, raw: str | bytes) -> str:
    if isinstance(raw, str):
        for character in raw:
            if "\udc80" <= character <= "\udcff":
                byte = ord(character) - 0xDC00
                return f"byte 0x{byte:02x} is not valid text here; name the file's encoding, as in --encoding cp1252"
    return reason
