"""How far the input has been applied, when a transaction ends in the middle of what was read together.

A partition's offset is that of its first record that is not wholly applied. Some events beyond it may be: the first of
a packed record, or those of keyed graphs that had their turn or ended their tick. So a graph can be *ahead* in a
partition, and a worker that starts from the offset skips those events.
"""

import asyncio
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_sssp._kafka.input.bad_records import BadRecord
from stream_sssp._kafka.input.decoding import DecodedRecords, RecordOrigins
from stream_sssp._pipeline.batches import Batch, InputChunk
from stream_sssp._pipeline.live_graph import GraphKey

Ahead = dict[tuple[GraphKey, int], tuple[int, int]]
"""For a graph and a partition: an offset before which all is applied, and how many events of the record there are."""


class Position(NamedTuple):
    offsets: dict[int, int]
    """For each input partition, the next offset to read."""
    ahead: Ahead


class Receipt(NamedTuple):
    offsets: dict[int, int]
    """Those behind the chunk."""
    bad: list[BadRecord]
    records: list[Any]
    """Those of `origins`, if a graph may yet refuse one."""
    origins: RecordOrigins
    skipped: Ahead
    """What had been applied when the worker started, and is left out of the chunk."""
    alarm: str | None = None
    """Why to stop instead of committing, unless the group's other shards have had good records."""
    stop: asyncio.Event | None = None
    """Once it is set, what is left of the chunk is for the next worker."""


def skip_applied(decoded: DecodedRecords, ahead: Ahead, keyed: bool) -> DecodedRecords:
    kept, start = np.ones(decoded.edges.size, np.bool_), 0
    for record, end in zip(decoded.records, decoded.origins.ends.tolist(), strict=True):
        if start < end:
            offset, events = ahead.get((record.key.decode() if keyed else None, record.partition), (-1, 0))
            if record.offset <= offset:
                kept[start : end if record.offset < offset else min(start + events, end)] = False
        start = end
    return decoded.keep(kept)


def position_after(batch: Batch, before: Position) -> Position:
    """`before` is the position after the batch before it."""
    offsets, ahead = dict(batch.chunks[-1].receipt.offsets), dict(before.ahead)
    if batch.progress is not None:
        applied, fresh = batch.progress
        for chunk, rows in _chunks_with(batch, ~applied):
            _pull_back(offsets, chunk.receipt.origins, ~applied[rows])
            if all(offsets[partition] <= offset for partition, offset in chunk.receipt.offsets.items()):
                break
        for chunk, rows in _chunks_with(batch, fresh):
            _note_progress(ahead, chunk, applied[rows], fresh[rows])
    return Position(offsets, {place: at for place, at in ahead.items() if at > (offsets[place[1]], 0)})


def _chunks_with(batch: Batch, marks: NDArray[np.bool_]) -> Iterator[tuple[InputChunk, slice]]:
    """Those that have a marked row, and their rows. An open tick may keep thousands of others in the batch."""
    bounds = np.cumsum([0, *(chunk.edges.size for chunk in batch.chunks)])
    for at in np.flatnonzero(np.diff(np.flatnonzero(marks).searchsorted(bounds))).tolist():
        yield batch.chunks[at], slice(bounds[at], bounds[at + 1])


def _pull_back(offsets: dict[int, int], origins: RecordOrigins, waiting: NDArray[np.bool_]) -> None:
    """To the first record of each partition that has a waiting row."""
    unfinished = origins.counts(waiting) > 0
    partitions, firsts = np.unique(origins.partitions[unfinished], return_index=True)
    for partition, offset in zip(partitions.tolist(), origins.offsets[unfinished][firsts].tolist(), strict=True):
        offsets[partition] = min(offsets[partition], offset)


def _note_progress(ahead: Ahead, chunk: InputChunk, applied: NDArray[np.bool_], fresh: NDArray[np.bool_]) -> None:
    """A graph's rows are applied in order, so its last record with a fresh row says how far it is."""
    origins: RecordOrigins = chunk.receipt.origins
    touched = np.flatnonzero(origins.counts(fresh))
    columns = origins.partitions, origins.offsets, origins.ends, origins.sizes, origins.counts(applied)
    for partition, offset, end, size, count in zip(*(column[touched].tolist() for column in columns), strict=True):
        place = chunk.keys[end - 1] if chunk.keys else None, partition
        if count == size:
            ahead[place] = offset + 1, 0
        else:
            started_at, skipped = chunk.receipt.skipped.get(place, (-1, 0))
            ahead[place] = offset, count + skipped * (started_at == offset)


def has_advanced(before: Position, after: Position, ends: dict[int, int]) -> bool:
    """Whether each partition has got further, if only within a record, or has nothing left to read."""
    within = {partition for (_, partition), _ in after.ahead.items() - before.ahead.items()}
    return all(
        offset > before.offsets[partition] or partition in within or offset >= ends.get(partition, math.inf)
        for partition, offset in after.offsets.items()
    )


def bad_records_between(batch: Batch, before: Position, after: Position) -> list[BadRecord]:
    return [
        bad
        for chunk in batch.chunks
        for bad in chunk.receipt.bad
        if before.offsets[bad.record.partition] <= bad.record.offset < after.offsets[bad.record.partition]
    ]


def refused_events(batch: Batch) -> list[BadRecord]:
    """Those that the graphs have refused. They count as applied, so no later worker meets them again."""
    refused: list[BadRecord] = []
    for chunk, row, reason in batch.rejected:
        receipt: Receipt = chunk.receipt
        ends = receipt.origins.ends
        at = int(ends.searchsorted(row, "right"))
        record, start = receipt.records[at], int(ends[at - 1]) if at else 0
        offset, skipped = receipt.skipped.get((chunk.keys[row] if chunk.keys else None, record.partition), (-1, 0))
        start -= skipped * (offset == record.offset)
        if ends[at] - start == 1:
            refused.append(BadRecord(record, reason))
        else:
            is_repeat = bool(refused) and refused[-1].record is record
            refused.append(
                BadRecord(record, f"row {row - start} of the packed event: {reason}", row - start, is_repeat)
            )
    return refused
