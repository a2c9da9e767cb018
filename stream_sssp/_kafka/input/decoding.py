"""Records as edges, with the record that each came from and the records that are bad."""

import logging
from itertools import chain, repeat
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_sssp._edges.types import Edges
from stream_sssp._edges.values import MAX_ID_BYTES
from stream_sssp._errors import EdgeError
from stream_sssp._formats.wire.event_reader import EventReader
from stream_sssp._kafka.input.bad_records import BadRecord, place_of

log = logging.getLogger(__name__)


class RecordOrigins(NamedTuple):
    """Where the records are that some rows came from. A record may have any number of rows, or none."""

    partitions: NDArray[np.int64]
    offsets: NDArray[np.int64]
    ends: NDArray[np.int64]
    """For each record, the number of rows up to its end."""

    @staticmethod
    def of(records: list[Any], ends: NDArray[np.int64]) -> "RecordOrigins":
        partitions, offsets = (
            np.fromiter(map(attrgetter(name), records), np.int64, len(records)) for name in ("partition", "offset")
        )
        return RecordOrigins(partitions, offsets, ends)

    @property
    def sizes(self) -> NDArray[np.int64]:
        return np.diff(self.ends, prepend=0)

    def place(self, topic: str, row: int) -> str:
        at = self.ends.searchsorted(row, "right")
        return place_of(topic, self.partitions[at], self.offsets[at])

    def counts(self, rows: NDArray[np.bool_]) -> NDArray[np.int64]:
        """For each record, how many of its rows are marked."""
        return np.diff(np.concatenate([[0], np.cumsum(rows)])[self.ends], prepend=0)

    def by_row(self, values: list[Any]) -> list[Any]:
        """From a value for each record."""
        sizes = self.sizes
        return values if (sizes == 1).all() else list(chain.from_iterable(map(repeat, values, sizes.tolist())))


class DecodedRecords(NamedTuple):
    edges: Edges
    records: list[Any]
    """In the order of reading. A bad one has no rows."""
    origins: RecordOrigins
    faults: dict[int, str]
    """Why each bad record is, by its place among them."""

    def bad(self) -> list[BadRecord]:
        return [BadRecord(self.records[at], reason) for at, reason in sorted(self.faults.items())]

    def keep(self, rows: NDArray[np.bool_]) -> "DecodedRecords":
        origins = self.origins._replace(ends=np.cumsum(self.origins.counts(rows)))
        return DecodedRecords(self.edges.take(rows), self.records, origins, self.faults)

    def refuse(self, faults: dict[int, str]) -> "DecodedRecords":
        """With these records bad too."""
        good = np.ones(len(self.records), np.bool_)
        good[list(faults)] = False
        return self.keep(good.repeat(self.origins.sizes))._replace(faults=self.faults | faults)

    def part(self, start: int, stop: int) -> "DecodedRecords":
        """The records from `start` up to `stop`."""
        partitions, offsets, ends = self.origins
        first, last = (int(ends[at - 1]) if at else 0 for at in (start, stop))
        faults = {at - start: reason for at, reason in self.faults.items() if start <= at < stop}
        origins = RecordOrigins(partitions[start:stop], offsets[start:stop], ends[start:stop] - first)
        return DecodedRecords(self.edges.take(slice(first, last)), self.records[start:stop], origins, faults)

    def ordered(self, order: NDArray[np.int64]) -> "DecodedRecords":
        """`order` lists the places of all records."""
        partitions, offsets, ends = self.origins
        sizes, places = self.origins.sizes[order], np.argsort(order)
        origins = RecordOrigins(partitions[order], offsets[order], np.cumsum(sizes))
        rows = np.arange(self.edges.size) + (ends[order] - origins.ends).repeat(sizes)
        faults = {int(places[at]): reason for at, reason in self.faults.items()}
        return DecodedRecords(self.edges.take(rows), [self.records[at] for at in order.tolist()], origins, faults)

    @staticmethod
    def join(parts: list["DecodedRecords"]) -> "DecodedRecords":
        records, faults, columns = list[Any](), dict[int, str](), [(np.empty(0, np.int64),) * 3]
        for part in parts:
            faults |= {len(records) + at: reason for at, reason in part.faults.items()}
            records += part.records
            columns.append((part.origins.partitions, part.origins.offsets, part.origins.sizes))
        partitions, offsets, sizes = map(np.concatenate, zip(*columns, strict=True))
        edges = Edges.join([part.edges for part in parts if part.edges.size])
        return DecodedRecords(edges, records, RecordOrigins(partitions, offsets, np.cumsum(sizes)), faults)


def decode(records: list[Any], reader: EventReader, reads_keys: bool = True) -> DecodedRecords:
    keys = map(attrgetter("key"), records) if reads_keys else repeat(None, len(records))
    values, timestamps = list(map(attrgetter("value"), records)), map(attrgetter("timestamp"), records)
    edges, sizes, faults, doubts = reader.read(keys, values, timestamps)
    for at, doubt in doubts.items():
        log.warning("%s %s", BadRecord(records[at], "").origin, doubt)
    return DecodedRecords(edges, records, RecordOrigins.of(records, np.cumsum(sizes)), faults)


def graph_key(raw: bytes | None) -> str:
    if not raw:
        raise EdgeError("the key is missing, and graphs are keyed; set one, or leave out --keyed")
    try:
        if len(raw) <= MAX_ID_BYTES:
            return raw.decode()
    except UnicodeDecodeError:
        pass
    raise EdgeError(f"a graph's key must be UTF-8 text of up to {MAX_ID_BYTES:,} bytes")
