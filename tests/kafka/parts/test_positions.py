"""The source, the pipeline's batches and the positions between them, with a list of records in place of a broker."""

import asyncio
import random
from collections import Counter, defaultdict
from types import SimpleNamespace

import msgpack
import pytest
from aiokafka import TopicPartition

from stream_sssp._errors import Failure
from stream_sssp._formats.rows import FEED, ReadOptions
from stream_sssp._formats.wire.event_reader import EventReader
from stream_sssp._kafka.input import downstream as downstreams
from stream_sssp._kafka.input import source
from stream_sssp._kafka.input.downstream import Downstream
from stream_sssp._kafka.input.positions import Position, bad_records_between, position_after
from stream_sssp._pipeline import batches, live_graph
from stream_sssp._pipeline.live_graph import LiveGraph
from stream_sssp._pipeline.processor import Processor
from stream_sssp._pipeline.telemetry import Telemetry
from stream_sssp._stream.spec import Spec
from stream_sssp._stream.stream import Stream

GOOD, BAD = msgpack.packb({"u": 0, "v": 1}), b"junk"


def record(offset, value, key=None, partition=0):
    return SimpleNamespace(topic="edges", partition=partition, offset=offset, key=key, value=value, timestamp=0)


class Consumer:
    """Sets `stop` at the second poll that finds nothing."""

    def __init__(self, records, offsets):
        self.offsets, self.stop, self.idle = dict(offsets), asyncio.Event(), 0
        self.left = [each for each in records if each.offset >= offsets[each.partition]]
        self.ends = self.offsets | {each.partition: each.offset + 1 for each in self.left}

    def assignment(self):
        return {TopicPartition("edges", partition) for partition in self.offsets}

    def partitions_for_topic(self, _):
        return set(self.offsets)

    def last_stable_offset(self, each):
        return self.ends[each.partition]

    async def position(self, each):
        return self.offsets[each.partition]

    async def getmany(self, timeout_ms, max_records):
        taken, self.left, shares = self.left[:max_records], self.left[max_records:], defaultdict(list)
        for each in taken:
            shares[each.partition].append(each)
            self.offsets[each.partition] = each.offset + 1
        self.idle += not taken
        if self.idle == 2:
            self.stop.set()
        return shares


def read(records, position=None, has_had_events=True, **settings):
    """The chunks, and the message of the failure behind them, if any."""
    service = {"input_topic": "edges", "input_format": "msgpack", "fields": None, "envelope": "none", "keyed": False}
    service |= {"reading": ReadOptions(), "check_start": True, "on_bad_record": "dead-letter", "batch_size": 50_000}
    position, chunks = position or Position({0: 0}, {}), []

    async def claim(_):
        return {}

    async def collect():
        downstream = Downstream(Spec((0,)), None, None)
        consumer = Consumer(records, position.offsets)
        reading = source.KafkaSource(SimpleNamespace(**service | settings), position, claim, has_had_events, downstream)
        async for chunk in reading.chunks(consumer, consumer.stop):
            chunks.append(chunk)

    try:
        asyncio.run(collect())
    except Failure as error:
        return chunks, str(error)
    return chunks, None


def open_graphs():
    graphs = {}
    return lambda key: graphs.get(key) or graphs.setdefault(key, LiveGraph(key, Stream(Spec((0,)))))


