"""Input records as chunks. Each chunk's receipt holds the offsets behind it, and its bad records."""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np

from stream_sssp._edges.row_columns import OP, TRUNCATE
from stream_sssp._errors import EdgeError, Failure
from stream_sssp._formats.wire.avro import schema_id
from stream_sssp._formats.wire.event_reader import EventReader
from stream_sssp._kafka.client.registry import Registry, Stopped, patiently
from stream_sssp._kafka.input.avro_events import AvroReader
from stream_sssp._kafka.input.bad_records import BadRecord
from stream_sssp._kafka.input.decoding import DecodedRecords, RecordOrigins, decode, graph_key
from stream_sssp._kafka.input.downstream import Downstream
from stream_sssp._kafka.input.merging import TimeMerge
from stream_sssp._kafka.input.positions import Position, Receipt, skip_applied
from stream_sssp._kafka.service import ServiceSettings
from stream_sssp._pipeline.batches import InputChunk
from stream_sssp._pipeline.live_graph import GraphKey

log = logging.getLogger(__name__)

_POLL_MS = 200
_CHUNK_SIZE = 10_000  # Records decoded between two turns of the event loop; and events, so that chunks fill a batch.

# A graph's step costs as much as some tens of events. So where each of many graphs has few rows in a chunk, this many
# batches' worth is read ahead, and a graph takes all its rows from them in one step.
_READ_AHEAD, _FEW_ROWS = 8, 32

# Before a group's first good record, bad ones more likely mean a wrong setting than bad data. This many stop it; and
# so do fewer, if no good one follows within this time.
_BAD_RUN = 100
_PATIENCE_SECONDS = 5
HOW_TO_PASS = "to pass it, restart with --on-bad-record dead-letter"


