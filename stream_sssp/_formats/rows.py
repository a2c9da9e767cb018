"""What every edge reader takes and yields: good rows in blocks, bad rows one by one, all in file order."""

import codecs
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeVar

from stream_sssp._edges.types import MAX_EDGES, MAX_VERTICES, Edges, Vertex
from stream_sssp._edges.values import id_column, weight_column
from stream_sssp._errors import EdgeError, FormatError
from stream_sssp._formats.formulas.weighing import Formulas
from stream_sssp._formats.ops import INSERTS_ONLY, Ops

DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "pipe": "|", "space": " "}
MAX_ROW_BYTES = 1 << 20
CHOICES = {
    "format": ("table", "jsonl", "msgpack", "dimacs"),
    "delimiter": tuple(DELIMITERS),
    "decimal": ("point", "comma"),
}
_ALIASES = {
    "format": {"csv": "table", "tsv": "table"},
    "delimiter": {mark: name for name, mark in DELIMITERS.items()},
    "decimal": {".": "point", ",": "comma"},
}

# Who reads, which decides what a block holds.
EDGES = "edges"  # Plain edges, one for each way that a row leads.
PREDICTION = "prediction"  # The same, from a file that need not have the columns that the stream's options name.
FEED = "feed"  # A row for each row, with its `row_columns`, and not weighed by the formulas.
MAP = "map"  # A row for each row, weighed, with its link and the cells that the feed's formulas read.
RECORD_TIME = "@record"
NO_OP_COLUMN = "none"

Row = tuple[Vertex, Vertex, float]
Raw = TypeVar("Raw", str, bytes)
Warn = Callable[[str, str], None]
"""Takes a kind of doubt and its wording. Each kind is shown once for a file."""
PLAN = "plan"
"""The one kind that is no doubt, but says how the columns are read."""
Faults = dict[int, str]
"""Why each bad row of a block is bad, by its place in the block."""


def choice(option: str, value: object) -> str:
    """One of an option's `CHOICES`, from its name or from the mark that it stands for."""
    name = _ALIASES[option].get(value, value) if isinstance(value, str) else None
    if name is None or name not in CHOICES[option]:
        raise ValueError(f"{option} must be one of {', '.join(CHOICES[option])}")
    return name


class Roles(NamedTuple):
    """What the options say that columns are, apart from `columns`. It is all that a plan needs of them."""

    mode: str = EDGES
    link: tuple[str, ...] = ()
    time: str | None = None
    op_column: str | None = None
    formulas: tuple[str | None, str | None] = (None, None)
    map_columns: tuple[str, ...] = ()
    kept_cells: tuple[str, ...] = ()
    keeps_fields: bool = False

    @property
    def cells(self) -> list[str]:
        return list(dict.fromkeys([*Formulas.of(*self.formulas).names, *self.kept_cells]))

    def titled(self, names: Sequence[str]) -> list[str]:
        """The names as the formulas spell them. One may differ in case, if no other column could be meant."""
        titles, folded = list(names), [name.casefold() for name in names]
        for cell in (cells := self.cells):
            if cell not in titles and folded.count(cell.casefold()) == 1:
                at = folded.index(cell.casefold())
                titles[at] = titles[at] if titles[at] in cells else cell
        return titles

    @property
    def names(self) -> list[str]:
        """All that they name."""
        op_column = None if self.op_column == NO_OP_COLUMN else self.op_column
        return list(dict.fromkeys(filter(None, [*self.link, self.time, op_column, *self.cells])))


NO_ROLES = Roles()


