"""A topic's dialect of records: the unchecked rows that one Kafka record holds, out of its envelope."""

import math
from collections.abc import Sequence
from typing import Any

from stream_sssp._edges.types import Vertex
from stream_sssp._edges.values import check_id
from stream_sssp._errors import EdgeError, Once, quoted
from stream_sssp._formats.columns.literals import MISSING
from stream_sssp._formats.columns.operations import SOURCE_OPS, TRUNCATION
from stream_sssp._formats.columns.plan import Plan
from stream_sssp._formats.columns.records import Field, Pack, Part, RecordReader, Shape
from stream_sssp._formats.rows import FEED, RECORD_TIME, ReadOptions
from stream_sssp._formats.wire import envelopes
from stream_sssp._formats.wire.events import CODECS, SKIP
from stream_sssp._formats.wire.fields import DELETED, UNWEIGHTED, Implied, stray_weight, unpacked
from stream_sssp._formats.wire.keys import decoded_key, name_in_key
from stream_sssp._formats.wire.old_rows import OldRows

_FULL_ROWS = "have the database log whole rows, as with PostgreSQL's REPLICA IDENTITY FULL"
_MOST_DELETES = 4096  # That await their tombstones. A partition has at most one, unless tombstones are turned off.
_MARKERS = frozenset({"op", "__op", "__deleted", "payload"})  # Fields of an operation or of an envelope.