class KafkaSource:
    """`claim` makes keys this shard's own, and returns the reason for each one that it refuses.

    It starts at `position`. The record at the offset `suspect` comes alone, when all before it is committed. With a
    `registry`, the records are Avro.
    """

    def __init__(
        self,
        service: ServiceSettings,
        position: Position,
        claim: Callable[[list[str]], Awaitable[dict[str, str]]],
        has_had_events: bool,
        downstream: Downstream,
        suspect: int | None = None,
        registry: Registry | None = None,
    ) -> None:
        self._service, self._downstream, self._suspect = service, downstream, suspect
        spec, reading = downstream.spec, service.reading
        form = reading.ops, service.fields, service.envelope, reading
        self._reader = AvroReader(registry, *form) if registry else EventReader(service.input_format, *form)
        self._reads_keys = not (service.keyed and spec.link)
        self._may_be_refused = bool(spec.formulas or spec.time)
        self._offsets, self._ahead = position
        self._most = min(service.batch_size, _CHUNK_SIZE)
        self._merge = TimeMerge(spec, self._most) if spec.time and len(self._offsets) > 1 else None
        self._claim = claim
        self._claimed: dict[bytes | None, str] = {}
        self._is_wary = service.check_start and service.on_bad_record != "stop" and not has_had_events
        self._held: list[BadRecord] = []
        """While it is wary: the bad records that have been read, and that no chunk has passed."""
        self._held_since = 0.0
        self._stop: asyncio.Event | None = None

    @property
    def offsets(self) -> dict[int, int]:
        """Those behind the latest chunk."""
        return self._offsets

    def is_caught_up(self, consumer: Any) -> bool:
        """Whether the chunks so far hold all input that the brokers have spoken of."""
        return not _behind(consumer, self._offsets)

    async def recall(self, records: list[Any], stop: asyncio.Event) -> None:
        """Show the reader records that have been applied: a tombstone means nothing if it follows its delete."""
        await self._as_rows(records, stop)

    async def _as_rows(self, records: list[Any], stop: asyncio.Event) -> DecodedRecords:
        if not isinstance(self._reader, AvroReader):
            return decode(records, self._reader, self._reads_keys)
        await patiently(partial(self._reader.fetch_schemas, records), stop)
        decoded = decode(records, self._reader, self._reads_keys)
        if self._service.keyed and (framed := [at for at, each in enumerate(records) if schema_id(each.key)]):
            return decoded.refuse(dict.fromkeys(framed, "with --keyed, a graph's key must be plain text, and not Avro"))
        return decoded

    async def chunks(self, consumer: Any, stop: asyncio.Event) -> AsyncIterator[InputChunk]:
        read, self._stop = self._offsets, stop
        while not stop.is_set():
            try:
                decoded, positions = await self._read(consumer, stop)
            except Stopped:
                return
            if positions == read and not self._has_waited(consumer, positions):
                continue
            read, alarm = positions, None
            if self._suspect is not None and (at := np.flatnonzero(decoded.origins.offsets == self._suspect)).size:
                for count in (int(at[0]), 1):
                    async for chunk in self._commit_first(decoded, count):
                        yield chunk
                    decoded = decoded.part(count, len(decoded.records))
            if decoded.faults and self._service.on_bad_record == "stop":
                async for chunk in self._commit_first(decoded, len(decoded.records)):
                    yield chunk
            if self._is_wary and decoded.edges.size and self._downstream.spec.formulas:
                decoded = await self._refuse_leading(decoded)
            if self._is_wary and (run := self._held + _leading_bad(decoded)):
                has_good = decoded.edges.size > 0
                if len(run) < _BAD_RUN and not has_good and not self._has_waited(consumer, positions):
                    self._held, self._held_since = run, self._held_since if self._held else time.monotonic()
                    continue
                if len(run) >= _BAD_RUN or not has_good:
                    alarm = self._alarm(run, consumer)
            self._is_wary &= not (alarm or decoded.edges.size)
            for chunk in self._cut(decoded, positions, alarm):
                yield chunk
                await self._downstream.make_room(chunk)
            await asyncio.sleep(0)

    async def _read(self, consumer: Any, stop: asyncio.Event) -> tuple[DecodedRecords, dict[int, int]]:
        """The next records, and the offsets behind them."""
        merge, partitions = self._merge, consumer.assignment()
        wanted = [each for each in partitions if merge.has_room(each.partition)] if merge else []
        fetched = await consumer.getmany(*wanted, timeout_ms=_POLL_MS, max_records=self._most)
        # Positions, not records' offsets: transaction markers and aborted records are passed too.
        positions = {each.partition: await consumer.position(each) for each in partitions}
        decoded = await self._decode([record for share in fetched.values() for record in share], stop)
        if merge is None:
            return decoded, positions
        merge.add(decoded)
        return merge.take(_behind(consumer, positions)), positions | merge.first_offsets()

    async def _commit_first(self, decoded: DecodedRecords, count: int) -> AsyncIterator[InputChunk]:
        """So many records, which are committed before it returns. It fails in front of a bad one among them."""
        good = min([count, *decoded.faults])
        for chunk in self._cut(decoded.part(0, good), None, None):
            yield chunk
        if self._may_be_refused:  # Otherwise no tick is open, and the processor writes all before it fails.
            await self._downstream.commit_up_to(self._offsets)
        if good < count:
            bad = decoded.bad()[0]
            raise Failure(f"{bad.origin}: {bad.reason}; {HOW_TO_PASS}")

    def _has_waited(self, consumer: Any, positions: dict[int, int]) -> bool:
        """Whether the held records have had their time, and no input is left that could be good."""
        is_over = bool(self._held) and time.monotonic() >= self._held_since + _PATIENCE_SECONDS
        return is_over and not _behind(consumer, positions)

    def _alarm(self, run: list[BadRecord], consumer: Any) -> str | None:
        """Stops here, unless the input has partitions that are another shard's."""
        first = run[0]
        alarm = (
            f"{first.origin}: {first.reason}. The group has had no good record, and {len(run):,} bad, so nothing was "
            "committed; mend the settings, or pass --no-check-start to send such records to the dead letters"
        )
        if not self._service.keyed or len(consumer.partitions_for_topic(first.record.topic) or ()) == 1:
            raise Failure(alarm)
        # One partition's few records say little about the rest, unless a flag would have them read.
        return alarm if len(run) >= _BAD_RUN or any(" --" in bad.reason for bad in run) else None

    async def _decode(self, records: list[Any], stop: asyncio.Event) -> DecodedRecords:
        spec = self._downstream.spec
        decoded = await self._as_rows(records, stop)
        if OP in decoded.edges.columns and (truncates := decoded.edges.columns[OP] == TRUNCATE).any():
            if not (spec.link or spec.time):
                reason = "a truncate is read only with --link or --time, so the edges stay"
                places = np.flatnonzero(decoded.origins.counts(truncates)).tolist()
                decoded = decoded.refuse(dict.fromkeys(places, reason))
            elif len(self._offsets) > 1:
                log.warning(
                    "%s: a truncate has no order among partitions, so rows from just before or after it may be wrong; "
                    "use DELETE, or one partition",
                    decoded.origins.place(self._service.input_topic, int(truncates.argmax())),
                )
        if self._service.keyed and not self._claimed.keys() >= set(map(attrgetter("key"), records)):
            decoded = await self._claim_graphs(decoded)
        if self._ahead:
            self._ahead = {place: at for place, at in self._ahead.items() if at[0] >= self._offsets[place[1]]}
            decoded = skip_applied(decoded, self._ahead, self._service.keyed)
        return decoded

    async def _refuse_leading(self, decoded: DecodedRecords) -> DecodedRecords:
        """Before the first good row, a record is bad if the formulas refuse all of its rows."""
        spec, (edges, records, origins, _) = self._downstream.spec, decoded
        keys = origins.by_row([self._claimed.get(record.key) for record in records])
        faults = await self._downstream.faults(edges, keys)
        first_good = next((row for row in range(edges.size) if row not in faults), edges.size)
        leading = np.flatnonzero((origins.ends <= first_good) & (origins.sizes > 0))
        starts = (origins.ends - origins.sizes)[leading]
        flags = " and ".join(["--weight"] * bool(spec.weight) + ["--back-weight"] * bool(spec.back_weight))
        reasons = {
            at: f"{faults[row]}; check {flags}" for at, row in zip(leading.tolist(), starts.tolist(), strict=True)
        }
        return decoded.refuse(reasons)

    async def _claim_graphs(self, decoded: DecodedRecords) -> DecodedRecords:
        """Only a record with events makes its key a graph. One whose key is refused is bad."""
        keys = [record.key for record in decoded.records]
        with_events = decoded.origins.sizes.nonzero()[0].tolist()
        new, refused = {}, {}
        for raw in {keys[at] for at in with_events} - self._claimed.keys():
            try:
                new[raw] = graph_key(raw)
            except EdgeError as error:
                refused[raw] = error.reason
        refused |= {key.encode(): reason for key, reason in (await self._claim(list(new.values()))).items()}
        self._claimed |= {raw: key for raw, key in new.items() if raw not in refused}
        faults = {at: refused[keys[at]] for at in with_events if keys[at] in refused}
        return decoded.refuse(faults) if faults else decoded

    def _cut(
        self, decoded: DecodedRecords, positions: dict[int, int] | None, alarm: str | None
    ) -> Iterator[InputChunk]:
        """Chunks of whole records, none too large unless it has just one. The last ends at `positions`."""
        ends, start, count = decoded.origins.ends, 0, len(decoded.records)
        while start < count or positions is not None:
            most = self._most + (int(ends[start - 1]) if start else 0)
            stop = min(max(int(ends.searchsorted(most, "right")), start + 1), count)
            part, start = decoded.part(start, stop), stop
            if stop == count and positions is not None:
                self._offsets, positions = positions, None
            else:
                self._offsets = self._offsets | {each.partition: each.offset + 1 for each in part.records}
            yield self._chunk(part, alarm)
            alarm = None

    def _chunk(self, decoded: DecodedRecords, alarm: str | None) -> InputChunk:
        edges, records, origins, _ = decoded
        keys, size = None, edges.size
        if self._service.keyed:
            keys = origins.by_row(list(map(self._claimed.get, map(attrgetter("key"), records))))
            size = _keyed_size(keys)
        passed = [bad for bad in self._held if bad.record.offset < self._offsets[bad.record.partition]]
        self._held = [bad for bad in self._held if bad.record.offset >= self._offsets[bad.record.partition]]
        kept = records if self._may_be_refused else []
        receipt = Receipt(self._offsets, passed + decoded.bad(), kept, origins, self._ahead, alarm, self._stop)
        size = max(size, len(records) if keys is None else int((origins.sizes == 0).sum()))
        place = partial(_place, self._service.input_topic, origins)
        is_suspect = len(records) == 1 and records[0].offset == self._suspect
        stops = self._service.on_bad_record == "stop" and (is_suspect or not self._service.keyed)
        return InputChunk(
            edges, size, place, receipt, keys, self._service.batch_size, None if stops else _leave_to_sink
        )


def _leave_to_sink(row: int, reason: str) -> None:
    """The sink has dealt with the row already, in its batch's transaction."""


def _behind(consumer: Any, offsets: dict[int, int]) -> list[int]:
    """The partitions that have input past these offsets, or have yet to say."""
    ends = {each.partition: consumer.last_stable_offset(each) for each in consumer.assignment()}
    return [partition for partition, end in ends.items() if end is None or offsets[partition] < end]


def _leading_bad(decoded: DecodedRecords) -> list[BadRecord]:
    """The bad records before the first that has an event."""
    return decoded.part(0, int(decoded.origins.ends.searchsorted(0, "right"))).bad()


def _keyed_size(keys: list[str]) -> int:
    """The room that a chunk takes in the processor's queue. No graph's rows in it are more."""
    counts = Counter(keys).values()
    large = sum(count for count in counts if count > _FEW_ROWS)
    return max(large, max(counts, default=0), len(keys) // _READ_AHEAD)


def _place(topic: str, origins: RecordOrigins, _: GraphKey, row: int) -> str:
    return origins.place(topic, row)
