"""Three nodes, one of which fails. `python -m tests.kafka.soak` does much more of this."""

import time
from contextlib import closing

import pytest
from confluent_kafka.admin import AlterConfigOpType, ConfigEntry, ConfigResource, NewTopic

from tests import commands, strategies
from tests.commands import eventually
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
    time.sleep(4)
    assert worker.text().count("NotEnoughReplicas") < 40
    cluster.heal()
    rig.wait_for(len(STREETS))
    rig.check(STREETS)
