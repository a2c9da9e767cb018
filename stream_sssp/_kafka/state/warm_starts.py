"""Solves long predictions, and new ones after a SIGHUP, while the stream goes on."""

import asyncio
import logging
from contextlib import suppress

from stream_sssp._kafka.service import WATCH_SECONDS
from stream_sssp._kafka.state.catalog import GraphCatalog
from stream_sssp._kafka.state.store import StateStore
from stream_sssp._pipeline.handover import warm_start
from stream_sssp._pipeline.processor import Processor

log = logging.getLogger(__name__)


async def run_warm_starts(
    store: StateStore, catalog: GraphCatalog, processor: Processor, reload: asyncio.Event, shard: int
) -> None:
    """`reload` is set when the catalog has read its predictions again."""
    while True:
        keys = store.cold & processor.graphs.keys()
        if reload.is_set():
            reload.clear()
            keys |= set(filter(store.is_outdated, list(processor.graphs)))
        for key in keys:
            store.cold.discard(key)
            loaded, is_new = catalog.prediction(key), store.is_outdated(key)
            fields = {"shard": shard, "graph": key}
            try:
                graph = await warm_start(processor, key, loaded.prediction, is_new)
            except (ValueError, MemoryError) as error:
                processor.telemetry.totals["failed_reloads"] += 1
                log.error("the old prediction stays", extra={"fields": fields | {"cause": str(error)}})
                continue
            if is_new:
                store.note_prediction(graph, loaded.fingerprint)
            log.info("switched to the new prediction" if is_new else "warm-started", extra={"fields": fields})
        with suppress(TimeoutError):
            await asyncio.wait_for(reload.wait(), WATCH_SECONDS)
