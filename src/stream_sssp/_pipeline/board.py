"""What a process knows about its own work, for the summary, the metrics and the live page.

Only the event loop writes here, and only about batches that the sink has accepted.
"""

import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from stream_sssp._formats.deltas import DeltaRecord
from stream_sssp._pipeline.graph import GraphKey, LiveGraph, Result

TOTALS = ("events", "deltas", "unchanged", "jumps", "predicted", "unpredicted", "rebuilds", "fallbacks")
_SECONDS = (0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30)
_LATEST = 12


class Histogram:
    def __init__(self, bounds: Sequence[float]) -> None:
        self.bounds = np.array(bounds, float)
        self.counts = np.zeros(len(bounds) + 1, np.int64)
        self.sum = 0.0

    def add(self, values: Any) -> None:
        if len(values):
            self.counts += np.bincount(self.bounds.searchsorted(values), minlength=len(self.counts))
            self.sum += float(np.sum(values))


class Board:
    """`watched` says that someone may ask for details: queries, histograms and the latest deltas."""

    def __init__(self, watched: bool = False, stall_seconds: float = 300) -> None:
        self.watched = watched
        self.stall_seconds = stall_seconds
        self.status = "starting"
        """One of starting, restoring, running, standby, recovering and stopping."""
        self.keyed = False
        self.graphs: dict[GraphKey, LiveGraph] = {}
        self.totals = dict.fromkeys((*TOTALS, "rejected", "recoveries", "failed_reloads"), 0)
        self.lags: dict[object, Callable[[], int]] = {}
        """Ways to count the input that waits to be processed, by their owners."""
        self.jump_distance = Histogram([4**power for power in range(12)])
        self.rebuild_seconds = Histogram(_SECONDS)
        self.batch_seconds = Histogram(_SECONDS)
        self.latest: deque[DeltaRecord] = deque(maxlen=_LATEST)
        self._busy_since: dict[object, float] = {}

    @property
    def ready(self) -> bool:
        return self.status in ("running", "standby")

    @property
    def stalled(self) -> bool:
        return any(time.monotonic() - since > self.stall_seconds for since in self._busy_since.values())

    @contextmanager
    def busy(self) -> Iterator[None]:
        """A step that makes the process count as stuck if it lasts too long."""
        step = object()
        self._busy_since[step] = time.monotonic()
        try:
            yield
        finally:
            del self._busy_since[step]

    def record(self, results: list[Result], seconds: float) -> None:
        for result in results:
            for name in TOTALS:
                if name != "unpredicted" or result.graph.is_scored:
                    self.totals[name] += getattr(result.stats, name) - getattr(result.graph.stats, name)
            result.graph.accept(result)
            self.graphs[result.graph.key] = result.graph
            if self.watched:
                if pairs := result.applied.pairs:
                    self.jump_distance.add(pairs.jumps[pairs.jumps > 0])
                self.rebuild_seconds.add(result.rebuild_seconds)
                self.latest.extend(result.deltas.take(slice(-_LATEST, None)).records())
        if self.watched:
            self.batch_seconds.add([seconds])
