# mypy: disable-error-code="attr-defined, has-type, no-any-return, untyped-decorator"
"""The one way in which events reach a graph's engines. It keeps the ids, the pairing and the counts level with them.

A caller begins a batch or a single event, runs it, and ends it. The rows are numbered and paired ahead
of the engines, which may stop between any two. A step counts the events that all of them have applied, and `end` takes
back the pairing of the rest. Neither runs any Python code while it counts, so no signal handler can come between.
"""

from operator import methodcaller
from typing import Any

import cython
import numpy as np
from cython.cimports.cpython.exc import PyErr_CheckSignals
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.stdint import INT64_MAX
from cython.cimports.libc.string import memcpy
from cython.cimports.stream_sssp._engine.feeding.driver import Driver
from cython.cimports.stream_sssp._engine.feeding.refresh import compare
from cython.cimports.stream_sssp._engine.feeding.rows import Rows
from cython.cimports.stream_sssp._engine.feeding.tally import CHUNK
from cython.cimports.stream_sssp._engine.links.changes import (
    ADDS_SOURCE,
    ENDS_EVENT,
    MAY_STOP,
    REMOVES_SOURCE,
    ArcChanges,
)
from cython.cimports.stream_sssp._engine.links.row_rules import RowColumns, RowRules
from cython.cimports.stream_sssp._engine.structures.collectors import DeltaLog, LoggedDelta
from cython.cimports.stream_sssp._engine.structures.graph_store import (
    ADDED,
    DELETED,
    MOVED_SOURCE,
)
from cython.cimports.stream_sssp._engine.structures.ids import ARRIVED, Ids
from cython.cimports.stream_sssp._engine.structures.pairing import Pairing
from cython.cimports.stream_sssp._native import doubles, flags_of, ints

from stream_sssp._edges.row_columns import IN_TICK
from stream_sssp._edges.types import Edges
from stream_sssp._engine.arrays import Arcs, Effects, Indexes, NumberedDeltas, Pairs
from stream_sssp._engine.feeding import driver
from stream_sssp._engine.feeding.compaction import CompactionTrigger
from stream_sssp._engine.feeding.marks import as_replacement, marked
from stream_sssp._engine.links import table
from stream_sssp._engine.links.one_way import events_of, part_for_table
from stream_sssp._engine.links.purpose import Purpose
from stream_sssp._engine.runtime.threads import side_by_side
from stream_sssp._engine.structures.row_order import RowOrder, large_batch

_UPDATING = cython.declare(cython.int, Purpose.UPDATING)
_REPLACING = cython.declare(cython.int, Purpose.REPLACING)
_PAIRED_AHEAD = cython.declare(cython.Py_ssize_t, 1 << 18)  # Rows at a time: some hundredths of a second.
_THREADED_ROWS = cython.declare(cython.Py_ssize_t, 64)  # Fewer are seldom worth waking other threads for.


@cython.cfunc
def _slots(column: Indexes) -> cython.p_uint:
    return cython.cast(cython.p_uint, ints(column, len(column)))


