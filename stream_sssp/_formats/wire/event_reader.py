"""Turns the values of Kafka records into edges, in whichever form the user says that they come."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, groupby
from operator import attrgetter
from typing import Any, NamedTuple

import msgspec
import numpy as np

from stream_sssp._edges.types import NO_EDGES, Edges, Vertex
from stream_sssp._edges.values import check_id, id_column, weight_column
from stream_sssp._errors import EdgeError, quoted
from stream_sssp._formats.columns.column import Integers, Table
from stream_sssp._formats.columns.converter import VERBATIM, Converter
from stream_sssp._formats.columns.plan import Plan
from stream_sssp._formats.ops import Ops
from stream_sssp._formats.rows import Faults, ReadOptions
from stream_sssp._formats.wire import envelopes
from stream_sssp._formats.wire.events import CODECS
from stream_sssp._formats.wire.fields import (
    ABSENT,
    DELETED,
    UNWEIGHTED,
    Field,
    FieldColumn,
    Implied,
    Pack,
    stray_weight,
    unpacked,
)

_Rows = list[Sequence[Any]] | Pack
"""The unchecked cells that one record holds, in the order of the plan's columns."""

_BLOCK_ROWS = 2000  # Enough to spread a conversion's fixed cost, while the decoded values are still in the cache.
_FULL_ROWS = "have the database log whole rows, as with PostgreSQL's REPLICA IDENTITY FULL"
_BLANK_ENDS = ((0, 0), ("", ""))  # What Debezium puts into required columns that the database did not log.


