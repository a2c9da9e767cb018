"""Weights that rise, edges that go, starting graphs, and the state that goes with them."""

import json
import math
from pathlib import Path

import msgpack
from aiokafka.partitioner import murmur2
from confluent_kafka import TopicCollection

from stream_sssp import read_edges
from tests import commands, oracle, strategies
from tests.commands import eventually, write_csv
from tests.internals.worker import published_in

SAMPLES = Path(__file__).parents[1] / "samples"
STREETS, READINGS = strategies.traffic(1, 600, closed=0.3)


def topic_id(rig, topic):
    found = rig.admin.describe_topics(TopicCollection([topic]))[topic].result().topic_id
    return f"{found.get_most_significant_bits() % 2**64:016x}{found.get_least_significant_bits() % 2**64:016x}"


def leave_version_1_state(rig):
    """The sample's changelog under this rig's names, and the distances that its writer had published."""
    rig.create(rig.output, **{"retention.ms": "-1"}).create(rig.changelog, **{"retention.ms": "-1"})
    producer, changelog = rig.producer(), msgpack.unpackb((SAMPLES / "changelog-v1.msgpack").read_bytes())
    for _, key, value in changelog:
        entry = msgpack.unpackb(value, strict_map_key=False)
        if identity := entry["identity"]:
            identity |= {"group": rig.group, "input_topic": rig.input, "output_topic": rig.output}
            identity |= {"input_topic_id": topic_id(rig, rig.input), "output_topic_id": topic_id(rig, rig.output)}
        producer.produce(rig.changelog, msgpack.packb(entry), key)
    for vertex, distance in published_in(changelog, "depot").items():
        if vertex != "depot":
            delta = {"source": "depot", "t": 100, "vertex": vertex, "distance": distance}
            producer.produce(rig.output, msgpack.packb(delta))
    assert producer.flush(60) == 0


def test_a_version_1_changelog_is_taken_over_and_changing_turns_on_but_not_off(rig):
    edges = list(zip(*(column.tolist() for column in read_edges(SAMPLES / "edges.csv")), strict=True))
    rig.create().send(edges)
    leave_version_1_state(rig)
    rig.expire_input(100)
    worker = rig.serve(source="depot")
    rig.wait_for(len(edges))
    rig.check(edges, "depot")
    worker.kill()

    lightest = oracle.lightest(edges)
    changes = [(u, v, math.inf if v == 6 else 3 * w) for (u, v), w in lightest.items()]
    rig.send(changes)
    worker = rig.serve("--changing", source="depot")
    rig.wait_for(len(edges) + len(changes))
    assert 6 not in rig.check(edges + changes, "depot", changing=True).distances()
    worker.stop()
    eventually(lambda: {msgpack.unpackb(record.key())[0] for record in rig.read(rig.changelog)} == {4})
    assert "has changing=True, and this worker has changing=False" in rig.serve(source="depot").refusal()


def test_the_starting_graph_is_read_on_the_first_start_only(rig):
    start = write_csv(rig.folder / "start.csv", STREETS)
    flags = ["--changing", "--no-coalesce", "--start-from", start]
    rig.create().send(READINGS[:300])
    worker = rig.serve(*flags)
    rig.wait_for(300)
    worker.kill()
    start.unlink()
    rig.send(READINGS[300:])
    rig.serve(*flags)
    rig.wait_for(len(READINGS))
    rig.check(READINGS, every=10, changing=True, start=STREETS)


def test_a_crash_during_the_start_leaves_all_or_nothing(rig):
    count = 150_000
    flags = ["--start-from", write_csv(rig.folder / "start.csv", [(at, at + 1, 1) for at in range(count)])]
    worker = rig.create().create(rig.output, **{"retention.ms": "-1"}).serve(*flags)
    with rig.consumer("read_uncommitted") as consumer:
        (partition,) = rig.partitions(rig.output)
        eventually(lambda: consumer.get_watermark_offsets(partition, timeout=30)[1], what=worker.text)
        worker.kill()
    assert len(rig.deltas()) in (0, count)
    rig.serve(*flags).wait_until("running")
    assert eventually(rig.deltas) == [{"source": 0, "t": 0, "vertex": at, "distance": at} for at in range(1, count + 1)]


def test_each_keyed_graph_has_its_own_start(rig):
    places = {key: (murmur2(key.encode()) & 0x7FFFFFFF) % 2 for key in ("north", "south", "east", "west")}
    assert set(places.values()) == {0, 1}
    starts = {key: STREETS[at:] for at, key in enumerate(places) if key != "west"}
    graphs = {key: {"start_from": str(write_csv(rig.folder / f"{key}.csv", own))} for key, own in starts.items()}
    flags = ["--keyed", "--changing", "--no-coalesce", "--graphs", json.dumps(graphs)]
    rig.create(partitions=2).serve(*flags).wait_until("running").kill()
    for key, partition in places.items():
        rig.send(READINGS, partition, key)
    rig.serve(*flags)
    rig.wait_for(*(len(READINGS) * list(places.values()).count(partition) for partition in (0, 1)))
    for key in places:
        rig.check(READINGS, graph=key, every=50, changing=True, start=starts.get(key, ()))


def test_deleted_edges_and_departed_vertices_leave_the_changelog(rig):
    def lap(number):
        names = [f"lap-{number:02}-{at}" for at in range(3000)]
        return [(0, name, weight) for weight in (1.0, math.inf) for name in names]

    stream = STREETS + [change for number in range(20) for change in lap(number)]
    rig.create().send(stream)
    worker = rig.serve("--changing", "--batch-size", 3000)
    rig.wait_for(len(stream))
    eventually(lambda: not any(b"lap-00" in record.value() for record in rig.read(rig.changelog)))
    assert sum(len(record.value()) for record in rig.read(rig.changelog)) < 1_500_000
    worker.kill()
    metrics = commands.metrics(rig.serve("--changing").wait_until("running").port)
    assert (metrics["graph_edges"], metrics["graph_vertices"]) == (len(STREETS), 64)
    rig.check(stream, changing=True)


def test_ignored_rises_get_one_warning(rig):
    stream = [(0, 1, weight) for weight in (1.0, 1.0, 2.0, 3.0)]
    rig.create().send(stream)
    worker = rig.serve("--batch-size", 1)
    eventually(lambda: commands.metrics(worker.port).get("events_total") == 4, what=worker.text)
    assert (worker.text().count("pass --changing"), commands.metrics(worker.port)["ignored_rises_total"]) == (1, 2)
    rig.check(stream)


def test_the_question_is_part_of_the_identity(rig):
    rig.create().serve("--max-distance", 500).wait_until("running").stop()
    others = {
        "max_distance=500.0, and this worker has max_distance=None": rig.serve(),
        "nearest=False, and this worker has nearest=True": rig.serve("--max-distance", 500, "--nearest"),
        "reverse=False, and this worker has reverse=True": rig.serve("--max-distance", 500, "--reverse"),
    }
    for difference, worker in others.items():
        assert difference in worker.refusal()
