"""Crashes, takeovers and lost input."""

import signal
import time

import pytest

from tests import commands, strategies
from tests.commands import eventually, write_csv
from tests.kafka.crashes import kill_repeatedly

STREAM = strategies.town(1, 12)
HALF = len(STREAM) // 2


def test_kill_9_at_random_moments(rig):
    _, events = kill_repeatedly(rig, 5, seed=3)
    assert commands.metrics(rig.workers[-1].port)["graph_edges"] > events / 5


@pytest.mark.quick
def test_kill_9_on_a_changing_stream(rig):
    kill_repeatedly(rig, 4, seed=5, changing=True)
    assert None in {delta["distance"] for delta in rig.deltas()}


def test_one_worker_then_two_then_one_under_load(rig):
    first = rig.create().serve("--no-coalesce").wait_until("running")
    feeder = rig.trickle(STREAM, 6)
    second = rig.serve("--no-coalesce").wait_until("standby")
    assert commands.get(second.port, "/readyz")[0] == 200
    assert commands.get_json(second.port, "/v1/distance?vertex=1")[1]["error"] == "graph_not_owned"
    eventually(lambda: rig.committed()[0] > 600)
    first.stop()
    feeder.join()
    rig.wait_for(len(STREAM))
    rig.check(STREAM, every=50)
    assert first.text().count('"restored"') == 1


def test_a_frozen_worker_is_replaced_and_commits_nothing_when_woken(rig):
    frozen = rig.create().serve("--no-coalesce").wait_until("running")
    successor = rig.serve("--no-coalesce").wait_until("standby")
    feeder = rig.trickle(STREAM, 9)
    eventually(lambda: rig.committed()[0] > 400)
    frozen.process.send_signal(signal.SIGSTOP)
    successor.wait_until("running")
    eventually(lambda: commands.metrics(successor.port)["events_total"] > 100)
    frozen.process.send_signal(signal.SIGCONT)
    feeder.join()
    rig.wait_for(len(STREAM))
    eventually(lambda: {frozen.status(), successor.status()} == {"running", "standby"})
    rig.check(STREAM, every=50)


def test_a_broker_restart_mid_stream(rig):
    worker = rig.create().serve("--no-coalesce", "--timeout", 3).wait_until("running")
    feeder = rig.trickle(STREAM, 6)
    eventually(lambda: rig.committed()[0] > 400)
    rig.broker.kill()
    worker.wait_until("recovering")
    assert (commands.get(worker.port, "/readyz")[0], commands.get(worker.port, "/healthz")[0]) == (503, 200)
    rig.broker.start()
    feeder.join()
    rig.wait_for(len(STREAM))
    worker.wait_until("running")
    rig.check(STREAM, every=50)


@pytest.mark.parametrize("broker_is_up", [True, False])
def test_sigterm_mid_batch(rig, broker_is_up):
    stream = strategies.corridor(1, 2000)
    rig.create().send(stream)
    worker = rig.serve("--no-coalesce", "--batch-size", 20, "--grace-seconds", 2)
    eventually(lambda: commands.metrics(worker.port).get("events_total"))
    if not broker_is_up:
        rig.broker.kill()
    worker.stop()
    if not broker_is_up:
        rig.broker.start()
    rig.serve("--no-coalesce").wait_until("running")
    rig.wait_for(len(stream))
    rig.check(stream, every=500)


def test_input_that_ends_in_an_aborted_transaction(rig):
    producer = rig.create().producer(**{"transactional.id": rig.input})
    producer.init_transactions()
    for edges, end in [(STREAM, producer.commit_transaction), ([(0, 77, 0.0)], producer.abort_transaction)]:
        producer.begin_transaction()
        rig.send(edges, producer=producer)
        end()
    worker = rig.serve()
    rig.wait_for(len(STREAM) + 3)
    worker.stop()
    rig.expire_input(len(STREAM) + 3)
    worker = rig.serve().wait_until("running", seconds=20)
    assert commands.metrics(worker.port)["consumer_lag"] == 0
    rig.check(STREAM)


