"""Turns the values of Kafka records into rows, in whichever form the user says that they come."""

import logging
import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import repeat
from operator import attrgetter
from typing import Any, NamedTuple

import msgspec
import numpy as np

from stream_sssp._edges.row_columns import TIME_KIND, ZONED_DATE
from stream_sssp._edges.types import NO_EDGES, Edges
from stream_sssp._edges.values import id_column, weight_column
from stream_sssp._errors import EdgeError, Once
from stream_sssp._formats.columns.column import Integers
from stream_sssp._formats.columns.convert import Converted
from stream_sssp._formats.columns.converter import VERBATIM, Converter, good_rows
from stream_sssp._formats.columns.records import Pack, Part, RecordReader
from stream_sssp._formats.ops import Ops
from stream_sssp._formats.rows import PLAN, RECORD_TIME, Faults, ReadOptions
from stream_sssp._formats.wire.events import CODECS, PackedEvent
from stream_sssp._formats.wire.fields import stray_weight
from stream_sssp._formats.wire.shapes import topic_shape
from stream_sssp._formats.wire.topic_records import TopicRecords

log = logging.getLogger(__name__)

_BLOCK_ROWS = 2000  # Enough to spread a conversion's fixed cost, while the decoded values are still in the cache.
# A shortcut gives up at these, and leaves it to the general reading to say what is wrong.
_OTHER_FORM = (ValueError, TypeError, RecursionError, msgspec.DecodeError)


class RecordEvents(NamedTuple):
    edges: Edges
    sizes: Integers
    """How many of them each record gave. A bad one gives none."""
    faults: Faults
    doubts: dict[int, str]
    """By record, how it was read in a way that may not be meant. Each kind comes only once."""


