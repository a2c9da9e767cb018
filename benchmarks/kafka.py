"""`serve` on a real broker, beside a bare aiokafka loop."""

import asyncio
import json
import subprocess
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing, contextmanager

import msgpack
import numpy as np
from aiokafka import AIOKafkaConsumer
from aiokafka import TopicPartition as Partition
from confluent_kafka import OFFSET_BEGINNING, TopicPartition

from benchmarks import streams
from benchmarks.measure import EPSILON, Setup, Truth, in_a_new_process, interleaved, ratio, table
from benchmarks.streams import Stream
from tests import commands, oracle
from tests.broker.kafka import Broker
from tests.kafka.rig import Rig
from tests.model import Model

_RATE, _SECONDS = 1000, 15
_GRAPHS, _EVENTS_EACH, _VERTICES_EACH = 20_000, 40, 10


def _loaded(broker: Broker, setup: Setup, stream: Stream, *flags: str) -> Rig:
    rig = Rig(broker, setup.scratch).create()
    edges = stream.write_csv(setup.scratch / "edges.csv")
    commands.cli_process("send", edges, "--brokers", broker.address, "--topic", rig.input, *flags)
    return rig


@contextmanager
def _running(rig: Rig, bare_records_per_event: float | None, *flags: str) -> Iterator[None]:
    """Start the bare loop or `serve`, and wait until it is about to read."""
    if bare_records_per_event is None:
        with closing(rig):
            worker = rig.serve(*flags)
            while "restored" not in worker.text():
                assert worker.process.poll() is None, worker.text()
                time.sleep(0.005)
            yield
        return
    rig.create(rig.output, **{"cleanup.policy": "compact"})
    arguments = [rig.broker.address, rig.input, rig.output, rig.group, str(bare_records_per_event)]
    with subprocess.Popen(
        [sys.executable, "-m", "benchmarks.bare_loop", *arguments], stdout=subprocess.PIPE
    ) as process:
        try:
            process.stdout.readline()
            yield
        finally:
            process.kill()


def _seconds_until_committed(rig: Rig, count: int) -> float:
    started = time.perf_counter()
    with rig.consumer("read_uncommitted") as consumer:
        while rig.offsets(consumer) != [count]:
            assert time.perf_counter() - started < 300
            time.sleep(0.01)
    return time.perf_counter() - started


def _throughput(broker: Broker, setup: Setup, *flags: str) -> list[str]:
    stream = streams.scatter(setup.rng())
    truth, written = Truth(stream), []

    def trial(bare: bool) -> dict[str, float]:
        rig = _loaded(broker, setup, stream)
        with _running(rig, written[-1] / stream.size if bare else None, *flags):
            seconds = _seconds_until_committed(rig, stream.size)
        if not bare:
            deltas = rig.deltas()
            columns = (np.array([delta[name] for delta in deltas]) for name in ("t", "vertex", "distance"))
            truth.check(*columns, final_only=not flags)
            written.append(len(deltas))
        return {"rate": stream.size / seconds}

    found = interleaved(setup.runs, {"serve": lambda: trial(False), "bare": lambda: trial(True)})
    ours, bare = found["serve"]["rate"], found["bare"]["rate"]
    label = f"Events a second on scatter, {'a delta per change' if flags else 'coalesced'}"
    return [label, f"{ours:,.0f}", f"{bare:,.0f}", ratio(ours / bare)]


def _latency_trial(broker: Broker, setup: Setup, bare: bool) -> dict[str, float]:
    """Each event reaches a new vertex, so it has exactly one delta."""
    rig, count = Rig(broker, setup.scratch).create(), _RATE * _SECONDS
    sent, seen = np.zeros(count + 1), np.zeros(count + 1)

    def send() -> None:
        producer, started = rig.producer(**{"linger.ms": 0}), time.perf_counter()
        for vertex in range(1, count + 1):
            time.sleep(max(0, started + vertex / _RATE - time.perf_counter()))
            sent[vertex] = time.perf_counter()
            producer.produce(rig.input, msgpack.packb({"u": 0, "v": vertex, "w": float(vertex)}))
        producer.flush()

    with _running(rig, 1 if bare else None), rig.consumer("read_committed") as consumer:
        consumer.assign([TopicPartition(rig.output, 0, OFFSET_BEGINNING)])
        sender, deadline = threading.Thread(target=send), time.perf_counter() + _SECONDS + 60
        sender.start()
        while not seen[count]:
            assert time.perf_counter() < deadline
            if (record := consumer.poll(1)) is not None and not record.error():
                delta = msgpack.unpackb(record.value())
                assert delta["distance"] == delta["vertex"]
                seen[delta["vertex"]] = time.perf_counter()
        sender.join()
    assert seen[1:].all()
    return {"p99": np.quantile((seen - sent)[2 * _RATE :], 0.99)}


def _latency(broker: Broker, setup: Setup) -> list[str]:
    found = interleaved(
        setup.runs, {bare: lambda bare=bare: _latency_trial(broker, setup, bare) for bare in (False, True)}
    )
    ours, bare = found[False]["p99"], found[True]["p99"]
    label = f"p99 from send to committed delta, at {_RATE:,} events a second"
    return [label, f"{ours * 1000:.0f} ms", f"{bare * 1000:.0f} ms", ratio(ours / bare)]


