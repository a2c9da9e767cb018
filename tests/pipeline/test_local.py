import asyncio
import threading

import pytest

from stream_sssp import EdgeError, LocalPipeline, TooLargeError
from stream_sssp._pipeline.graph import LiveGraph
from tests import oracle, strategies


async def test_a_delta_comes_without_waiting_for_more_input():
    async with LocalPipeline("depot") as pipeline:
        await pipeline.put("depot", "a", 3)
        assert await asyncio.wait_for(anext(pipeline), 30) == ("depot", 1, "a", 3.0)
        with pytest.raises(EdgeError):
            await pipeline.put("a", "b", -1)
        await pipeline.put("a", "b")
        await pipeline.put("a", "b")
        assert await pipeline.drain() == [("depot", 2, "b", 4.0)]
        assert (pipeline.stats.events, await pipeline.drain()) == (3, [])


@pytest.mark.parametrize("coalesce", [False, True])
async def test_several_sources_through_small_queues(coalesce):
    stream, sources = strategies.town(1), [0, 20, 63]
    async with LocalPipeline(sources, prediction=stream, capacity=7, coalesce=coalesce) as pipeline:

        async def feed():
            await pipeline.put_many(*zip(*stream[:100], strict=True))
            for edge in stream[100:]:
                await pipeline.put(*edge)
            pipeline.close()

        feeder = asyncio.create_task(feed())
        deltas = [delta async for delta in pipeline]
        await feeder
    assert [delta.t for delta in deltas] == sorted(delta.t for delta in deltas)
    for source in sources:
        fold = oracle.Fold(source, 0.1)
        for delta in deltas:
            if delta.source == source:
                fold.add(*delta[1:])
        oracle.assert_within(fold.table, oracle.distances(stream, source), 0.1)


async def test_an_unread_output_holds_the_input_back_and_nothing_is_lost():
    async with LocalPipeline(0, capacity=10) as pipeline:
        accepted = 0
        with pytest.raises(TimeoutError):
            for accepted in range(1000):
                await asyncio.wait_for(pipeline.put(accepted, accepted + 1), 0.5)
        assert accepted <= 60
    assert [delta.vertex async for delta in pipeline] == list(range(1, accepted + 1))


async def test_batches_grow_while_the_engine_is_busy_on_its_own_thread(monkeypatch):
    sizes, busy, release, apply = [], threading.Event(), threading.Event(), LiveGraph.apply

    def slow_apply(graph, edges, coalesce):
        sizes.append(edges.size)
        busy.set()
        assert release.wait(30)
        return apply(graph, edges, coalesce)

    monkeypatch.setattr(LiveGraph, "apply", slow_apply)
    async with LocalPipeline(0) as pipeline:
        await pipeline.put(0, 1)
        await asyncio.to_thread(busy.wait)
        for at in range(1, 50):
            await pipeline.put(at, at + 1)
            await asyncio.sleep(0)
        release.set()
    assert sizes == [1, 49]


async def test_a_graph_past_its_limit_fails_after_the_earlier_deltas():
    deltas = []
    with pytest.raises(TooLargeError, match="event 3"):
        async with LocalPipeline(0, max_vertices=3) as pipeline:
            await pipeline.put_many([0, 1, 2], [1, 2, 3])
            async for delta in pipeline:
                deltas.append(delta.vertex)
    assert deltas == [1, 2]


async def test_misuse_is_named():
    pipeline = LocalPipeline(0)
    with pytest.raises(RuntimeError, match="async with"):
        await pipeline.put(0, 1)
    async with pipeline:
        pass
    with pytest.raises(RuntimeError, match="closed"):
        await pipeline.put(0, 1)
