# mypy: disable-error-code="attr-defined, has-type, no-any-return"
"""Feeds batches of events to a graph's engines, and keeps the ids, the pairing and the counts level with them.

A batch is numbered and paired ahead of the engines, which may stop between any two events. `commit` counts the events
that all of them have applied, and `end` takes back the pairing of the rest. Neither runs any Python code once it has
begun to change things, so no signal handler can come between their steps.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY
from cython.cimports.stream_sssp._engine.live.driver import Driver
from cython.cimports.stream_sssp._engine.live.engine import ADDED, DELETED, IGNORED, RAISED, Engine
from cython.cimports.stream_sssp._engine.structures.changes import Change, ChangeLog
from cython.cimports.stream_sssp._engine.structures.ids import ARRIVED, Ids
from cython.cimports.stream_sssp._engine.structures.pairing import Pairing
from cython.cimports.stream_sssp._native import doubles, flags_of, ints

from stream_sssp._edges.types import Edges
from stream_sssp._engine.arrays import Arcs, Outcomes, Pairs
from stream_sssp._engine.live import driver

_PAIRED_AHEAD = cython.declare(cython.Py_ssize_t, 1 << 18)  # Rows at a time: some hundredths of a second.


class Tally:
    """A stream's counts, named as in `Stats`."""

    def __init__(self, earlier: Any = None) -> None:
        """Goes on from the counts of `earlier`."""
        self.events: int = 0
        self.deltas: int = 0
        self.deletions: int = 0
        self.cut_offs: int = 0
        for name in dir(Tally) if earlier is not None else ():
            if not name.startswith("_"):
                setattr(self, name, getattr(earlier, name))

    def count(self, outcome: cython.int, position: cython.int, jump: cython.int) -> cython.void:
        self.events += 1
        self.unchanged += outcome < ADDED
        self.ignored_rises += outcome == IGNORED
        self.rises += outcome == RAISED
        self.deletions += outcome == DELETED
        self.unpredicted += position < 0
        self.predicted += position >= 0
        if jump:
            self.jumps += 1
            self.jump_distance_total += jump
            self.jump_distance_max = max(self.jump_distance_max, jump)


class Feed:
    """Of the current batch's `size` rows, `done` are counted. Row 0 of the engines' logs is the event `first_t`."""

    def __init__(self, ids: Ids, pairing: Pairing | None, engines: list[Engine], tally: Tally) -> None:
        self.ids, self.pairing, self.tally, self.first = ids, pairing, tally, engines[0]
        self.drivers: list[driver.Driver] = [Driver(engine) for engine in engines]
        self.size: int = 0
        self.done: int = 0
        self.next_inspection: int = 0
        self.first_t: int = tally.events + 1

    def begin(self, edges: Edges, changing: bool, coalesce: bool) -> None:
        self.arcs: Arcs = self.ids.add_edges(edges, as_events=True)
        size = edges.size
        self.pairs: Pairs | None = None if self.pairing is None else Pairs(*np.empty((2, size), np.int32))
        self.outcomes: Outcomes = np.empty(size, np.uint8)
        for at, each in enumerate(self.drivers):
            outcomes = np.empty(size, np.uint8) if at else self.outcomes
            each.start(self.arcs, self.pairs, outcomes, self.ids.size, changing, coalesce, self.next_row())
        self.edges, self.size, self.paired, self.done = edges, size, 0, 0

    def next_row(self) -> cython.Py_ssize_t:
        """The row in the logs of the next event. They start again at 0 unless an exception has left deltas there."""
        if not self.first.log.size:
            self.first_t = self.tally.events + 1
        return self.tally.events + 1 - self.first_t

    def pair_ahead(self) -> int:
        """Returns the row up to which the engines may run."""
        at: cython.Py_ssize_t = self.paired
        end: cython.Py_ssize_t = min(self.done + _PAIRED_AHEAD, self.size)
        if self.pairing is not None and self.pairs is not None and at < end:
            tails, heads = ints(self.arcs[0], self.size), ints(self.arcs[1], self.size)
            weights = doubles(self.arcs[2], self.size)
            positions, jumps = ints(self.pairs[0], self.size), ints(self.pairs[1], self.size)
            with cython.nogil:
                self.pairing.pair_rows(tails + at, heads + at, weights + at, positions + at, jumps + at, end - at)
        self.paired = end
        return end

    def commit(self) -> int:
        """Count the rows that every engine has applied."""
        end: cython.Py_ssize_t = min([each.cursor for each in self.drivers])
        if not self.size or end == self.done:
            return 0
        tails, heads = ints(self.arcs[0], self.size), ints(self.arcs[1], self.size)
        outcomes = flags_of(self.outcomes, self.size)
        positions: cython.p_int = cython.NULL if self.pairs is None else ints(self.pairs[0], self.size)
        jumps: cython.p_int = cython.NULL if self.pairs is None else ints(self.pairs[1], self.size)
        tail_ids, head_ids = self.edges.tails, self.edges.heads
        may_be_text: cython.bint = tail_ids.dtype.hasobject or head_ids.dtype.hasobject
        row: cython.Py_ssize_t
        for row in range(self.done, end):
            if outcomes[row] == ADDED or outcomes[row] == DELETED:
                text_tail: cython.bint = may_be_text and type(tail_ids[row]) is str
                text_head: cython.bint = may_be_text and type(head_ids[row]) is str
                self.note_ends(outcomes[row], tails[row], heads[row], text_tail, text_head)
            if positions == cython.NULL:
                self.tally.count(outcomes[row], -1, 0)
            else:
                self.tally.count(outcomes[row], positions[row], jumps[row])
            self.done = row + 1
        return 0

    def note_ends(
        self, outcome: cython.int, tail: cython.int, head: cython.int, text_tail: cython.bint, text_head: cython.bint
    ) -> cython.void:
        """A vertex arrives with its first edge, and departs with its last."""
        if outcome == ADDED:
            if not self.ids.kinds[tail] & self.ids.kinds[head] & ARRIVED:
                self.ids.arrive(tail, text_tail)
                self.ids.arrive(head, text_head)
        elif outcome == DELETED:
            if self.first.is_isolated(tail):
                self.ids.depart(tail)
            if self.first.is_isolated(head):
                self.ids.depart(head)

    def count_deltas(self, log: ChangeLog, count: cython.Py_ssize_t) -> int:
        """The first `count` deltas of a log have been handed on."""
        change: cython.pointer[Change]
        if self.tally.rises or self.tally.deletions:
            for change in log.items[:count]:
                self.tally.cut_offs += change.distance == INFINITY
        self.tally.deltas += count
        log.drop(count)
        return 0

    def end(self) -> int:
        """Count what was applied, and let go of the batch. With several engines, they must be level."""
        self.commit()
        position: cython.int
        if self.size and self.pairing is not None and self.pairs is not None:
            for position in ints(self.pairs[0], self.size)[self.done : self.paired]:
                if position >= 0:
                    self.pairing.unpair(position)
        self.size = self.done = self.paired = 0
        self.edges = self.arcs = self.pairs = self.outcomes = None  # type: ignore[assignment]
        each: Driver
        for each in self.drivers:
            each.arrays = ()
        return 0