class EventReader:
    """Takes the records' fields out of their envelopes, and converts them as a table's columns."""

    def __init__(
        self,
        input_format: str,
        ops: Ops,
        fields: tuple[str, ...] | None = None,
        envelope: str = "none",
        options: ReadOptions | None = None,
    ) -> None:
        """`options` are a feed's, and say what else rows hold. Without them, records are plain edges."""
        options = replace(options or ReadOptions(), ops=ops, columns=fields)
        self._codec, self._ops, self._may_delete = CODECS[input_format], ops, bool(ops.deleting)
        self._converter = Converter(options, self._warn, VERBATIM)
        make_shape = partial(topic_shape, options.roles, fields, envelope == "debezium")
        self._reader = RecordReader(self._converter, make_shape, self._note_table)
        self._parts = TopicRecords(input_format, envelope, options, self._reader)
        self._has_shortcut = not (fields or options.roles.names or options.formulas or options.op_column)
        self._has_shortcut &= envelope == "none"
        self._is_stamped = options.time == RECORD_TIME
        self._warned = Once()
        self._owes_a_warning = bool(options.map_notes and options.map_notes.has_parallels)
        """Only a conversion warns that a row replaces the map's parallel links, so no shortcut comes before one."""

    def read(
        self, keys: Iterable[bytes | None], values: list[bytes | None], timestamps: Iterable[int | None] | None = None
    ) -> RecordEvents:
        """`timestamps` are in milliseconds, for `--time @record`. A key that names a graph should be given as None."""
        if not self._owes_a_warning:
            if (edges := self._plain(values)) is not None:
                return RecordEvents(edges, np.ones(len(values), np.int64), {}, {})
            if packs := self._plain_packs(values):
                return RecordEvents(Edges.join(packs), np.array([pack.size for pack in packs], np.int64), {}, {})
        faults: Faults = {}
        doubts: dict[int, str] = {}
        stamps = timestamps if self._is_stamped and timestamps is not None else repeat(None, len(values))
        records = zip(keys, values, stamps, strict=True)
        blocks = [self._convert(*block, faults) for block in self._blocks(records, faults, doubts)]
        edges = Edges.join([edges for edges, _ in blocks])
        if self._is_stamped and TIME_KIND in edges.columns:
            edges = edges.with_columns({TIME_KIND: (edges.columns[TIME_KIND] != 0) * np.int8(ZONED_DATE)})
        return RecordEvents(edges, np.concatenate([sizes for _, sizes in blocks]), faults, doubts)

    def _rows(self, key: bytes | None, value: bytes | None, stamp: int | None) -> list[Part]:
        return self._parts.of(key, value, None if stamp is None or stamp < 0 else stamp / 1000)

    def _blocks(
        self, records: Iterable[tuple[bytes | None, bytes | None, int | None]], faults: Faults, doubts: dict[int, str]
    ) -> Iterator[tuple[int, list[Part], Integers]]:
        """Runs of records: the place of the first, what they hold, and how many rows each has."""
        held: list[Part] = []
        sizes: list[int] = []
        first = total = 0
        for at, record in enumerate(records):
            try:
                parts = self._rows(*record)
            except EdgeError as error:
                parts, faults[at] = [], error.reason
            if self._parts.doubt:
                doubts[at], self._parts.doubt = self._parts.doubt, None
            held += parts
            sizes.append(parts[0].size if len(parts) == 1 else sum(part.size for part in parts))
            total += sizes[-1]
            if total >= _BLOCK_ROWS:
                yield first, held, np.array(sizes, np.int64)
                first, held, sizes, total = at + 1, [], [], 0
        yield first, held, np.array(sizes, np.int64)

    def _convert(self, first: int, held: list[Part], sizes: Integers, bad: Faults) -> tuple[Edges, Integers]:
        """The rows, and how many each record gave. One bad row spoils its whole record, which is added to `bad`."""
        if not sizes.any():
            return NO_EDGES, sizes
        ends = np.cumsum(sizes)
        rows, faults = self._converter.check_ids(self._reader.convert(held))
        part_ends = np.cumsum([part.size for part in held] if faults else [])
        for row, reason in sorted(faults.items()):
            if first + (at := int(ends.searchsorted(row, "right"))) not in bad:
                own = range(ends[at] - sizes[at], ends[at])
                is_packed = isinstance(held[part_ends.searchsorted(row, "right")].cells, Pack)
                bad[first + at] = f"row {row - own.start} of the packed event: " * is_packed + reason
                faults.update(dict.fromkeys(own, reason))
        edges, origins = good_rows(rows, faults)
        return edges, sizes if origins is None else np.diff(origins.searchsorted(ends), prepend=0)

    def _note_table(self, first: Part, _: Converted) -> None:
        plan, self._owes_a_warning = first.shape.plan, False
        if not (plan.lacks or first.op) and (plan.link or plan.cells or plan.time):
            self._converter.announce(plan)

    def _plain(self, values: list[bytes | None]) -> Edges | None:
        """A shortcut for the form that `send` writes: an edge from each value, or None if any is of another form."""
        if not self._has_shortcut:
            return None
        try:
            events = list(map(self._codec.decode_event, values))
            tails, heads, weights = (list(map(attrgetter(name), events)) for name in "uvw")
            if deleting := set(filter(self._ops.deletes, set(map(attrgetter("op"), events)) - {msgspec.UNSET})):
                weights = [math.inf if event.op in deleting else event.w for event in events]
            edges = Edges(id_column(tails), id_column(heads), weight_column(weights, self._may_delete))
        except _OTHER_FORM:
            return None
        if "weight" not in self._parts.doubted:
            ones = [values[row] for row in np.flatnonzero(edges.weights == 1).tolist()]
            # Events of one length have the same fields, as a rule, so one stands for them all.
            if any(map(self._hides_a_weight, {len(value or b""): value for value in ones}.values())):
                return None
        return edges

    def _plain_packs(self, values: list[bytes | None]) -> list[Edges] | None:
        """The same for `send --packed`. Each value becomes arrays at once, while its numbers are in the cache."""
        if not self._has_shortcut:
            return None
        try:
            return [self._edges_of(self._codec.decode_pack(value)) for value in values]
        except _OTHER_FORM:
            return None

    def _edges_of(self, pack: PackedEvent) -> Edges:
        if not len(pack.u) == len(pack.v) == len(pack.w):
            raise ValueError("the arrays differ in length")
        try:
            weights = weight_column(pack.w, self._may_delete)
        except EdgeError:  # Perhaps a null. Most packs have none, and so are spared a scan for it.
            weights = weight_column([math.inf if each is None else each for each in pack.w], self._may_delete)
        return Edges(id_column(pack.u), id_column(pack.v), weights)

    def _hides_a_weight(self, value: Any) -> bool:
        with suppress(EdgeError):
            event = self._codec.decode_any(value)
            return len(event) > 2 and "w" not in event and stray_weight(event) is not None
        return False

    def _warn(self, kind: str, doubt: str) -> None:
        """About a field, and not about one record."""
        if self._warned.is_first(kind):
            log.log(logging.INFO if kind == PLAN else logging.WARNING, "the input topic: %s", doubt)
