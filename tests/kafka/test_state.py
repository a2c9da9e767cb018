"""A changelog that other producers, crashes and retention have had their way with; and long warm starts."""

import signal
import time

import msgpack

from tests import commands, strategies
from tests.commands import eventually, write_csv

STREAM = strategies.town(1)


def test_entries_behind_another_producers_open_transaction_are_restored(rig):
    rig.create().send(STREAM[:300])
    worker = rig.serve("--no-coalesce")
    rig.wait_for(300)
    other = rig.open_transaction(rig.changelog)
    rig.send(STREAM[300:600])
    rig.wait_for(600)
    worker.kill()
    rig.send(STREAM[600:])
    worker = rig.serve("--no-coalesce")
    worker.wait_for_log("waiting for another producer's open transaction")
    assert (worker.status(), rig.committed()) == ("restoring", [600])
    other.abort_transaction()
    rig.wait_for(len(STREAM))
    rig.check(STREAM, every=50)


def test_what_comes_before_the_first_whole_base_is_skipped(rig):
    def copy(name, records):
        producer = rig.create(name, **{"retention.ms": "-1"}).producer()
        for key, value in records:
            producer.produce(name, value, key)
        assert producer.flush(60) == 0
        return rig.serve("--changelog-topic", name)

    rig.create().send(STREAM[:300])
    worker = rig.serve("--batch-size", 100)
    rig.wait_for(300)
    worker.stop()
    whole = [(record.key(), record.value()) for record in rig.read(rig.changelog)]
    remains = [(msgpack.packb([2, 1, 2]), b"the second half of a base"), *whole[1:]]
    assert "the start of the state has been deleted" in copy(f"{rig.group}-lost", remains).refusal()
    rig.send(STREAM[300:])
    copy(f"{rig.group}-intact", remains + whole)
    rig.wait_for(len(STREAM))
    rig.check(STREAM)
    eventually(lambda: rig.span(f"{rig.group}-intact")[0] == len(remains))


def test_the_state_outlives_a_finite_retention_while_a_worker_runs(rig):
    flags = ["--transaction-timeout", 2]
    rig.create(rig.changelog, **{"retention.ms": "8000"}).create().send(STREAM[:300])
    worker = rig.serve(*flags)
    rig.wait_for(300)
    time.sleep(10)
    assert "the changelog expires" in worker.text()
    successor = rig.serve(*flags).wait_until("standby")
    worker.stop()
    rig.send(STREAM[300:])
    rig.wait_for(len(STREAM))
    rig.check(STREAM)
    successor.stop()
    eventually(lambda: len(set(rig.span(rig.changelog))) == 1)
    assert "has expired" in rig.serve(*flags).refusal()


def test_the_stream_goes_on_during_a_long_warm_start_and_a_reload(rig):
    def flows_before(message):
        """Feeds an event at a time until the message comes. Returns how many were committed before it."""
        first = len(sent)
        while message not in worker.text():
            sent.append((len(sent), len(sent) + 1, 100.0))
            rig.send(sent[-1:], producer=producer)
            eventually(lambda: commands.metrics(worker.port)["events_total"] == len(sent), what=worker.text)
        return len(sent) - first - 1

    prediction = write_csv(rig.folder / "slow.csv", strategies.corridor(1, 20_000))
    sent, producer = [], rig.create().producer()
    worker = rig.serve("--engine", "tree", "--prediction", prediction).wait_until("running")
    assert flows_before("warm-started") >= 2
    write_csv(prediction, strategies.corridor(2, 20_000))
    worker.process.send_signal(signal.SIGHUP)
    worker.wait_for_log("read a new prediction")
    assert flows_before("switched to the new prediction") >= 2
    rig.check(sent, every=5)
