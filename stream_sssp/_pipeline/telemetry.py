"""What a process knows about its own work, for the summary, the metrics and the live page.

Only the event loop writes here, and only about batches that the sink has accepted.
"""

import logging
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from operator import attrgetter
from typing import Any

import numpy as np

from stream_sssp._edges.deltas import take_deltas
from stream_sssp._errors import quoted
from stream_sssp._formats.wire.deltas import DeltaRecord, records_of
from stream_sssp._pipeline.live_graph import GraphKey, LiveGraph, Result
from stream_sssp._pipeline.view import Watch

log = logging.getLogger(__name__)

TOTALS = (
    *("events", "deltas", "unchanged", "ignored_rises", "rises", "deletions", "cut_offs"),
    *("jumps", "predicted", "unpredicted", "rebuilds", "fallbacks"),
    *("new_edges", "unknown_links", "skipped", "late", "expired"),
    *("refreshed_rows", "expected_rows", "swept_vertices", "queued_vertices", "orders_learned"),
)
_totals, _stats = attrgetter(*TOTALS), attrgetter("stats")
_SECONDS = (0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30)
_MOST_KEYED_WARNINGS = 5
_LATEST = 12  # Deltas on the live page.
RECENT_BATCHES = 8  # Enough to smooth a share, and few enough that the first refresh, all unexpected, is soon gone.
_LULL_SECONDS = 0.5  # A shorter gap between batches may only mean that the reader is being starved.


class Histogram:
    def __init__(self, bounds: Sequence[float]) -> None:
        self.bounds = np.array(bounds, float)
        self.counts = np.zeros(len(bounds) + 1, np.int64)
        self.sum = 0.0

    def add(self, values: Any) -> None:
        if len(values):
            self.counts += np.bincount(self.bounds.searchsorted(values), minlength=len(self.counts))
            self.sum += float(np.sum(values))


class RecentShare:
    """One count as a share of another, over the last batches that added to that other."""

    def __init__(self) -> None:
        self._totals = deque([(0, 0)], RECENT_BATCHES + 1)

    def note(self, part: int, whole: int) -> None:
        """Takes the totals after a batch."""
        if whole > self._totals[-1][1]:
            self._totals.append((part, whole))

    @property
    def value(self) -> float | None:
        (first_part, first_whole), (part, whole) = self._totals[0], self._totals[-1]
        return (part - first_part) / (whole - first_whole) if whole else None


class Telemetry:
    """`watched` says that someone may ask for details: queries, histograms and the latest deltas."""

    def __init__(self, watched: Watch = Watch.NONE, stall_seconds: float = 300) -> None:
        self.watched = watched
        self.stall_seconds = stall_seconds
        self.status = "starting"
        """One of starting, restoring, running, standby, recovering and stopping."""
        self.keyed = False
        self.warns_of_rises = False
        """Whether to say, once, that heavier weights are being ignored."""
        self.graphs: dict[GraphKey, LiveGraph] = {}
        self.totals = dict.fromkeys((*TOTALS, "rejected", "recoveries", "failed_reloads"), 0)
        self.lags: dict[object, Callable[[], int]] = {}
        """Ways to count the input that waits to be processed, by their owners."""
        self.failing: set[object] = set()
        """The shards that have been failing at one offset for longer than `stall_seconds`."""
        self.jump_distance = Histogram([4**power for power in range(12)])
        self.rebuild_seconds = Histogram(_SECONDS)
        self.batch_seconds = Histogram(_SECONDS)
        self.expected_share, self.queued_share = RecentShare(), RecentShare()
        self.latest: deque[DeltaRecord] = deque(maxlen=_LATEST)
        self._busy_since: dict[object, float] = {}
        self._busy_until = 0.0
        self._warnings = 0

    @property
    def ready(self) -> bool:
        return self.status in ("running", "standby")

    @property
    def stalled(self) -> bool:
        is_slow = any(time.monotonic() - since > self.stall_seconds for since in self._busy_since.values())
        return is_slow or bool(self.failing)

    @property
    def has_work(self) -> bool:
        """Whether a batch is being processed, or was a moment ago."""
        return bool(self._busy_since) or time.monotonic() - self._busy_until < _LULL_SECONDS

    @contextmanager
    def busy(self) -> Iterator[None]:
        """A step that makes the process count as stuck if it lasts too long."""
        step = object()
        self._busy_since[step] = time.monotonic()
        try:
            yield
        finally:
            del self._busy_since[step]
            self._busy_until = time.monotonic()

    def record(self, results: list[Result], seconds: float) -> None:
        self._add_to_totals(results)
        totals = self.totals
        self.expected_share.note(totals["expected_rows"], totals["refreshed_rows"])
        self.queued_share.note(totals["queued_vertices"], totals["queued_vertices"] + totals["swept_vertices"])
        for result in results:
            result.graph.accept(result)
            self.graphs[result.graph.key] = result.graph
            for warning in result.warnings:
                self._warn(result.graph.key, warning)
        if self.warns_of_rises and self.totals["ignored_rises"]:
            self.warns_of_rises = False
            log.warning(
                "an edge came again with a heavier weight, and the lighter one stays; "
                "if the input gives each edge's current weight, pass --changing; "
                "if its rows are parallel links, name their id with --link"
            )
        if self.watched:
            self.batch_seconds.add([seconds])
            self._note_details(results)

    def _warn(self, key: GraphKey, warning: str) -> None:
        """Thousands of keyed graphs may have the same doubts, so only the first few speak."""
        self._warnings += key is not None
        if self._warnings <= _MOST_KEYED_WARNINGS:
            log.warning("%s%s", "" if key is None else f"graph {quoted(key)}: ", warning)

    def _add_to_totals(self, results: list[Result]) -> None:
        """The graphs have not accepted the results yet. Of several for one graph, the last holds the others' counts."""
        latest = {result.graph: result.stats for result in results}
        now, before = (
            map(sum, zip(*map(_totals, stats), strict=True)) for stats in (latest.values(), map(_stats, latest))
        )
        for name, new, old in zip(TOTALS, now, before, strict=False):
            self.totals[name] += new - old
        self.totals["unpredicted"] -= sum(
            stats.unpredicted - graph.stats.unpredicted for graph, stats in latest.items() if not graph.is_scored
        )

    def _note_details(self, results: list[Result]) -> None:
        if jumps := [result.pairs.jumps for result in results if result.pairs]:
            joined = np.concatenate(jumps)
            self.jump_distance.add(joined[joined > 0])
        self.rebuild_seconds.add([seconds for result in results for seconds in result.rebuild_seconds])
        for result in [result for result in results if len(result.deltas)][-_LATEST:]:
            self.latest.extend(records_of(take_deltas(result.deltas, slice(-_LATEST, None)), result.graph.key))
