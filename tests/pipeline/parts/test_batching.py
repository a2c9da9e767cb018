import asyncio
import threading

from stream_sssp import LocalPipeline
from stream_sssp._pipeline.live_graph import LiveGraph


async def test_batches_grow_while_the_engine_is_busy_on_its_own_thread(monkeypatch):
    sizes, busy, release, apply = [], threading.Event(), threading.Event(), LiveGraph.apply

    def slow_apply(graph, prepared, coalesce):
        sizes.append(prepared.size)
        busy.set()
        assert release.wait(30)
        return apply(graph, prepared, coalesce)

    monkeypatch.setattr(LiveGraph, "apply", slow_apply)
    async with LocalPipeline(0) as pipeline:
        await pipeline.put(0, 1)
        await asyncio.to_thread(busy.wait, 30)
        for at in range(1, 50):
            await pipeline.put(at, at + 1)
            await asyncio.sleep(0)
        release.set()
    assert sizes == [1, 49]
