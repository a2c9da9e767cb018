"""Records as other systems write them, and what a changing graph's deltas look like, on the real broker."""

import json
from itertools import pairwise
from math import inf

import msgpack
import pytest

from stream_sssp import read_edges
from tests import strategies
from tests.commands import cli, eventually, write_changes, write_csv

STREAM = strategies.town(1)
LINKS = ["--input-format", "json", "--envelope", "debezium", "--fields", "src,dst,travel_s"]


def send(rig, edges, *flags, **options):
    return cli("send", edges, "--brokers", rig.broker.address, "--topic", rig.input, *flags, **options).stderr


def lines(rig, topic, count):
    """A transaction's markers reach its partitions one by one."""
    return eventually(lambda: len(found := rig.tail(topic)) >= count and found)


def link(number, src, dst, travel_s):
    return {"id": number, "src": src, "dst": dst, "travel_s": travel_s}


def change(op, before=None, after=None):
    payload = {"before": before, "after": after, "source": {"table": "links"}, "op": op, "ts_ms": 1}
    return json.dumps({"schema": {"type": "struct", "fields": []}, "payload": payload}).encode()


def test_a_table_of_links_through_debezium(rig):
    first, second = link(1, "depot", "a", 30.0), link(2, "a", "b", "40")
    slower, moved = first | {"travel_s": 90.0}, second | {"src": "depot"}
    whole = [change("r", None, first), change("c", None, second), change("u", first, slower)]
    whole += [change("u", second, moved), change("d", slower), None]
    flattened = [json.dumps(link(3, "b", "c", 5) | {"__deleted": marker}).encode() for marker in ("false", "true")]
    rig.create().send([*whole, b"\0\0\0\0\x01" + flattened[0], flattened[1], None, b"\0\0\0\0\x02\x02a\x02b"])
    rig.serve(*LINKS, "--changing", "--no-coalesce", source="depot")
    rig.wait_for(10)
    assert sorted((each["t"], each["vertex"], each["distance"]) for each in lines(rig, rig.output, 9)) == [
        *[(1, "a", 30), (2, "b", 70), (3, "a", 90), (3, "b", 130), (4, "b", None), (5, "b", 40), (6, "a", None)],
        *[(7, "c", 45), (8, "c", None)],
    ]
    (letter,) = lines(rig, rig.dead_letters, 1)
    assert (letter["offset"], "--input-format avro" in letter["reason"]) == (9, True)


def test_a_tombstone_is_known_to_follow_its_delete_after_a_restart(rig):
    """The first one does, and the second is all that compaction has left of a delete."""
    rows = [link(1, "depot", "a", 30.0), link(2, "depot", "b", 40.0)]
    rig.create().send([change("r", None, rows[1])], key=b'{"id": 2}')
    rig.send([change("r", None, rows[0]), change("d", rows[0])], key=b'{"id": 1}')
    worker = rig.serve(*LINKS, "--changing", source="depot")
    rig.wait_for(3)
    worker.stop()
    for key in (b'{"id": 1}', b'{"id": 2}'):
        rig.send([None], key=key)
    rig.serve(*LINKS, "--changing", source="depot")
    rig.wait_for(5)
    (letter,) = lines(rig, rig.dead_letters, 1)
    assert (letter["offset"], "pass --link" in letter["reason"]) == (4, True)


def test_a_tombstone_has_the_time_of_its_delete_also_after_a_restart(rig):
    """At the clock, which another partition has moved on, it would make the row's next insert late."""

    def at(time, op, row):
        return json.dumps({"op": op, "before" if op == "d" else "after": row, "source": {"ts_ms": time}}).encode()

    row, flags = link(1, "depot", "a", 30.0), [*LINKS, "--link", "id", "--time", "source.ts_ms"]
    rig.create(partitions=2).send([at(1, "c", row), at(5, "d", row)], key=b'{"id": 1}')
    rig.send([at(9, "c", link(2, "depot", "b", 40.0))], 1, b'{"id": 2}')
    worker = rig.serve(*flags, source="depot")
    rig.wait_for(2, 1)
    worker.stop()
    rig.send([None, at(6, "c", row)], key=b'{"id": 1}')
    rig.serve(*flags, source="depot")
    rig.wait_for(4, 1)
    assert {each["vertex"]: each["distance"] for each in lines(rig, rig.output, 2)} == {"a": 30, "b": 40}


def test_serve_and_predict_read_nested_fields_and_packs_in_connects_envelope(rig):
    rows = [
        {"link": {"from": "a", "to": "b"}, "s": "2.5"},
        {"link": {"from": ["b", "c"], "to": ["c", "d"]}, "s": [1, 2]},
        {"link": {"from": ["a", "a"], "to": ["x", "y"]}, "s": [1, -1]},
    ]
    rig.create().send([json.dumps({"schema": None, "payload": row}).encode() for row in rows])
    flags = ["--input-format", "json", "--envelope", "connect", "--fields", "link.from,link.to,s"]
    rig.serve(*flags, source="a")
    output = rig.folder / "learned.sssp"
    cli("predict", "--brokers", rig.broker.address, "--topic", rig.input, "--output", output, *flags)
    edges = [("a", "b", 2.5), ("b", "c", 1), ("c", "d", 2)]
    assert list(zip(*read_edges(output), strict=True)) == edges
    rig.wait_for(3)
    rig.check(edges, "a")
    assert "row 1 of the packed event" in lines(rig, rig.dead_letters, 1)[0]["reason"]


