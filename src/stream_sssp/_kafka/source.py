"""Input records as parcels. Each parcel's receipt holds the offsets behind it, and its bad records."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from functools import partial
from itertools import takewhile
from typing import Any, NamedTuple

from stream_sssp._engine.types import NO_EDGES, Edges
from stream_sssp._engine.values import MAX_ID_BYTES
from stream_sssp._errors import EdgeError, Failure
from stream_sssp._formats.events import CODECS, Codec
from stream_sssp._formats.rows import quoted, to_edges
from stream_sssp._kafka.outbox import BadRecord
from stream_sssp._kafka.service import Service
from stream_sssp._pipeline.graph import GraphKey
from stream_sssp._pipeline.processor import Parcel

log = logging.getLogger(__name__)

_POLL_MS = 200
_MOST_RECORDS = 10_000  # Decoded between two turns of the event loop.


class Receipt(NamedTuple):
    offsets: dict[int, int]
    bad: list[BadRecord]


class KafkaSource:
    """`claim` makes keys this shard's own, and returns the reason for each one that it refuses."""

    def __init__(self, service: Service, claim: Callable[[list[str]], Awaitable[dict[str, str]]]) -> None:
        self._service = service
        self._codec = CODECS[service.input_format]
        self._claim = claim
        self._has_warned = False

    async def parcels(self, consumer: Any, offsets: dict[int, int], stop: asyncio.Event) -> AsyncIterator[Parcel]:
        partitions = consumer.assignment()
        while not stop.is_set():
            fetched = await consumer.getmany(
                timeout_ms=_POLL_MS, max_records=min(self._service.batch_size, _MOST_RECORDS)
            )
            # Positions, not records' offsets: transaction markers and aborted records are passed too.
            positions = {each.partition: await consumer.position(each) for each in partitions}
            if positions == offsets:
                continue
            records = [record for share in fetched.values() for record in share]
            parcel = await self._parcel(records, positions)
            if parcel.receipt.bad and self._service.on_bad_record == "stop":
                faults = {id(each.record): each for each in parcel.receipt.bad}
                before = list(takewhile(lambda record: id(record) not in faults, records))  # noqa: B023
                bad = faults[id(records[len(before)])]
                yield await self._parcel(before, offsets | {record.partition: record.offset + 1 for record in before})
                raise Failure(f"{bad.origin}: {bad.reason}; to pass it, restart with --on-bad-record dead-letter")
            offsets = positions
            yield parcel
            await asyncio.sleep(0)

    async def _parcel(self, records: list[Any], offsets: dict[int, int]) -> Parcel:
        bad: list[BadRecord] = []
        edges: dict[GraphKey, Edges] = {}
        origins: dict[GraphKey, list[Any]] = {}
        for key, share in self._by_graph(records, bad).items():
            decoded, share = decode(share, self._codec, bad)
            if share:
                edges[key], origins[key] = decoded, share
                if decoded.weights[0] == 1:
                    self._check_fields(share[0])
        for key, reason in (await self._claim([key for key in edges if key])).items():
            del edges[key]
            bad += [BadRecord(record, reason) for record in origins.pop(key)]
        bad.sort(key=lambda each: each.record.offset)
        return Parcel(edges, len(records), partial(_place, origins), Receipt(offsets, bad))

    def _check_fields(self, record: Any) -> None:
        """Only `w` is the weight. A producer that names it otherwise does so in every record, so a sample tells."""
        if not self._has_warned and (name := self._codec.misnamed_weight(record.value)):
            self._has_warned = True
            log.warning("%s has %s and no 'w', so its weight is 1", BadRecord(record, "").origin, quoted(name))

    def _by_graph(self, records: list[Any], bad: list[BadRecord]) -> dict[GraphKey, list[Any]]:
        if not self._service.keyed:
            return {None: records}
        shares: dict[bytes | None, list[Any]] = {}
        for record in records:
            shares.setdefault(record.key, []).append(record)
        graphs: dict[GraphKey, list[Any]] = {}
        for raw, share in shares.items():
            try:
                graphs[_graph_key(raw)] = share
            except EdgeError as error:
                bad += [BadRecord(record, error.reason) for record in share]
        return graphs


def decode(records: list[Any], codec: Codec, bad: list[BadRecord]) -> tuple[Edges, list[Any]]:
    """The edges of the good records, and those records. The others are added to `bad`."""
    if edges := codec.edges([record.value for record in records]):
        return edges, records
    rows, good = [], []
    for record in records:
        try:
            rows.append(codec.edge(record.value))
            good.append(record)
        except EdgeError as error:
            bad.append(BadRecord(record, error.reason))
    return to_edges(rows) if rows else NO_EDGES, good


def _graph_key(raw: bytes | None) -> str:
    if not raw:
        raise EdgeError("the key is missing, and graphs are keyed")
    try:
        if len(raw) <= MAX_ID_BYTES:
            return raw.decode()
    except UnicodeDecodeError:
        pass
    raise EdgeError(f"a graph's key must be UTF-8 text of up to {MAX_ID_BYTES:,} bytes")


def _place(origins: dict[GraphKey, list[Any]], key: GraphKey, row: int) -> str:
    return BadRecord(origins[key][row], "").origin
