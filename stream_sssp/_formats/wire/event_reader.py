"""Turns the values of Kafka records into edges, in whichever form the user says that they come."""

import math
from contextlib import suppress
from operator import attrgetter
from typing import Any

import msgspec
import numpy as np

from stream_sssp._edges.types import Edges, Vertex
from stream_sssp._edges.values import check_id, id_column, weight_column
from stream_sssp._errors import EdgeError, quoted
from stream_sssp._formats.ops import Ops
from stream_sssp._formats.rows import Row
from stream_sssp._formats.wire import envelopes
from stream_sssp._formats.wire.events import CODECS
from stream_sssp._formats.wire.fields import (
    ABSENT,
    DELETED,
    UNWEIGHTED,
    Field,
    Implied,
    stray_weight,
    unpacked,
    weight_of,
)

Events = list[Row] | Edges
"""What one record holds."""

_FULL_ROWS = "have the database log whole rows, as with PostgreSQL's REPLICA IDENTITY FULL"
_BLANK_ENDS = ((0, 0), ("", ""))  # What Debezium puts into required columns that the database did not log.


class EventReader:
    """`doubt` is set, once for each kind, when a record is read in a way that may not be meant. The caller takes it."""

    def __init__(
        self, input_format: str, ops: Ops, fields: tuple[str, ...] | None = None, envelope: str = "none"
    ) -> None:
        self.doubt: str | None = None
        self._codec, self._ops, self._envelope = CODECS[input_format], ops, envelope
        self._may_delete = bool(ops.deleting)
        self._is_named = fields is not None
        self._tail, self._head, *weight = map(Field, fields or "uvw")
        self._weight = weight[0] if weight else None
        self._reads_op = "op" not in (fields or ())
        self._doubted: set[str] = set()
        self._marks_deletes: bool | None = None
        """Whether Debezium's latest event was of a form in which a delete is more than its tombstone."""

    def plain(self, values: list[bytes | None]) -> Edges | None:
        """An edge from each value, all at once; or None if any needs the closer look of `events`."""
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

    def events(self, key: bytes | None, value: bytes | None) -> Events:
        """Raises `EdgeError` unless all of the record is good."""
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

    def _change(self, event: Any, schema: Any) -> Events:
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

    def _whole_change(self, event: dict[Any, Any], schema: Any) -> Events:
        op, before = envelopes.debezium_op(event["op"]), event.get("before")
        if self._ops.deletes(op):
            return [self._deletion(before)]
        rows = self._row(event.get("after"), False, schema, ("after",))
        if op == "update" and isinstance(rows, list):
            if (ends := self._old_ends(before)) is None:
                self._note_doubt(
                    "before", f"is an update without its old row, so an edge whose ends change stays; {_FULL_ROWS}"
                )
            elif ends != rows[0][:2]:
                return [(*ends, math.inf), *rows]
        return rows

    def _tombstone(self, key: bytes | None) -> Events:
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

    def _deletion(self, row: Any) -> Row:
        if (ends := self._old_ends(row)) is None:
            raise EdgeError(f"a delete lacks its row's {self._ends_named}; check --fields, or {_FULL_ROWS}")
        return *ends, math.inf

    def _old_ends(self, row: Any) -> tuple[Vertex, Vertex] | None:
        ends = self._tail.of(row), self._head.of(row)
        if any(end is None or end is ABSENT for end in ends) or ends in _BLANK_ENDS:
            return None
        return check_id(ends[0]), check_id(ends[1])

    def _row(self, row: Any, deletes: bool, schema: Any, place: tuple[str, ...]) -> Events:
        """`place` leads from the schema's root to the row."""
        tail, head = self._tail.of(row), self._head.of(row)
        if tail is ABSENT or head is ABSENT:
            raise self._no_ends(row, "the row")
        weight = DELETED if deletes else self._weight_in(row, schema, place)
        if isinstance(tail, list):
            return unpacked(tail, head, weight, self._may_delete, self._ops.advice)
        weight = float(weight) if isinstance(weight, Implied) else weight_of(weight, self._may_delete)
        return [(check_id(tail), check_id(head), weight)]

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
            self.doubt = doubt
