"""Kills and freezes workers and brokers at seeded moments on changing streams, and starts new groups many times.

`python -m tests.kafka.soak --help` has the settings. It runs on three nodes of its own, and ends at the first failure.
"""

import argparse
import random
import shutil
import signal
import tempfile
import threading
import time
from collections import Counter
from contextlib import closing
from pathlib import Path

import msgpack
from confluent_kafka import OFFSET_BEGINNING, TopicPartition

from tests import commands
from tests.broker.cluster import Cluster
from tests.commands import eventually
from tests.kafka.rig import Rig
from tests.kafka.soak_streams import STREAMS

EVENTS_PER_SECOND = 50
SHARES = {"worker killed": 4, "worker frozen": 4, "broker killed": 1, "broker frozen": 1}
RESUME_SECONDS = 30
STARTS_AT_ONCE = 5
_LONG_HOLD = 10  # A coordinator that takes longer over its markers is waiting out its own timeout.

# With its defaults, librdkafka itself would wait a minute for a silent broker.
_IMPATIENT = {
    "socket.timeout.ms": 3000,
    "socket.connection.setup.timeout.ms": 2000,
    "topic.metadata.refresh.interval.ms": 1000,
}


class Audit:
    """Feeds a stream, and has its model check the deltas that a live reader gets, after every event or tick."""

    def __init__(self, rig, stream):
        self.sent = self.deltas = 0
        self._stream, self._rows = stream, []
        self._t, self._newest = 0, []
        """The `t` of the latest delta, and the deltas with it, which may not all have come yet."""
        self._rig, self._errors, self._stop = rig, [], threading.Event()
        self._reader = rig.consumer("read_committed")
        self._reader.assign([TopicPartition(rig.output, 0, OFFSET_BEGINNING)])
        self._feeder = threading.Thread(target=self._feed, daemon=True)
        self._feeder.start()

    def _feed(self):
        producer = self._rig.producer(**{"message.timeout.ms": 0, "request.timeout.ms": 2000})
        while not self._stop.wait(1 / EVENTS_PER_SECOND):
            self._rows.append(self._stream.row(self.sent))
            value = msgpack.packb(self._rows[-1].record())
            producer.produce(self._rig.input, value, None, 0, lambda error, _: error and self._errors.append(error))
            producer.poll(0)
            self.sent += 1
        self._errors += ["not delivered"] * producer.flush(120)

    def _check_up_to(self, t):
        """The model takes `t` for the end of a tick. A pause in the input may have made it one."""
        model = self._stream.model
        model.follow(self._rows[model.t : t], self._newest)
        self._newest = []

    def _read(self):
        assert not self._errors, self._errors
        for record in self._reader.consume(10_000, 0.05):
            if not record.error():
                delta = msgpack.unpackb(record.value())
                assert delta["t"] >= self._t, f"{delta} comes after t={self._t}"
                if delta["t"] > self._t:
                    self._check_up_to(self._t)
                self._newest.append(delta)
                self._t = delta["t"]
                self.deltas += 1

    def wait_for_flow(self, seconds=120):
        """Until the deltas of an event that is not yet sent have come."""
        goal = self.sent
        eventually(lambda: self._read() or self._t > goal, seconds, "the deltas to flow")

    def finish(self):
        self._stop.set()
        self._feeder.join()
        self._rig.wait_for(self.sent)
        stored = len(self._rig.read(self._rig.output))
        eventually(lambda: self._read() or self.deltas >= stored, what="the last deltas")
        self._check_up_to(self._t)
        self._check_up_to(self.sent)
        assert (self._t <= self.sent, self.deltas) == (True, len(self._rig.read(self._rig.output)))
        self._reader.close()


