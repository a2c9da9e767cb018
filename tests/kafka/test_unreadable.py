"""Batches that a consumer can trip over: transaction markers that the cleaner has emptied, and damaged bytes."""

import struct

from confluent_kafka.admin import AlterConfigOpType, ConfigEntry, ConfigResource

from stream_sssp import read_edges
from tests import commands
from tests.commands import cli, eventually, json_lines
from tests.kafka.rig import event

EDGES = [(0, 1, 3.0), (1, 2, 4.0), (2, 3, 5.0)]
EAGER_CLEANING = {
    "cleanup.policy": "compact",
    "segment.ms": "100",
    "delete.retention.ms": "100",
    "min.cleanable.dirty.ratio": "0",
}
# Of a record batch's header: the length of what follows its first 12 bytes, the attributes and the number of records.
HEADER, CONTROL_BIT = struct.Struct(">8xi9xh34xi"), 0x20


def has_empty_marker(broker, topic):
    """Read from the broker's files, as no client shows markers."""
    for segment in broker.segments(topic):
        try:
            data, at = segment.read_bytes(), 0
        except FileNotFoundError:  # The cleaner has just replaced it.
            continue
        while at + HEADER.size <= len(data):
            length, attributes, records = HEADER.unpack_from(data, at)
            if attributes & CONTROL_BIT and not records:
                return True
            at += 12 + length
    return False


def transact(producer, topics, edges, end):
    producer.begin_transaction()
    for topic in topics:
        for edge in edges:
            producer.produce(topic, event(*edge), str(edge), 0)
    assert producer.flush(60) == 0
    end()


def leave_empty_markers(rig, topics):
    """Returns a producer with the id of the emptied markers. The topics keep them, and are compacted no more."""
    first, successor, other = (rig.producer(**{"transactional.id": f"{rig.group}-{name}"}) for name in "aab")
    for topic in topics:
        rig.create(topic, **EAGER_CLEANING)
    for producer in (first, other):
        producer.init_transactions()
    # A takeover aborts with a new epoch. The cleaner keeps that marker's header, as the only record of the epoch.
    transact(first, topics, [(0, 77, 0.0)], successor.init_transactions)

    def is_cleaned():
        transact(other, topics, [(0, 78, 0.0)], other.abort_transaction)  # Only a write closes a segment.
        return all(has_empty_marker(rig.broker, topic) for topic in topics)

    eventually(is_cleaned, 30, "the cleaner to empty the markers")
    policy = ConfigEntry("cleanup.policy", "delete", incremental_operation=AlterConfigOpType.SET)
    changes = [ConfigResource("topic", topic, incremental_configs=[policy]) for topic in topics]
    for change in rig.admin.incremental_alter_configs(changes).values():
        change.result()
    return successor


def test_every_consumer_passes_an_empty_marker(rig, subtests):
    topics = [rig.input, rig.changelog, rig.output]
    producer = leave_empty_markers(rig, topics)
    transact(producer, [rig.input], EDGES[:2], producer.commit_transaction)
    transact(producer, [rig.input], [(0, 79, 0.0)], producer.abort_transaction)
    brokers = "--brokers", rig.broker.address

    with subtests.test("a range"):
        cli("predict", *brokers, "--topic", rig.input, "--output", rig.folder / "learned.sssp")
        learned = read_edges(rig.folder / "learned.sssp")
        assert list(zip(*learned, strict=True)) == EDGES[:2]

    with subtests.test("tail"):
        lines = json_lines(cli("tail", *brokers, "--topic", rig.input, "--no-follow").stdout)
        assert [(line["u"], line["v"], line["w"]) for line in lines] == EDGES[:2]

    assert all(has_empty_marker(rig.broker, topic) for topic in topics)  # The worker will trim the changelog's.
    with subtests.test("the input and the changelog"):
        worker = rig.serve().wait_until("running", 20)
        rig.send(EDGES[2:])
        eventually(lambda: commands.metrics(worker.port).get("events_total") == len(EDGES), 20, worker.text)
        rig.check(EDGES)
        assert "starting over" not in worker.text()


def test_a_worker_that_keeps_failing_at_one_offset_is_unhealthy_until_it_gets_past(rig):
    def flip_last_byte():
        (segment,) = rig.broker.segments(rig.input)
        last = segment.read_bytes()[-1]
        with segment.open("r+b") as file:
            file.seek(-1, 2)
            file.write(bytes([last ^ 0xFF]))

    rig.create().send(EDGES)
    flip_last_byte()
    worker = rig.serve("--stall-seconds", 1)
    eventually(lambda: commands.get(worker.port, "/healthz")[0] == 503, 30, worker.text)
    assert "Invalid CRC" in worker.text()
    worker.wait_for_log("keeps failing")
    flip_last_byte()
    rig.wait_for(len(EDGES))
    eventually(lambda: commands.get(worker.port, "/healthz")[0] == 200, 30, worker.text)
    rig.check(EDGES)
