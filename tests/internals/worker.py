"""`serve` and `send` without a broker, for tests that need more restarts and records than a broker has time for."""

import json
import math
from typing import NamedTuple

import msgpack
import msgspec
import numpy as np

from stream_sssp._cli.commands.send import reading_options, send
from stream_sssp._cli.commands.serve import serve, service_and_catalog
from stream_sssp._engine.live import invariants
from stream_sssp._formats.bytes.chunks import Input
from stream_sssp._formats.reader import EdgeFile
from stream_sssp._formats.wire.deltas import records_of
from stream_sssp._formats.wire.event_reader import EventReader
from stream_sssp._formats.wire.row_writer import RowWriter
from stream_sssp._kafka.client.connection import Connection
from stream_sssp._kafka.state.changelog import add_up, peek_identity
from stream_sssp._kafka.state.replay import Replay
from stream_sssp._kafka.state.store import StateStore
from stream_sssp._pipeline import handover
from stream_sssp._pipeline.batches import BatchBuilder, InputChunk
from stream_sssp._pipeline.view import Watch
from stream_sssp._stream.inputs import load_prediction
from stream_sssp._stream.spec import Spec
from stream_sssp._stream.stream import Stream

_UNUSED = ["--brokers", "unused"]
_TOPICS = ["--group", "group", "--input-topic", "edges", "--output-topic", "deltas"]
_IDENTITY = {"keyed": False, "changing": True}

# For `python -c`: the real command, which gets a signal when it is about to commit a batch's second transaction.
SIGNALLED_BEFORE_A_SECOND_COMMIT = """
import os, runpy
from stream_sssp._kafka.output.sink import KafkaSink

async def write(sink, batch, write=KafkaSink.write):
    await write(sink, batch)
    if batch.progress is not None and len(batch.results[0].deltas):
        commit = sink._producer.commit_transaction
        sink._producer.commit_transaction = lambda: os.kill(os.getpid(), {signal}) or commit()
        KafkaSink.write = write

KafkaSink.write = write
runpy.run_module("stream_sssp", run_name="__main__")
"""


class Progress(NamedTuple):
    """What a changelog says of how far its writer had come."""

    offsets: dict[int, int]
    ahead: dict
    """Where graphs have had rows from beyond those offsets."""
    events: dict
    """By the graph's key."""
    is_changing: bool


