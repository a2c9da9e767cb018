"""Ticks and expiry in a pipeline, whatever the batches."""

import asyncio

import numpy as np
import pytest

from stream_sssp import EdgeError, LocalPipeline
from tests.model import Model, Row
from tests.strategies import pick


@pytest.mark.parametrize("seed", range(20))
async def test_each_tick_ends_with_the_models_distances(limit, seed):
    rng = np.random.default_rng(seed)
    limit(deltas_per_step=pick(rng, 1, 1000))
    tick, span, sources = pick(rng, None, 0, 4), pick(rng, None, 0, 7), pick(rng, [0], [0, 1])
    times = np.cumsum(rng.random(400) < 0.2) - rng.choice([0, 0, 0, 2, 9], 400)
    rows = list(
        zip(*rng.integers(0, 6, (2, 400)).tolist(), rng.uniform(1, 9, 400).tolist(), times.tolist(), strict=True)
    )
    options = {"changing": True, "tick": tick, "expire_after": span, "capacity": pick(rng, 7, 50, 1000)}
    async with LocalPipeline(sources, **options) as pipeline:

        async def feed():
            for start in range(0, len(rows), 30):
                *columns, own = zip(*rows[start : start + 30], strict=True)
                await pipeline.put_many(*columns, time=own)
            pipeline.close()

        feeder, deltas = asyncio.create_task(feed()), [delta async for delta in pipeline]
        await feeder
    model = Model(sources, tick=tick, expire_after=span).follow([Row(u, v, w, at=at) for u, v, w, at in rows], deltas)
    assert (pipeline.stats.events, pipeline.stats.late) == (400, model.graph.counts["late"])


async def test_a_pause_or_a_drain_ends_a_tick_and_its_later_rows_go_on(limit):
    limit(idle_seconds=0.05)
    async with LocalPipeline(0, 0, edges=[(0, 1, 50)], tick="1h", changing=True, time="at") as pipeline:
        assert [(delta, delta.time) for delta in await pipeline.drain()] == [((0, 0, 1, 50), None)]
        await pipeline.put(0, 1, 9, time="2026-01-01 10:00")
        await pipeline.put(0, 1, 8, time="2026-01-01 10:01")
        delta = await anext(pipeline)
        assert (delta, delta.time) == ((0, 2, 1, 8), "2026-01-01T10:01:00")
        limit(idle_seconds=1000)
        await pipeline.put(0, 1, 7, time="2026-01-01 10:02")
        with pytest.raises(EdgeError, match="wildly far"):
            await pipeline.put(0, 1, 1, time="2062-01-01 10:02")
        assert await pipeline.drain() == [(0, 3, 1, 7)]


async def test_a_tick_that_is_too_large_ends_early_with_a_warning(limit, caplog):
    limit(rows_per_tick=25)
    async with LocalPipeline(0, tick=0, capacity=10) as pipeline:
        await pipeline.put_many([0] * 35, range(1, 36), time=1)
        assert {delta.t for delta in await pipeline.drain()} == {30, 35}
    assert ["try a shorter --tick" in message for message in caplog.messages] == [True]
