import asyncio
import math

import pytest

from stream_sssp import EdgeError, LocalPipeline, TooLargeError
from tests import strategies
from tests.internals.limits import deltas_in_local_batches
from tests.model import Model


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
    Model(sources, changing=False).follow(stream, deltas, every=None)


async def test_an_unread_output_holds_the_input_back_and_nothing_is_lost():
    async with LocalPipeline(0, capacity=10) as pipeline:
        accepted = 0
        with pytest.raises(TimeoutError):
            for accepted in range(1000):
                await asyncio.wait_for(pipeline.put(accepted, accepted + 1), 0.5)
        assert accepted <= 60
    assert [delta.vertex async for delta in pipeline] == list(range(1, accepted + 1))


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


async def test_a_changing_graph_from_a_start():
    roads = [("depot", "a", 3), ("yard", "a", 5)]
    async with LocalPipeline(["depot", "yard"], edges=roads, changing=True, nearest=True) as pipeline:
        assert await pipeline.drain() == [("depot", 0, "a", 3)]
        await pipeline.put("depot", "a", 9)
        await pipeline.delete("yard", "a")
        await pipeline.put_many(["depot"], ["a"], [math.inf])
        assert await pipeline.drain() == [("yard", 1, "a", 5), ("depot", 2, "a", 9), (None, 3, "a", math.inf)]
    async with LocalPipeline("depot") as pipeline:
        with pytest.raises(EdgeError, match="changing=True"):
            await pipeline.delete("depot", "a")


@pytest.mark.parametrize("reverse", [False, True])
async def test_sources_stay_in_order_when_batches_end_by_their_output(limit, reverse):
    limit(deltas_per_step=12, deltas_per_batch=12)
    streets, changes = strategies.traffic(1, 300, side=5)
    events, sources = streets + changes, [0, 12, 24]
    with deltas_in_local_batches() as sizes:
        async with LocalPipeline(sources, changing=True, reverse=reverse) as pipeline:
            await pipeline.put_many(*zip(*events, strict=True))
            deltas = await pipeline.drain()
    assert max(sizes) <= 12 + 3 * 25 < len(deltas) / 5
    assert [delta.t for delta in deltas] == sorted(delta.t for delta in deltas)
    Model(sources, reverse=reverse).follow(events, deltas)
