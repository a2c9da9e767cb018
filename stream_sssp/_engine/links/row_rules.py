# mypy: disable-error-code="attr-defined, has-type, no-any-return, untyped-decorator"
"""What a row does to the link table, and which events it makes.

A whole batch goes into the table ahead of the engines. The result depends on the rows alone, and not on where batches
end; so a changelog stores rows, and a restore applies them again.

Where links have ids, a row is one event. Otherwise it is an event for each way that it opens or deletes.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, NAN, isnan
from cython.cimports.stream_sssp._engine.links.changes import (
    ADDS_SOURCE,
    ENDS_EVENT,
    MAY_STOP,
    REMOVES_SOURCE,
    SETTLES,
    ArcChanges,
    emit,
)
from cython.cimports.stream_sssp._engine.links.index import NAMED, RIVALLED, Link, LinkState, home_of
from cython.cimports.stream_sssp._engine.links.row_rules import RowColumns
from cython.cimports.stream_sssp._engine.links.table import (
    MOST_ARCS,
    LinkTable,
    absent_state,
    has_expired,
    link_between,
    time_of,
)
from cython.cimports.stream_sssp._engine.links.ways import RowWays
from cython.cimports.stream_sssp._engine.structures.graph_store import (
    DELETED,
    LATE,
    REPEATED,
    UNKNOWN,
)
from cython.cimports.stream_sssp._native import FAR, NEAR, doubles, flags_of, ints, longs, prefetch

from stream_sssp._edges import row_columns
from stream_sssp._edges.row_columns import BACK, COPIES, COST_WAY, HAS_COSTS, IN_TICK, OP, TIME, TIME_KIND, WAYS
from stream_sssp._edges.types import Edges
from stream_sssp._engine.links import changes
from stream_sssp._engine.links import table as tables
from stream_sssp._engine.links.numbering import number_rows
from stream_sssp._engine.links.purpose import Purpose

_KEEP = cython.declare(cython.int, row_columns.KEEP)
_LOWER = cython.declare(cython.int, row_columns.LOWER)
_DELETE = cython.declare(cython.int, row_columns.DELETE)
_ADD_SOURCE = cython.declare(cython.int, row_columns.ADD_SOURCE)
_REMOVE_SOURCE = cython.declare(cython.int, row_columns.REMOVE_SOURCE)
_TRUNCATE = cython.declare(cython.int, row_columns.TRUNCATE)
_EMPTY_GRAPH = cython.declare(cython.int, row_columns.EMPTY_GRAPH)
_REPLACING = cython.declare(cython.int, Purpose.REPLACING)
_LOADING = cython.declare(cython.int, Purpose.LOADING)
_READING_MAP = cython.declare(cython.int, Purpose.READING_MAP)
_LATE_BY_ITS_ROW = cython.declare(cython.double, changes.LATE_BY_ITS_ROW)
_NO_EVENT = cython.declare(cython.int, 255)  # In the place of an outcome.


@cython.cfunc
def _flags(rows: Edges, name: str, held: list[Any]) -> cython.p_uchar:
    if name not in rows.columns:
        return cython.NULL
    held.append(np.ascontiguousarray(rows.columns[name], np.uint8))
    return flags_of(held[len(held) - 1], rows.size)


@cython.cfunc
def _numbers(rows: Edges, name: str, held: list[Any]) -> cython.p_double:
    if name not in rows.columns:
        return cython.NULL
    held.append(np.ascontiguousarray(rows.columns[name], np.float64))
    return doubles(held[len(held) - 1], rows.size)


def apply_rows(table: tables.LinkTable, rows: Edges, purpose: cython.int, traces: bool = False) -> changes.ArcChanges:
    return RowRules(table).apply(rows, purpose, traces)


def hold_edges(table: LinkTable, edges: Edges) -> None:
    """From now on the table has a link for each edge. These are the first, and keep their order."""
    table.begin_holding_edges()
    is_whole: cython.bint = False
    try:
        RowRules(table).apply(edges, _READING_MAP)
        is_whole = True
    finally:
        table.holds_edges = is_whole


class RowRules:
    """It is at the row `row` of a batch, whose arcs and outcomes go to `out`."""

    def __init__(self, table: tables.LinkTable) -> None:
        self.table: Any = table
        self.index, self.ways = self.table.index, self.table.ways

    def apply(self, rows: Edges, purpose: cython.int, traces: bool = False) -> changes.ArcChanges:
        """Where the engines need the arcs, a `MemoryError` is not raised, but put into the result."""
        count: cython.Py_ssize_t = rows.size
        if TIME in rows.columns and self.table.holds_edges:
            self.table.begin_times(rows.column(TIME_KIND).max(initial=0))
        keeps_deletions = self.table.times != cython.NULL or purpose == _READING_MAP
        held = number_rows(self.table, rows, keeps_deletions, is_repeated=purpose < _LOADING)
        columns = cython.declare(RowColumns)
        columns.tails, columns.heads = ints(held[0], count), ints(held[1], count)
        columns.links = cython.NULL if self.table.ids is None else ints(held[2], count)
        columns.weights, columns.backs = doubles(rows.weights, count), _numbers(rows, BACK, held)
        columns.ops, columns.ways = _flags(rows, OP, held), _flags(rows, WAYS, held)
        columns.has_costs, columns.in_tick = _flags(rows, HAS_COSTS, held), _flags(rows, IN_TICK, held)
        columns.times = _numbers(rows, TIME, held) if self.table.holds_edges else cython.NULL
        columns.copies, columns.cost_ways = cython.NULL, _flags(rows, COST_WAY, held)
        if COPIES in rows.columns:
            held.append(np.ascontiguousarray(rows.columns[COPIES], np.int64))
            columns.copies = longs(held[len(held) - 1], count)
        counts_rows = self.table.ids is None and (BACK in rows.columns or WAYS in rows.columns)
        out: ArcChanges = ArcChanges(
            count, self.table.times != cython.NULL, self.table.ids is not None, counts_rows, traces
        )
        is_for_engines: cython.bint = self.table.holds_edges and purpose < _LOADING
        out.reserve(count if is_for_engines else 0)
        try:
            self.apply_columns(cython.address(columns), count, out, purpose)
        except MemoryError as error:
            if traces or not is_for_engines:
                raise
            out.error = error
        return out

    def apply_columns(
        self, rows: cython.pointer[RowColumns], count: cython.Py_ssize_t, out: ArcChanges, purpose: cython.int
    ) -> cython.int:
        self.table.grow(self.index.size if self.table.ids is None else self.table.ids.size)
        self.out = self.table.out = out
        self.purpose, self.table.expiries, self.is_late_replacement = purpose, 0, False
        out.begin(self.table.clock)
        try:
            if count == 1:  # Giving up the GIL would take longer than the row.
                self._apply_rows(rows, count)
            else:
                with cython.nogil:
                    self._apply_rows(rows, count)
        finally:
            self.out = self.table.out = None
        return 0

    def _apply_rows(self, rows: cython.pointer[RowColumns], count: cython.Py_ssize_t) -> cython.int:
        row: cython.Py_ssize_t
        if self.purpose == _REPLACING:
            self._begin_replacing(rows, count)
        for row in range(count):
            if row + 2 * FAR < count and (self.table.holds_edges or self.ways.is_used):
                self._fetch(rows, row)
            if self.purpose >= _LOADING or not self.table.holds_edges:
                self.out.size = self.out.event_start = 0
            self.out.reserve(MOST_ARCS)
            self.row, self.in_tick = row, rows.in_tick != cython.NULL and rows.in_tick[row]
            outcome: cython.int = self._apply_row(rows)
            try:
                if self.purpose == _REPLACING and row == count - 1 and not self.is_late_replacement:
                    self.table.remove_all(self.table.replaced_at, True)
                if self.table.span < INFINITY and not self.in_tick and (row == count - 1 or self.purpose != _REPLACING):
                    self.table.expire(-1)
            finally:  # The row is in the table, so it is an event, even if memory has just run out.
                self._end_event(outcome, 0 if self.in_tick else SETTLES | MAY_STOP)
                if self.out.row_end_values != cython.NULL:
                    self.out.row_end_values[row] = self.out.events
            if self.out.traces != cython.NULL and self.table.holds_edges:
                self.out.traces[row].arcs, self.out.traces[row].links = self.out.size, self.index.present
        return 0

    def _begin_replacing(self, rows: cython.pointer[RowColumns], count: cython.Py_ssize_t) -> cython.int:
        """A whole graph has the time of its newest row. It speaks of every link, so any newer row makes it late."""
        time: cython.double = -INFINITY
        newest: cython.double = self.table.replaced_at
        at: cython.Py_ssize_t
        for at in range(count):
            time = max(time, self.table.clock if rows.times == cython.NULL or isnan(rows.times[at]) else rows.times[at])
        for at in range(self.table.timed if time < self.table.clock else 0):
            newest = max(newest, self.table.times[at])
        for at in range(2 * self.ways.timed if time < self.table.clock else 0):
            newest = max(newest, self.ways.times[at])
        self.is_late_replacement = time < newest or has_expired(self.table, time)
        if self.is_late_replacement:
            return 0
        self.table.replaced_at = time
        for at in range(self.index.size):  # An earlier replacement may have run out of memory.
            (self.index.links + at).flags &= ~NAMED
        for at in range(count if self.ways.is_used and rows.times != cython.NULL else 0):
            pair: cython.int = self.index.slot(rows.tails[at], rows.heads[at])[0]
            if pair >= 0 and self._is_older_than_its_road(pair, rows.times[at]):
                self.ways.spare(pair)  # A late row leaves its road as it is, so what is known of that road stays.
        return self.ways.clear(self.table.span < INFINITY)

    def _is_older_than_its_road(self, pair: cython.int, time: cython.double) -> cython.bint:
        flip: cython.int
        for flip in range(2):
            if time < max(time_of(self.table, self.index.link_at(pair, flip)), self.ways.time_of(pair, flip)):
                return True
        return False

    def _fetch(self, rows: cython.pointer[RowColumns], row: cython.Py_ssize_t) -> cython.void:
        """Fetch what later rows will use, in stages: with ids the link and then its pair, and else the other way."""
        link: cython.int
        pair: cython.int
        if rows.links != cython.NULL:
            link = rows.links[row + FAR]
            prefetch(self.index.links + link)
            prefetch(self.table.times + link)
            if rows.links[row + NEAR] >= 0:
                near: cython.pointer[Link] = self.index.links + rows.links[row + NEAR]
                prefetch(self.index.pairs + near.state.pair)
                if near.flags & RIVALLED:
                    prefetch(self.index.links + near.next)
                    prefetch(self.index.links + near.previous)
            return
        prefetch(home_of(self.index, rows.tails[row + 2 * FAR], rows.heads[row + 2 * FAR]))
        prefetch(self.index.pairs + home_of(self.index, rows.tails[row + FAR], rows.heads[row + FAR])[0])
        pair = home_of(self.index, rows.tails[row + NEAR], rows.heads[row + NEAR])[0]
        if pair >= 0:
            link = self.index.pairs[pair].lightest[rows.tails[row + NEAR] > rows.heads[row + NEAR]]
            prefetch(self.index.links + self.index.pairs[pair].first)
            prefetch(self.index.links + link)
            prefetch(self.table.times + link)

    def _apply_row(self, rows: cython.pointer[RowColumns]) -> cython.int:
        """Returns the outcome of the row's last event, which has yet to be ended."""
        op: cython.int = _KEEP if rows.ops == cython.NULL else rows.ops[self.row]
        time: cython.double = NAN if rows.times == cython.NULL else rows.times[self.row]
        time = self.table.clock if isnan(time) else time
        self.table.clock = max(self.table.clock, time)
        if op in (_KEEP, _LOWER, _DELETE):
            return (
                self._apply_to_ends(rows, op, time) if self.table.ids is None else self._apply_to_link(rows, op, time)
            )
        if self.is_late_replacement and op != _EMPTY_GRAPH:
            return LATE
        if op == _TRUNCATE:
            self.ways.clear(self.table.span < INFINITY)
            return DELETED if self.table.remove_all(time, False) else REPEATED
        if op in (_ADD_SOURCE, _REMOVE_SOURCE):
            emit(self.out, rows.tails[self.row], rows.tails[self.row], 0, -1)
            self.out.marks[self.out.size - 1] = ADDS_SOURCE if op == _ADD_SOURCE else REMOVES_SOURCE
        return _NO_EVENT if op == _EMPTY_GRAPH else REPEATED

    def _end_event(self, outcome: cython.int, marks: cython.int) -> cython.void:
        """The arcs since the event before are this one's. With no event, they add to that earlier one."""
        if outcome != _NO_EVENT:
            if self.out.size == self.out.event_start:
                emit(self.out, -1, -1, 0, -1)
            self.out.outcomes[self.out.events] = outcome
            self.out.events += 1
            self.table.discards += outcome == LATE
            marks |= ENDS_EVENT
        if self.out.size:
            last: cython.p_uchar = self.out.marks + self.out.size - 1
            last[0] |= marks
        self.out.event_start = self.out.size
        if self.out.clock_values != cython.NULL:
            self.out.clock_values[self.out.events], self.out.expiry_counts[self.out.events] = (
                self.table.clock,
                self.table.expiries,
            )

    def _name(self, link: cython.int) -> cython.bint:
        """A replacement keeps the links that its rows name. Returns whether an earlier row of it has named this one."""
        if self.purpose != _REPLACING or self.is_late_replacement or link < 0:
            return False
        was_named: cython.bint = self.index.links[link].flags & NAMED
        (self.index.links + link).flags |= NAMED
        return was_named

    def _is_late_for_link(self, link: cython.int, time: cython.double) -> cython.bint:
        if self.table.times == cython.NULL:
            return False
        if time < time_of(self.table, link) or has_expired(self.table, time) or self.is_late_replacement:
            return True
        # The latest whole graph has spoken of every link that it left out, even of one that was never seen.
        return (
            time < self.table.replaced_at
            and self.purpose != _REPLACING
            and (link < 0 or not self.index.links[link].state.directions)
        )

    def _would_build_on_expired(self, link: cython.int, op: cython.int) -> cython.bint:
        """Expiry waits for the end of a row or tick, so that a link which is read again never goes.

        But a row must not keep a lighter weight that has expired, or a deletion, a move or a direction that hid the
        map's.
        """
        if not has_expired(self.table, time_of(self.table, link)):
            return False
        if op != _KEEP or self.table.ids is None or link >= self.table.mapped:
            return op == _LOWER
        own: cython.pointer[LinkState] = cython.address(self.index.links[link].state)
        original: cython.pointer[LinkState] = self.table.originals + link
        return own.directions != original.directions or own.pair != original.pair or own.flip != original.flip

    # Rows with ids

    def _apply_to_link(self, rows: cython.pointer[RowColumns], op: cython.int, time: cython.double) -> cython.int:
        """For a row that names its link by an id."""
        link: cython.int = rows.links[self.row]
        if self.out.traces != cython.NULL:
            self.out.traces[self.row].was_present = link >= 0 and self.index.links[link].state.directions != 0
        self._name(link)
        if self._is_late_for_link(link, time):
            return LATE
        if link < 0:
            return REPEATED if op == _DELETE else UNKNOWN
        if self._would_build_on_expired(link, op):
            self.table.lapse(link)
        state: LinkState = absent_state(self.table, link)
        if op != _DELETE and not self._read(rows, link, cython.address(state)):
            return UNKNOWN
        return self.table.write(link, cython.address(state), op == _LOWER, time)

    def _read(self, rows: cython.pointer[RowColumns], link: cython.int, state: cython.pointer[LinkState]) -> cython.int:
        """Fill in what a row says, over the link's absence. Returns 0 if the row needs a link that is unknown."""
        row: cython.Py_ssize_t = self.row
        old: cython.pointer[LinkState] = cython.address(self.index.links[link].state)
        forward: cython.double = rows.weights[row]
        back: cython.double = NAN if rows.backs == cython.NULL else rows.backs[row]
        ways: cython.int = 0 if rows.ways == cython.NULL else rows.ways[row]
        has_costs: cython.bint = rows.has_costs != cython.NULL and rows.has_costs[row]
        if (rows.tails[row] < 0 and not old.directions) or (isnan(forward) and isnan(back) and not has_costs):
            return 0
        if has_costs:
            forward, back = INFINITY if isnan(forward) else forward, INFINITY if isnan(back) else back
            ways = ways or (forward < INFINITY) | (back < INFINITY) << 1
        else:
            ways = ways or (0 if isnan(back) else 2 | (not isnan(forward)))
            forward, back = back if isnan(forward) else forward, forward if isnan(back) else back
        state.directions = ways or old.directions or 1
        state.pair, state.flip = old.pair, old.flip
        if rows.tails[row] >= 0:
            state.pair, state.flip = (
                self.index.pair(rows.tails[row], rows.heads[row]),
                rows.tails[row] > rows.heads[row],
            )
        forward, back = forward if state.directions & 1 else INFINITY, back if state.directions & 2 else INFINITY
        if self.table.undirected:
            state.weights[0] = min(forward, back)
        else:
            state.weights[state.flip], state.weights[1 - state.flip] = forward, back
        return 1

    # Rows without ids

    def _apply_to_ends(self, rows: cython.pointer[RowColumns], op: cython.int, time: cython.double) -> cython.int:
        """For a row that names its links by their ends. It has an event for each way that it opens or deletes."""
        row: cython.Py_ssize_t = self.row
        road = cython.declare(RowWays)
        road.tail, road.head, road.pair = rows.tails[row], rows.heads[row], -1
        road.forward, road.back = rows.weights[row], NAN if rows.backs == cython.NULL else rows.backs[row]
        road.has_costs = rows.has_costs != cython.NULL and rows.has_costs[row]
        if self.table.holds_edges or self.ways.is_used:
            road.pair = self.index.slot(road.tail, road.head)[0]
        states_ways: cython.bint = road.has_costs or not isnan(road.back) or road.forward == INFINITY
        if states_ways and self.purpose == _READING_MAP:
            self.ways.note_map_row(cython.address(road))
        states_ways &= op != _LOWER and self.purpose != _READING_MAP and (road.has_costs or not self.table.undirected)
        cost_way: cython.int = 0 if rows.cost_ways == cython.NULL else rows.cost_ways[row]
        if states_ways and not cost_way:
            road.stated = 0 if rows.ways == cython.NULL else rows.ways[row]
            self._complete(cython.address(road), time)
        if (self.table.undirected or road.tail == road.head) and not isnan(road.forward):  # Both ways are one edge.
            road.forward, road.back = road.back if road.back < road.forward else road.forward, NAN

        is_late: cython.bint = False
        if self.table.times != cython.NULL and (self.ways.is_used or states_ways or cost_way or not isnan(road.back)):
            is_late = self._is_late_row(cython.address(road), time)
        if cost_way and not is_late:
            self.ways.note_cost_event(road.tail, road.head, cost_way, road.forward < INFINITY)
        elif states_ways and not is_late:
            self.ways.remember(cython.address(road), time)

        outcome: cython.int = _NO_EVENT
        copies: cython.longlong = 0 if rows.copies == cython.NULL or op == _LOWER else rows.copies[row]
        if not isnan(road.forward):
            outcome = self._apply_to_way(cython.address(road), False, copies, op, time, is_late)
        if not isnan(road.back):
            if outcome != _NO_EVENT:
                try:
                    if self.table.span < INFINITY and not self.in_tick and self.purpose != _REPLACING:
                        self.table.expire(-1 if is_late else link_between(self.table, road.pair, road.head, road.tail))
                finally:
                    self._end_event(outcome, 0 if self.in_tick else SETTLES)
                self.out.reserve(MOST_ARCS)
            outcome = self._apply_to_way(cython.address(road), True, copies, op, time, is_late)
        if outcome == _NO_EVENT:
            self.table.discards += 1
            if rows.times != cython.NULL and not isnan(rows.times[row]):
                return REPEATED  # It has moved the clock, which only an event may do.
        return outcome

    def _is_late_row(self, road: cython.pointer[RowWays], time: cython.double) -> cython.bint:
        """A row is late as a whole if its first event is, or if a row with the same ends was newer.

        Otherwise its way back may still be late alone, because a row with the opposite ends was newer.
        """
        forward: cython.int = link_between(self.table, road.pair, road.tail, road.head)
        flip: cython.int = road.tail > road.head
        if time < self.ways.time_of(road.pair, flip):
            return True
        if not isnan(road.forward):
            return self._is_late_for_link(forward, time)
        # A newer one-way row with these ends has left its time only on its link. That link may also have its time
        # from the way back of a row with the opposite ends, which does not count here.
        if time_of(self.table, forward) > max(time, self.ways.time_of(road.pair, 1 - flip)):
            return True
        return self._is_late_for_link(
            -1 if isnan(road.back) else link_between(self.table, road.pair, road.head, road.tail), time
        )

    def _complete(self, road: cython.pointer[RowWays], time: cython.double) -> cython.int:
        """Add the ways that a row deletes without saying so."""
        flip: cython.int
        if time > -INFINITY:
            for flip in range(2):
                if has_expired(self.table, self.ways.time_of(road.pair, flip)):
                    self.ways.expire_row(road.pair, flip)
            forward: cython.int = link_between(self.table, road.pair, road.tail, road.head)
            back: cython.int = link_between(self.table, road.pair, road.head, road.tail)
            road.lacks_forward = forward < 0 or not self.index.links[forward].state.directions
            road.lacks_back = back < 0 or not self.index.links[back].state.directions
        self.ways.complete(road, time > -INFINITY)
        return 0

    def _apply_to_way(
        self,
        road: cython.pointer[RowWays],
        is_back: cython.bint,
        copies: cython.longlong,
        op: cython.int,
        time: cython.double,
        is_late: cython.bint,
    ) -> cython.int:
        tail: cython.int = road.head if is_back else road.tail
        head: cython.int = road.tail if is_back else road.head
        weight: cython.double = road.back if is_back else road.forward
        flip: cython.int = tail > head and not self.table.undirected
        link: cython.int = link_between(self.table, road.pair, tail, head)
        is_repeat: cython.bint = self._name(link)
        is_late_for_link: cython.bint = self._is_late_for_link(link, time)
        if is_late or is_late_for_link:
            if self.out.traces != cython.NULL:
                weight = INFINITY if copies < 0 else weight
                self.out.way_weight_values[2 * self.row + is_back] = weight if is_late_for_link else _LATE_BY_ITS_ROW
            return LATE
        if road.pair < 0 and (self.table.holds_edges or (copies and weight < INFINITY)):
            road.pair = self.index.pair(tail, head)
        if (
            self.ways.has_copies
            and road.pair >= 0
            and (weight == INFINITY or has_expired(self.table, time_of(self.table, link)))
        ):
            self.ways.drop_copies(road.pair, flip)
        if copies and weight < INFINITY:
            weight = self.ways.count_copies(road.pair, flip, weight, copies)
        if self.out.traces != cython.NULL:
            self.out.way_weight_values[2 * self.row + is_back] = weight
        if not self.table.holds_edges:
            self.table.discards += weight == INFINITY or tail == head
            return REPEATED
        if link < 0:
            link = self.table.new_link(road.pair, flip)
            self._name(link)
        if tail == head:  # A self-loop is no edge. Its link only has a time, and perhaps cells in the map.
            weight = INFINITY
        if self._would_build_on_expired(link, op):
            self.table.lapse(link)
        state: LinkState = absent_state(self.table, link)
        state.weights[flip], state.directions = weight, weight < INFINITY
        return self.table.write(link, cython.address(state), op == _LOWER or is_repeat, time)
