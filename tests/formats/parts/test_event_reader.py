"""Kafka records' values, in each form that other systems write."""

import base64
import json
from math import inf
from unittest import mock

import msgpack
import pytest

from stream_sssp._edges.builders import from_rows
from stream_sssp._errors import EdgeError
from stream_sssp._formats.ops import CHANGES, INSERTS
from stream_sssp._formats.wire import event_reader
from stream_sssp._formats.wire.event_reader import EventReader
from stream_sssp._formats.wire.events import CODECS

FRAME = b"\0\0\0\0\x07"
AB, AC = {"u": "a", "v": "b", "w": 2}, {"u": "a", "v": "c", "w": 3}
DEBEZIUM = {"envelope": "debezium"}
DECIMAL = {"field": "w", "name": "org.apache.kafka.connect.data.Decimal", "parameters": {"scale": "2"}}
IN_BASE64 = base64.b64encode((1250).to_bytes(2)).decode()


def reader(ops=CHANGES, fields=None, envelope="none", encoding="json"):
    return EventReader(encoding, ops, fields and tuple(fields.split(",")), envelope)


def encoded(value):
    return value if isinstance(value, bytes | None) else json.dumps(value).encode()


def rows(reading, value, key=None, doubt=None):
    """The shortcut must agree wherever it takes the value."""
    quick = reading._plain([encoded(value)])
    with mock.patch.object(reading, "_plain", return_value=None):
        edges, sizes, faults, doubts = reading.read([encoded(key)], [encoded(value)])
    assert sizes.tolist() == [edges.size]
    assert quick is None or list(quick.rows()) == list(edges.rows())
    if faults:
        raise EdgeError(faults[0])
    assert doubt in doubts[0] if doubt else not doubts
    return list(edges.rows())


def change(op, before=None, after=None):
    return {"before": before, "after": after, "source": {"table": "links"}, "op": op, "ts_ms": 1}


@pytest.mark.parametrize(
    ("settings", "value", "expected"),
    [
        ({}, AB | {"payload": 1, "after": 2}, [("a", "b", 2)]),
        ({}, AB | {"w": " 2.5e1"}, [("a", "b", 25)]),
        ({}, json.dumps(AB).encode("utf-16-be"), [("a", "b", 2)]),
        ({"fields": "l.from,l.to,m.s"}, {"l": {"from": 1, "to": 2}, "m": {"s": "4"}, "w": 9}, [(1, 2, 4)]),
        ({"fields": "l.from,l.to"}, {"l.from": 1, "l.to": 2, "w": 9}, [(1, 2, 1)]),
        ({"fields": "a,b,c"}, {"a": 1, "b": 2, "op": "remove"}, [(1, 2, inf)]),
        ({"fields": "op,to"}, {"op": "x", "to": "y"}, [("x", "y", 1)]),
        ({}, FRAME + json.dumps(AB).encode(), [("a", "b", 2)]),
        ({"encoding": "msgpack"}, FRAME + json.dumps(AB).encode(), [("a", "b", 2)]),
        ({"envelope": "connect"}, {"schema": None, "payload": AB}, [("a", "b", 2)]),
        ({"envelope": "connect"}, AB, [("a", "b", 2)]),
        (
            {"envelope": "connect"},
            {"schema": {"fields": [DECIMAL]}, "payload": AB | {"w": IN_BASE64}},
            [("a", "b", 12.5)],
        ),
        (DEBEZIUM, change("c", after=AB | {"w": {"scale": 1, "value": IN_BASE64}}), [("a", "b", 125)]),
        (
            DEBEZIUM,
            {
                "schema": {"fields": [{"field": "after", "fields": [DECIMAL]}]},
                "payload": change("r", after=AB | {"w": IN_BASE64}),
            },
            [("a", "b", 12.5)],
        ),
        (DEBEZIUM, change("c", after=AB | {"op": "a column"}), [("a", "b", 2)]),
        (DEBEZIUM, change("u", AB, AB | {"w": 7}), [("a", "b", 7)]),
        (DEBEZIUM, change("u", AB, AC), [("a", "b", inf), ("a", "c", 3)]),
        (DEBEZIUM, change("d", AB | {"w": None}), [("a", "b", inf)]),
        (DEBEZIUM, None, []),
        (DEBEZIUM, {"schema": None, "payload": None}, []),
        (DEBEZIUM, AB | {"__deleted": "false", "__op": "u"}, [("a", "b", 2)]),
        (DEBEZIUM, AB | {"__deleted": "true"}, [("a", "b", inf)]),
        ({}, AB | {"__deleted": "false", "__op": "u"}, [("a", "b", 2)]),
        ({}, AB | {"__deleted": "true"}, [("a", "b", inf)]),
        ({}, AB | {"__deleted": True}, [("a", "b", inf)]),
        ({}, AB | {"__op": "d"}, [("a", "b", inf)]),
        ({"fields": "payload.u,payload.v"}, {"payload": AB | {"__deleted": "true"}}, [("a", "b", inf)]),
        ({}, {"u": [1, "a", 3], "v": [2, 3, 4], "w": [5, None, "6"]}, [(1, 2, 5), ("a", 3, inf), (3, 4, 6)]),
        ({}, {"u": [1], "v": [2]}, [(1, 2, 1)]),
        ({}, {"u": [1], "v": [2], "op": "delete"}, [(1, 2, inf)]),
        ({}, {"u": [], "v": [], "w": []}, []),
        ({"fields": "e.a,e.b,c"}, {"e": {"a": [1], "b": [2]}, "c": [3]}, [(1, 2, 3)]),
    ],
)
def test_good_values(settings, value, expected):
    assert rows(reader(**settings), value) == expected


