"""Timing, checking and reporting, the same way in every benchmark."""

import gc
import multiprocessing
import statistics
import time
from collections.abc import Callable, Hashable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks import streams
from benchmarks.streams import Stream
from stream_sssp import ShortestPaths
from tests import oracle

EPSILON = 0.1


@dataclass
class Setup:
    roads_folder: Path | None
    runs: int
    seed: int
    scratch: Path
    earlier_commit: str | None = None

    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    def network(self) -> tuple[str, Stream]:
        """The roads, or a generated grid when they are absent."""
        if self.roads_folder:
            return "roads", streams.roads(self.rng(), self.roads_folder)
        return "grid", streams.grid(self.rng())

    def networks(self) -> list[tuple[str, Stream]]:
        """That, and one a tenth of its size."""
        if self.roads_folder:
            return [self.network(), ("district", streams.district(self.rng(), self.roads_folder))]
        return [self.network(), ("small grid", streams.grid(self.rng(), 126))]


def timed(work: Callable[[], object], collect: bool = True) -> tuple[float, object]:
    if collect:
        gc.collect()
    started = time.perf_counter()
    result = work()
    return time.perf_counter() - started, result


def in_a_new_process(work, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def interleaved(runs: int, trials: dict[Hashable, Callable[[], dict[str, float]]]) -> dict[Hashable, dict[str, float]]:
    """Each trial's median figures, over rounds that run all trials in turn."""
    rounds = [{name: trial() for name, trial in trials.items()} for _ in range(runs)]
    return {
        name: {figure: statistics.median(each[name][figure] for each in rounds) for figure in rounds[0][name]}
        for name in trials
    }


class Truth:
    """SciPy's distances at three times in a stream: two multiples of `every`, and its end."""

    def __init__(self, stream: Stream, every: int = 1) -> None:
        ends = {int(stream.size * share) // every * every for share in (0.6, 0.93)} | {stream.size}
        self.distances = {end: oracle.array_distances(*stream.take(slice(end))) for end in ends if end}

    def check(self, t: np.ndarray, vertex: np.ndarray, distance: np.ndarray, final_only: bool = False) -> None:
        for end in [max(self.distances)] if final_only else self.distances:
            found = np.full(len(self.distances[end]), np.inf)
            found[0] = 0
            np.minimum.at(found, vertex[t <= end], distance[t <= end])
            oracle.assert_arrays_within(found, self.distances[end], EPSILON)


def engine_trial(
    stream: Stream, truth: Truth, engine: str, prediction: Stream | None = None, batch: int | None = None
) -> Callable[[], dict[str, float]]:
    """One checked run: event by event through one `insert_many`, or coalesced by `batch`."""
    parts = [stream.take(slice(at, at + batch)) for at in range(0, stream.size, batch)] if batch else [stream]

    def trial() -> dict[str, float]:
        warm, paths = timed(lambda: ShortestPaths(0, EPSILON, prediction and tuple(prediction), engine))
        seconds, deltas = timed(lambda: [paths.insert_many(*part, coalesce=bool(batch)) for part in parts])
        truth.check(*(np.concatenate([getattr(part, name) for part in deltas]) for name in ("t", "vertex", "distance")))
        return {"warm": warm, "seconds": seconds, "deltas": paths.stats.deltas / stream.size}

    return trial


def ratio(value: float) -> str:
    return f"{value:,.{2 if value < 10 else 0}f}×"


def table(title: str, header: list[str], rows: Iterable[list[object]]) -> None:
    print(f"\n### {title}\n")
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
