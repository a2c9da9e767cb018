"""Avro and Java's partitioner, against confluent-kafka's serializers and librdkafka's partitioners."""

import json
import subprocess
import sys
from datetime import UTC, datetime
from decimal import Decimal

import pytest
from confluent_kafka.schema_registry import Schema, SchemaReference, SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroDeserializer, AvroSerializer
from confluent_kafka.serialization import SerializationContext

from tests import oracle, strategies
from tests.broker.registry import PASSWORD, USER, Registry
from tests.commands import cli, environment, eventually, json_lines, write_changes
from tests.kafka.avro_schemas import decimal, record

SECRET = {"STREAM_SSSP_SCHEMA_REGISTRY_PASSWORD": PASSWORD}
NAMING = {"subject.name.strategy.type": "TOPIC"}


EDGE = record("Edge", u="long", v="long", w="double")


@pytest.fixture
def registry():
    with Registry() as running:
        running.client = SchemaRegistryClient({"url": running.url, "basic.auth.user.info": f"{USER}:{PASSWORD}"})
        running.flags = ["--schema-registry", running.url, "--schema-registry-username", USER]
        yield running


def serializer(registry, topic, schema, part="value", references=()):
    write = AvroSerializer(registry.client, Schema(json.dumps(schema), "AVRO", list(references)), conf=NAMING)
    return lambda value: write(value, SerializationContext(topic, part))


def values(rig, registry, topic):
    read = AvroDeserializer(registry.client, conf=NAMING)
    return [read(each.value(), SerializationContext(topic, "value")) for each in rig.read(topic)]


def serve(rig, registry, *flags):
    return rig.serve(*registry.flags, "--input-format", "avro", *flags, env=environment(**SECRET))


def table(deltas):
    latest = {delta["vertex"]: delta["distance"] for delta in deltas}
    return {0: 0} | {vertex: distance for vertex, distance in latest.items() if distance is not None}


def test_debeziums_keys_and_values_become_avro_deltas(rig, registry):
    moment = {"type": "long", "logicalType": "timestamp-millis"}
    row = record("Row", id="int", src=decimal(0), dst="long", cost=decimal(2), seen=moment)
    registry.client.register_schema("row", Schema(json.dumps(row), "AVRO"))
    envelope = record("Envelope", before=["null", "Row"], after=["null", "Row"], op="string")
    value = serializer(registry, rig.input, envelope, references=[SchemaReference("Row", "row", 1)])
    key = serializer(registry, rig.input, record("Key", id="int"), "key")

    def change(op, link, src, dst, cost):
        cells = {"id": link, "src": Decimal(src), "dst": dst, "cost": Decimal(cost)}
        after = cells | {"seen": datetime(2025, 1, 1, tzinfo=UTC)}
        rig.send([value({"before": None, "after": after, "op": op})], key=key({"id": link}))

    rig.create()
    flags = ["--envelope", "debezium", "--link", "id", "--fields", "src,dst,cost", "--time", "seen", "--routes"]
    worker = serve(rig, registry, *flags, "--output-format", "avro", "--epsilon", 0)
    for row in [("c", 1, 0, 1, "2.50"), ("c", 2, 0, 1, "7.25"), ("c", 3, 1, 2, "1.00"), ("u", 3, 1, 3, "4.00")]:
        change(*row)
    rig.send([None], key=key({"id": 1}))
    rig.wait_for(5)
    worker.stop()
    deltas = values(rig, registry, rig.output)
    assert table(deltas) == {0: 0, 1: 7.25, 3: 11.25}
    last = [delta for delta in deltas if delta["vertex"] == 1][-1]
    assert (last["via"], last["link"], last["time"]) == (0, 2, "2025-01-01T00:00:00Z")
    assert [json.loads(each.key()) for each in rig.read(rig.output)] == [[0, each["vertex"]] for each in deltas]
    assert rig.read(rig.dead_letters) == []
    tail = ["tail", "--brokers", rig.broker.address, "--topic", rig.output, "--no-follow"]
    assert json_lines(cli(*tail, *registry.flags, **SECRET).stdout) == deltas
    assert "--schema-registry" in cli(*tail, status=1).stderr


