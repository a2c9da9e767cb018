"""The calls that change a `ShortestPaths`, each from start to end in compiled code.

That makes a single event cheap, and decides where Ctrl-C can strike. After any exception the graph holds a whole number
of events, which are counted. Their deltas stay in the engine's log until a call has returned them.
"""

from contextlib import suppress
from typing import Any

import cython
from cython.cimports.cpython.exc import PyErr_CheckSignals
from cython.cimports.stream_sssp._edges.values import check_id, check_weight
from cython.cimports.stream_sssp._engine.live.engine import ADDED, REPEATED, Event
from cython.cimports.stream_sssp._engine.structures.changes import Change
from cython.cimports.stream_sssp._engine.structures.lock import Lock
from cython.cimports.stream_sssp._native import leaf_tuple

from stream_sssp._edges.builders import from_rows
from stream_sssp._edges.types import Edges
from stream_sssp._engine.live.driver import NO_LIMIT
from stream_sssp._engine.structures import lock

_SLICE_SECONDS = 0.05  # Between two looks at waiting signals.
_FEW_DELTAS = cython.declare(cython.Py_ssize_t, 100)  # Wording more takes long enough for a signal to have come.


class Calls:
    """`stream` has one engine. `delta` and `nearest_delta` are the tuple types of the results."""

    def __init__(self, stream: Any, delta: type, nearest_delta: type) -> None:
        self.delta, self.nearest_delta = delta, nearest_delta
        self.max_vertices, self.max_edges = stream.spec.max_vertices, stream.spec.max_edges
        self.reverse = stream.spec.reverse
        self.lock: lock.Lock = Lock()
        self._bind(stream)

    def _bind(self, stream: Any) -> cython.int:
        self.stream: Any = stream
        self.feed = stream.feed
        self.engine = self.feed.first
        return 0

    def finish(self) -> int:
        """Complete the last event's repair, if an exception cut it short. The caller holds the lock."""
        if not self.engine.unsettled:
            return 0
        self.feed.first_t = min(self.feed.first_t, self.feed.tally.events)
        row: cython.int = self.feed.tally.events - self.feed.first_t
        try:
            with cython.nogil:
                self.engine.settle(row)
        except BaseException as error:
            self.engine.abort()
            if isinstance(error, MemoryError):
                raise MemoryError("there is too little memory to bring the distances up to date") from None
            raise
        return 0

    def event(self, tail: Any, head: Any, weight: Any, changing: cython.bint) -> list[Any]:
        """Check and apply one event. With `changing`, an infinite weight deletes."""
        tail, head = check_id(tail), check_id(head)
        checked: cython.double = check_weight(weight, changing)
        self.lock.acquire()
        try:
            self.finish()
            if self.feed.ids.arrived + 2 > self.max_vertices or self.engine.graph.arrived >= self.max_edges:
                self.stream.check_size(from_rows([(tail, head, checked)], changing), name_row=False)
            if self.reverse:
                tail, head = head, tail
            self._apply(tail, head, checked, changing)
            deltas: list[Any] = self._deltas()
            self._hand_over()
            return deltas
        finally:
            self.lock.release()

    def _apply(self, tail: Any, head: Any, weight: cython.double, changing: cython.bint) -> cython.int:
        event: Event = Event(weight, 0, 0, -1, 0)
        self.feed.ids.add_ends(tail, head, weight, cython.address(event.tail), cython.address(event.head))
        if self.feed.ids.size > self.engine.graph.vertices:
            self.engine.grow(self.feed.ids.size)
        if self.feed.pairing is not None:
            event.position = self.feed.pairing.pair(event.tail, event.head, weight)
            event.jump = self.feed.pairing.jump
        row: cython.int = self.feed.next_row()
        applied: Event = event
        is_applied: cython.bint = True
        self.engine.batch, self.engine.outcome = 1, REPEATED
        try:
            with cython.nogil:
                self.engine.apply(cython.address(applied), changing)
                if self.engine.unsettled:
                    self.engine.settle(row)
        except BaseException:
            is_applied = self.engine.outcome >= ADDED
            self.engine.abort()
            raise
        finally:
            if is_applied:
                self.feed.note_ends(self.engine.outcome, event.tail, event.head, type(tail) is str, type(head) is str)
                self.feed.tally.count(self.engine.outcome, event.position, event.jump)
            elif event.position >= 0:
                self.feed.pairing.unpair(event.position)
        return 0

    def _deltas(self) -> list[Any]:
        deltas: list[Any] = [None] * self.engine.log.size
        row: cython.int = -1
        t: object = None
        at: cython.Py_ssize_t
        for at in range(self.engine.log.size):
            change: Change = self.engine.log.items[at]
            if change.row != row:
                row, t = change.row, self.feed.first_t + change.row
            fields = t, self.feed.ids.name(change.vertex), change.distance
            if self.engine.nearest is None:
                deltas[at] = leaf_tuple(self.delta, (fields,))
            else:
                source: cython.int = self.engine.log.sources[at]
                deltas[at] = self.nearest_delta(*fields, None if source < 0 else self.feed.ids.name(source))
        return deltas

    def batch(self, edges: Edges, changing: bool, coalesce: bool) -> Any:
        """Apply checked edges. Returns their `Deltas`."""
        self.lock.acquire()
        try:
            self.finish()
            self.stream.check_size(edges)
            self.feed.begin(edges.reversed() if self.reverse else edges, changing, coalesce)
            try:
                while self.feed.done < self.feed.size:
                    self.feed.drivers[0].run(self.feed.pair_ahead(), NO_LIMIT, _SLICE_SECONDS)
                    self.feed.commit()
                    PyErr_CheckSignals()
            finally:
                self.feed.end()
            deltas = self.stream.deltas(self.engine.log.read(self.engine.log.size, self.feed.first_t))
            self._hand_over()
            return deltas
        finally:
            self.lock.release()

    def _hand_over(self) -> cython.int:
        """Count the logged deltas as returned, once nothing more can fail."""
        compacted = None
        if self.feed.tally.deletions >= self.feed.next_inspection:
            with suppress(MemoryError):  # It is tried again after more deletions.
                compacted = self.stream.compacted()
        if self.engine.log.size > _FEW_DELTAS:
            PyErr_CheckSignals()
        if compacted is not None:
            compacted.feed.count_deltas(self.engine.log, self.engine.log.size)
            return self._bind(compacted)
        return self.feed.count_deltas(self.engine.log, self.engine.log.size) if self.engine.log.size else 0
