# mypy: disable-error-code="no-any-return"
"""Takes a group through a batch of events, without the GIL, and stops between two when asked to."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY
from cython.cimports.stream_sssp._engine.feeding.group import EngineGroup
from cython.cimports.stream_sssp._engine.feeding.refresh import write_weights
from cython.cimports.stream_sssp._engine.feeding.rows import Rows
from cython.cimports.stream_sssp._engine.links.changes import (
    ADDS_SOURCE,
    ENDS_EVENT,
    KEEPS_LIGHTER,
    MAY_STOP,
    REMOVES_SOURCE,
    SETTLES,
)
from cython.cimports.stream_sssp._engine.live.engine import Engine
from cython.cimports.stream_sssp._engine.runtime.interrupts import check_stop, clock, postpone_poll
from cython.cimports.stream_sssp._engine.structures.graph import Arc, Label, Node, fetch_around
from cython.cimports.stream_sssp._engine.structures.graph_store import MOVED_SOURCE, REPEATED
from cython.cimports.stream_sssp._engine.structures.label_table import label_of
from cython.cimports.stream_sssp._native import FAR, NEAR, doubles, flags_of, ints, prefetch

from stream_sssp._engine.arrays import Arcs, Pairs

_CLOCK_WORK = cython.declare(cython.longlong, 1 << 14)  # Between two looks at the clock: under a millisecond's worth.
_LOOK_SECONDS = 0.01  # Between two looks at signals and limits, while a whole sequence runs.
NO_LIMIT = 1 << 62
SIGNAL_SECONDS = 0.05  # Between two looks at waiting signals, while a call of the library runs.


class Driver:
    """The rows before `cursor` are in the store, also after an exception. The group must then settle first."""

    def __init__(self, group: EngineGroup) -> None:
        self.group: Any = group
        self.store = self.group.store
        self.cursor: int = 0

    def start(self, rows: cython.pointer[Rows]) -> cython.void:
        self.rows, self.cursor, self.events, self.removed = rows[0], 0, 0, 0
        self.group.set_most_pending(False)

    def run(self, end: cython.Py_ssize_t, most_deltas: cython.Py_ssize_t, seconds: cython.double) -> int:
        """Go on to the row `end`, or until the log holds `most_deltas`, or `seconds` have passed."""
        with cython.nogil:
            self._run(end, most_deltas, seconds)
        return 0

    def _run(self, end: cython.Py_ssize_t, most_deltas: cython.Py_ssize_t, seconds: cython.double) -> cython.int:
        rows: cython.pointer[Rows] = cython.address(self.rows)
        next_look: cython.longlong = self.group.work + self.cursor + _CLOCK_WORK
        deadline: cython.double = 0
        position: cython.int = -1
        jump: cython.int = 0
        tag: cython.int = -1
        if rows.count > 1:
            postpone_poll()
            deadline = clock() + seconds
        if rows.vertices > self.group.vertices:
            self.group.grow(rows.vertices)
        if self.removed < rows.gone_count:
            self._remove_gone()
        marks: cython.int = ENDS_EVENT | SETTLES | MAY_STOP
        if rows.marks != cython.NULL and self.cursor:
            marks = rows.marks[self.cursor - 1]
        while self.cursor < end and (self.group.log.size < most_deltas or not marks & MAY_STOP):
            if rows.slots != cython.NULL and self.store.has_risen:
                self._write_weights(end - 1)
            row: cython.Py_ssize_t = self.cursor
            if row + FAR < rows.count:
                self._fetch_rows(row)
            if rows.positions != cython.NULL:
                position, jump = rows.positions[row], rows.jumps[row]
            if rows.marks != cython.NULL:
                marks, tag = rows.marks[row], -1 if rows.tags == cython.NULL else rows.tags[row]
            if marks & (ADDS_SOURCE | REMOVES_SOURCE):
                with cython.gil:
                    has_moved: cython.bint = self.group.move_source(rows.tails[row], marks & ADDS_SOURCE != 0)
                rows.outcomes[row] = MOVED_SOURCE if has_moved else REPEATED
            else:
                changing: cython.bint = rows.changing and not marks & KEEPS_LIGHTER
                rows.outcomes[row] = self.store.apply(
                    rows.tails[row], rows.heads[row], rows.weights[row], tag, position, jump, changing
                )
            self.cursor += 1
            self.events += marks & ENDS_EVENT
            is_due: cython.bint = (marks & SETTLES and not rows.coalesce) or self.cursor == rows.count
            if is_due and (self.store.pending_count or self.store.is_changed):
                self.group.settle(rows.first + self.events - 1)
            if self.group.work + row > next_look and marks & MAY_STOP:
                next_look = self.group.work + row + _CLOCK_WORK
                if clock() > deadline:
                    break
        return 0

    def _remove_gone(self) -> cython.int:
        while self.removed < self.rows.gone_count:
            ends: cython.p_int = self.rows.gone + 2 * self.removed
            self.store.apply(ends[0], ends[1], INFINITY, -1, -1, 0, True)
            self.removed += 1
        return 0

    def _write_weights(self, end: cython.Py_ssize_t) -> cython.void:
        start: cython.Py_ssize_t = self.cursor
        row: cython.Py_ssize_t
        self.cursor = write_weights(self.store, cython.address(self.rows), start, end)
        if self.rows.marks == cython.NULL:
            self.events += self.cursor - start
        else:
            for row in range(start, self.cursor):
                self.events += self.rows.marks[row] & ENDS_EVENT

    def _fetch_rows(self, row: cython.Py_ssize_t) -> cython.void:
        """Fetch what later rows will use, in two stages: their ends, and then the arcs that they search or relax."""
        nodes: cython.pointer[Node] = self.store.graph.nodes
        arcs: cython.pointer[Arc] = self.store.graph.arcs
        tail: cython.int = self.rows.tails[row + NEAR]
        head: cython.int = self.rows.heads[row + NEAR]
        prefetch(nodes + self.rows.tails[row + FAR])
        prefetch(nodes + self.rows.heads[row + FAR])
        if tail < 0:
            return
        node: cython.pointer[Node] = nodes + tail
        prefetch(arcs + node.first)
        prefetch(arcs + node.first + node.degree // 2)
        prefetch(arcs + node.first + node.degree)
        if self.store.mirror is not None:
            prefetch(self.store.mirror.nodes + self.rows.heads[row + FAR])
            prefetch(self.store.mirror.arcs + self.store.mirror.nodes[head].first)
        if self.rows.coalesce:
            return
        if self.group.only is None:
            self.group.fetch(self.rows.tails + row, self.rows.heads + row)
            return
        label: cython.pointer[Label] = label_of(self.group.only.table, head)
        may_lift: cython.bint = self.store.has_risen and label.parent == tail
        if not may_lift and label_of(self.group.only.table, tail).value + self.rows.weights[row + NEAR] >= label.value:
            return
        prefetch(arcs + nodes[head].first)
        prefetch(arcs + nodes[head].first + nodes[head].degree // 2)
        if self.store.walks_roads:
            fetch_around(nodes + head, arcs)
            if self.store.has_risen and not self.store.undirected:
                fetch_around(self.store.mirror.nodes + head, self.store.mirror.arcs)


def run_whole(engine: Engine, arcs: Arcs, pairs: Pairs | None, most_work: float) -> bool:
    """Insert a sequence event by event. Returns False, part of the way through, once that has passed `most_work`."""
    count: cython.Py_ssize_t = arcs.size
    outcomes = np.empty(count, np.uint8)
    driver: Driver = Driver(EngineGroup(engine.store, engine.log, [engine]))
    rows: cython.pointer[Rows] = cython.address(driver.rows)
    rows.tails, rows.heads, rows.weights = (
        ints(arcs.tails, count),
        ints(arcs.heads, count),
        doubles(arcs.weights, count),
    )
    if pairs is not None:
        rows.positions, rows.jumps = ints(pairs.positions, count), ints(pairs.jumps, count)
    rows.outcomes, rows.count = flags_of(outcomes, count), count
    while driver.cursor < count and engine.work <= most_work:
        driver.run(count, NO_LIMIT, _LOOK_SECONDS)
        check_stop()
    return bool(engine.work <= most_work)