def _read_changelog(address: str, topic: str) -> dict[str, float]:
    return asyncio.run(_read(address, topic))


async def _read(address: str, topic: str) -> dict[str, float]:
    started, partition = time.perf_counter(), Partition(topic, 0)
    options = {"isolation_level": "read_committed", "max_partition_fetch_bytes": 8 << 20, "fetch_max_wait_ms": 10}
    async with AIOKafkaConsumer(bootstrap_servers=address, auto_offset_reset="earliest", **options) as consumer:
        consumer.assign([partition])
        end = (await consumer.end_offsets([partition]))[partition]
        while await consumer.position(partition) < end:
            await consumer.getmany(timeout_ms=20)
        return {"seconds": time.perf_counter() - started}


def _restore(broker: Broker, setup: Setup) -> list[list[str]]:
    stream = streams.scatter(setup.rng(), 125_000)
    rig, true = _loaded(broker, setup, stream), oracle.array_distances(*stream)
    with _running(rig, None):
        _seconds_until_committed(rig, stream.size)
        rig.workers[-1].stop()

    def restore() -> dict[str, float]:
        with _running(rig, None):
            worker = rig.workers[-1]
            for vertex in range(0, len(true), 2500):
                found = commands.get_json(worker.port, f"/v1/distance?vertex={vertex}")[1]["distance"]
                oracle.assert_close(np.inf if found is None else found, true[vertex], 0.1)
            worker.stop()
        return next(json.loads(line) for line in worker.text().splitlines() if "restored" in line)

    trials = {
        "restore": lambda: {"seconds": restore()["seconds"]},
        "a process that has read it before": lambda: _read_changelog(broker.address, rig.changelog),
        "a new process, as the worker is": lambda: in_a_new_process(_read_changelog, broker.address, rig.changelog),
    }
    seconds = {name: figures["seconds"] for name, figures in interleaved(3 * setup.runs, trials).items()}
    ours, label = seconds.pop("restore"), "Restoring a million edges, against reading their changelog in"
    return [
        [f"{label} {reader}", f"{ours:.3f} s", f"{bare:.3f} s", ratio(ours / bare)] for reader, bare in seconds.items()
    ]


def kafka(setup: Setup) -> None:
    with Broker() as broker:
        rows = [_throughput(broker, setup), _throughput(broker, setup, "--no-coalesce")]
        rows += [_latency(broker, setup), *_restore(broker, setup)]
    table("`serve` on a real broker", ["", "`serve`", "Bare aiokafka", "Ratio"], rows)


def _serve_rate(rig: Rig, events: int, *flags: str) -> dict[str, float]:
    records = rig.span(rig.input)[1]
    with _running(rig, None, *flags):
        rate = events / _seconds_until_committed(rig, records)
        rig.workers[-1].stop()
    return {"rate": rate}


def _scatter_trial(broker: Broker, setup: Setup, stream: Stream, truth: Truth, *flags: str) -> dict[str, float]:
    rig = _loaded(broker, setup, stream, *flags)
    figures, deltas = _serve_rate(rig, stream.size, *flags), rig.deltas()
    join = np.concatenate if flags else np.array
    truth.check(*(join([delta[name] for delta in deltas]) for name in ("t", "vertex", "distance")), final_only=True)
    return figures


def _keyed_trial(broker: Broker, setup: Setup) -> dict[str, float]:
    """The graphs' events are shuffled together, so each batch has a few for most of them."""
    rig, rng, size = Rig(broker, setup.scratch).create(), setup.rng(), _GRAPHS * _EVENTS_EACH
    keys = rng.permutation(size) % _GRAPHS
    columns = keys, *rng.integers(0, _VERTICES_EACH, (2, size)), rng.integers(1, 100, size).astype(float)
    producer, graphs = rig.producer(**{"linger.ms": 100}), defaultdict(list)
    for key, u, v, w in zip(*(column.tolist() for column in columns), strict=True):
        graphs[str(key)].append((u, v, w))
        producer.produce(rig.input, msgpack.packb({"u": u, "v": v, "w": w}), str(key))
    assert producer.flush(120) == 0
    figures, deltas = _serve_rate(rig, size, "--keyed"), defaultdict(list)
    for delta in rig.deltas():
        deltas[delta["graph"]].append(delta)
    assert deltas.keys() <= graphs.keys()
    for key, edges in graphs.items():
        Model(0, EPSILON, changing=False).follow(edges, deltas[key], every=None)
    return figures


def kafka_rates(setup: Setup) -> None:
    stream = streams.scatter(setup.rng())
    truth = Truth(stream)
    with Broker() as broker:
        trials = {
            "Scatter, a record for each event and delta": lambda: _scatter_trial(broker, setup, stream, truth),
            "Scatter, packed in and out": lambda: _scatter_trial(broker, setup, stream, truth, "--packed"),
            f"{_GRAPHS:,} keyed graphs of {_EVENTS_EACH} events": lambda: _keyed_trial(broker, setup),
        }
        rates = {label: figures["rate"] for label, figures in interleaved(setup.runs, trials).items()}
    first = next(iter(rates.values()))
    rows = [[label, f"{rate:,.0f}", ratio(rate / first)] for label, rate in rates.items()]
    table("`serve` on packed records, and on many graphs", ["", "Events a second", "Against the first"], rows)
