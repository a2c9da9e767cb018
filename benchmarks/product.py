"""The command line, one call from Python, and growth in time and memory."""

import csv
import itertools
import subprocess
from collections.abc import Callable
from operator import attrgetter
from pathlib import Path

import msgspec
import numpy as np

from benchmarks import streams
from benchmarks.measure import EPSILON, Setup, Truth, at_most, engine_trial, in_a_new_process, interleaved, table, timed
from benchmarks.streams import Stream
from stream_sssp import ShortestPaths
from stream_sssp._formats.deltas import DeltaRecord
from tests import oracle
from tests.commands import COMMAND

_BATCH = 50_000


def _bare_csv_loop(path: Path) -> None:
    with path.open(newline="") as file:
        rows = csv.reader(file)
        next(rows)
        for u, v, w in rows:
            int(u), int(v), float(w)


def _run_trial(setup: Setup, stream: Stream, truth: Truth) -> tuple[Path, Callable[[], dict[str, float]]]:
    edges, output = stream.write_csv(setup.scratch / f"{stream.size}.csv"), setup.scratch / "deltas"

    def trial() -> dict[str, float]:
        command = [*COMMAND, "run", edges, "--source", "0", "--output", output]
        seconds, _ = timed(lambda: subprocess.run(command, check=True, capture_output=True))
        deltas = msgspec.json.Decoder(DeltaRecord).decode_lines(output.read_bytes())
        truth.check(*(np.array(list(map(attrgetter(name), deltas))) for name in ("t", "vertex", "distance")))
        return {"seconds": seconds}

    return edges, trial


def _times(setup: Setup) -> list[list[str]]:
    trials = {}
    for size, vertices in [("small", 100_000), ("large", 1_000_000)]:
        stream = streams.scatter(setup.rng(), vertices)
        truth = Truth(stream)
        trials["engine", size] = engine_trial(stream, truth, "lookahead")
        edges, trials["run", size] = _run_trial(setup, stream, truth)
        trials.setdefault("bare", lambda edges=edges: {"seconds": timed(lambda: _bare_csv_loop(edges))[0]})
    seconds = {name: figures["seconds"] for name, figures in interleaved(setup.runs, trials).items()}
    return [
        [label, f"{seconds[over]:.2f} s / {seconds[under]:.2f} s", at_most(seconds[over] / seconds[under], target)]
        for label, over, under, target in [
            ("`run` on scatter as CSV, over a bare `csv.reader` loop", ("run", "small"), "bare", 4),
            ("Ten times the events of scatter, through `run`", ("run", "large"), ("run", "small"), 15),
            ("Ten times the events of scatter, `insert_many` alone", ("engine", "large"), ("engine", "small"), 15),
        ]
    ]


def _one_insert(setup: Setup) -> list[str]:
    stream = streams.scatter(setup.rng())
    paths = ShortestPaths(0, EPSILON, tuple(stream))
    paths.insert_many(*stream)
    repeats, before = list(zip(*(column[:200_000].tolist() for column in stream), strict=True)), paths.stats.deltas

    def repeat() -> None:
        for u, v, w in repeats:
            paths.insert(u, v, w)

    seconds = interleaved(setup.runs, {"insert": lambda: {"seconds": timed(repeat)[0]}})["insert"]["seconds"]
    assert paths.stats.deltas == before
    return ["`insert` of an event that changes nothing", "", at_most(seconds / len(repeats) * 1e6, 2, " µs")]


def _resident(field: str) -> int:
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return int(status[field].split()[0]) * 1024


def _feed(paths: ShortestPaths, stream: Stream) -> None:
    for start in range(0, stream.size, _BATCH):
        paths.insert_many(*stream.take(slice(start, start + _BATCH)))


def _peak_bytes_an_edge(seed: int, predicted: bool) -> float:
    stream = streams.scatter(np.random.default_rng(seed), 1_250_000)
    Path("/proc/self/clear_refs").write_text("5")  # Resets this process's peak.
    before = _resident("VmRSS")
    paths = ShortestPaths(0, EPSILON, tuple(stream) if predicted else None)
    _feed(paths, stream)
    peak = _resident("VmHWM") - before
    true = oracle.array_distances(*stream)
    oracle.assert_arrays_within(np.array([paths.distance(vertex) for vertex in range(len(true))]), true, EPSILON)
    return peak / stream.size


def _bytes_gained_by_repeats(seed: int) -> int:
    stream = streams.scatter(np.random.default_rng(seed))
    paths, sizes = ShortestPaths(0, EPSILON, tuple(stream)), []
    for each in itertools.repeat(stream, 52):
        _feed(paths, each)
        sizes.append(_resident("VmRSS"))
    return sizes[-1] - sizes[1]


def product(setup: Setup) -> None:
    rows = [*_times(setup), _one_insert(setup)]
    for label, predicted, target in [("no prediction", False, 64), ("a prediction", True, 160)]:
        size = in_a_new_process(_peak_bytes_an_edge, setup.seed, predicted)
        rows.append([f"Peak memory an edge, 10 million edges of scatter, {label}", "", at_most(size, target, " bytes")])
    gained = in_a_new_process(_bytes_gained_by_repeats, setup.seed)
    rows.append(["Memory gained over 40 million repeated events", "", f"{gained / 1024:,.0f} KiB"])
    table("The whole product", ["", "Measured", "Result"], rows)