@pytest.mark.parametrize("engine", ["lookahead", "tree"])
def test_the_graph_and_the_place_in_the_prediction_outlive_the_input(rig, engine):
    flags = ["--prediction", write_csv(rig.folder / "prediction.csv", STREAM), "--engine", engine, "--no-coalesce"]
    rig.create().send(STREAM[:HALF])
    worker = rig.serve(*flags)
    rig.wait_for(HALF)
    worker.kill()
    rig.expire_input(HALF)
    rig.send(STREAM[HALF:])
    worker = rig.serve(*flags)
    rig.wait_for(len(STREAM))
    rig.check(STREAM, every=20)
    metrics = commands.metrics(worker.port)
    assert (metrics["prediction_jumps"], metrics["prediction_hit_ratio"]) == (0, 1)


def test_unread_input_that_was_deleted_stops_the_worker(rig):
    rig.create().send(STREAM[:10])
    worker = rig.serve()
    rig.wait_for(10)
    worker.stop()
    rig.send(STREAM[10:30])
    rig.expire_input(25)
    assert "next offset to read is 10, but the earliest that is kept is 25" in rig.serve().refusal()


def test_killed_when_one_of_two_partitions_has_never_had_a_record(rig):
    rig.create(partitions=2).send(STREAM[:HALF], partition=1)
    worker = rig.serve()
    rig.wait_for(0, HALF)
    worker.kill()
    rig.send(STREAM[HALF:], partition=0)
    worker = rig.serve()
    rig.wait_for(len(STREAM) - HALF, HALF)
    rig.check(STREAM)
    assert commands.get_json(worker.port, "/v1/distance?vertex=0")[1]["t"] == len(STREAM)


def test_a_worker_joins_during_a_restore_that_outlasts_the_session(rig):
    rig.create().send(STREAM[:HALF])
    worker = rig.serve()
    rig.wait_for(HALF)
    worker.stop()
    other = rig.open_transaction(rig.changelog)  # The restore waits for it.
    first = rig.serve("--session-timeout", 1).wait_until("restoring")
    second = rig.serve("--session-timeout", 1).wait_until("standby")
    time.sleep(2)
    assert first.status() == "restoring"
    other.abort_transaction()
    rig.send(STREAM[HALF:])
    rig.wait_for(len(STREAM))
    assert (first.text().count('"assigned"'), second.status()) == (1, "standby")
    rig.check(STREAM)


def test_a_restart_that_differs_is_refused(rig):
    rig.create().send(STREAM)
    worker = rig.serve()
    rig.wait_for(len(STREAM))
    assert "has epsilon=0.1, and this worker has epsilon=0.2; restore" in rig.serve("--epsilon", 0.2).refusal()
    worker.stop()
    assert "has source=['0'], and this worker has source=['5']" in rig.serve(source=5).refusal()
    assert "holds no state" in rig.serve("--changelog-topic", f"{rig.group}-other").refusal()
    rig.admin.delete_topics([rig.input])[rig.input].result()
    rig.create().send(STREAM * 2)
    message = rig.serve().refusal()
    assert "deleted and recreated" in message
    assert "start a new --group" in message


def test_the_changelog_follows_the_graphs_size_and_not_the_streams_age(rig):
    rounds = [[(at, at + 1, 1000.0 - lap) for at in range(20_000)] for lap in range(25)]
    stream = [edge for lap in rounds for edge in lap]
    rig.create().send(stream)
    worker = rig.serve("--batch-size", 10_000)
    rig.wait_for(len(stream))
    eventually(lambda: rig.span(rig.changelog)[0] > 0)
    eventually(lambda: sum(len(record.value()) for record in rig.read(rig.changelog)) < 1_800_000)
    worker.kill()
    rig.send([(0, 10_000, 1.0)])
    rig.serve()
    rig.wait_for(len(stream) + 1)
    rig.check([*stream, (0, 10_000, 1.0)])


def test_a_graph_that_only_grows_is_not_written_again(rig):
    stream = [(at // 2, at + 1, 1.0 + at % 7) for at in range(200_000)]
    rig.create().send(stream)
    rig.serve("--batch-size", 10_000)
    rig.wait_for(len(stream))
    assert sum(len(record.value()) for record in rig.read(rig.changelog)) > 2 << 20
    assert rig.span(rig.changelog)[0] == 0
