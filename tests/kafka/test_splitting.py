"""Input with very many deltas commits in several transactions, and a worker may die between any two."""

import signal
import sys
from math import inf

import msgpack
import numpy as np
import pytest

from tests import commands
from tests.commands import eventually
from tests.internals.worker import SIGNALLED_BEFORE_A_SECOND_COMMIT, stored_progress

LEAVES, SWINGS = 20_000, 44
# A hub with many leaves, whose one edge from the source then swings between two weights, and at last goes.
STAR = [(1, leaf, 0.0) for leaf in range(2, LEAVES + 1)]
WEIGHTS = [1.0 + 9 * (at % 2) for at in range(SWINGS - 1)] + [inf]


def pack(edges):
    tails, heads, weights = zip(*edges, strict=True)
    return msgpack.packb({"u": tails, "v": heads, "w": [None if weight == inf else weight for weight in weights]})


def stored(rig):
    return stored_progress([(record.offset(), record.key(), record.value()) for record in rig.read(rig.changelog)])


def swings_in(progress):
    return sum(events - len(STAR) for events in progress.events.values())


def whole_output(rig, count):
    packs = rig.deltas()
    return packs if sum(len(each["t"]) for each in packs) >= count else None


@pytest.mark.parametrize(
    ("form", "ending"), [(form, signal.SIGKILL) for form in ("plain", "packed", "keyed")] + [("packed", signal.SIGTERM)]
)
def test_a_worker_ends_between_the_transactions_of_one_batch(rig, monkeypatch, form, ending):
    keys = ["north", "south"] if form == "keyed" else [None]
    flags = ["--changing", "--no-coalesce", "--packed", "--keyed" if form == "keyed" else "--no-keyed"]
    rig.create()
    for key in keys:
        rig.send([pack(STAR)], key=key)
    with monkeypatch.context() as patch:
        patch.setattr(
            commands, "COMMAND", [sys.executable, "-c", SIGNALLED_BEFORE_A_SECOND_COMMIT.format(signal=int(ending))]
        )
        worker = rig.serve(*flags)
    rig.wait_for(len(keys))

    swings = [(0, 1, weight) for weight in WEIGHTS]
    singles = [msgpack.packb({"u": u, "v": v} | ({"w": w} if w < inf else {"op": "delete"})) for u, v, w in swings]
    values = [pack(swings)] if form == "packed" else singles
    producer = rig.producer(**{"linger.ms": 10_000})  # One produced batch, so the worker reads it all at once.
    for value in [*values, b"junk"]:
        for key in keys:
            producer.produce(rig.input, value, key, 0)
    end = len(keys) * (len(values) + 2)
    assert producer.flush(60) == 0
    assert worker.process.wait(60) == (0 if ending == signal.SIGTERM else -ending), worker.text()
    progress = eventually(lambda: swings_in(found := stored(rig)) and found)
    assert swings_in(progress) < len(keys) * SWINGS
    assert progress.offsets[0] < end
    assert bool(progress.ahead) == (form != "plain")

    rig.serve(*flags)
    rig.wait_for(end)
    eventually(lambda: len(rig.read(rig.dead_letters)) == len(keys))
    packs = eventually(lambda: whole_output(rig, len(keys) * SWINGS * LEAVES))
    for key in keys:
        own = [each for each in packs if each.get("graph") == key]
        t, vertex, distance = (
            np.concatenate([np.array(each[name], float) for each in own]).reshape(SWINGS, LEAVES)
            for name in ("t", "vertex", "distance")
        )
        assert (t == len(STAR) + np.arange(1, SWINGS + 1)[:, None]).all()
        assert (np.sort(vertex) == np.arange(1, LEAVES + 1)).all()
        true = np.array(WEIGHTS[:-1])[:, None]
        assert ((true <= distance[:-1]) & (distance[:-1] <= 1.1 * true)).all()
        assert np.isnan(distance[-1]).all()
