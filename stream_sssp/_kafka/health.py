"""Signs that a shard is getting nowhere: failures at one offset, and sources that no edge has left."""

import asyncio
import logging
import time
from collections.abc import Callable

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
