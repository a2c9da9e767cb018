"""Ticks and expiry in a pipeline, whatever the batches."""

import asyncio
import math

import numpy as np
import pytest

from stream_sssp import EdgeError, LocalPipeline
from stream_sssp._pipeline import batches, live_graph, processor
from tests import oracle
from tests.engine.test_cities import pick
from tests.links.reference import Links


@pytest.mark.parametrize("seed", range(20))
async def test_each_tick_ends_with_the_references_distances(monkeypatch, seed):
    rng = np.random.default_rng(seed)
    monkeypatch.setattr(live_graph, "MOST_DELTAS", pick(rng, 1, 1000))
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
    model, tables = Links(span=math.inf if span is None else span), {source: {source: 0} for source in sources}
    clocks = np.maximum.accumulate(times).tolist()
    numbers = list(range(400)) if tick is None else [clock // tick if tick else clock for clock in clocks]
    for t, (u, v, w, time) in enumerate(rows, 1):
        ends_tick = t == len(rows) or numbers[t] != numbers[t - 1]
        model.apply((u, v), w, (u, v), time=time, expires=ends_tick)
        own = [delta for delta in deltas if delta.t == t]
        assert ends_tick or not own
        assert len({(delta.source, delta.vertex) for delta in own}) == len(own)
        for delta in own:
            assert delta.time == clocks[t - 1]
            tables[delta.source][delta.vertex] = delta.distance
        for source, table in tables.items() if ends_tick else ():
            oracle.assert_within({k: d for k, d in table.items() if d < math.inf}, model.distances(source), 0.1)
    assert (pipeline.stats.events, pipeline.stats.late) == (400, model.counts["late"])


async def test_a_pause_or_a_drain_ends_a_tick_and_its_later_rows_go_on(monkeypatch):
    monkeypatch.setattr(processor, "IDLE_SECONDS", 0.05)
    async with LocalPipeline(0, 0, edges=[(0, 1, 50)], tick="1h", changing=True, time="at") as pipeline:
        assert [(delta, delta.time) for delta in await pipeline.drain()] == [((0, 0, 1, 50), None)]
        await pipeline.put(0, 1, 9, time="2026-01-01 10:00")
        await pipeline.put(0, 1, 8, time="2026-01-01 10:01")
        delta = await anext(pipeline)
        assert (delta, delta.time) == ((0, 2, 1, 8), "2026-01-01T10:01:00")
        monkeypatch.setattr(processor, "IDLE_SECONDS", 1000)
        await pipeline.put(0, 1, 7, time="2026-01-01 10:02")
        with pytest.raises(EdgeError, match="wildly far"):
            await pipeline.put(0, 1, 1, time="2062-01-01 10:02")
        assert await pipeline.drain() == [(0, 3, 1, 7)]


async def test_a_tick_that_is_too_large_ends_early_with_a_warning(monkeypatch, caplog):
    monkeypatch.setattr(batches, "MOST_HELD_ROWS", 25)
    async with LocalPipeline(0, tick=0, capacity=10) as pipeline:
        await pipeline.put_many([0] * 35, range(1, 36), time=1)
        assert {delta.t for delta in await pipeline.drain()} == {30, 35}
    assert ["try a shorter --tick" in message for message in caplog.messages] == [True]