def soak(cluster, rig, faults, seed, minutes, kind):
    rng, done, slowest, holds = random.Random(seed), Counter(), Counter(), []
    rig.client |= _IMPATIENT
    rig.create().create(rig.output, **{"retention.ms": "-1"})
    stream = STREAMS[kind](seed, rig.folder)
    audit, flags = Audit(rig, stream), ["--no-coalesce", *stream.flags]
    workers = [rig.serve(*flags) for _ in range(2)]
    end = time.monotonic() + 60 * minutes
    while done.total() < faults and time.monotonic() < end:
        audit.wait_for_flow()
        eventually(lambda: {each.status() for each in workers} == {"running", "standby"}, 120, "two workers")
        (fault,), node, pause = rng.choices(list(SHARES), SHARES.values()), rng.choice((1, 2, 3)), rng.random()
        active = eventually(lambda: next((each for each in workers if each.status() == "running"), None))
        time.sleep(pause / 2)
        if fault.startswith("broker"):
            (cluster.kill if fault == "broker killed" else cluster.freeze)(node)
            cluster.settle()
        else:
            active.process.send_signal(signal.SIGKILL if fault == "worker killed" else signal.SIGSTOP)
        struck = time.monotonic()
        if cluster.down:
            cluster.finish_transaction(f"{rig.changelog}-0")
        since = time.monotonic()
        if fault == "worker killed":
            active.process.wait()
            workers[workers.index(active)] = rig.serve(*flags)
        audit.wait_for_flow()
        seconds, held = time.monotonic() - since, since - struck
        if fault == "worker frozen":
            active.process.send_signal(signal.SIGCONT)
        elif cluster.down:
            cluster.heal()
            cluster.spread_leaders()
        done[fault] += 1
        slowest[fault] = max(slowest[fault], seconds)
        holds += [held + seconds] * (held > _LONG_HOLD)
        print(f"{done.total()}: {fault}; deltas flowed after {held:.1f} s of markers and {seconds:.1f} s", flush=True)
    audit.finish()
    active = eventually(lambda: next((each for each in workers if each.status() == "running"), None))
    assert commands.get_json(active.port, "/v1/distance?vertex=0")[1]["t"] == audit.sent
    for fault in SHARES:
        print(f"{fault}: {done[fault]} times; deltas flowed again within {slowest[fault]:.1f} s")
    print(f"The coordinator was held up {len(holds)} times, for up to {max(holds, default=0):.1f} s after the election")
    checks = stream.model.checks
    print(f"{done.total()} faults, {audit.sent:,} events, {audit.deltas:,} deltas; all {checks:,} checks held")
    longest = max(slowest["broker killed"], slowest["broker frozen"])
    assert longest < RESUME_SECONDS, f"deltas came {longest:.1f} s after the cluster had recovered"


def start_new_groups(cluster, folder, count, fault=None):
    """First starts, side by side, right after `fault`. Each must come to run, with three replicas of its state."""
    rigs = [Rig(cluster, Path(tempfile.mkdtemp(dir=folder))).create() for _ in range(count)]
    try:
        if fault:
            fault()
        for worker in [rig.serve() for rig in rigs]:
            worker.wait_until("running", 180)
            assert "lost the brokers" not in worker.text(), worker.text()
        assert [len(cluster.partition(rig.changelog).replicas) for rig in rigs] == [3] * count
    finally:
        for rig in rigs:
            rig.close()


def start_many_times(cluster, folder, starts):
    faults = {"on a healthy cluster": None, "just after a kill": cluster.kill, "just after a freeze": cluster.freeze}
    for name, fault in faults.items():
        for turn, done in enumerate(range(0, starts, STARTS_AT_ONCE)):
            strike = fault and (lambda fault=fault, turn=turn: fault(turn % 3 + 1))
            start_new_groups(cluster, folder, min(STARTS_AT_ONCE, starts - done), strike)
            cluster.heal()
        print(f"{starts} first starts in a row {name}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--faults", type=int, default=150, help="for each stream")
    parser.add_argument("--streams", nargs="+", choices=list(STREAMS), default=list(STREAMS))
    parser.add_argument("--starts", type=int, default=50, help="for each state of the cluster")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--minutes", type=float, default=float("inf"), help="for each stream's faults, at most")
    given = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    folder = Path(tempfile.mkdtemp(prefix="soak-"))
    print(f"The workers' logs are in {folder}, and stay there after a failure.", flush=True)
    with Cluster() as cluster:
        for kind in given.streams if given.faults else ():
            print(f"The stream of {kind}:", flush=True)
            with closing(Rig(cluster, Path(tempfile.mkdtemp(prefix=kind, dir=folder)))) as rig:
                soak(cluster, rig, given.faults, given.seed, given.minutes, kind)
        if given.starts:
            start_many_times(cluster, folder, given.starts)
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
