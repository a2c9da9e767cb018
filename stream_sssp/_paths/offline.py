"""Solving a sequence that is known in full, from one source or from all."""

import math
import os
from collections.abc import Callable
from contextlib import closing, suppress
from numbers import Real
from pathlib import Path

import numpy as np

from stream_sssp._engine.arrays import Arcs
from stream_sssp._engine.feeding.driver import run_whole
from stream_sssp._engine.learned.tree import Tree
from stream_sssp._engine.live.engine import Engine
from stream_sssp._engine.live.exact import Exact
from stream_sssp._engine.offline.timelines import Timelines, group_by_vertex
from stream_sssp._engine.repair.rules import Rules
from stream_sssp._engine.runtime.threads import each_in_turn
from stream_sssp._engine.structures.graph_store import GraphStore
from stream_sssp._engine.structures.pairing import Pairing
from stream_sssp._errors import TooLargeError

Progress = Callable[[int, int], None]

_PLAIN_WORK = 500
"""For each vertex and edge: about what the offline algorithm costs, in the plain pass's units."""
_SAMPLED_SOURCES = 24


def solve(arcs: Arcs, vertices: int, source: int, epsilon: float, undirected: bool) -> Timelines:
    """A plain incremental pass; if that proves dear, the paper's offline algorithm instead."""
    rules = Rules(epsilon)
    engine: Engine = Exact(GraphStore(vertices, undirected), [source], rules)
    if not run_whole(engine, arcs, None, _PLAIN_WORK * (vertices + arcs.size) if epsilon else math.inf):
        engine, pairing = Tree(GraphStore(vertices, undirected), [source], rules), Pairing(arcs, undirected)
        engine.predict(pairing, False)
        run_whole(engine, arcs, pairing.pair_all(arcs), math.inf)
    return group_by_vertex(source, vertices, engine.log.read(engine.log.size, 1))


def solve_all(
    arcs: Arcs, vertices: int, epsilon: float, undirected: bool, max_memory: int | None, progress: Progress | None
) -> list[Timelines]:
    """Solve from every vertex, on all cores. The first sources are a random sample that estimates the memory."""
    if max_memory is not None and not (isinstance(max_memory, Real) and max_memory >= 0):
        raise ValueError(f"max_memory must be a number of bytes, not {max_memory!r}")
    limit = 0.8 * _free_memory() if max_memory is None else max_memory
    _check_fit(4 * vertices * vertices, limit, vertices)
    order = np.random.default_rng(0).permutation(vertices).tolist()
    solved: dict[int, Timelines] = {}
    size = 0
    with closing(each_in_turn(lambda source: solve(arcs, vertices, source, epsilon, undirected), order)) as results:
        for source, timelines in zip(order, results, strict=True):
            solved[source] = timelines
            size += timelines.offsets.nbytes + timelines.times.nbytes + timelines.values.nbytes
            is_sample_complete = len(solved) >= min(_SAMPLED_SOURCES, vertices)
            _check_fit(size * vertices / len(solved) if is_sample_complete else size, limit, vertices)
            if progress:
                progress(len(solved), vertices)
    return [solved[source] for source in range(vertices)]


def _check_fit(needed: float, limit: float, vertices: int) -> None:
    if needed > limit:
        raise TooLargeError(
            f"all pairs of {vertices:,} vertices need about {needed / 1e6:,.1f} MB or more, and {limit / 1e6:,.1f} MB "
            "may be used; raise max_memory or epsilon, or use one source at a time"
        )


def _free_memory() -> int:
    """The machine's available memory, or the container's limit if that is less."""
    sizes = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    with suppress(OSError, IndexError):
        sizes.append(1024 * int(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0]))
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            sizes.append(int(Path("/sys/fs/cgroup", name).read_text()))
    return min(sizes)
