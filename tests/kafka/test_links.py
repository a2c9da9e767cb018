"""Links, formulas and time through `serve`, against the plain model."""

import json
import math
import random
from itertools import filterfalse

import msgpack
import pytest

from tests import commands
from tests.commands import cli, eventually, json_lines
from tests.model import Model, Row

SPAN, TICK = 40, 10
SPEEDS = ["--link", "id", "--weight", "length / speed", "--start-weight", "length", "--epsilon", 0]
TIMED = [*SPEEDS, "--time", "at", "--expire-after", SPAN]


def values(*records):
    return [record and msgpack.packb(record) for record in records]


def packed(records):
    return {name: [record[name] for record in records] for name in records[0]}


def letters(rig):
    return [json.loads(record.value()) for record in rig.read(rig.dead_letters)]


def table(deltas):
    latest = {delta["vertex"]: delta["distance"] for delta in deltas}
    return {0: 0} | {vertex: distance for vertex, distance in latest.items() if distance is not None}


def write_map(path, rng):
    """Returns its links. Some are parallel, and some lead both ways."""
    rows = [(at, *rng.sample(range(8), 2), rng.randint(1, 50), rng.random() < 0.5) for at in range(25)]
    path.write_text("id,u,v,length,oneway\n" + "".join(",".join(map(str, row)) + "\n" for row in rows))
    return {at: Row(u, v, length, id=at, back=None if oneway else length) for at, u, v, length, oneway in rows}


def feed(rng, count, disorder=60):
    """Readings, deletions and new links. A negative speed is refused, and so is a time past 1e12."""
    records = []
    for at in range(count):
        record = {"id": rng.randrange(25), "at": at - (rng.random() < 0.2) * rng.randint(0, disorder)}
        if (kind := rng.random()) < 0.1:
            record |= {"id": rng.randrange(25, 30), "op": "delete"}
        elif kind < 0.3:
            u, v = rng.sample(range(10), 2)
            record |= {"id": rng.randrange(25, 30), "u": u, "v": v, "length": rng.randint(1, 50), "speed": 2}
        else:
            record["speed"] = rng.choice([0, 1, 2, 4, 8, -1])
        records.append(record | ({"at": 2e12} if at > 5 and rng.random() < 0.02 else {}))
    return records


def is_refused(record):
    return record.get("speed", 0) < 0 or record["at"] > 1e12


def check(deltas, mapped, records, tick=None):
    rows = []
    for record in filterfalse(is_refused, records):
        row = Row(record.get("u"), record.get("v"), None, record.get("op"), record["id"], record["at"])
        if "speed" in record:
            length = record.get("length") or mapped[record["id"]].w
            row = row._replace(w=length / record["speed"] if record["speed"] else math.inf)
        rows.append(row)
    Model(0, 0, mapped.values(), link="id", expire_after=SPAN, tick=tick).follow(rows, deltas)