def test_without_changing_no_delete_is_applied_or_inserted(rig):
    deletes = [{"v": 1, "op": "delete"}, {"v": 2, "w": 1, "__deleted": "true"}, {"u": [0], "v": [1], "w": [None]}]
    rig.create().send([msgpack.packb({"u": 0} | each) for each in [{"v": 1, "travel_s": 9}, *deletes]])
    worker = rig.serve()
    rig.wait_for(4)
    rig.check([(0, 1, 1)])
    assert ["--changing" in letter["reason"] for letter in lines(rig, rig.dead_letters, 3)] == [True] * 3
    assert "has 'travel_s' and no 'w'" in worker.text()
    assert "--changing" in send(rig, write_changes(rig.folder / "changes.csv", [(0, 1, inf)]), status=1)


@pytest.mark.parametrize("packed", ["--packed", "--no-packed"])
@pytest.mark.parametrize("encoding", ["json", "msgpack"])
def test_a_vertex_that_is_cut_off_gets_a_null_distance(rig, packed, encoding):
    changes = write_changes(rig.folder / "changes.csv", [(0, 1, 2), (0, 1, 5), (0, 1, inf)])
    flags = ["--changing", packed, "--input-format", encoding]
    assert "sent 3 edges" in send(rig, changes, *flags)
    rig.serve(*flags, "--output-format", encoding, "--no-coalesce")
    rig.wait_for(1 if packed == "--packed" else 3)
    assert [(each["t"], each["distance"]) for each in lines(rig, rig.output, 3)] == [(1, 2), (2, 5), (3, None)]
    last = (json.loads if encoding == "json" else msgpack.unpackb)(rig.read(rig.output)[-1].value())["distance"]
    assert (last[-1] if packed == "--packed" else last) is None


@pytest.mark.parametrize("packed", ["--packed", "--no-packed"])
def test_with_nearest_no_key_names_a_source_and_a_change_of_source_is_a_delta(rig, packed):
    changes = [("north", "a", 4), ("south", "a", 4), ("north", "a", inf), ("south", "a", inf)]
    send(rig, write_changes(rig.folder / "changes.csv", changes), "--changing")
    rig.serve("--source", "south", "--nearest", "--changing", "--no-coalesce", packed, source="north")
    rig.wait_for(4)
    found = [(each["t"], each["source"], each["distance"]) for each in lines(rig, rig.output, 3)]
    assert found == [(1, "north", 4), (3, "south", 4), (4, None, None)]
    keys = {tuple(msgpack.unpackb(record.key())) for record in rig.read(rig.output)}
    assert keys == {() if packed == "--packed" else ("a",)}


@pytest.mark.parametrize(("count", "keyed"), [(3, False), (len(STREAM), True)])
def test_a_wrong_format_stops_a_new_group_and_skips_nothing(rig, count, keyed):
    values = [json.dumps(dict(zip("uvw", edge, strict=True))).encode() for edge in STREAM[:count]]
    flags, others = (["--keyed"], [0]) if keyed else ([], [])
    rig.create(partitions=1 + keyed).send(values, key="north")
    message = rig.serve(*flags).refusal()
    assert "offset 0: not valid msgpack" in message
    assert "--input-format json" in message
    assert (rig.committed(), rig.read(rig.dead_letters)) == ([0, *others], [])
    rig.serve(*flags, "--input-format", "json")
    rig.wait_for(count, *others)
    rig.check(STREAM[:count], graph="north" if keyed else None)
    if keyed:  # The group has had good records now, though this partition has had none.
        rig.send([b"junk"] * 100, partition=1, key="south")
        rig.wait_for(count, 100)


@pytest.mark.parametrize("packed", ["--packed", "--no-packed"])
def test_send_fits_the_topics_limit_and_counts_what_landed(rig, packed):
    edges = [(at, at + 1, 1.5) for at in range(3000)] + [("x" * 1000, "y" * 1000, 1), (0, 9, 1)]
    rig.create(**{"max.message.bytes": "2000"})
    said = send(rig, write_csv(rig.folder / "edges.csv", edges), packed, status=1)
    assert f"sent 3,000 edges to {rig.input}\n" in said
    assert "from edge 3,001 on as too large; raise its max.message.bytes" in said
    events = [msgpack.unpackb(record.value()) for record in rig.read(rig.input)]
    landed = [tail for event in events for tail in (event["u"] if packed == "--packed" else [event["u"]])]
    assert landed == list(range(3000))


@pytest.mark.parametrize(("flags", "is_large"), [([], True), (["--batch-size", 50_000], False)])
def test_packed_batches_are_larger_unless_a_size_is_given(rig, flags, is_large):
    stream = [(0, at % 100 + 1, 1e6 - at) for at in range(600_000)]
    send(rig, write_csv(rig.folder / "edges.csv", stream), "--packed")
    rig.serve("--packed", "--epsilon", 0, *flags)
    rig.wait_for(rig.span(rig.input)[1])
    eventually(lambda: any(pack["t"][0] == len(stream) for pack in rig.deltas()))
    ends = [0, *(pack["t"][0] for pack in rig.deltas())]
    assert (max(end - start for start, end in pairwise(ends)) > 50_000) == is_large