@pytest.mark.parametrize("keyed", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_each_event_and_bad_record_commits_once_whenever_the_worker_starts_over(monkeypatch, keyed, seed):
    rng = random.Random(seed)
    monkeypatch.setattr(batches, "MOST_DELTAS", rng.randint(1, 8))
    monkeypatch.setattr(live_graph, "MOST_DELTAS", rng.randint(1, 4))
    records, sent, offsets, head = [], defaultdict(list), dict.fromkeys(range(1 if keyed else 3), 0), 0
    for _ in range(60):
        partition, key = rng.choice(list(offsets)), rng.choice("abcd") if keyed else None
        heads = [head := head + 1 for _ in range(rng.choice([0, 1, 1, 3, 12]))]  # Each event has one delta.
        value = msgpack.packb({"u": [0] * len(heads), "v": heads}) if rng.random() < 0.9 else BAD
        sent[key, partition] += heads * (value != BAD)
        offset = offsets[partition] + rng.randint(0, 1)  # Transaction markers leave gaps.
        records.append(record(offset, value, key and key.encode(), partition))
        offsets[partition] = offset + 1

    position, applied, letters, splits = Position(dict.fromkeys(offsets, 0), {}), defaultdict(list), [], 0
    while position.offsets != offsets:
        chunks, _ = read(records, position, keyed=keyed, batch_size=rng.choice([5, 20, 1000]))
        work = batches.BatchBuilder(open_graphs(), coalesce=False)
        work.add(chunks[: rng.randint(1, 6)])
        while not work.is_done and rng.random() < 0.8:
            batch = work.step()
            before, position = position, position_after(batch, position)
            assert all(position.offsets[at] >= before.offsets[at] for at in offsets)
            letters += [bad.record for bad in bad_records_between(batch, before, position)]
            splits += bool(position.ahead)
            for result in batch.results:
                applied[result.graph.key] += result.step.rows.heads.tolist()
    assert splits
    assert position.ahead == {}
    for (key, _), heads in sent.items():
        assert [head for head in applied[key] if head in heads] == heads
    assert sum(map(len, applied.values())) == sum(map(len, sent.values()))
    assert Counter(map(id, letters)) == Counter(id(each) for each in records if each.value == BAD)


def test_many_small_graphs_are_read_ahead_and_batches_keep_their_size():
    chunks, _ = read([record(at, GOOD, b"%d" % (at % 100)) for at in range(800)], keyed=True, batch_size=100)
    assert sum(chunk.size for chunk in chunks) <= 100
    work, steps = batches.BatchBuilder(open_graphs(), coalesce=True), []
    work.add(chunks)
    while not work.is_done:
        sizes = [result.step.rows.size for result in work.step().results]
        assert sum(sizes) <= 100
        steps += sizes
    assert steps == [8] * 100
    chunks, _ = read([record(at, GOOD, b"one") for at in range(30)], keyed=True, batch_size=10)
    assert [chunk.size for chunk in chunks] == [10] * 3


def test_stopping_at_a_bad_record_touches_each_record_a_few_times(monkeypatch):
    reads, touches, events = [], Counter(), EventReader._rows
    monkeypatch.setattr(EventReader, "_rows", lambda *arguments: reads.append(1) or events(*arguments))

    class Counted(SimpleNamespace):
        def __getattribute__(self, name):
            touches[name] += 1
            return super().__getattribute__(name)

        def __eq__(self, other):
            touches["compared"] += 1
            return self is other

        __hash__ = None

    count = 4000
    records = [Counted(**vars(record(at, GOOD if at < count // 2 else BAD))) for at in range(count)]
    (chunk,), failure = read(records, on_bad_record="stop")
    assert (chunk.size, chunk.receipt.offsets, chunk.receipt.bad) == (count // 2, {0: count // 2}, [])
    assert f"offset {count // 2}: not valid msgpack" in failure
    assert len(reads) <= count
    assert touches.total() < 20 * count


@pytest.mark.parametrize("batch_size", [1, 50_000])
@pytest.mark.parametrize(
    ("values", "settings", "stops"),
    [
        ([BAD], {}, True),
        ([BAD] * 100 + [GOOD], {}, True),
        ([BAD] * 99 + [GOOD] + [BAD] * 200, {}, False),
        ([BAD] * 200, {"has_had_events": True}, False),
        ([BAD] * 200, {"check_start": False}, False),
        ([GOOD] * 3, {"keyed": True}, True),
    ],
)
def test_bad_records_before_a_groups_first_good_one(monkeypatch, values, settings, stops, batch_size):
    monkeypatch.setattr(source, "_PATIENCE_SECONDS", 0)
    records = [record(at, value) for at, value in enumerate(values)]
    chunks, failure = read(records, batch_size=batch_size, **{"has_had_events": False} | settings)
    if stops:
        assert chunks == []
        assert failure.startswith("topic 'edges', partition 0, offset 0: ")
        assert "nothing was committed" in failure
    else:
        letters = [bad.record for chunk in chunks for bad in chunk.receipt.bad]
        assert (failure, letters) == (None, [each for each in records if each.value == BAD])
        assert chunks[-1].receipt.offsets == {0: len(values)}


async def test_input_behind_an_open_tick_is_bounded_even_when_it_has_been_applied(monkeypatch, caplog):
    """One key's tick never ends, and holds the offsets back while another's go by."""
    monkeypatch.setattr(downstreams, "MOST_HELD_ROWS", 200)
    spec, positions, in_hand = Spec((0,), time="at", tick=1), [Position({0: 0}, {})], []
    values = [msgpack.packb({"u": 0, "v": 1, "at": at}) for at in range(2000)]
    consumer = Consumer([record(at, value, b"busy" if at else b"idle") for at, value in enumerate(values)], {0: 0})
    service = SimpleNamespace(input_topic="edges", input_format="msgpack", fields=None, envelope="none", keyed=True)
    vars(service).update(reading=ReadOptions(mode=FEED, time="at"), check_start=False, on_bad_record="", batch_size=50)

    async def claim(_):
        return {}

    async def write(batch):
        positions.append(position_after(batch, positions[-1]))
        in_hand.append(sum(chunk.edges.size for chunk in batch.chunks))

    processor = Processor(lambda key: LiveGraph(key, Stream(spec)), Telemetry(), True, 50)
    reading = source.KafkaSource(service, positions[0], claim, True, Downstream(spec, processor, lambda: positions[-1]))
    sink = SimpleNamespace(write=write, may_overlap=lambda _: False)
    await processor.run(reading.chunks(consumer, consumer.stop), sink, ends_last_ticks=False)
    processor.close()
    assert (max(in_hand), positions[-1].offsets, caplog.text.count("shorter --tick")) == (250, {0: 1999}, 1)
