"""Kills a loaded worker at seeded random moments, and checks what is committed after each.

`python -m tests.kafka.crashes [KILLS [SEED]]` runs it on a broker of its own.
"""

import random
import sys
import tempfile
import time
from pathlib import Path

from tests import strategies
from tests.broker.kafka import Broker
from tests.commands import eventually, write_csv
from tests.kafka.rig import Rig

EVENTS_PER_KILL = 1500


def _growing(rig, kills, seed):
    stream = strategies.town(seed, side=int((EVENTS_PER_KILL * kills / 16) ** 0.5) + 2)
    stream.sort(key=lambda edge: edge[2] < 50)  # Something is reachable early on, and it keeps changing.
    stream = [(0, vertex, 5000.0) for vertex in range(1, len(stream) // 16, 7)] + stream
    prediction = write_csv(rig.folder / "prediction.csv", strategies.flawed(seed, stream, shuffle=20, missing=0.01))
    return stream, ["--prediction", prediction]


def _changing(kills, seed):
    streets, readings = strategies.traffic(seed, EVENTS_PER_KILL * kills, side=12, closed=0.25)
    return streets + readings, ["--changing"]


def kill_repeatedly(rig, kills, seed, changing=False):
    """Returns how many kills left a transaction open, and the number of events."""
    rng = random.Random(seed)
    stream, flags = _changing(kills, seed) if changing else _growing(rig, kills, seed)
    flags += ["--no-coalesce", "--batch-size", 40]
    rig.create().create(rig.output, 3, **{"retention.ms": "-1"})
    mid_transaction = 0
    for start in range(0, EVENTS_PER_KILL * kills, EVENTS_PER_KILL):
        worker = rig.serve(*flags)
        # One kill in five lands in the restore, if that lasts long enough; the others under load.
        early = rng.random() < 0.2
        eventually(lambda early=early, worker=worker: ("assigned" if early else "restored") in worker.text())
        feeder = rig.trickle(stream[start : start + EVENTS_PER_KILL], 0.6)
        time.sleep(rng.uniform(0, 0.1) if early else rng.uniform(0.1, 0.8))
        worker.kill()
        feeder.join()
        with rig.consumer("read_committed") as consumer:
            stable = consumer.get_watermark_offsets(rig.partitions(rig.changelog)[0], timeout=30)[1]
        mid_transaction += stable < rig.span(rig.changelog)[1]
        rig.check(stream[: rig.committed()[0]], changing=changing)
    rig.send(stream[EVENTS_PER_KILL * kills :])
    rig.serve(*flags)
    rig.wait_for(len(stream))
    rig.check(stream, every=len(stream) // 20, changing=changing)
    return mid_transaction, len(stream)


def main(kills=100, seed=1):
    with Broker() as broker, tempfile.TemporaryDirectory() as folder:
        rig = Rig(broker, Path(folder))
        try:
            mid_transaction, events = kill_repeatedly(rig, kills, seed)
            deltas = len(rig.deltas())
        finally:
            rig.close()
    print(
        f"{kills} kills, {mid_transaction} inside a transaction; {events:,} events, {deltas:,} deltas; all checks held"
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
