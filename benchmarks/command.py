"""The whole `run` command, from a CSV file to a file of deltas, with its start-up and its warm start."""

import os
import subprocess
from functools import partial
from operator import attrgetter
from pathlib import Path

import msgspec
import numpy as np

from benchmarks import streams
from benchmarks.changing import true_distances
from benchmarks.measure import EPSILON, Setup, interleaved, ratio, table, timed
from stream_sssp._formats.wire.deltas import DeltaRecord
from tests import oracle
from tests.commands import COMMAND, cli_process

_SOURCES = 16


def run_trial(output: Path, true: np.ndarray, *arguments: object, one_core: bool = False) -> dict[str, float]:
    """`true` holds the distances from vertex 0 at the end."""
    output.unlink(missing_ok=True)
    command = [*COMMAND, "run", *map(str, arguments), "--source", "0", "--output", output]
    pin = partial(os.sched_setaffinity, 0, {min(os.sched_getaffinity(0))}) if one_core else None
    seconds, _ = timed(lambda: subprocess.run(command, check=True, capture_output=True, preexec_fn=pin))
    with output.open("rb") as file:
        own = b"".join(line for line in file if line.startswith(b'{"source":0,'))
    deltas = msgspec.json.Decoder(DeltaRecord).decode_lines(own)
    found = np.where(np.arange(len(true)) == 0, 0, np.inf)
    distances = np.array(list(map(attrgetter("distance"), deltas)), float)
    found[list(map(attrgetter("vertex"), deltas))] = np.nan_to_num(distances, nan=np.inf)
    oracle.assert_arrays_within(found, true, EPSILON)
    return {"seconds": seconds}


def command(setup: Setup) -> None:
    (name, network), folder = setup.network(), setup.scratch
    run, edges = partial(run_trial, folder / "deltas"), network.write_csv(folder / "edges.csv")
    plan = streams.FLAWS["shuffled"].predict(setup.rng(), network).write_csv(folder / "plan.csv")
    cli_process("predict", plan, "--source", 0, "--output", folder / "plan.sssp")
    true, stored = oracle.array_distances(*network), ["--prediction", folder / "plan.sssp"]
    traffic = streams.ON_A_NETWORK["traffic"](setup.rng(), network)
    feed = [traffic.events.write_csv(folder / "feed.csv"), "--changing", "--start-from"]
    feed.append(traffic.start.write_csv(folder / "start.csv"))
    sources = [edges, "--coalesce", *(word for at in range(1, _SOURCES) for word in ("--source", 1000 * at))]
    trials = {
        "plain": partial(run, true, edges),
        "predicted": partial(run, true, edges, *stored),
        "coalesced": partial(run, true, edges, "--coalesce"),
        "both": partial(run, true, edges, "--coalesce", *stored),
        "one core": partial(run, true, *sources, one_core=True),
        "all cores": partial(run, true, *sources),
        "traffic": partial(run, true_distances(traffic), *feed),
    }
    seconds = {trial: figures["seconds"] for trial, figures in interleaved(setup.runs, trials).items()}
    rows = [
        [label, f"{seconds[first]:.2f} s", f"{seconds[second]:.2f} s", ratio(seconds[first] / seconds[second])]
        for label, first, second in [
            (f"{name}: without, and with a stored shuffled prediction", "plain", "predicted"),
            ("The same, coalesced", "coalesced", "both"),
            (f"{name} from {_SOURCES} sources, coalesced: on one core, and on all", "one core", "all cores"),
        ]
    ]
    rows.append([f"traffic: the map, and {traffic.events.size:,} readings", f"{seconds['traffic']:.2f} s", "", ""])
    table("`run`, from CSV to a file", ["", "First", "Second", "Speed-up"], rows)