class EventRunner:
    """Of the current batch's `size` arcs, `done` are in every engine, and their `counted` events in the tally.

    Row 0 of the engines' logs is the event `first_t`. Until the `table` holds the edges, each arc is an event.
    """

    def __init__(
        self,
        ids: Ids,
        pairing: Pairing | None,
        groups: list[Any],
        sources: list[int],
        tally: Any,
        reverse: bool,
        details: tuple[Any, ...],
        links: table.LinkTable,
    ) -> None:
        self.ids, self.pairing, self.tally, self.reverse, self.details = ids, pairing, tally, reverse, details
        self.drivers: list[driver.Driver] = [Driver(group) for group in groups]
        self.sources: dict[int, None] = dict.fromkeys(sources)
        self.first = self.drivers[0]
        self.store: Any = self.first.store
        self.graph: Any = self.store.graph
        self.order = RowOrder(len(groups), 1 + self.store.undirected)
        self.gone: Any = None
        self.tail_ids: Any = None
        self.head_ids: Any = None
        self.size: int = 0
        self.done: int = 0
        self.counted: int = 0
        self.table: table.LinkTable = links
        self.rules = RowRules(links)
        self.changes: Any = None
        self.unbegun: Any = None
        self.events: Any = None
        self.row_ends: Any = None
        self.clocks: Any = None
        self.first_t: int = tally.events + 1
        self.compaction = CompactionTrigger(self.store, links, pairing)
        self.next_inspection = links.discards + self.compaction.removals_between_inspections()

    def begin(self, rows: Edges, changing: bool, coalesce: bool, replaces: bool = False) -> None:
        """With `replaces`, the edges that no row names go.

        Afterwards, `row_ends` counts the events up to each row's end, unless each row is one event. `events` has them
        under their ids, unless the table holds the edges.
        """
        rows = rows.reversed() if self.reverse else rows
        purpose = _REPLACING if replaces else _UPDATING
        if self.table.holds_edges:
            is_large = self._is_refresh(rows, True, coalesce)
            self._begin_changes(self.rules.apply(rows, purpose), coalesce)
            if is_large:
                self.order.place(self.changes.pair_keys())
                self._use_order()
            return
        way_weights = part = None
        if rows.columns or replaces or self.table.ways.is_used:
            part = part_for_table(self.table, rows, purpose)
        if part is not None:
            way_weights = self.rules.apply(part, purpose, part is rows).way_weights
            # The table remembers these rows now, so even an exception must not keep them from the engines.
            if changing:
                self.unbegun = rows, way_weights, changing, coalesce, replaces
        self._begin_one_way(rows, way_weights, changing, coalesce, replaces)

    def _is_refresh(self, rows: Edges, changing: bool, coalesce: bool) -> bool:
        """Whether the rows are applied together, and are so many that their order is worth remembering."""
        return changing and (coalesce or IN_TICK in rows.columns) and rows.size >= large_batch(self.graph.arc_count)

    def _begin_one_way(self, rows: Edges, way_weights: Any, changing: bool, coalesce: bool, replaces: bool) -> None:
        events = events_of(rows, way_weights)
        edges = events.edges
        count: cython.Py_ssize_t = edges.size
        is_large = self._is_refresh(edges, changing, coalesce)
        self.events = edges.reversed() if self.reverse else edges
        self.row_ends = events.row_ends(rows.size)
        arcs = self.order.number(edges, self.ids) if is_large or replaces else self.ids.add_edges(edges, as_events=True)
        arcs, marks = marked(edges, arcs, self.ids)
        self._point_at(arcs, marks)
        gone: Any = None
        if replaces:
            numbered: Rows = self.rows
            numbered.slots = _slots(self.order.slots[0])
            gone, repeated, absent = compare(self.store, cython.address(numbered))
            arcs, marks = as_replacement(arcs, marks, repeated, absent, self.store.undirected)
            self._point_at(arcs, marks)
        self._allocate(arcs.size, (arcs, marks))
        if edges.tails.dtype.hasobject or edges.heads.dtype.hasobject:
            self.tail_ids, self.head_ids = edges.tails, edges.heads
        self._start(arcs.size, changing, coalesce)
        self.must_finish, self.unbegun = replaces or self.unbegun is not None, None
        each: Driver
        for each in self.drivers if replaces else ():
            each.rows.gone, each.rows.gone_count = ints(gone, len(gone)), len(gone) // 2
        self.gone = gone
        if count and (is_large or replaces):
            self._use_order()

    def _point_at(self, arcs: Arcs, marks: Any) -> None:
        count: cython.Py_ssize_t = arcs.size
        self.rows.tails, self.rows.heads = ints(arcs.tails, count), ints(arcs.heads, count)
        self.rows.weights, self.rows.count = doubles(arcs.weights, count), count
        self.rows.marks = cython.NULL if marks is None else flags_of(marks, count)

    def _use_order(self) -> None:
        each: Driver
        for each, slots in zip(self.drivers, self.order.slots, strict=True):
            each.rows.slots = _slots(slots)
            each.group.set_most_pending(True)
        self.tally.refreshed_rows += self.size
        self.tally.expected_rows += self.order.expected
        self.store.orders_learned += 2 * self.order.expected < self.size

    def _begin_changes(self, out: ArcChanges, coalesce: cython.bint) -> cython.int:
        """The table has taken the rows already, so from here on the batch must be finished."""
        self.changes, self.row_ends, self.must_finish = out, out.row_ends, True
        self.rows.tails, self.rows.heads, self.rows.weights = out.tails, out.heads, out.weights
        self.rows.marks, self.rows.tags = out.marks, out.tags if out.has_tags else cython.NULL
        self.rows.outcomes, self.rows.positions, self.rows.jumps = out.arc_outcomes, cython.NULL, cython.NULL
        if self.pairing is not None:
            self.rows.positions, self.rows.jumps = out.positions, out.jumps
        earlier, first_t = self.clocks, self.first_t
        self._start(out.size, True, coalesce)
        self.clocks, self.expiries = out.clocks, 0
        if out.clocks is not None and self.rows.first:
            before = np.full(self.rows.first, -INFINITY) if earlier is None or first_t != self.first_t else earlier
            self.clocks = np.concatenate([before[: self.rows.first], out.clocks])
        if out.error is not None:
            raise out.error
        return 0

    def _allocate(self, count: cython.Py_ssize_t, held: Any) -> None:
        outcomes = np.empty(count, np.uint8)
        pairs = None if self.pairing is None else np.empty((2, count), np.int32)
        self.arrays: Any = outcomes, pairs, held
        self.rows.outcomes = flags_of(outcomes, count)
        if pairs is not None:
            self.rows.positions, self.rows.jumps = ints(pairs[0], count), ints(pairs[1], count)

    def begin_one(self, tail: Any, head: Any, weight: cython.double, changing: cython.bint) -> cython.int:
        """As `begin`, for one checked edge, while the table holds no edges. It spares the cost of arrays."""
        if self.reverse:
            tail, head = head, tail
        self.event.weight, self.rows.marks = weight, cython.NULL
        self.rows.tails, self.rows.heads = cython.address(self.event.tail), cython.address(self.event.head)
        self.rows.weights, self.rows.outcomes = cython.address(self.event.weight), cython.address(self.outcome)
        self.ids.add_ends(tail, head, weight, self.rows.tails, self.rows.heads)
        if weight == INFINITY:
            self.table.ways.delete_one_way(self.event.tail, self.event.head)
        if self.pairing is not None:
            self.rows.positions, self.rows.jumps = cython.address(self.event.position), cython.address(self.event.jump)
        if type(tail) is str or type(head) is str:
            self.tail_ids, self.head_ids = (tail,), (head,)
        return self._start(1, changing, False)

    def begin_row(self, row: cython.pointer[RowColumns]) -> cython.int:
        """The same for one numbered row that is one event, where the table holds the edges and the logs are empty."""
        is_timed: cython.bint = self.table.times != cython.NULL
        if self.single_changes is None or is_timed != (self.single_changes.clocks is not None):
            self.single_changes = ArcChanges(1, is_timed, self.table.ids is not None)
        try:
            self.rules.apply_columns(row, 1, self.single_changes, _UPDATING)
        finally:
            if self.single_changes.events:
                self._begin_changes(self.single_changes, False)
        return 0

    def begin_moves(self, added: Indexes, removed: Indexes) -> None:
        """Change the sources without an event, as a restart does. The deltas come under the latest event."""
        vertices = np.r_[removed, added].astype(np.int32)
        count: cython.Py_ssize_t = len(vertices)
        marks = np.repeat(np.array([REMOVES_SOURCE, ADDS_SOURCE], np.uint8), [len(removed), len(added)])
        weights = np.zeros(count)
        self.rows.tails = self.rows.heads = ints(vertices, count)
        self.rows.weights, self.rows.marks, self.rows.tags = (
            doubles(weights, count),
            flags_of(marks, count),
            cython.NULL,
        )
        self._allocate(count, (vertices, marks, weights))
        self._start(count, True, True)
        self.clocks = np.array([self.table.clock]) if self.table.time_kind else None

    def _start(self, count: cython.Py_ssize_t, changing: cython.bint, coalesce: cython.bint) -> cython.int:
        each: Driver
        if not self.has_logged_deltas():  # Otherwise an exception has left them there, and their rows stay.
            self.first_t = self.tally.events + 1
        self.rows.first = self.tally.events + 1 - self.first_t
        self.rows.count, self.rows.vertices = count, self.ids.size
        self.rows.changing, self.rows.coalesce = changing, coalesce
        self.event_outcomes = self.rows.outcomes if self.changes is None else self.changes.outcomes
        for each in self.drivers:
            each.start(cython.address(self.rows))
        self.size, self.paired, self.done, self.counted = count, 0, 0, 0
        return 0

    def run(self, most_deltas: cython.Py_ssize_t, seconds: cython.double, may_pause: cython.bint) -> int:
        """Apply the rest of the batch, and look for signals after about so many deltas or seconds.

        With `may_pause`, it returns there too, as soon as the engines stand between two rows and two ticks.
        """
        start: cython.Py_ssize_t = self.done
        self._step(most_deltas, seconds)
        while self.done < self.size and not (may_pause and self.done > start and self._may_stop()):
            PyErr_CheckSignals()
            self._step(most_deltas, seconds)
        return 0

    def _step(self, most_deltas: cython.Py_ssize_t, seconds: cython.double) -> cython.int:
        """Let each engine go on, until about its share of so many deltas or seconds. Some may get ahead of others."""
        at: cython.Py_ssize_t = self.paired
        end: cython.Py_ssize_t = min(self.done + _PAIRED_AHEAD, self.size)
        if self.pairing is not None and at < end:
            with cython.nogil:
                self.pairing.pair_rows(
                    self.rows.tails + at,
                    self.rows.heads + at,
                    self.rows.weights + at,
                    self.rows.positions + at,
                    self.rows.jumps + at,
                    end - at,
                )
        self.paired = end
        count: cython.Py_ssize_t = len(self.drivers)
        most_deltas, seconds = max(most_deltas // count, 1), seconds / count
        each: Driver
        if count > 1 and end - self.done >= _THREADED_ROWS:
            side_by_side(methodcaller("run", end, most_deltas, seconds), self.drivers)
        else:
            for each in self.drivers:
                each.run(end, most_deltas, seconds)
        return self._commit()

    def _commit(self) -> cython.int:
        """Count the rows that every engine has applied."""
        end: cython.Py_ssize_t = self.size
        each: Driver
        for each in self.drivers:
            end = min(end, each.cursor)
        row: cython.Py_ssize_t
        first: cython.Py_ssize_t = self.counted
        start: cython.Py_ssize_t = self.done
        while start < end:
            if start + CHUNK <= end and self.pairing is None and self._is_quiet(start):
                self.counted += CHUNK
            else:
                for row in range(start, min(start + CHUNK, end)):
                    self._commit_row(row)
            start += CHUNK
        self.tally.count(self.event_outcomes + first, self.counted - first)
        if self.gone is not None and end == self.size:
            ends: cython.p_int = self.first.rows.gone
            for row in range(self.first.rows.gone_count):
                self._note_deletion(ends[2 * row], ends[2 * row + 1])
            self.gone = None
        self.done = end
        if self.changes is not None and self.changes.expiry_counts != cython.NULL:
            self.tally.expired += self.changes.expiry_counts[self.counted] - self.expiries
            self.expiries = self.changes.expiry_counts[self.counted]
        return 0

    def _is_quiet(self, start: cython.Py_ssize_t) -> cython.bint:
        """Whether each row of a chunk is a whole event, in which no edge or source came or went. It is vectorized."""
        outcomes: cython.p_uchar = self.rows.outcomes + start
        moves: cython.uchar = 0
        ends: cython.uchar = ENDS_EVENT
        at: cython.int
        for at in range(CHUNK):
            moves |= (outcomes[at] == ADDED) | (outcomes[at] == DELETED) | (outcomes[at] == MOVED_SOURCE)
        if self.rows.marks != cython.NULL:
            for at in range(CHUNK):
                ends &= self.rows.marks[start + at]
        return ends and not moves

    def _commit_row(self, row: cython.Py_ssize_t) -> cython.int:
        self._note_ends(row)
        if self.rows.marks == cython.NULL or self.rows.marks[row] & ENDS_EVENT:
            self.counted += 1
            if self.pairing is not None:
                self.tally.count_pair(self.rows.positions[row], self.rows.jumps[row])
        return 0

    def _may_stop(self) -> cython.bint:
        """Whether the engines stand between two rows of the input, and two ticks."""
        if self.rows.marks == cython.NULL or self.done in (0, self.size):
            return True
        return self.rows.marks[self.done - 1] & MAY_STOP != 0

    def has_room(
        self,
        rows: cython.Py_ssize_t,
        new_links: cython.Py_ssize_t,
        max_vertices: cython.Py_ssize_t,
        max_edges: cython.Py_ssize_t,
    ) -> bool:
        """Whether rows that make at most so many links keep within these limits, even if all the map's come back."""
        returning: cython.Py_ssize_t = self.table.mapped if self.table.span < INFINITY else 0
        vertices: cython.Py_ssize_t = min(self.ids.arrived + 2 * (returning + rows), self.ids.size + 2 * new_links)
        edges: cython.Py_ssize_t = self.store.edge_count()
        if self.table.holds_edges:
            edges = min(self.table.index.present + returning, self.table.index.size)
        return vertices <= max_vertices and edges + new_links <= max_edges

    def may_need_compaction(self) -> cython.bint:
        return self.removals + self.table.discards >= self.next_inspection

    def needs_compaction(self) -> bool:
        """Whether what has been removed holds so much memory that the graph should be built anew."""
        if not self.may_need_compaction():
            return False
        self.next_inspection = self.removals + self.table.discards + self.compaction.removals_between_inspections()
        return self.compaction.is_due()

    def _move_source(self, row: cython.Py_ssize_t) -> cython.int:
        vertex: cython.int = self.rows.tails[row]
        if self.rows.marks[row] & ADDS_SOURCE:
            self.sources[vertex] = None
            self.ids.add_source(self.ids.name(vertex))
        else:
            del self.sources[vertex]
            self.ids.drop_source(vertex)
            self.removals += 1
            if self.store.is_isolated(vertex):
                self.ids.depart(vertex)
        if self.changes is not None:
            self.event_outcomes[self.counted] = MOVED_SOURCE
        return 0

    def _note_ends(self, row: cython.Py_ssize_t) -> cython.int:
        """A vertex arrives with its first edge, and departs with its last, unless it is a source."""
        tail: cython.int = self.rows.tails[row]
        head: cython.int = self.rows.heads[row]
        if self.rows.outcomes[row] == ADDED:
            if self.changes is not None:
                self.ids.arrive_as_added(tail)
                self.ids.arrive_as_added(head)
            elif not self.ids.kinds[tail] & self.ids.kinds[head] & ARRIVED:
                self.ids.arrive(tail, self.tail_ids is not None and type(self.tail_ids[row]) is str)
                self.ids.arrive(head, self.head_ids is not None and type(self.head_ids[row]) is str)
        elif self.rows.outcomes[row] == DELETED:
            self._note_deletion(tail, head)
        elif self.rows.outcomes[row] == MOVED_SOURCE:
            self._move_source(row)
        return 0

    def _note_deletion(self, tail: cython.int, head: cython.int) -> cython.void:
        self.removals += 1
        if self.store.is_isolated(tail):
            self.ids.depart(tail)
        if self.store.is_isolated(head):
            self.ids.depart(head)

    def effects(self, start: cython.Py_ssize_t, first_event: cython.Py_ssize_t) -> Effects:
        """What a batch's counted events did, from the arc `start` on, with which the event `first_event` begins."""
        count: cython.Py_ssize_t = self.counted - first_event
        changed, moves = np.empty(count, np.bool_), np.empty(3 * (self.done - start), np.int32)
        flags, move = flags_of(changed, count), ints(moves, len(moves))
        moved: cython.Py_ssize_t = 0
        row: cython.Py_ssize_t
        for row in range(start, self.done):
            if self.rows.outcomes[row] in (ADDED, DELETED):
                move[moved], move[moved + 1] = self.rows.tails[row], self.rows.heads[row]
                move[moved + 2] = self.rows.outcomes[row] == ADDED
                moved += 3
        for row in range(count):
            flags[row] = self.event_outcomes[first_event + row] >= ADDED
        pairs = None
        if self.pairing is not None:
            pairs = Pairs(*np.empty((2, self.done - start), np.int32))
            memcpy(ints(pairs.positions, self.done - start), self.rows.positions + start, 4 * (self.done - start))
            memcpy(ints(pairs.jumps, self.done - start), self.rows.jumps + start, 4 * (self.done - start))
        return Effects(changed, moves[:moved].reshape(-1, 3), pairs)

    def end(self) -> int:
        """Count what was applied, and let go of the batch."""
        self._commit()
        if self.done < self.size and (self.must_finish or len(self.drivers) > 1):
            # A table, a group that got ahead and a replacement cannot take rows back, so `finish` applies the rest.
            if self.changes is None and self.arrays is not None:
                self._keep_weights()
            return 0
        position: cython.int
        if self.pairing is not None:
            for position in self.rows.positions[self.done : self.paired]:
                if position >= 0:
                    self.pairing.unpair(position)
        self.size = self.done = self.paired = self.counted = 0
        self.changes = self.arrays = self.tail_ids = self.head_ids = self.events = self.row_ends = None
        self.must_finish = False
        return 0

    def _keep_weights(self) -> None:
        """They may be the caller's own array."""
        weights = np.empty(self.size)
        memcpy(doubles(weights, self.size), self.rows.weights, 8 * self.size)
        self.arrays, self.rows.weights = (self.arrays, weights), doubles(weights, self.size)
        each: Driver
        for each in self.drivers:
            each.rows.weights = self.rows.weights

    def finish(self) -> int:
        """Complete what an exception cut short: the last event's repair, and a batch that cannot be taken back."""
        each: Driver
        for each in self.drivers:
            if each.group.is_behind():
                if not self.size:
                    self.first_t = min(self.first_t, self.tally.events)
                row: cython.int = each.rows.first + each.events - 1 if self.size else self.tally.events - self.first_t
                try:
                    with cython.nogil:
                        each.group.settle(row)
                except MemoryError:
                    raise MemoryError("there is too little memory to bring the distances up to date") from None
        if self.unbegun is not None:
            self._begin_one_way(*self.unbegun)
        if self.size:
            for each in self.drivers:
                each.rows.coalesce = True
            self.run(INT64_MAX, INFINITY, False)
            self.end()
        return 0

    def has_logged_deltas(self) -> cython.bint:
        each: Driver
        for each in self.drivers:  # noqa: SIM110
            if each.group.log.size:
                return True
        return False

    def _ready(self, log: DeltaLog) -> cython.Py_ssize_t:
        """How many of a log's deltas belong to counted events."""
        return log.count_before(self.tally.events + 1 - self.first_t)

    def read_deltas(self) -> NumberedDeltas:
        """Those of the counted events, in their order. They stay in the logs until `drop_deltas`."""
        each: Driver
        parts = []
        for each in self.drivers:
            parts.append(each.group.log.read(self._ready(each.group.log), self.first_t, self.details))
        deltas = NumberedDeltas.join(parts)
        if len(parts) == 1 or (deltas.t[1:] >= deltas.t[: len(deltas.t) - 1]).all():  # As after a coalesced batch.
            return deltas
        return deltas.take(np.argsort(deltas.t, kind="stable"))

    def drop_deltas(self) -> int:
        """The deltas of the counted events have been handed on."""
        each: Driver
        delta: cython.pointer[LoggedDelta]
        for each in self.drivers:
            count: cython.Py_ssize_t = self._ready(each.group.log)
            for delta in each.group.log.items[: count if each.store.has_risen else 0]:
                self.tally.cut_offs += delta.distance == INFINITY
            self.tally.deltas += count
            each.group.log.drop(count)
        return 0
