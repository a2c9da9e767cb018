"""What `serve`, `send` and `tail` read and write."""

import base64
import json
import random
import signal
from pathlib import Path

import msgpack
import pytest
from confluent_kafka.admin import ConfigResource, NewPartitions

from stream_sssp import read_edges
from tests import commands, strategies
from tests.broker.ports import spare_port
from tests.commands import cli, eventually, json_lines, write_csv

STREAM = strategies.town(1)


@pytest.mark.parametrize("flags", [[], ["--packed", "--compression", "zstd"], ["--output-format", "json"]])
def test_the_round_trip(rig, flags):
    encoding = ["--input-format", "json" if "json" in flags else "msgpack"]
    edges = "depot a 3\na 7 1\ndepot a 1\n"
    sent = cli("send", "-", "--brokers", rig.broker.address, "--topic", rig.input, *encoding, stdin=edges)
    assert "sent 3 edges" in sent.stderr
    worker = rig.serve("--config", Path(__file__).parents[2] / "configs" / "kafka.toml", *encoding, *flags, source=None)
    rig.wait_for(3)
    assert eventually(lambda: rig.tail()) == [
        {"source": "depot", "t": 3, "vertex": "a", "distance": 1},
        {"source": "depot", "t": 3, "vertex": 7, "distance": 2},
    ]
    keys = [(json.loads if "json" in flags else msgpack.unpackb)(record.key()) for record in rig.read(rig.output)]
    assert keys == ([["depot"]] if "--packed" in flags else [["depot", "a"], ["depot", 7]])
    (config,) = rig.admin.describe_configs([ConfigResource("topic", rig.output)]).values()
    assert config.result()["cleanup.policy"].value == ("delete" if "--packed" in flags else "compact")
    assert all(json.loads(line).keys() >= {"time", "level", "message"} for line in worker.text().splitlines())


def test_another_clients_input_in_each_compression_over_several_partitions(rig):
    rig.create(partitions=5)
    for at, compression in enumerate(["none", "gzip", "snappy", "lz4", "zstd"]):
        producer = rig.producer(**{"compression.type": compression, "linger.ms": 200})
        rig.send(STREAM[at::5], partition=at, key=compression, producer=producer)
    rig.serve("--source", 9)
    rig.wait_for(*(len(STREAM[at::5]) for at in range(5)))
    rig.check(STREAM)
    rig.check(STREAM, source=9)


def test_a_partition_added_to_one_graph_is_read(rig):
    rig.create().send(STREAM[:100])
    worker = rig.serve().wait_until("running")
    rig.admin.create_partitions([NewPartitions(rig.input, 2)])[rig.input].result()
    eventually(lambda: len(rig.partitions(rig.input)) == 2)
    rig.send(STREAM[100:], partition=1)
    rig.wait_for(100, len(STREAM) - 100)
    rig.check(STREAM)
    assert "partition count (2)" in worker.text()


def test_bad_records_become_dead_letters(rig):
    junk = random.Random(1).randbytes(2**20)
    deep = b"\x83\xa1u\x00\xa1v\x01\xa1w" + b"\x91" * 1000 + b"\x00"
    odd = [msgpack.packb({"u": 0, "v": 1} | more) for more in ({"op": "delete"}, {"w": float("nan")}, {"v": 2**63})]
    good = msgpack.packb({"u": 0, "v": "a", "op": "insert", 5: "ignored"})
    rig.create(**{"max.message.bytes": str(2**21)})
    rig.send(
        [None, b"", junk, deep, *odd, b'{"u":0,"v":1}', good], producer=rig.producer(**{"message.max.bytes": 2**21})
    )
    worker = rig.serve()
    rig.wait_for(9)
    assert eventually(rig.deltas) == [{"source": 0, "t": 1, "vertex": "a", "distance": 1.0}]
    letters = eventually(lambda: rig.tail(rig.dead_letters))
    causes = [
        "null",
        "empty",
        "not valid msgpack",
        "not list",
        "op 'delete'",
        "not nan",
        "64 bits",
        "--input-format json",
    ]
    for offset, (letter, cause) in enumerate(zip(letters, causes, strict=True)):
        assert (letter["topic"], letter["partition"], letter["offset"]) == (rig.input, 0, offset)
        assert cause in letter["reason"]
        assert letter["truncated"] == (offset == 2)
    assert base64.b64decode(letters[4]["value_base64"]) == odd[0]
    assert commands.metrics(worker.port)["rejected_total"] == 8


def test_stopping_in_front_of_a_bad_record(rig):
    rig.create().send([*STREAM[:300], (0, 1, -1), *STREAM[300:]])
    assert "partition 0, offset 300: a weight must be" in rig.serve("--on-bad-record", "stop").refusal()
    rig.wait_for(300)
    rig.check(STREAM[:300])


def test_a_misnamed_weight_and_a_mistyped_source_get_warnings(rig):
    rig.create().send([msgpack.packb({"u": 0, "v": at, "weight": 7}) for at in (1, 2)])
    worker = rig.serve("--batch-size", 1, "--source", "depto")
    rig.wait_for(2)
    rig.check([(0, 1, 1), (0, 2, 1)])
    assert worker.text().count("has 'weight' and no 'w'") == 1
    worker.wait_for_log("no edge has left")
    assert [line["source"] for line in json_lines(worker.text()) if "source" in line] == ["depto"]


