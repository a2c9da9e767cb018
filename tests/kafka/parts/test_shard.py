"""Orders of events that a real broker cannot be made to give."""

import asyncio
from types import SimpleNamespace

import pytest

from stream_sssp._edges.builders import from_rows
from stream_sssp._kafka import worker as workers
from stream_sssp._kafka.client.connection import Connection
from stream_sssp._kafka.input.positions import Position, has_advanced
from stream_sssp._kafka.shard import Shard
from stream_sssp._kafka.state.retention import ChangelogRetention
from stream_sssp._kafka.tasks import first_to_succeed
from stream_sssp._pipeline.batches import InputChunk
from stream_sssp._pipeline.handover import warm_start
from stream_sssp._pipeline.live_graph import LiveGraph
from stream_sssp._pipeline.processor import Processor
from stream_sssp._pipeline.telemetry import Telemetry
from stream_sssp._storage.predictions import Prediction
from stream_sssp._stream.spec import Spec
from stream_sssp._stream.stream import Stream
from tests import strategies

CONNECTION = Connection(brokers=("127.0.0.1:1",))
SERVICE = SimpleNamespace(changelog_topic="changelog")


async def until(condition):
    async with asyncio.timeout(30):
        while not condition():
            await asyncio.sleep(0.001)


async def test_the_changelog_is_not_trimmed_at_an_unknown_offset():
    async def delete_records(records):
        trims.extend(each.before_offset for each in records.values())

    trims, base_offsets = [], asyncio.Queue()
    retention = ChangelogRetention(CONNECTION, SimpleNamespace(delete_records=delete_records), SERVICE, 0)
    for offset in (-1, 7):
        base_offsets.put_nowait(offset)
    trimming = asyncio.create_task(retention.trim(base_offsets))
    await until(lambda: 7 in trims)
    trimming.cancel()
    assert trims == [7]


@pytest.mark.parametrize(("is_stopping", "owners"), [(True, {"north": 0, "south": 1}), (False, {"south": 1})])
async def test_a_shard_that_ends_keeps_its_keys_only_during_a_stop(monkeypatch, is_stopping, owners):
    class Idle(Shard):
        async def run(self):
            self._become("running")
            await self.stop.wait()
            if self._index == 1:
                await asyncio.Event().wait()  # Its last batch, which might hold the other's key.

    monkeypatch.setattr(workers, "Shard", Idle)
    worker = workers.Worker(CONNECTION, SERVICE, None, Telemetry())
    worker.owners = {"north": 0, "south": 1}
    running = asyncio.create_task(worker._run_shards())
    worker._assign({0, 1})
    await until(lambda: worker.telemetry.status == "running")
    if is_stopping:
        worker.stop.set()
    worker._assign({1})
    await until(lambda: 0 not in worker._shards)
    assert worker.owners == owners
    running.cancel()


async def test_failures_count_against_health_only_while_the_brokers_answer(monkeypatch):
    async def fail(*_):
        raise TimeoutError

    monkeypatch.setattr(workers, "WATCH_SECONDS", 0.001)
    monkeypatch.setattr(Shard, "_serve", fail)
    worker = workers.Worker(CONNECTION, SERVICE, None, Telemetry(stall_seconds=0))
    worker.look_at_topics, telemetry = fail, worker.telemetry
    tasks = [asyncio.create_task(worker._run_shards())]
    worker._assign({0})
    await until(lambda: telemetry.stalled)
    assert telemetry.totals["recoveries"] == 2
    tasks.append(asyncio.create_task(worker._watch()))
    await until(lambda: telemetry.totals["recoveries"] == 4)
    assert not telemetry.stalled
    for task in tasks:
        task.cancel()


@pytest.mark.parametrize(
    ("offsets", "ahead", "ends", "expected"),
    [
        ({0: 6, 1: 5}, {}, {0: 9, 1: 9}, False),
        ({0: 6, 1: 5}, {}, {}, False),
        ({0: 6, 1: 5}, {}, {0: 9, 1: 5}, True),
        ({0: 6, 1: 5}, {(None, 1): (5, 100)}, {0: 9, 1: 9}, True),
    ],
)
def test_progress_in_one_partition_does_not_hide_that_another_is_stuck(offsets, ahead, ends, expected):
    assert has_advanced(Position({0: 5, 1: 5}, {}), Position(offsets, ahead), ends) is expected


@pytest.mark.parametrize("overlaps", [False, True])
async def test_a_reload_never_swaps_a_graph_while_its_batch_is_being_written(overlaps):
    async def chunks():
        await building.wait()
        yield InputChunk(edges, edges.size, None)

    async def write(batch):
        writing.set()
        await may_commit.wait()

    async def in_background(work, *arguments):
        building.set()
        await writing.wait()
        return work(*arguments)

    edges, (building, writing, may_commit) = from_rows(strategies.town(1)), (asyncio.Event() for _ in range(3))
    processor, old = Processor(None, Telemetry(), coalesce=True), LiveGraph(None, Stream(Spec((0,))))
    processor.adopt(old)
    processor.in_background = in_background
    running = asyncio.create_task(processor.run(chunks(), SimpleNamespace(write=write, may_overlap=lambda _: overlaps)))
    reload = asyncio.create_task(warm_start(processor, None, Prediction(edges), is_new=True))
    await writing.wait()
    await asyncio.wait([reload], timeout=0.5)
    assert processor.graphs[None] is old
    may_commit.set()
    new, _ = await asyncio.gather(reload, running)
    processor.close()
    assert (processor.graphs[None] is new, new.stats.events, new.prediction_size) == (True, edges.size, edges.size)


async def test_nothing_is_taken_from_a_graph_whose_overlapped_write_fails():
    async def chunks():
        yield InputChunk(edges, edges.size, None)

    async def write(batch):
        writing.set()
        await asyncio.sleep(0.05)
        raise TimeoutError

    edges, writing = from_rows(strategies.town(1)), asyncio.Event()
    processor = Processor(lambda key: LiveGraph(key, Stream(Spec((0,)))), Telemetry(), coalesce=True)
    running = asyncio.create_task(processor.run(chunks(), SimpleNamespace(write=write, may_overlap=lambda _: True)))
    await writing.wait()
    with pytest.raises(TimeoutError):
        async with processor.between_batches():
            pytest.fail("the graph is ahead of what was written")
    with pytest.raises(TimeoutError):
        await running
    processor.close()


async def test_a_silent_or_failing_attempt_does_not_hold_up_the_next():
    async def refused():
        raise OSError("refused")

    async def answered():
        return "answer"

    assert await first_to_succeed([asyncio.Event().wait, answered], 0.01, (OSError,)) == "answer"
    assert await first_to_succeed([refused, answered], 3600, (OSError,)) == "answer"
    with pytest.raises(OSError, match="refused"):
        await first_to_succeed([refused, refused], 3600, (OSError,))