@pytest.mark.parametrize(
    ("settings", "value", "cause"),
    [
        *[({}, AB | {"w": text}, "a weight must be") for text in ("", "1,5", "nan", "inf", "1e999", "-1", "1_0")],
        ({}, AB | {"w": None}, "not null"),
        *[({}, AB | {"w": text}, "decimal.handling.mode") for text in (IN_BASE64, "AYag")],
        (DEBEZIUM, AB | {"w": {"scale": 1, "value": "?"}}, "Connect decimal"),
        ({}, {"src": 1, "dst": 2}, "has 'src', 'dst'; name the edge's with --fields"),
        ({"fields": "u,v,travel_s"}, AB, "'travel_s', which --fields names"),
        ({"fields": "u.x,v"}, AB, "the fields u.x and v"),
        ({}, msgpack.packb(AB), "--input-format msgpack"),
        ({}, FRAME + b"\x02a\x02b", "--input-format avro"),
        ({"encoding": "msgpack"}, FRAME + b"{\0", "--input-format avro"),
        ({}, {"schema": {}, "payload": AB}, "--envelope connect"),
        ({"envelope": "connect"}, {"schema": {}, "payload": change("c", after=AB)}, "--envelope debezium"),
        ({"fields": "after.u,after.v"}, change("c", after=AB), "--envelope debezium"),
        ({}, None, "--envelope debezium"),
        ({"ops": INSERTS}, AB | {"__deleted": "true"}, "--changing"),
        ({"ops": INSERTS, **DEBEZIUM}, change("d", AB), "--changing"),
        ({"ops": INSERTS, **DEBEZIUM}, change("u", AB, AC), "--changing"),
        (DEBEZIUM, change("d", {"id": 4, "u": None, "v": None}), "REPLICA IDENTITY FULL"),
        (DEBEZIUM, change("d", {"id": 4, "u": 0, "v": 0}), "REPLICA IDENTITY FULL"),
        (DEBEZIUM, change("t"), "truncation"),
        (DEBEZIUM, change([]), "op of type list"),
        (DEBEZIUM, change("c"), "the row must be a map"),
        (DEBEZIUM, [1], "the value must be a map"),
        (DEBEZIUM, change("c", after={"id": 1, "u": 1, "v": 2, "travel_s": 5}), "'travel_s' and no 'w'"),
        ({}, {"u": [1, 2], "v": [2], "w": [1, 1]}, "one length; found 2, 1, 2"),
        ({}, {"u": [1], "v": [2], "w": 1.0}, "found 1, 1, no array"),
        ({}, {"u": [1, 2], "v": [2, 3], "w": [None, -1]}, "row 1 of the packed event: a weight"),
        ({}, {"u": [1, [2]], "v": [2, 3]}, "row 1 of the packed event: a vertex id"),
        ({"ops": INSERTS}, {"u": [1], "v": [2], "w": [None]}, "row 0 .* --changing"),
    ],
)
def test_bad_values(settings, value, cause):
    with pytest.raises(EdgeError, match=cause):
        rows(reader(**settings), value)


@pytest.mark.parametrize(
    ("more", "name"),
    [
        ({"travel_s": 5}, "travel_s"),
        ({"lanes": 2, "weight": None}, "weight"),
        ({"road": {"secs": "5.5"}}, "road.secs"),
        ({"id": 4, "ts": 17, "name": "High Street", "__source_ts_ms": 5}, None),
    ],
)
def test_a_weight_under_another_name_is_doubted_once(more, name):
    reading, event = reader(), {"u": 1, "v": 2} | more
    assert (reading._plain(list(map(encoded, (AB, event, AB | {"w": 1})))) is None) == bool(name)
    assert rows(reading, event, doubt=name and f"has {name!r} and no 'w'") == [(1, 2, 1)]
    assert reading._plain([encoded(event)]).size == 1
    assert rows(reading, event) == [(1, 2, 1)]