class TopicRecords:
    def __init__(self, input_format: str, envelope: str, options: ReadOptions, reader: RecordReader) -> None:
        self.doubt: str | None = None
        """How the latest record was read in a way that may not be meant. Each kind comes only once."""
        self.doubted = Once()
        fields, roles = options.columns, options.roles
        self.has_msgpack_keys = input_format == "msgpack"
        self._decode = CODECS[input_format].decode_any
        self._ops, self._envelope, self._is_feed = options.ops, envelope, options.mode == FEED
        self._is_named = fields is not None
        self._tail, self._head, *weight = map(Field, fields or "uvw")
        self._weight = weight[0] if weight else None
        self._reads_w = fields is None and not options.formulas.weight
        self._reads_op = "op" not in (fields or ())
        self._link = list(map(Field, roles.link))
        self._time = Field(roles.time) if roles.time else None
        names = (*(fields or "uvw"), "")[:3]
        self._edge = Shape(Plan(names, 0, 1, 2, is_feed=self._is_feed, is_one_way=True))
        self._is_bare = not (roles.names or options.formulas or roles.op_column)
        """Whether a record is an edge and no more. Its other fields then mean nothing, and it has the shape `_edge`."""
        self._shape_of, self._named = reader.shape_of, frozenset(roles.names)
        self._nested = [Field(name) for name in dict.fromkeys([*(fields or ()), *roles.names]) if "." in name]
        self._is_flat = len((self._link or [self._tail])[0].path) == 1
        self._old_rows = OldRows(self._naming, are_ends=not self._link)
        self._deleted: dict[bytes | None, Any] = {}
        """The keys whose latest record was a delete, with its time, so that a tombstone adds nothing to it."""
        self._has_seen_key = False

    def of(self, key: bytes | None, value: bytes | None, stamp: float | None) -> list[Part]:
        """`stamp` is the record's own time, where that counts. Raises `EdgeError` for a bad record."""
        if value == b"":
            raise EdgeError("the value is empty")
        event, schema = None if value is None else envelopes.unframed(value, self._decode), None
        if self._envelope != "none":
            event, schema = envelopes.unwrapped(event)
        if event is None:
            return self._tombstone(key, stamp)
        if not isinstance(event, dict):
            raise self._no_ends(event, "the value")
        if self._envelope == "debezium":
            return self._change(key, event, schema, stamp)
        if self._reads_w and event.get("w") == SKIP:
            return []
        if self._is_flat and _MARKERS.isdisjoint(event):  # Most records, which need none of the checks below.
            return self._row(event, None, schema, (), stamp)
        has_ends = self._has_ends(event)
        is_change = envelopes.is_whole_change(event) and event["op"] in ("c", "r", "u", "d")
        if not has_ends and (is_change or not self._may_lack_ends(event)):
            raise self._no_ends(event, "the value")
        if any(map(envelopes.is_flattened_delete, (self._link or [self._tail])[0].holders(event))):
            may_be_a_tables = key is not None or self._envelope == "debezium"  # `send` marks deletions like this too.
            if self._ops.deleting and may_be_a_tables and has_ends and not isinstance(self._tail.of(event), list):
                self._name_of_deleted(key, event, schema)  # Refuses a filler.
            return self._row(event, "delete", schema, (), stamp)
        if is_change:
            raise EdgeError("this is a Debezium event; pass --envelope debezium, and name the row's own --fields")
        op = event.get("op") if self._reads_op and self._is_bare else None
        if self._is_feed and isinstance(op, str) and op.lower() in SOURCE_OPS:
            return [Part(self._edge, (source := self._tail.of(event), source, None), op=op.lower())]
        return self._row(event, "delete" if op is not None and self._ops.deletes(op) else None, schema, (), stamp)

    def _may_lack_ends(self, event: dict[Any, Any]) -> bool:
        if not self._is_bare:
            return envelopes.envelope_of(event) == "none"
        names_source = isinstance(op := event.get("op"), str) and op.lower() in SOURCE_OPS
        return self._is_feed and self._reads_op and names_source and self._tail.of(event) is not MISSING

    def _change(self, key: bytes | None, event: dict[Any, Any], schema: Any, stamp: float | None) -> list[Part]:
        """One of Debezium's."""
        is_whole = envelopes.is_whole_change(event)
        letter = event["op"] if is_whole else "d" if envelopes.is_flattened_delete(event) else event.get("__op", "c")
        if self._time and is_whole and (time := self._time.of(event)) is not MISSING:  # As in `source.ts_ms`.
            stamp = time
        elif self._time and not is_whole and letter == "d" and self._time.name.startswith("__"):
            stamp = event.get(self._time.name)  # Added by the flattening.
        self._note_key(key, letter == "d", stamp)
        if letter == "t" and self._is_feed and self._ops.deleting:
            if self._is_bare:
                return [Part(self._edge, (0, 0, None), op=TRUNCATION)]
            return self._row({"": None}, TRUNCATION, None, (), stamp)
        op, before = envelopes.debezium_op(letter), event.get("before") if is_whole else event
        old_schema = envelopes.schema_at(schema, ("before",) if is_whole else ()) if before else {}
        if self._ops.deletes(op):
            return self._deletion(self._name_of_deleted(key, before, old_schema), stamp)
        if not is_whole:
            return self._row(event, None, schema, (), stamp)
        if not isinstance(after := event.get("after"), dict):
            raise self._no_ends(after, "the row")
        parts = self._row(after, None, schema, ("after",), stamp)
        if op != "update" or not parts or isinstance(parts[0].cells, Pack):
            return parts
        name, old = [field.of(after) for field in self._naming], self._name_in(before)
        if old and old != name and self._old_rows.may_be_filled(before, self._key(key), old_schema, True):
            old = None
        self._old_rows.note_update(old is not None)
        if old is None and not self._link and "before" not in self.doubted and not self._name_in(self._key(key)):
            doubt = "is an update without its old row, so an edge whose ends change stays"
            self._note_doubt("before", f"{doubt}; pass --link with the table's key, or {_FULL_ROWS}")
        return [*self._deletion(old, stamp), *parts] if old and old != name else parts

    def _key(self, key: bytes | None) -> Any:
        return decoded_key(key, self.has_msgpack_keys)

    def _note_key(self, key: bytes | None, deletes: bool, stamp: Any) -> None:
        """The first key shows whether the table tells its rows apart as the options do."""
        self._deleted.pop(key, None)
        if deletes:
            self._deleted[key] = stamp
            if len(self._deleted) > _MOST_DELETES:
                del self._deleted[next(iter(self._deleted))]
        if self._has_seen_key or not key:
            return
        self._has_seen_key, found = True, self._key(key)
        if self._ops.deleting and isinstance(found, dict) and found.keys() != {each.path[-1] for each in self._naming}:
            columns = ",".join(name for name in found if isinstance(name, str))
            self._note_doubt(
                "keyed",
                f"has the key {quoted(columns)}, but rows are told apart by {self._naming_words}, which is right only "
                "if those are unique, and with whole old rows, one partition and no compaction; pass that key as "
                "--link, in a new group",
            )

    def _name_of_deleted(self, key: bytes | None, row: Any, schema: Any) -> list[Vertex]:
        found = self._key(key)
        if self._name_in(row) is None and isinstance(found, dict):
            row = found
        if (name := self._name_in(row)) and not self._old_rows.may_be_filled(row, found, schema, False):
            return name
        lack = "may have a filler in" if name else "lacks"
        way_out = f"check --fields, pass --link with the table's key, or {_FULL_ROWS}"
        raise EdgeError(f"a delete {lack} its row's {self._naming_words}; {way_out}")

    @property
    def _naming(self) -> list[Field]:
        """The fields that tell one link from another."""
        return self._link or [self._tail, self._head]

    def _name_in(self, row: Any) -> list[Vertex] | None:
        parts = [field.of(row) for field in self._naming]
        return None if any(part is None or part is MISSING for part in parts) else list(map(check_id, parts))

    def _deletion(self, name: Sequence[Any], stamp: Any) -> list[Part]:
        """An old row's time is when it was written, so without a `stamp`, a deletion counts as read at the clock."""
        if self._is_bare:
            return [Part(self._edge, (*name, math.inf))]
        row = {field.name: part for field, part in zip(self._naming, name, strict=True)}
        return self._row(row, "delete", None, (), stamp)

    def _tombstone(self, key: bytes | None, stamp: float | None) -> list[Part]:
        """Debezium's follows a delete; but compaction or flattening may drop the delete, and leave only this."""
        if follows_delete := key in self._deleted:
            # The clock may be past the row's next insert, which a deletion at the clock would make late.
            stamp = self._deleted.pop(key)
        if follows_delete and not self._link:
            return []
        found = self._key(key)
        # Only a key that names its fields says which of them is the tail.
        name = name_in_key(found, self._naming) if self._link or isinstance(found, dict) else None
        if name is not None and self._ops.deletes("delete"):
            if self.has_msgpack_keys and key and len(key) == 1 and name != [key[0]]:
                doubt = f"deletes the link {name[0]!r}, though in msgpack its key is {key[0]}; write such keys as maps"
                self._note_doubt("key", doubt)
            return self._deletion(name, stamp)
        lack = "its key does not hold " + "the link's id, " * bool(self._link) + self._naming_words
        if self._envelope != "debezium":
            advice = "; if that is Debezium's tombstone, pass --envelope debezium" * (not self._link)
            raise EdgeError(f"the value is null, and {lack}{advice}")
        if follows_delete or not key:
            return []
        raise EdgeError(
            f"a tombstone came without its delete, and {lack}; pass --link with the table's key, or else turn off "
            "compaction, and set delete.tombstone.handling.mode=rewrite where the events are flattened"
        )

    def _row(self, row: dict[Any, Any], op: str | None, schema: Any, place: tuple[str, ...], stamp: Any) -> list[Part]:
        """`place` leads from the schema's root to the row."""
        if self._is_bare:
            return self._edge_row(row, op is not None and self._ops.deletes(op), schema, place)
        if self._time and (self._time.name == RECORD_TIME or (stamp is not None and self._time.of(row) is MISSING)):
            row[self._time.name] = stamp
        keys, cells = tuple(row), list(row.values())
        for field in self._nested:  # Each is one more column.
            if field.name not in row and (cell := field.of(row)) is not MISSING:
                keys += (field.name,)
                cells.append(cell)
        plan = (shape := self._shape_of(keys)).plan
        if not cells:
            raise EdgeError("the value has no fields")
        if plan.weight is None and not (plan.formulas[0] or op or plan.lacks or row.get("op") == "delete"):
            if shape.doubt and plan.tail is not None:
                self._note_doubt("weight", f"is doubtful: {shape.doubt}")
            elif not (plan.link or self._is_named):
                self._check_unweighted({name: row[name] for name in row if name not in self._named})
        for at in _numeric(plan) if self._envelope != "none" else ():
            cells[at] = envelopes.connect_decimal(cells[at], schema, place + tuple(plan.names[at].split(".")))
        if shape.ids and isinstance(cells[shape.ids[0]], list):
            return _packed(shape, unpacked(cells, shape.ids, plan.weight, self._ops), op)
        return [Part(shape, cells, 1, op)]

    def _edge_row(self, row: dict[Any, Any], deletes: bool, schema: Any, place: tuple[str, ...]) -> list[Part]:
        tail, head = self._tail.of(row), self._head.of(row)
        if tail is MISSING or head is MISSING:
            raise self._no_ends(row, "the row" if self._envelope == "debezium" else "the value")
        weight = DELETED if deletes else self._weight_in(row, schema, place)
        if isinstance(tail, list):
            return _packed(self._edge, unpacked([tail, head, weight], range(3), 2, self._ops), None)
        return [Part(self._edge, (tail, head, float(weight) if isinstance(weight, Implied) else weight))]

    def _weight_in(self, row: dict[Any, Any], schema: Any, place: tuple[str, ...]) -> Any:
        if self._weight is None:
            return UNWEIGHTED
        if (weight := self._weight.of(row)) is not MISSING:
            is_wrapped = self._envelope != "none"
            return envelopes.connect_decimal(weight, schema, place + self._weight.path) if is_wrapped else weight
        if self._is_named:
            raise EdgeError(f"the field {quoted(self._weight.name)}, which --fields names as the weight, is missing")
        self._check_unweighted(row)
        return UNWEIGHTED

    def _check_unweighted(self, row: dict[Any, Any]) -> None:
        if "weight" not in self.doubted and (name := stray_weight(row)):
            advice = "name the weight with --fields u,v,WEIGHT, or confirm weights of 1 with --fields u,v"
            if self._envelope != "none":
                raise EdgeError(f"the row has {quoted(name)} and no 'w'; {advice}")
            self._note_doubt("weight", f"has {quoted(name)} and no 'w', so its weight is 1; {advice}")

    def _has_ends(self, event: dict[Any, Any]) -> bool:
        return self._tail.of(event) is not MISSING and self._head.of(event) is not MISSING

    @property
    def _naming_words(self) -> str:
        return " and ".join(field.name for field in self._naming)

    def _no_ends(self, found: Any, what: str) -> EdgeError:
        reason = f"{what} must be a map with the fields {self._naming_words}"
        if (envelope := envelopes.envelope_of(found)) != "none":
            return EdgeError(f"{reason}; to unwrap this one, pass --envelope {envelope}")
        if isinstance(found, dict) and (names := [quoted(name) for name in found if isinstance(name, str)]):
            return EdgeError(f"{reason}, and has {', '.join(names[:8])}; name the edge's with --fields FROM,TO,WEIGHT")
        return EdgeError(reason)

    def _note_doubt(self, kind: str, doubt: str) -> None:
        if self.doubted.is_first(kind):
            self.doubt = doubt


def _numeric(plan: Plan) -> list[int]:
    return [at for at in (plan.weight, *(plan.costs or ()), *(at for _, at in plan.cells)) if at is not None]


def _packed(shape: Shape, pack: Pack, op: str | None) -> list[Part]:
    return [Part(shape, pack, size, op)] if (size := len(pack.columns[0])) else []