class Worker:
    """Does what a shard and its sink do for one graph. It takes the flags of `serve`, and has lists for topics.

    The changelog's records are (offset, key, value). A worker that is given some goes on from them.
    """

    def __init__(self, *flags, changelog=()):
        self.changelog, self.dead_letters, self.warnings, self._deltas = list(changelog), {}, [], []
        self._records_read = 0
        self.restart(*flags)

    def restart(self, *flags):
        """With other flags, if any are given."""
        self._flags = flags or self._flags
        with serve.make_context("serve", [*_UNUSED, *_TOPICS, *map(str, self._flags)]) as context:
            self._service, catalog = service_and_catalog(context.params)
        service, is_new = self._service, not self.changelog
        reading = service.reading
        self._reader = EventReader(service.input_format, reading.ops, service.fields, service.envelope, reading)
        if is_new:
            self._store = StateStore(_IDENTITY, catalog, Watch.MAP)
            (self._graph,) = self._store.first_graphs(lambda _: True)
        else:
            replay = _replayed(self.changelog)
            self._store = StateStore(replay.identity, catalog, Watch.MAP)
            (self._graph,) = self._store.restore(replay)
        results = list(self._graph.start_results(is_new))
        if results or is_new:
            self._commit(results, as_base=True)

    def send(self, values, keys=None, timestamps=None, as_base=False):
        """Applies records as one batch, and ends their tick. A value is bytes, None, or anything to encode."""
        encode = msgpack.packb if self._service.input_format == "msgpack" else lambda each: json.dumps(each).encode()
        values = [value if value is None or isinstance(value, bytes) else encode(value) for value in values]
        rows, sizes, faults, doubts = self._reader.read(keys or [None] * len(values), values, timestamps)
        offsets = self._records_read + np.arange(len(values))
        self._records_read += len(values)
        self.dead_letters |= {int(offsets[at]): reason for at, reason in faults.items()}
        self.warnings += doubts.values()
        builder = BatchBuilder(lambda _: self._graph, self._service.coalesce)
        builder.add([InputChunk(rows, rows.size, lambda _, row: f"row {row}", reject=lambda *_: None)])
        builder.end_ticks([None])
        while not builder.is_done:
            batch = builder.step()
            assert batch.refusal is None
            self.dead_letters |= {int(offsets.repeat(sizes)[bad.row]): bad.reason for bad in batch.rejected}
            self._commit(batch.results, as_base and batch.is_caught_up)
        return self

    def send_during_a_handover(self, values, prediction):
        """As after a SIGHUP: a successor with another prediction starts before these records, and takes over after."""
        graph = self._graph
        predicted = load_prediction(prediction, graph.spec.undirected)
        successor, graph.applied = Stream(graph.spec, predicted, graph.stream.state().unpaired()), []
        self.send(values)
        self._graph = handover._take_over(successor, graph)

    def take_deltas(self):
        """The output's records since the last call."""
        deltas, self._deltas = self._deltas, []
        return deltas

    def _commit(self, results, as_base):
        store = self._store
        entry = store.base(store.position, [self._graph]) if as_base else store.step(store.position, results)
        kept = [] if as_base else self.changelog
        self.changelog = [*kept, *((len(kept) + at, *record) for at, record in enumerate(entry.records()))]
        for result in results:
            self._graph.accept(result)
            self._deltas += msgspec.to_builtins(records_of(result.deltas))

    def check_invariants(self):
        for engine in self._graph.stream.engines:
            invariants.check(engine)

    def edges(self):
        (present,) = self._graph.stream.state().edges
        return set(present.rows())

    # The rest answers as the HTTP routes would. With --nearest, `source` is None.

    @property
    def stats(self):
        return self._graph.stats

    @property
    def sources(self):
        return list(self._graph.view.source_ids)

    @property
    def targets(self):
        return self._graph.view.targets

    @property
    def clock(self):
        return self._graph.view.clock.value

    def knows(self, vertex):
        return self._graph.view.find(vertex) is not None

    def distances(self, source=None):
        view = self._graph.view
        found = view.distances(self._tree(source)).tolist()
        return {view.name(index): distance for index, distance in enumerate(found) if distance < math.inf}

    def path(self, source, vertex):
        """From the source, even with --reverse."""
        view = self._graph.view
        return view.names(view.path(self._tree(source), view.find(vertex))).tolist()[::-1]

    def route(self, source, vertex):
        """The links along that path."""
        view, tree = self._graph.view, self._tree(source)
        return view.links(tree, view.path(tree, view.find(vertex))[:-1]).tolist()[::-1]

    def nearest(self, vertex):
        view = self._graph.view
        return view.name(view.sources[view.find(vertex)])

    def _tree(self, source):
        return 0 if source is None else self.sources.index(source)


def sent_values(path, *flags, reject=None):
    """The values that `send` would write for a file."""
    arguments = ["-", *_UNUSED, "--topic", "edges", *map(str, flags)]
    settings = send.make_context("send", arguments).params
    reading = reading_options(settings)
    writer = RowWriter(reading, settings["input_format"], settings["packed"], reject)
    with Input(path) as source:
        pieces = [rows for block in EdgeFile(source, reading) for rows in writer.weighed(block)]
    return [value for rows in pieces for value, _ in writer.values(rows, 500)]


def transactional_producer(brokers, name, timeout):
    """The aiokafka producer that a worker would use."""
    return Connection(brokers=tuple(brokers.split(",")), timeout=timeout).producer(transactional_id=name)


def _replayed(changelog):
    replay = Replay()
    for record in changelog:
        replay.add(*record)
    return replay


def stored_progress(changelog):
    replay = _replayed(changelog)
    assert not changelog or replay.identity == peek_identity(changelog[0][2])
    events = {key: entries[-1].stats.get("events", 0) for key, entries in replay.graphs.items()}
    return Progress(replay.offsets, replay.ahead, events, bool(replay.identity and replay.identity.get("changing")))


def published_in(changelog, source):
    """The distances that the writer of a changelog with one source had published."""
    published = add_up(_replayed(changelog).graphs[None], Spec((source,))).published[0]
    return dict(zip(published.vertices.tolist(), published.values.tolist(), strict=True))
