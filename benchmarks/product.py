"""The command line, one call from Python, and growth in time and memory."""

import csv
import itertools
import multiprocessing
import subprocess
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import msgspec
import numpy as np

from benchmarks import streams
from benchmarks.measure import EPSILON, Setup, Truth, at_most, engine_trial, interleaved, table, timed
from benchmarks.streams import Stream
from stream_sssp import ShortestPaths
from tests import oracle
from tests.commands import COMMAND

_BATCH = 50_000


def _bare_csv_loop(path: Path) -> None:
    with path.open(newline="") as file:
        rows = csv.reader(file)
        next(rows)
        for u, v, w in rows:
            int(u), int(v), float(w)


def _command_line(setup: Setup) -> list[str]:
    stream = streams.scatter(setup.rng())
    truth, edges, output = Truth(stream), stream.write_csv(setup.scratch / "scatter.csv"), setup.scratch / "deltas"

    def run() -> dict[str, float]:
        command = [*COMMAND, "run", edges, "--source", "0", "--output", output]
        seconds, _ = timed(lambda: subprocess.run(command, check=True, capture_output=True))
        deltas = msgspec.json.Decoder().decode_lines(output.read_bytes())
        truth.check(*(np.array([delta[name] for delta in deltas]) for name in ("t", "vertex", "distance")))
        return {"seconds": seconds}

    found = interleaved(setup.runs, {"bare": lambda: {"seconds": timed(lambda: _bare_csv_loop(edges))[0]}, "run": run})
    bare, ours = found["bare"]["seconds"], found["run"]["seconds"]
    return [
        "`run` on scatter as CSV, over a bare `csv.reader` loop",
        f"{ours:.2f} s / {bare:.2f} s",
        at_most(ours / bare, 4),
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


def _growth(setup: Setup) -> list[str]:
    sizes = [streams.scatter(setup.rng(), vertices) for vertices in (100_000, 1_000_000)]
    found = interleaved(setup.runs, {each.size: engine_trial(each, Truth(each), "lookahead") for each in sizes})
    small, large = (found[each.size]["seconds"] for each in sizes)
    return [
        "Time for 8 million events of scatter, over 800,000",
        f"{large:.2f} s / {small:.2f} s",
        at_most(large / small, 15),
    ]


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


def _in_a_new_process(work, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def product(setup: Setup) -> None:
    rows = [_command_line(setup), _one_insert(setup), _growth(setup)]
    for label, predicted, target in [("no prediction", False, 64), ("a prediction", True, 160)]:
        size = _in_a_new_process(_peak_bytes_an_edge, setup.seed, predicted)
        rows.append([f"Peak memory an edge, 10 million edges of scatter, {label}", "", at_most(size, target, " bytes")])
    gained = _in_a_new_process(_bytes_gained_by_repeats, setup.seed)
    rows.append(["Memory gained over 40 million repeated events", "", f"{gained / 1024:,.0f} KiB"])
    table("The whole product", ["", "Measured", "Result"], rows)