def _columns_of(held: list[_Rows]) -> Sequence[Sequence[Any]]:
    parts: list[Sequence[Sequence[Any]]] = []
    for kind, run in groupby(held, type):
        each: Any = list(run)
        if kind is Pack:
            parts += [pack.columns for pack in each]
        elif any(each):
            parts.append(list(zip(*chain.from_iterable(each), strict=True)))
    return parts[0] if len(parts) == 1 else [list(chain.from_iterable(pieces)) for pieces in zip(*parts, strict=True)]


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
        self, input_format: str, ops: Ops, fields: tuple[str, ...] | None = None, envelope: str = "none"
    ) -> None:
        self._plan = Plan((*(fields or "uvw"), "")[:3], tail=0, head=1, weight=2)
        self._converter = Converter(ReadOptions(ops=ops), self._note_doubt, VERBATIM)
        self._doubt: str | None = None
        self._codec, self._ops, self._envelope = CODECS[input_format], ops, envelope
        self._may_delete = bool(ops.deleting)
        self._is_named = fields is not None
        self._tail, self._head, *weight = map(Field, fields or "uvw")
        self._weight = weight[0] if weight else None
        self._reads_op = "op" not in (fields or ())
        self._doubted: set[str] = set()
        self._marks_deletes: bool | None = None
        """Whether Debezium's latest event was of a form in which a delete is more than its tombstone."""

    def read(self, keys: Iterable[bytes | None], values: list[bytes | None]) -> RecordEvents:
        if (edges := self._plain(values)) is not None:
            return RecordEvents(edges, np.ones(len(values), np.int64), {}, {})
        faults: Faults = {}
        doubts: dict[int, str] = {}
        blocks = [self._convert(*block, faults) for block in self._blocks(keys, values, faults, doubts)]
        sizes = np.concatenate([sizes for _, sizes in blocks])
        return RecordEvents(Edges.join([edges for edges, _ in blocks]), sizes, faults, doubts)

    def _blocks(
        self, keys: Iterable[bytes | None], values: list[bytes | None], faults: Faults, doubts: dict[int, str]
    ) -> Iterator[tuple[int, list[_Rows], Integers]]:
        """Runs of records: the place of the first, what each holds, and how many rows that is."""
        held: list[_Rows] = []
        sizes: list[int] = []
        total = 0
        for at, (key, value) in enumerate(zip(keys, values, strict=True)):
            try:
                rows = self._rows(key, value)
            except EdgeError as error:
                rows, faults[at] = [], error.reason
            if self._doubt:
                doubts[at], self._doubt = self._doubt, None
            held.append(rows)
            sizes.append(len(rows.columns[0] if isinstance(rows, Pack) else rows))
            total += sizes[-1]
            if total >= _BLOCK_ROWS:
                yield at + 1 - len(held), held, np.array(sizes, np.int64)
                held, sizes, total = [], [], 0
        yield len(values) - len(held), held, np.array(sizes, np.int64)

    def _convert(self, first: int, held: list[_Rows], sizes: Integers, bad: Faults) -> tuple[Edges, Integers]:
        """The events, and how many each record gave. One bad row spoils its whole record, which is added to `bad`."""
        if not sizes.any():
            return NO_EDGES, sizes
        ends = np.cumsum(sizes)
        table = Table(int(ends[-1]), list(map(FieldColumn, _columns_of(held))))
        rows, faults = self._converter.check_ids(self._converter.convert(self._plan, table))
        for row, reason in sorted(faults.items()):
            if first + (at := int(ends.searchsorted(row, "right"))) not in bad:
                own = range(ends[at] - sizes[at], ends[at])
                place = f"row {row - own.start} of the packed event: " if isinstance(held[at], Pack) else ""
                bad[first + at] = place + reason
                faults.update(dict.fromkeys(own, reason))
        edges, origins = self._converter.events(rows, faults)
        return edges, sizes if origins is None else np.diff(origins.searchsorted(ends), prepend=0)

    def _plain(self, values: list[bytes | None]) -> Edges | None:
        """A shortcut for the form that `send` writes: an edge from each value, or None if any is of another form."""
        if self._is_named or self._envelope != "none":
            return None
        try:
            events = list(map(self._codec.decode_event, values))
            tails, heads, weights = (list(map(attrgetter(name), events)) for name in "uvw")
            if deleting := set(filter(self._ops.deletes, set(map(attrgetter("op"), events)) - {msgspec.UNSET})):
                weights = [math.inf if event.op in deleting else event.w for event in events]
            edges = Edges(id_column(tails), id_column(heads), weight_column(weights, self._may_delete))
        except (ValueError, TypeError, RecursionError, msgspec.DecodeError):
            return None
        if "weight" not in self._doubted:
            ones = [values[row] for row in np.flatnonzero(edges.weights == 1).tolist()]
            # Events of one length have the same fields, as a rule, so one stands for them all.
            if any(map(self._hides_a_weight, {len(value or b""): value for value in ones}.values())):
                return None
        return edges

    def _hides_a_weight(self, value: Any) -> bool:
        with suppress(EdgeError):
            event = self._codec.decode_any(value)
            return len(event) > 2 and "w" not in event and stray_weight(event) is not None
        return False

    def _rows(self, key: bytes | None, value: bytes | None) -> _Rows:
        if value == b"":
            raise EdgeError("the value is empty")
        event, schema = None if value is None else envelopes.unframed(value, self._codec.decode_any), None
        if self._envelope != "none":
            event, schema = envelopes.unwrapped(event)
        if self._envelope == "debezium":
            return self._tombstone(key) if event is None else self._change(event, schema)
        if event is None:
            raise EdgeError("the value is null; if that is Debezium's tombstone, pass --envelope debezium")
        if not isinstance(event, dict) or not self._has_ends(event):
            raise self._no_ends(event, "the value")
        if any(map(envelopes.is_flattened_delete, self._tail.holders(event))):
            op = "delete"
        elif envelopes.is_whole_change(event) and event["op"] in ("c", "r", "u", "d"):
            raise EdgeError("this is a Debezium event; pass --envelope debezium, and name the row's own --fields")
        else:
            op = event.get("op", "insert") if self._reads_op else "insert"
        return self._row(event, self._ops.deletes(op), schema, ())

    def _change(self, event: Any, schema: Any) -> _Rows:
        if envelopes.is_whole_change(event):
            self._marks_deletes = True
            return self._whole_change(event, schema)
        if not isinstance(event, dict):
            raise self._no_ends(event, "the value")
        self._marks_deletes = "__deleted" in event
        op = "delete" if envelopes.is_flattened_delete(event) else envelopes.debezium_op(event.get("__op", "c"))
        if self._ops.deletes(op):
            return [self._deletion(event)]
        return self._row(event, False, schema, ())

    def _whole_change(self, event: dict[Any, Any], schema: Any) -> _Rows:
        op, before = envelopes.debezium_op(event["op"]), event.get("before")
        if self._ops.deletes(op):
            return [self._deletion(before)]
        rows = self._row(event.get("after"), False, schema, ("after",))
        if op == "update" and isinstance(rows, list):
            if (ends := self._old_ends(before)) is None:
                self._note_doubt(
                    "before", f"is an update without its old row, so an edge whose ends change stays; {_FULL_ROWS}"
                )
            elif ends != (rows[0][0], rows[0][1]):
                return [(*ends, math.inf), *rows]
        return rows

    def _tombstone(self, key: bytes | None) -> _Rows:
        """It follows a delete, and means nothing; but flattening may drop the delete, and leave only this."""
        if self._marks_deletes or (self._marks_deletes is None and not self._may_delete):
            return []
        ends = None
        with suppress(EdgeError):
            ends = key and self._old_ends(envelopes.unwrapped(envelopes.unframed(key, self._codec.decode_any))[0])
        if ends and self._ops.deletes("delete"):
            return [(*ends, math.inf)]
        if self._marks_deletes is None:
            return []
        raise EdgeError(
            "a tombstone came without its delete, and its key does not name the edge; "
            "set delete.tombstone.handling.mode=rewrite where the events are flattened"
        )

    def _deletion(self, row: Any) -> Sequence[Any]:
        if (ends := self._old_ends(row)) is None:
            raise EdgeError(f"a delete lacks its row's {self._ends_named}; check --fields, or {_FULL_ROWS}")
        return *ends, math.inf

    def _old_ends(self, row: Any) -> tuple[Vertex, Vertex] | None:
        ends = self._tail.of(row), self._head.of(row)
        if any(end is None or end is ABSENT for end in ends) or ends in _BLANK_ENDS:
            return None
        return check_id(ends[0]), check_id(ends[1])

    def _row(self, row: Any, deletes: bool, schema: Any, place: tuple[str, ...]) -> _Rows:
        """`place` leads from the schema's root to the row."""
        tail, head = self._tail.of(row), self._head.of(row)
        if tail is ABSENT or head is ABSENT:
            raise self._no_ends(row, "the row")
        weight = DELETED if deletes else self._weight_in(row, schema, place)
        if isinstance(tail, list):
            return unpacked([tail, head, weight], self._may_delete, self._ops.advice)
        return [(tail, head, float(weight) if isinstance(weight, Implied) else weight)]

    def _weight_in(self, row: dict[Any, Any], schema: Any, place: tuple[str, ...]) -> Any:
        if self._weight is None:
            return UNWEIGHTED
        if (weight := self._weight.of(row)) is not ABSENT:
            is_wrapped = self._envelope != "none"
            return envelopes.connect_decimal(weight, schema, place + self._weight.path) if is_wrapped else weight
        if self._is_named:
            raise EdgeError(f"the field {quoted(self._weight.name)}, which --fields names as the weight, is missing")
        if "weight" not in self._doubted and (name := stray_weight(row)):
            advice = "name the weight with --fields u,v,WEIGHT, or confirm weights of 1 with --fields u,v"
            if self._envelope != "none":
                raise EdgeError(f"the row has {quoted(name)} and no 'w'; {advice}")
            self._note_doubt("weight", f"has {quoted(name)} and no 'w', so its weight is 1; {advice}")
        return UNWEIGHTED

    def _has_ends(self, event: dict[Any, Any]) -> bool:
        return self._tail.of(event) is not ABSENT and self._head.of(event) is not ABSENT

    @property
    def _ends_named(self) -> str:
        return f"{self._tail.name} and {self._head.name}"

    def _no_ends(self, found: Any, what: str) -> EdgeError:
        reason = f"{what} must be a map with the fields {self._ends_named}"
        if (envelope := envelopes.envelope_of(found)) != "none":
            return EdgeError(f"{reason}; to unwrap this one, pass --envelope {envelope}")
        if isinstance(found, dict) and (names := [quoted(name) for name in found if isinstance(name, str)]):
            return EdgeError(f"{reason}, and has {', '.join(names[:8])}; name the edge's with --fields FROM,TO,WEIGHT")
        return EdgeError(reason)

    def _note_doubt(self, kind: str, doubt: str) -> None:
        if kind not in self._doubted:
            self._doubted.add(kind)
            self._doubt = doubt
