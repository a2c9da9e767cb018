"""Memory: for each edge, under repeats, and over a long life in which edges and vertex ids come and go."""

import itertools
from pathlib import Path

import numpy as np

from benchmarks import streams
from benchmarks.measure import EPSILON, Setup, in_a_new_process, table, timed
from benchmarks.streams import Stream
from stream_sssp import ShortestPaths
from tests import oracle

_BATCH = 50_000
_LIFE, _ALIVE = 50_000_000, 100_000


def resident(field: str) -> int:
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return int(status[field].split()[0]) * 1024


def _reset_peak() -> None:
    Path("/proc/self/clear_refs").write_text("5")


def _feed(paths: ShortestPaths, stream: Stream) -> None:
    for start in range(0, stream.size, _BATCH):
        paths.insert_many(*stream.take(slice(start, start + _BATCH)))


def _peak_bytes_an_edge(seed: int, kind: str) -> float:
    stream = streams.scatter(np.random.default_rng(seed), 1_250_000)
    _reset_peak()
    before = resident("VmRSS")
    paths = ShortestPaths(0, EPSILON, tuple(stream) if kind == "with a prediction" else None)
    _feed(paths, stream)
    if kind == "after a deletion":
        paths.insert(-1, -2)
        paths.delete(-1, -2)
    peak = resident("VmHWM") - before
    true = oracle.array_distances(*stream)
    oracle.assert_arrays_within(np.array([paths.distance(vertex) for vertex in range(len(true))]), true, EPSILON)
    return peak / stream.size


def _bytes_gained_by_repeats(seed: int) -> int:
    stream = streams.scatter(np.random.default_rng(seed))
    paths, sizes = ShortestPaths(0, EPSILON, tuple(stream)), []
    for each in itertools.repeat(stream, 52):
        _feed(paths, each)
        sizes.append(resident("VmRSS"))
    return sizes[-1] - sizes[1]


def _long_life(file: Path) -> list[list[str]]:
    """Each new vertex is joined to one of a hundred hubs, and loses that edge when `_ALIVE` more have come."""
    paths, rows = ShortestPaths(0, EPSILON, edges=[(0, -hub, hub) for hub in range(1, 101)]), []
    for first in range(1, _LIFE // 2, _BATCH // 2):
        coming = np.arange(first, first + _BATCH // 2)
        vertices = np.c_[coming, coming - _ALIVE].ravel() + 2 * _ALIVE
        paths.update_many(-1 - vertices % 100, vertices, np.tile([1.0, np.inf], len(coming)))
        if paths.stats.events % (_LIFE // 5) == 0:
            peak = resident("VmHWM")
            paths.save(file)
            seconds, loaded = timed(lambda: ShortestPaths.load(file))
            assert (loaded.stats.vertices, loaded.distance(vertices[-2])) == (_ALIVE + 101, 2 + vertices[-2] % 100)
            size = f"{file.stat().st_size / 1e6:.1f} MB"
            rows.append([f"{paths.stats.events:,}", f"{peak / 1e6:.0f} MB", size, f"{seconds * 1e3:.0f} ms"])
            del loaded
            _reset_peak()
    return rows


def memory(setup: Setup) -> None:
    rows = [
        [f"Peak an edge, {kind}", f"{in_a_new_process(_peak_bytes_an_edge, setup.seed, kind):.0f} bytes"]
        for kind in ("while the graph only grows", "after a deletion", "with a prediction")
    ]
    gained = in_a_new_process(_bytes_gained_by_repeats, setup.seed)
    rows.append(["Gained over 40 million repeated events", f"{gained / 1024:,.0f} KiB"])
    table("Memory, on 10 million edges of scatter", ["", "Measured"], rows)
    header = ["Events", "The process's peak since the row before", "Snapshot", "Loading it"]
    table(f"{_ALIVE:,} vertices that keep being replaced", header, in_a_new_process(_long_life, setup.scratch / "life"))