def test_a_disordered_feed_with_packs_and_refusals_across_kills(rig):
    rng = random.Random(1)
    mapped, records = write_map(path := rig.folder / "map.csv", rng), feed(rng, 600)
    runs = [[records[0]]]
    for record in records[1:]:
        runs[-1].append(record) if record.keys() == runs[-1][0].keys() and "op" not in record else runs.append([record])
    sent = values(*(run[0] if len(run) == 1 else packed(run) for run in runs))
    rig.create()
    flags = [*TIMED, "--start-from", path, "--no-coalesce", "--batch-size", 4, "--no-check-start"]
    for part in range(3):
        worker = rig.serve(*flags).wait_until("running")
        path.unlink(missing_ok=True)
        rig.send(sent[len(sent) * part // 3 : len(sent) * (part + 1) // 3])
        eventually(lambda part=part: rig.committed()[0] > len(sent) * part // 3 + 10, what=worker.text)
        if part < 2:
            worker.kill()
    rig.wait_for(len(sent))
    check(rig.tail(), mapped, records)
    refused = [
        (offset, row if len(run) > 1 else None)
        for offset, run in enumerate(runs)
        for row, record in enumerate(run)
        if is_refused(record)
    ]
    assert [(letter["offset"], letter.get("row")) for letter in letters(rig)] == refused
    assert any(row for _, row in refused)


def test_keyed_ticks_commit_whole_across_a_kill_and_a_stop(rig):
    rng, keys = random.Random(2), ("north", "south", "east")
    maps = {key: write_map(rig.folder / f"{key}.csv", rng) for key in keys}
    feeds = {key: feed(rng, 400) for key in keys}
    graphs = json.dumps({key: {"start_from": str(rig.folder / f"{key}.csv")} for key in keys})
    producer, order = rig.create().producer(), [key for key in keys for _ in range(400)]
    rng.shuffle(order)
    left = {key: iter(values(*feeds[key])) for key in keys}
    for key in order:
        producer.produce(rig.input, next(left[key]), key)
    assert producer.flush(60) == 0
    flags = [*TIMED, "--tick", TICK, "--keyed", "--graphs", graphs, "--batch-size", 10, "--no-check-start"]
    flags += ["--packed", "--output-format", "json"]
    for end in ("kill", "stop"):
        before, worker = rig.committed()[0], rig.serve(*flags).wait_until("running")
        eventually(lambda worker=worker: commands.metrics(worker.port)["events_total"] > 50, what=worker.text)
        getattr(worker, end)()
        assert before <= rig.committed()[0] < len(order)
    rig.serve(*flags)
    rig.wait_for(len(order))
    deltas = rig.tail()
    for key in keys:
        check([delta for delta in deltas if delta["graph"] == key], maps[key], feeds[key], TICK)
    offsets = [letter["offset"] for letter in letters(rig)]
    assert len(offsets) == len(set(offsets)) == sum(is_refused(record) for own in feeds.values() for record in own)


def test_a_backlog_on_several_partitions_is_merged_by_time(rig):
    rng = random.Random(3)
    mapped, records = write_map(path := rig.folder / "map.csv", rng), feed(rng, 900, disorder=0)
    rig.create(partitions=4)
    shares = [[record for record in records if record["id"] % 3 == partition] for partition in range(3)]
    for partition, share in enumerate(shares):
        rig.send(values(*share), partition)
    worker = rig.serve(*TIMED, "--start-from", path, "--tick", TICK, "--batch-size", 100, "--no-check-start")
    rig.wait_for(*map(len, shares), 0)
    check(rig.tail(), mapped, records, TICK)
    metrics = commands.metrics(worker.port)
    assert (metrics["consumer_lag"], metrics["events_total"]) == (0, sum(not is_refused(each) for each in records))


def test_tombstones_pgroutings_costs_and_the_records_own_time(rig):
    road = {"id": 7, "source": 0, "target": 1, "cost": 5, "reverse_cost": 6}
    stream = [road, road | {"id": 8, "source": 2, "cost": -1}, road | {"cost": -1}, road, None]
    producer = rig.create(**{"retention.ms": "-1"}).producer()
    for at, value in enumerate(values(*stream)):
        producer.produce(rig.input, value, msgpack.packb({"id": 7}), timestamp=1_700_000_000_000 + 1500 * at)
    assert producer.flush(60) == 0
    worker = rig.serve("--link", "id", "--time", "@record", "--no-coalesce")
    rig.wait_for(5)
    assert sorted((each["t"], each["vertex"], each["distance"]) for each in rig.deltas()) == [
        *[(1, 1, 5), (2, 2, 11), (3, 1, None), (3, 2, None), (4, 1, 5), (4, 2, 11), (5, 1, None), (5, 2, None)]
    ]
    assert rig.deltas()[1]["time"] == "2023-11-14T22:13:21.500000Z"
    worker.stop()
    assert (
        "link ids have 1 field, and this worker's --link names 2" in rig.serve("--link", "a,b", "--changing").refusal()
    )


def test_older_state_takes_on_formulas_and_times_but_no_links_or_expiry(rig):
    rig.create().send([(0, 1, 5.0)])
    worker = rig.serve("--changing")
    rig.wait_for(1)
    worker.stop()
    linked, expiring = rig.serve("--link", "id"), rig.serve("--time", "at", "--expire-after", 5)
    assert "has no ids for --link to find; leave out --link, or start a new --group" in linked.refusal()
    assert "cannot tell what would expire; leave out --expire-after" in expiring.refusal()
    rig.send(values({"u": 1, "v": 2, "s": 2, "back": 1, "at": 9}, {"u": 3, "v": 2, "s": 1, "back": 3, "at": 9}))
    flags = ["--changing", "--weight", "2 * s", "--back-weight", "back if back else inf", "--time", "at"]
    assert "give --tick as a plain number" in rig.serve(*flags, "--tick", "5m").refusal()
    worker = rig.serve(*flags)
    rig.wait_for(3)
    assert table(rig.deltas()) == {0: 0, 1: 5, 2: 9, 3: 12}
    worker.kill()
    rig.send(values({"u": 3, "v": 2, "s": 1, "back": 0, "at": 10}, {"u": 1, "v": 2, "s": 9, "back": 1, "at": 8}))
    rig.serve(*flags)
    rig.wait_for(5)
    assert table(rig.deltas()) == {0: 0, 1: 5, 2: 9}


@pytest.mark.parametrize("keyed", [False, True])
def test_stopping_in_front_of_an_event_that_a_formula_refuses(rig, keyed):
    rows = [{"u": 0, "v": v, "s": -1 if v in (5, 7) else v, "at": 1} for v in range(1, 10)]
    rig.create()
    for key, record in [("a", rows[0]), ("b", rows[1]), ("a", packed(rows[2:8])), ("b", rows[8])]:
        rig.send(values(record), key=key)
    flags = ["--weight", "s", "--time", "at", "--tick", 10, *["--keyed"] * keyed]
    message = rig.serve(*flags, "--on-bad-record", "stop").refusal()
    assert "offset 2: the formula 's' gives -1" in message
    assert "--on-bad-record dead-letter" in message
    assert (rig.committed(), sorted(table(rig.deltas()))) == ([2], [0, 1, 2, 3, 4])
    rig.serve(*flags)
    rig.wait_for(4)
    assert sorted(delta["vertex"] for delta in rig.deltas()) == [1, 2, 3, 4, 6, 8, 9]
    assert [(letter["offset"], letter["row"]) for letter in letters(rig)] == [(2, 2), (2, 4)]


def test_a_formula_that_refuses_every_first_record_commits_nothing(rig):
    rig.create().send([*values(*({"u": 0, "v": v, "speed": 2, "at": 1} for v in range(1, 121))), b"junk"])
    message = rig.serve("--weight", "1 / sped").refusal()
    assert ("sped is None" in message, "nothing was committed" in message, rig.committed()) == (True, True, [0])
    flags = ["--weight", "1 / speed", "--time", "at", "--tick", 5, "--on-bad-record", "stop"]
    assert "offset 120: " in rig.serve(*flags).refusal()
    assert (rig.committed(), len(rig.deltas())) == ([120], 120)


def test_limas_speeds_through_send_and_serve_give_what_run_gives(rig, public_data):
    speeds = public_data / "lima" / "link_performance.csv"
    flags = ["--link", "from_node_id,to_node_id", "--weight", "length / 5280 / speed * 60"]
    mapped = ["--start-from", public_data / "lima" / "link.csv", "--start-weight", "length / 5280 / free_speed * 60"]
    sent = cli("send", speeds, "--brokers", rig.broker.address, "--topic", rig.input, "--packed", *flags)
    assert "rows lack 'length'" in sent.stderr
    rig.serve(*flags, *mapped, "--epsilon", 0, "--no-coalesce", source=1)
    expected = json_lines(cli("run", speeds, *flags, *mapped, "--epsilon", 0, "--source", 1).stdout)
    rig.wait_for(rig.span(rig.input)[1])
    assert any(delta["t"] for delta in expected)
    found = rig.deltas()
    assert sorted(map(str, found)) == sorted(map(str, expected))
