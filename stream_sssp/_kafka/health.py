"""Signs that a shard is getting nowhere: failures at one offset, and sources that no edge has left."""

import asyncio
import logging
import time
from collections.abc import Callable

from stream_sssp._kafka.input.positions import Position, has_advanced
from stream_sssp._kafka.service import WATCH_SECONDS
from stream_sssp._pipeline.live_graph import GraphKey
from stream_sssp._pipeline.processor import Processor
from stream_sssp._pipeline.telemetry import Telemetry

log = logging.getLogger(__name__)


class FailureStreak:
    """Fails /healthz once its first and latest failures lie further apart than a batch may take."""

    def __init__(self, telemetry: Telemetry, shard: int) -> None:
        self._telemetry, self._shard = telemetry, shard
        self._since: float | None = None
        self._read_to: dict[int, int] = {}

    def add(self, offsets: dict[int, int]) -> None:
        now = time.monotonic()
        if self._since is None:
            self._since = now
        elif now - self._since > self._telemetry.stall_seconds and self not in self._telemetry.failing:
            self._telemetry.failing.add(self)
            fields = {"shard": self._shard, "offsets": offsets}
            log.error("this shard keeps failing, so /healthz fails", extra={"fields": fields})

    def end(self) -> None:
        self._since = None
        self._telemetry.failing.discard(self)

    async def end_within_tick(
        self,
        processor: Processor,
        read: Callable[[], dict[int, int]],
        ends: Callable[[], dict[int, int]],
        is_committing: Callable[[], bool],
    ) -> None:
        """Runs beside each attempt. An open tick commits nothing, so it cannot show its progress by that.

        The streak ends once the shard has `read` past where it last failed, and has committed all that was due there.
        """
        failed_at = Position(read() | self._read_to, {})
        try:
            while True:
                may_end = self._since is not None and not processor.backlog
                is_past = may_end and has_advanced(failed_at, Position(read(), {}), ends())
                await asyncio.sleep(WATCH_SECONDS)  # If the input has paused, its tick has ended by now.
                if is_past:
                    async with processor.between_batches():
                        if not is_committing():
                            self.end()
        finally:
            self._read_to = read()


async def warn_of_idle_sources(processor: Processor, lag: Callable[[], int], reverse: bool, shard: int) -> None:
    """Say once for each graph, when the input has been caught up with, if a source leads nowhere."""
    checked: set[GraphKey] = set()
    message = f"no edge has {'entered' if reverse else 'left'} this source yet"
    while True:
        await asyncio.sleep(WATCH_SECONDS)
        if len(checked) == len(processor.graphs) or lag():
            continue
        async with processor.between_batches():
            for key, graph in processor.graphs.items():
                if key not in checked and graph.stats.events:
                    checked.add(key)
                    for source in graph.idle_sources():
                        log.warning(message, extra={"fields": {"shard": shard, "graph": key, "source": source}})
