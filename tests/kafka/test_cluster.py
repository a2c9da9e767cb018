"""Three nodes, one of which fails. `python -m tests.kafka.soak` does much more of this."""

import asyncio
from contextlib import closing

import pytest
from aiokafka.errors import RequestTimedOutError
from aiokafka.protocol.produce import ProduceRequest
from confluent_kafka.admin import AlterConfigOpType, ConfigEntry, ConfigResource, NewTopic

from tests import commands, strategies
from tests.commands import eventually
from tests.internals.worker import transactional_producer
from tests.kafka.rig import Rig
from tests.kafka.soak import start_new_groups

STREETS, READINGS = strategies.traffic(1, 40)
STREAM = STREETS + READINGS


@pytest.fixture
def rig(cluster, tmp_path):
    cluster.heal()
    with closing(Rig(cluster, tmp_path)) as rig:
        yield rig


@pytest.mark.parametrize("fault", ["freeze", "kill"])
def test_a_node_that_leads_everything_fails(cluster, rig, fault):
    rig.producer(**{"transactional.id": rig.group}).init_transactions()  # So that there is a coordinator.
    victim = cluster.partition("__transaction_state").leader
    replicas = [[victim, *cluster.nodes.keys() - {victim}]]
    names = rig.input, rig.output, rig.changelog
    topics = [NewTopic(name, 1, replica_assignment=replicas, config={"retention.ms": "-1"}) for name in names]
    for created in rig.admin.create_topics(topics).values():
        created.result()
    # A worker that sat out this timeout would outlast the test's patience.
    worker = rig.serve("--changing", "--no-coalesce", "--batch-size", 5, "--timeout", 600, "--session-timeout", 10)
    rig.send(STREAM[:240])
    eventually(lambda: commands.metrics(worker.port).get("events_total"), what=worker.text)

    start_new_groups(cluster, rig.folder, 2, lambda: getattr(cluster, fault)(victim))
    cluster.settle()
    rig.send(STREAM[240:], producer=rig.producer(**{"bootstrap.servers": cluster.live_address}))
    eventually(
        lambda: commands.get_json(worker.port, "/v1/distance?vertex=0")[1].get("t") == len(STREAM), what=worker.text
    )
    assert "lost the brokers" not in worker.text()
    cluster.heal()
    rig.check(STREAM, every=10, changing=True)


async def test_a_write_that_a_live_broker_is_checking_with_a_silent_coordinator_is_sent_again(cluster, rig):
    async def send(node, request, **options):
        if not isinstance(request, ProduceRequest):
            return await plain_send(node, request, **options)
        if not cluster.down:
            cluster.freeze(coordinator)
        try:
            return await plain_send(node, request, **options)
        except RequestTimedOutError:
            given_up.append(node)
            raise

    given_up = []
    async with transactional_producer(cluster.address, rig.group, timeout=600) as producer:
        coordinator = cluster.partition("__transaction_state").leader
        replicas = [*cluster.nodes.keys() - {coordinator}, coordinator]
        rig.admin.create_topics([NewTopic(rig.output, 1, replica_assignment=[replicas])])[rig.output].result()
        cluster.settle()
        plain_send, producer.client.send = producer.client.send, send
        async with asyncio.timeout(120), producer.transaction():
            await producer.send_and_wait(rig.output, b"once")
    cluster.heal()
    assert given_up[:1] == replicas[:1]
    assert [record.value() for record in eventually(lambda: rig.read(rig.output))] == [b"once"]


def test_topics_with_less_safety_get_warnings(rig):
    topic = NewTopic(rig.changelog, 1, 2, config={"retention.ms": "-1", "min.insync.replicas": "1"})
    rig.admin.create_topics([topic])[rig.changelog].result()
    text = rig.create().serve().wait_until("running").text()
    assert f"{rig.changelog!r} has replicas=2, where a new one would get 3" in text
    assert f"{rig.changelog!r} has min.insync.replicas=1, where a new one would get 2" in text
    assert text.count("where a new one") == 2


def test_too_few_replicas_are_waited_for_quietly(cluster, rig):
    def require_replicas(count):
        entry = ConfigEntry("min.insync.replicas", str(count), incremental_operation=AlterConfigOpType.SET)
        resource = ConfigResource("topic", rig.output, incremental_configs=[entry])
        rig.admin.incremental_alter_configs([resource])[resource].result()

    worker = rig.create().serve("--log-level", "debug", "--timeout", 600).wait_until("running")
    require_replicas(3)
    cluster.freeze(cluster.partition(rig.output).replicas[-1])
    cluster.settle()
    rig.send(STREETS, producer=rig.producer(**{"bootstrap.servers": cluster.live_address}))
    worker.wait_for_log("NotEnoughReplicas")
    worker.wait_for_log("keeps refusing a request")
    assert worker.text().count("NotEnoughReplicas") < 50
    cluster.heal()
    rig.wait_for(len(STREETS))
    rig.check(STREETS)