def test_a_registry_that_is_down_holds_the_worker_and_only_bad_records_are_dead_letters(rig, registry):
    edges, write = strategies.town(1, side=3), serializer(registry, rig.input, EDGE)
    good = [write(dict(zip("uvw", edge, strict=True))) for edge in edges]
    other = registry.client.register_schema("other", Schema('syntax = "proto3";', "PROTOBUF"))
    bad = {
        good[0][:-1]: "not valid Avro",
        good[0] + b"!": "left over",
        b"\0\0\0\1\0abc": "nothing at schemas/ids/256",
        b"\0\xff\0\0\0abc": "lacks a schema registry's frame",
        b"\0" + other.to_bytes(4) + b"abc": "PROTOBUF",
    }
    rig.create().send([*good, *bad])
    registry.trouble = "hang up"
    stopped = serve(rig, registry)
    stopped.wait_for_log("waiting for the schema registry")
    stopped.stop()
    assert "did not commit in time" not in stopped.text()
    worker = serve(rig, registry)
    for trouble in [(503, {}), (404, {"error_code": 404}), (200, "a proxy's page")]:
        registry.trouble, registry.troubled = trouble, 0
        eventually(lambda: registry.troubled)
    assert (rig.committed(), rig.read(rig.dead_letters)) == ([0], [])
    registry.trouble = None
    rig.wait_for(len(good) + len(bad))
    rig.check(edges)
    letters = eventually(lambda: rig.read(rig.dead_letters))
    assert all(cause in json.loads(each.value())["reason"] for cause, each in zip(bad.values(), letters, strict=True))
    assert PASSWORD not in stopped.text() + worker.text()


def test_send_writes_what_others_and_serve_read(rig, registry, tmp_path):
    streets, readings = strategies.traffic(2, 40, side=3, closed=0.3)
    changes, secret = streets + readings, tmp_path / "password"
    secret.write_text(PASSWORD + "\n", "utf-8")
    send = ["send", write_changes(tmp_path / "edges.csv", changes), "--changing", "--input-format", "avro"]
    send += ["--brokers", rig.broker.address, "--topic", rig.input, *registry.flags]
    refusal = cli(*send, status=1, STREAM_SSSP_SCHEMA_REGISTRY_PASSWORD="wrong-secret").stderr
    assert ("401" in refusal, "wrong-secret" in refusal) == (True, False)
    cli(*send, "--schema-registry-password-file", secret)
    assert [(each["u"], each["v"], each.get("w", float("inf"))) for each in values(rig, registry, rig.input)] == changes
    serve(rig, registry, "--changing")
    rig.wait_for(len(changes))
    oracle.assert_within(table(rig.deltas()), oracle.distances(oracle.current(changes), 0), 0.1)


def test_a_password_has_no_place_in_an_address_and_the_extra_is_named():
    send = ["send", "-", "--brokers", "127.0.0.1:1", "--topic", "edges", "--input-format", "avro", "--schema-registry"]
    assert "hidden" not in cli(*send, "http://user:hidden@127.0.0.1:1", status=2).stderr
    program = "import runpy, sys; sys.modules['fastavro'] = None; runpy.run_module('stream_sssp', run_name='__main__')"
    done = subprocess.run([sys.executable, "-c", program, *send, "http://127.0.0.1:1"], capture_output=True, text=True)
    assert (done.returncode, "`avro` extra" in done.stderr) == (1, True)


@pytest.mark.parametrize(("flags", "theirs"), [([], "consistent"), (["--partitioner", "murmur2"], "murmur2")])
def test_a_group_keeps_its_partitioner(rig, flags, theirs):
    edges, copy = strategies.town(3, side=6), f"{rig.output}-copy"
    rig.create().create(rig.output, 5).create(copy, 5).send(edges)
    worker = rig.serve(*flags)
    rig.wait_for(len(edges))
    worker.stop()
    rig.check(edges)
    ours = {each.key(): each.partition() for each in rig.read(rig.output)}
    producer = rig.producer(partitioner=theirs)
    for key in ours:
        producer.produce(copy, b"", key)
    assert producer.flush(60) == 0
    assert {each.key(): each.partition() for each in rig.read(copy)} == ours
    assert len(set(ours.values())) == 5
    if flags:
        assert "the stored state has partitioner='murmur2'" in rig.serve().refusal()