@pytest.mark.parametrize("block_rows", [1, 3, 1000])
def test_a_bad_row_spoils_its_own_record_only(monkeypatch, block_rows):
    monkeypatch.setattr(event_reader, "_BLOCK_ROWS", block_rows)
    good, bad = {"u": [1, 2], "v": [2, 3]}, {"u": [4, 5, 6], "v": [5, 6, 7], "w": [1, -1, "x"]}
    values = list(map(encoded, (AB, bad, b"{", good, AB | {"v": 0.5}, {"u": [], "v": []}, AC)))
    edges, sizes, faults, _ = reader().read([None] * len(values), values)
    assert list(edges.rows()) == [("a", "b", 2), (1, 2, 1), (2, 3, 1), ("a", "c", 3)]
    assert (sizes.tolist(), sorted(faults)) == ([1, 0, 0, 2, 0, 0, 1], [1, 2, 4])
    assert faults[1].startswith("row 1 of the packed event: a weight")


def test_an_update_without_its_old_row_is_doubted():
    assert rows(reader(**DEBEZIUM), change("u", None, AC), doubt="REPLICA IDENTITY FULL") == [("a", "c", 3)]


def test_an_update_needs_no_old_row_where_the_key_is_the_edge():
    assert rows(reader(**DEBEZIUM), change("u", None, AC), {"u": "a", "v": "c"}) == [("a", "c", 3)]


@pytest.mark.parametrize("delete", [change("d", AB), AB | {"__deleted": "true"}])
def test_a_tombstone_deletes_its_edge_unless_its_delete_has_come(delete):
    reading, key = reader(**DEBEZIUM), {"schema": {}, "payload": {"u": "a", "v": "b"}}
    assert rows(reading, None, key) == [("a", "b", inf)]
    assert rows(reading, delete, key) + rows(reading, None, key) == [("a", "b", inf)]
    for value in (delete, AB):
        rows(reading, value, key)
    assert rows(reading, None, key) == [("a", "b", inf)]


def test_a_key_that_names_nothing_spoils_no_row():
    assert rows(reader(**DEBEZIUM), change("d", AB), b"k" * 2000) == [("a", "b", inf)]


def test_without_an_envelope_a_tombstone_deletes_even_after_a_delete():
    reading, key = reader(), {"u": "a", "v": "b"}
    found = [rows(reading, value, key) for value in (AB | {"__deleted": "true"}, AB, None)]
    assert found == [[("a", "b", inf)], [("a", "b", 2)], [("a", "b", inf)]]


def test_a_tombstone_needs_a_key_that_names_both_ends():
    assert rows(reader(), None, {"u": "a", "v": "b"}) == [("a", "b", inf)]
    for settings, key, cause in [
        (DEBEZIUM, {"id": 1}, "--link .*mode=rewrite"),
        ({}, ["a", "b"], "its key does not hold u and v"),
        ({"ops": INSERTS}, {"u": "a", "v": "b"}, "--changing"),
    ]:
        with pytest.raises(EdgeError, match=cause):
            rows(reader(**settings), None, key)


def with_defaults(event, **defaults):
    fields = [{"field": name, "default": default} for name, default in defaults.items()]
    return {"schema": {"fields": [{"field": "before", "fields": fields}]}, "payload": event}


SLOT = {"u": 1, "slot": 4}


@pytest.mark.parametrize(
    ("earlier", "delete", "is_believed"),
    [
        (change("c", after=AB), change("d", SLOT | {"v": 2, "w": 0}), True),
        (change("c", after=AB), change("d", SLOT | {"v": 0, "w": 1}), False),
        (change("c", after=AB), SLOT | {"v": 0, "w": 0, "__deleted": "true"}, False),
        (change("u", AB, AB), change("d", SLOT | {"v": 0, "w": 0}), True),
        (change("c", after=AB), with_defaults(change("d", SLOT | {"v": 0, "w": 1}), w=1), False),
        (change("c", after=AB), with_defaults(change("d", SLOT | {"v": 0, "w": 2}), w=1), True),
        (change("c", after=AB), with_defaults(change("d", SLOT | {"v": 9, "w": 0}), v=9), False),
    ],
)
def test_a_filler_deletes_no_edge(earlier, delete, is_believed):
    reading = reader(**DEBEZIUM)
    rows(reading, earlier, SLOT, doubt="has the key 'u,slot', but rows are told apart by u and v")
    edges, _, faults, _ = reading.read([encoded(SLOT)] * 2, [encoded(delete), None])
    assert edges.size == is_believed
    assert ["may have a filler" in reason for reason in faults.values()] == [True] * (not is_believed)


@pytest.mark.parametrize("encoding", CODECS)
def test_what_is_written_is_read_back(encoding):
    edges = [(at, f"v{at}", inf if at % 7 == 0 else at / 4) for at in range(500)]
    codec, reading = CODECS[encoding], reader(encoding=encoding)
    packs = list(codec.packs(from_rows(edges, True), 1000))
    assert 1 < len(packs) < 30
    for values in (packs, list(codec.singles(from_rows(edges, True)))):
        assert [row for value, _ in values for row in rows(reading, value)] == edges
        assert all(len(value) <= 1000 and len(rows(reading, value)) == count for value, count in values)