def test_send_and_tail_obey_signals_with_work_left(rig):
    edges = write_csv(rig.folder / "edges.csv", [(0, at, 1) for at in range(2_000_000)])
    topic = ["--brokers", rig.broker.address, "--topic", rig.create().input]
    with commands.start("send", edges, *topic) as sender:
        eventually(lambda: rig.span(rig.input)[1] > 20_000)
        sender.terminate()
        assert sender.wait(30) == 1
        assert f"sent {rig.span(rig.input)[1]:,} edges" in sender.stderr.read()
    with commands.start("tail", *topic) as reader:
        reader.stdout.readline()  # The pipe is full from here on.
        reader.terminate()
        assert "stopping on SIGTERM" in reader.stderr.readline()
        reader.terminate()
        assert reader.wait(30) == -signal.SIGTERM


def test_a_graph_past_its_limit_stops_the_worker_and_loses_nothing(rig):
    rig.create().send(STREAM)
    assert "offset 100: the graph would pass its limit of 100 edges" in rig.serve("--max-edges", 100).refusal()
    rig.serve()
    rig.wait_for(len(STREAM))
    rig.check(STREAM)


@pytest.mark.parametrize("packed", [False, True])
def test_one_event_that_changes_500_000_distances(rig, packed):
    count = 500_000
    edges = write_csv(rig.folder / "edges.csv", [(at, at + 1, 1) for at in range(1, count)] + [(0, 1, 1)])
    cli("send", edges, "--brokers", rig.broker.address, "--topic", rig.input)
    rig.serve("--packed" if packed else "--no-packed")
    rig.wait_for(count)
    deltas = eventually(lambda: rig.tail() if packed else rig.deltas())
    assert deltas == [{"source": 0, "t": count, "vertex": at, "distance": at} for at in range(1, count + 1)]


def test_a_new_prediction_on_sighup_and_a_bad_one(rig):
    prediction = write_csv(rig.folder / "prediction.csv", STREAM[:300][::-1])
    rig.create().send(STREAM[:300])
    worker = rig.serve("--prediction", prediction, "--no-coalesce", "--max-vertices", 1000)
    rig.wait_for(300)
    write_csv(prediction, STREAM[300:])
    worker.process.send_signal(signal.SIGHUP)
    worker.wait_for_log("switched to the new prediction")
    prediction.write_text("u,v,w\n1,2,heavy\n")
    worker.process.send_signal(signal.SIGHUP)
    worker.wait_for_log("the old prediction stays")
    write_csv(prediction, [(at, at + 1, 1) for at in range(1, 1000)])  # With the source, one vertex too many.
    worker.process.send_signal(signal.SIGHUP)
    worker.wait_for_log("has 1,001 vertices")
    rig.send(STREAM[300:600])
    rig.wait_for(600)
    metrics = commands.metrics(worker.port)
    assert (metrics["prediction_jumps"], metrics["prediction_hit_ratio"], metrics["failed_reloads_total"]) == (0, 1, 2)
    assert metrics["jumps_total"] > 0

    worker.stop()
    worker = rig.serve("--prediction", write_csv(prediction, STREAM[300:]), "--no-coalesce")
    rig.send(STREAM[600:])
    rig.wait_for(len(STREAM))
    assert commands.metrics(worker.port)["prediction_jumps"] == 0
    rig.check(STREAM, every=10)


def test_mistakes_get_quick_messages(rig):
    rig.create()
    assert f"does not exist (is it {rig.input!r}?)" in rig.serve("--input-topic", rig.input + "s").refusal()
    assert "cannot connect to Kafka" in rig.serve("--brokers", f"127.0.0.1:{spare_port()}").refusal()
    assert "not a valid topic name" in rig.serve("--changelog-topic", "no spaces").refusal()
    rig.create(f"{rig.group}-brief", **{"retention.ms": "60000"})
    assert "set retention.ms=-1" in rig.serve("--changelog-topic", f"{rig.group}-brief").refusal()
    assert "set cleanup.policy=delete" in rig.serve("--packed").refusal()


def test_learning_a_prediction_from_ranges_of_a_topic(rig):
    rig.create(partitions=2).send([("a", "b", 1), b"junk", ("b", "c", 2), ("a", "b", 1), ("c", "d", 3)], key="north")
    rig.send([("x", "y", 1)], partition=1, key="south")

    output = rig.folder / "learned.sssp"
    command = ["predict", "--brokers", rig.broker.address, "--topic", rig.input, "--output", output]
    assert "under the key 'nort' has no edges" in cli(*command, "--key", "nort", status=1).stderr

    def learned(*flags):
        assert ("several keys" in cli(*command, *flags).stderr) == (flags[:1] != ("--key",))
        return "".join(read_edges(output)[0])

    assert learned() == learned("--range", "2001-01-01..2999-01-01T00:00+01:00") == "abacx"
    assert learned("--key", "south") == "x"
    assert learned("--range", "..3", "--range", "3..") == "a"


def test_keys_stay_on_their_partitions_when_the_output_gains_more(rig):
    rig.create().send(STREAM[:400])
    worker = rig.serve()
    rig.wait_for(400)
    worker.stop()
    rig.admin.create_partitions([NewPartitions(rig.output, 3)])[rig.output].result()
    rig.send(STREAM[400:])
    rig.serve()
    rig.wait_for(len(STREAM))
    rig.check(STREAM)
    assert {record.partition() for record in rig.read(rig.output)} == {0}
