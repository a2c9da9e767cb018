# mypy: disable-error-code="has-type, no-any-return"
"""The calls that change a `ShortestPaths`, each from start to end in compiled code.

That makes a single event cheap, and decides where Ctrl-C can strike. After any exception the graph holds a whole number
of events, which are counted. Their deltas stay in the engine's log until a call has returned them.
"""

import logging
from contextlib import suppress
from typing import Any

import cython
from cython.cimports.cpython.exc import PyErr_CheckSignals
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.stdint import INT64_MAX
from cython.cimports.stream_sssp._edges.values import check_id, check_weight
from cython.cimports.stream_sssp._engine.runtime.lock import Lock
from cython.cimports.stream_sssp._engine.structures.collectors import LoggedDelta
from cython.cimports.stream_sssp._native import leaf_tuple

from stream_sssp._edges.builders import from_rows
from stream_sssp._edges.types import Edges
from stream_sssp._engine.runtime import lock

log = logging.getLogger(__name__)

_SLICE_SECONDS = cython.declare(cython.double, 0.05)  # Between two looks at waiting signals.
_FEW_DELTAS = cython.declare(cython.Py_ssize_t, 100)  # Wording more takes long enough for a signal to have come.


class Updater:
    """`delta` and `nearest_delta` are the tuple types of single events' results, where those are plain."""

    def __init__(self, stream: Any, delta: type, nearest_delta: type) -> None:
        self.delta, self.nearest_delta = delta, nearest_delta
        self.max_vertices, self.max_edges = stream.spec.max_vertices, stream.spec.max_edges
        self.is_plain, self.is_nearest = (
            not (stream.spec.routes or stream.spec.each or stream.spec.time),
            stream.spec.nearest,
        )
        self.lock: lock.Lock = Lock()
        self._bind(stream)

    def _bind(self, stream: Any) -> cython.int:
        self.stream: Any = stream
        self.feed = stream.feed
        self.team = self.feed.first.team
        return 0

    def finish(self) -> int:
        """Complete the last event's repair, if an exception cut it short. The caller holds the lock."""
        return self.feed.finish()

    def event(self, tail: Any, head: Any, weight: Any, changing: cython.bint) -> list[Any]:
        """Check and apply one event. With `changing`, an infinite weight deletes."""
        tail, head = check_id(tail), check_id(head)
        checked: cython.double = check_weight(weight, changing)
        self.lock.acquire()
        try:
            self.finish()
            if self.feed.table is not None or not self.is_plain:
                return list(self._batch(from_rows([(tail, head, checked)], changing), changing, False, False, False))
            if checked == INFINITY:
                self.stream.intake.ways.note_deletion(tail, head)
            if self.feed.ids.arrived + 2 > self.max_vertices or self.team.store.graph.arrived >= self.max_edges:
                self.stream.check_size(from_rows([(tail, head, checked)], changing), name_row=False)
            self.feed.begin_one(tail, head, checked, changing)
            self._run()
            deltas: list[Any] = self._deltas()
            self._hand_over(len(deltas))
            return deltas
        finally:
            self.lock.release()

    def _run(self) -> cython.int:
        try:
            self.feed.step(INT64_MAX, _SLICE_SECONDS)
            while self.feed.done < self.feed.size:
                PyErr_CheckSignals()
                self.feed.step(INT64_MAX, _SLICE_SECONDS)
        finally:
            self.feed.end()
        return 0

    def _deltas(self) -> list[Any]:
        deltas: list[Any] = [None] * self.team.log.size
        row: cython.int = 0
        t: object = self.feed.first_t
        at: cython.Py_ssize_t
        for at in range(self.team.log.size):
            change: LoggedDelta = self.team.log.items[at]
            if change.row != row:
                row, t = change.row, self.feed.first_t + change.row
            fields = t, self.feed.ids.name(change.vertex), change.distance
            if not self.is_nearest:
                deltas[at] = leaf_tuple(self.delta, (fields,))
            else:
                source: cython.int = change.source
                deltas[at] = self.nearest_delta(*fields, None if source < 0 else self.feed.ids.name(source))
        return deltas

    def batch(self, rows: Edges, changing: bool, coalesce: bool, replaces: bool = False, names_row: bool = True) -> Any:
        """Apply rows as they were read: all, or none if one is refused. Returns their `Deltas`."""
        self.lock.acquire()
        try:
            self.finish()
            return self._batch(rows, changing, coalesce, replaces, names_row)
        finally:
            self.lock.release()

    def _batch(
        self, rows: Any, changing: cython.bint, coalesce: cython.bint, replaces: cython.bint, names_row: cython.bint
    ) -> Any:
        self.feed.begin(self.stream.admit(rows, changing, replaces, names_row), changing, coalesce, replaces)
        self._run()
        deltas = self.stream.deltas(self.feed.read_deltas())
        for warning in self.stream.warnings():
            log.warning("%s", warning)
        self._hand_over(len(deltas))
        return deltas

    def _hand_over(self, count: cython.Py_ssize_t) -> cython.int:
        """Count the logged deltas as returned, once nothing more can fail."""
        compacted = None
        if not self.has_warned and self.team.only is not None and self.team.only.unused_because is not None:
            self.has_warned = True
            for warning in self.stream.warnings():
                log.warning("%s", warning)
        if self.feed.needs_compaction():
            with suppress(MemoryError):  # It is tried again after more deletions.
                compacted = self.stream.copy()
        if count > _FEW_DELTAS:
            PyErr_CheckSignals()
        if compacted is not None:
            self.feed.drop_deltas()
            compacted.tally.deltas, compacted.tally.cut_offs = self.feed.tally.deltas, self.feed.tally.cut_offs
            return self._bind(compacted)
        return self.feed.drop_deltas() if count else 0