@dataclass
class MapNotes:
    """What reading a map showed, so that its feed can be warned of a mismatch."""

    weight: str | None = None
    """The name of its weights; None if it has none."""
    id_column: str | None = None
    """One that is named like a link's id, and is not read."""
    has_parallels: bool = False


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What a user can say about a file. Whatever is None is detected."""

    format: str | None = None
    columns: tuple[str, ...] | None = None
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    layer: str | None = None
    """Of a GeoPackage. Other formats have none, and ignore it."""
    max_vertices: int = MAX_VERTICES
    max_edges: int = MAX_EDGES
    ops: Ops = INSERTS_ONLY
    undirected: bool = False
    """Whether every edge will lead both ways anyway, so that a two-way row is one event."""
    source: Sequence[Vertex] = ()
    """The sources, whose spellings a file's ids take."""
    shows_plan: bool = False
    """Whether to log which column is what."""
    mode: str = EDGES
    link: tuple[str, ...] | None = None
    formulas: Formulas = field(default_factory=Formulas)
    op_column: str | None = None
    time: str | None = None
    map_columns: Sequence[str] = ()
    """For a feed, the names that the map can give to a formula."""
    kept_cells: Sequence[str] = ()
    """For a map, the names that the feed's formulas read."""
    keeps_fields: bool = False
    """For a feed that is passed on: whether each row keeps all its columns, and may leave its weight open."""
    map_notes: MapNotes | None = None
    """Shared by a map's options and its feed's."""

    @cached_property
    def roles(self) -> Roles:
        weight, back = (formula.text if formula else None for formula in self.formulas)
        listed = tuple(self.map_columns), tuple(self.kept_cells)
        return Roles(self.mode, self.link or (), self.time, self.op_column, (weight, back), *listed, self.keeps_fields)

    def __post_init__(self) -> None:
        for option in CHOICES:
            if getattr(self, option) is not None:
                object.__setattr__(self, option, choice(option, getattr(self, option)))
        if not isinstance(self.header, bool | None):
            raise ValueError("header must be True, False or None")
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


class BadRow(NamedTuple):
    number: int
    reason: str
    raw: str | bytes


class Block(NamedTuple):
    edges: Edges
    numbers: Sequence[int]
    """Each row's line in the file, or its record's number."""
    raw: Callable[[int], str | bytes] = lambda _: ""
    """The text of the row that has one of those numbers."""

    def take(self, rows: slice) -> "Block":
        return Block(self.edges.take(rows), self.numbers[rows], self.raw)

    def refused(self, number: int, reason: str) -> BadRow:
        """The row that has one of the `numbers`, as a bad one."""
        raw = self.raw(number)
        return BadRow(number, explained(reason, raw), raw)


def parse_each(rows: Iterable[tuple[int, Raw]], parse: Callable[[Raw], list[Row]]) -> Iterator[Block | BadRow]:
    """Parse numbered rows. `parse` returns a row's events, and raises `EdgeError` for a bad one."""
    good: list[Row] = []
    numbers: list[int] = []
    raws = dict(rows)
    for number, raw in raws.items():
        try:
            events = parse(raw)
        except EdgeError as error:
            if good:
                yield Block(to_edges(good), numbers, raws.__getitem__)
                good, numbers = [], []
            yield BadRow(number, explained(error.reason, raw), raw)
            continue
        for event in events:
            good.append(event)
            numbers.append(number)
    if good:
        yield Block(to_edges(good), numbers, raws.__getitem__)


def as_promised(items: Iterator[Block | BadRow], promised: int, where: str, what: str) -> Iterator[Block | BadRow]:
    """The items, and then an error if they were fewer rows than the file declared."""
    found = 0
    for item in items:
        found += item.edges.size if isinstance(item, Block) else 1
        yield item
    if found < promised:
        raise FormatError(f"the file is cut off: {where} declares {promised:,} {what}, and it has {found:,}")


def to_edges(rows: list[Row]) -> Edges:
    """From checked rows."""
    tails, heads, weights = map(list, zip(*rows, strict=True))
    return Edges(id_column(tails), id_column(heads), weight_column(weights, True))


def explained(reason: str, raw: str | bytes) -> str:
    """The reason for a bad row, unless its real fault is its encoding."""
    if isinstance(raw, str):
        for character in raw:
            if "\udc80" <= character <= "\udcff":
                byte = ord(character) - 0xDC00
                return f"byte 0x{byte:02x} is not valid text here; name the file's encoding, as in --encoding cp1252"
    return reason
