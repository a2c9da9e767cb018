"""Merges the backlogs of several partitions by time, so that the one which is read last is not late."""

import math
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from stream_sssp._edges.row_columns import TIME
from stream_sssp._edges.types import Floats
from stream_sssp._kafka.input.decoding import DecodedRecords
from stream_sssp._stream.clock import NO_CLOCK, Clock, running_clock, unbelievable_times
from stream_sssp._stream.spec import Spec


class _Queue(NamedTuple):
    decoded: DecodedRecords
    turns: Floats
    """For each record, its partition's greatest time up to its first row. They never fall, so the order holds."""


class TimeMerge:
    """A record waits while another partition has unread input that may be older, and never for one that has none."""

    def __init__(self, spec: Spec, most_waiting: int) -> None:
        self._spec, self._most_waiting = spec, most_waiting
        self._queues: dict[int, _Queue] = {}
        self._clocks: dict[int, Clock] = {}

    def has_room(self, partition: int) -> bool:
        queue = self._queues.get(partition)
        return queue is None or max(len(queue.turns), queue.decoded.edges.size) < self._most_waiting

    def first_offsets(self) -> dict[int, int]:
        """Of the records that wait."""
        return {partition: queue.decoded.records[0].offset for partition, queue in self._queues.items()}

    def add(self, decoded: DecodedRecords) -> None:
        start = 0
        for partition, run in groupby(decoded.records, attrgetter("partition")):
            part = decoded.part(start, start := start + len(list(run)))
            turns = self._turns(partition, part)
            if queue := self._queues.get(partition):
                part, turns = DecodedRecords.join([queue.decoded, part]), np.r_[queue.turns, turns]
            self._queues[partition] = _Queue(part, turns)

    def take(self, behind: list[int]) -> DecodedRecords:
        """The records whose turn has come, in order. The partitions that are `behind` have unread input."""
        limit = min((self._clocks.get(partition, NO_CLOCK).time for partition in behind), default=math.inf)
        parts, turns = [], [np.empty(0)]
        for partition, queue in sorted(self._queues.items()):
            count = int(queue.turns.searchsorted(limit, "right"))
            parts.append(queue.decoded.part(0, count))
            turns.append(queue.turns[:count])
            if count == len(queue.turns):
                del self._queues[partition]
            elif count:
                self._queues[partition] = _Queue(queue.decoded.part(count, len(queue.turns)), queue.turns[count:])
        return DecodedRecords.join(parts).ordered(np.argsort(np.concatenate(turns), kind="stable"))

    def _turns(self, partition: int, decoded: DecodedRecords) -> Floats:
        """A wild time that older ones follow does not count: it would keep them waiting until they were late."""
        rows, clock = decoded.edges, self._clocks.get(partition, NO_CLOCK)
        times = rows.column(TIME).copy()
        if wild := list(unbelievable_times(rows, clock, self._spec)):
            least_to_come = np.fmin.accumulate(times[::-1])[::-1]
            times[wild] = np.where(times[wild] > least_to_come[wild], np.nan, times[wild])
        self._clocks[partition] = clock.after(rows.with_columns({TIME: times}))
        ends, sizes = decoded.origins.ends, decoded.origins.sizes
        return running_clock(np.r_[clock.time, times], clock.time)[ends - sizes + (sizes > 0)]
