# mypy: disable-error-code="attr-defined, has-type, no-any-return"
"""The calls that change a `ShortestPaths` or a `DistanceTable`, each of which holds its lock from start to end.

A batch goes through `Stream.prepare` and `Stream.apply`. A single call takes a *short way* if preparing it could
neither refuse nor change it: its row then goes to the same link table and the same engines, but in no array.

After any exception the graph holds a whole number of events, which are counted. Their deltas stay in the engines' logs
until a call has returned them.
"""

import logging
from typing import Any

import cython
from cython.cimports.cpython.exc import PyErr_CheckSignals
from cython.cimports.cpython.unicode import PyUnicode_AsUTF8AndSize
from cython.cimports.libc.math import INFINITY, NAN
from cython.cimports.libc.stdint import INT64_MAX
from cython.cimports.libc.string import memset
from cython.cimports.stream_sssp._edges.values import check_id, check_weight
from cython.cimports.stream_sssp._engine.feeding.driver import Driver
from cython.cimports.stream_sssp._engine.links.row_rules import RowColumns
from cython.cimports.stream_sssp._engine.runtime.lock import Lock
from cython.cimports.stream_sssp._engine.structures.collectors import LoggedDelta
from cython.cimports.stream_sssp._formats.columns.dates import read_date
from cython.cimports.stream_sssp._native import leaf_tuple, new_tuple
from cython.cimports.stream_sssp._stream.updater import OneRow

from stream_sssp._edges import row_columns
from stream_sssp._edges.deltas import LOGGED_DETAILS, Delta, DetailedDelta, Holds, NearestDelta
from stream_sssp._edges.links import composed, decomposed
from stream_sssp._edges.times import check_time, time_value
from stream_sssp._edges.types import Edges
from stream_sssp._engine.feeding.driver import SIGNAL_SECONDS
from stream_sssp._engine.runtime import lock
from stream_sssp._errors import EdgeError
from stream_sssp._stream import arguments
from stream_sssp._stream.clock import longest_jump
from stream_sssp._stream.one_source import check_one_source

log = logging.getLogger(__name__)

_KEEP = cython.declare(cython.int, row_columns.KEEP)
_LOWER = cython.declare(cython.int, row_columns.LOWER)
_DELETE = cython.declare(cython.int, row_columns.DELETE)
_NUMBER = cython.declare(cython.int, row_columns.NUMBER)
_SIGNAL_SECONDS = cython.declare(cython.double, SIGNAL_SECONDS)
# Converting more deltas than this is slow enough that Ctrl-C must be checked for afterwards.
_FEW_DELTAS = cython.declare(cython.Py_ssize_t, 100)
_EVENTS_BETWEEN_WARNINGS = cython.declare(cython.longlong, 1000)  # Looking for warnings costs as much as a few events.
_EXACT_INTEGERS = 2**53  # Up to here, a float holds every integer.


class Updater:
    def __init__(self, stream: Any) -> None:
        spec = stream.spec
        self.stream: Any = stream
        self.lock: lock.Lock = Lock()
        self.max_vertices, self.max_edges, self.link_width = spec.max_vertices, spec.max_edges, len(spec.link or ())
        self.reverse, self.names_sources = spec.reverse, spec.nearest or spec.each
        self.always_has_time, self.spelled_clock = spec.is_timed, NAN
        self.details = tuple(
            [(each.name, LOGGED_DETAILS.index(each), each.holds is Holds.LINK) for each in spec.logged_details]
        )
        self._bind()

    def _bind(self) -> cython.int:
        """The stream may have been built anew, or have had its first time."""
        self.runner, self.table = self.stream.runner, self.stream.table
        if self.table.time_kind and not self.believable_jump:
            self.believable_jump = longest_jump(0, self.table.time_kind, self.stream.spec)
        return 0

    def finish(self) -> int:
        """Complete what an exception has cut short. The caller holds the lock."""
        return self.runner.finish()

    # Single calls

    def set_edge(self, tail: Any, head: Any, weight: Any, changing: cython.bint, time: Any) -> list[Any]:
        """With `changing`, an infinite weight deletes. Otherwise the lighter weight stays."""
        tail, head = check_id(tail), check_id(head)
        row = cython.declare(OneRow)
        row.weight = check_weight(weight, changing)
        self.lock.acquire()
        try:
            self.finish()
            if self.link_width or not self._takes_short_way(row.weight < INFINITY, time, cython.address(row.time)):
                return self._one_by_the_long_way(arguments.edge_row(tail, head, weight, changing), time, changing)
            if not self.table.holds_edges:
                self.runner.begin_one(tail, head, row.weight, changing)
                return self._run_one()
            row.op, row.back, row.has_costs = _KEEP if changing else _LOWER, NAN, False
            self._number_ends(cython.address(row), tail, head)
            return self._apply_row(cython.address(row))
        finally:
            self.lock.release()

    def set_link(
        self, link: Any, weight: Any, ends: Any, back_weight: Any, time: Any, deletes: cython.bint
    ) -> list[Any]:
        row = cython.declare(OneRow)
        is_good: cython.bint = ends is None or (type(ends) is tuple and len(ends) == 2)
        key = tail = head = None
        try:
            if self.link_width == 1:
                key = check_id(link)
            elif type(link) is tuple and len(link) == self.link_width > 0:
                key = composed(link)
            if is_good and ends is not None:
                tail, head = check_id(ends[0]), check_id(ends[1])
            row.weight, row.has_costs = check_weight(weight, True), back_weight is not None
            row.back = check_weight(back_weight, True) if row.has_costs else NAN
        except EdgeError:
            is_good = False  # The long way says what is wrong.
        self.lock.acquire()
        try:
            self.finish()
            if not (
                is_good and key is not None and self._takes_short_way(ends is not None, time, cython.address(row.time))
            ):
                spec = self.stream.spec
                rows = (
                    arguments.link_deletion(spec, link)
                    if deletes
                    else arguments.link_row(spec, link, weight, ends, back_weight)
                )
                return self._one_by_the_long_way(rows, time, True)
            row.op, row.tail, row.head = _DELETE if deletes else _KEEP, -1, -1
            if ends is not None:
                self._number_ends(cython.address(row), tail, head)
            needs_number: cython.bint = ends is not None or (deletes and self.table.times != cython.NULL)
            row.link = self.table.ids.add(key, True) if needs_number else self.table.ids.find(key)
            return self._apply_row(cython.address(row))
        finally:
            self.lock.release()

    def _takes_short_way(self, may_add_link: cython.bint, time: Any, seconds: cython.p_double) -> cython.bint:
        """Whether one row at this `time` is sure to be good. That is then put into `seconds`, as NaN if it is None."""
        if (
            not self.runner.has_room(1, may_add_link, self.max_vertices, self.max_edges)
            or self.runner.has_logged_deltas()
        ):
            return False
        seconds[0] = NAN
        if time is None:
            return True
        kind: cython.int = 0
        length: cython.Py_ssize_t = 0
        if type(time) in (int, float) and -_EXACT_INTEGERS < time < _EXACT_INTEGERS:
            seconds[0], kind = time, _NUMBER
        elif type(time) is str and time.isascii():
            text = cython.cast(cython.p_const_uchar, PyUnicode_AsUTF8AndSize(time, cython.address(length)))
            kind = read_date(text, length, seconds)
        if not kind:
            try:
                seconds[0], kind = check_time(time)
            except EdgeError:
                return False
        return kind == self.table.time_kind and seconds[0] - self.table.clock <= self.believable_jump

    def _number_ends(self, row: cython.pointer[OneRow], tail: Any, head: Any) -> cython.int:
        if self.reverse:
            tail, head = head, tail
        row.tail = self.table.vertices.add(tail, False)
        row.head = self.table.vertices.add(head, False)
        return 0

    def _apply_row(self, row: cython.pointer[OneRow]) -> list[Any]:
        columns = cython.declare(RowColumns)
        memset(cython.address(columns), 0, cython.sizeof(RowColumns))
        columns.tails, columns.heads = cython.address(row.tail), cython.address(row.head)
        columns.weights, columns.backs = cython.address(row.weight), cython.address(row.back)
        columns.ops, columns.has_costs = cython.address(row.op), cython.address(row.has_costs)
        columns.links, columns.times = cython.address(row.link), cython.address(row.time)
        self.runner.begin_row(cython.address(columns))
        return self._run_one()

    def _run_one(self) -> list[Any]:
        try:
            self.runner.run(INT64_MAX, _SIGNAL_SECONDS, False)
        finally:
            self.runner.end()
        deltas: list[Any] = self._logged_deltas()
        self._warn()
        if len(deltas) > _FEW_DELTAS:
            PyErr_CheckSignals()
        if self.runner.may_need_compaction():
            try:
                self.stream.release_deltas()
            finally:
                self._bind()
        elif deltas:
            self.runner.drop_deltas()
        return deltas

    def _warn(self) -> cython.int:
        """Most warnings need many events, and so are looked for only now and then."""
        engine = self.runner.first.group.only
        has_given_up: cython.bint = not self.has_warned and engine is not None and engine.unused_because is not None
        is_time: cython.bint = self.runner.tally.events % _EVENTS_BETWEEN_WARNINGS == 0
        if has_given_up or self.table.ways.halved or (is_time and (self.table.holds_edges or engine is None)):
            self.has_warned |= has_given_up
            for warning in self.stream.warnings():
                log.warning("%s", warning)
        return 0

    def _logged_deltas(self) -> list[Any]:
        """Those of one event."""
        deltas: list[Any] = []
        has_time: cython.bint = self.always_has_time or self.table.time_kind
        t: object = None
        driver: Driver
        delta: cython.pointer[LoggedDelta]
        for driver in self.runner.drivers:
            for delta in driver.group.log.items[: driver.group.log.size]:
                if t is None:
                    t = self.runner.tally.events
                    if has_time and self.table.clock != self.spelled_clock:
                        self.clock_value = time_value(self.table.clock, self.table.time_kind)
                        self.spelled_clock = self.table.clock
                items = t, self.runner.ids.name(delta.vertex), delta.distance
                if has_time or self.names_sources or self.details:
                    deltas.append(self._detailed(items, delta, has_time))
                else:
                    deltas.append(leaf_tuple(Delta, (items,)))
        return deltas

    def _detailed(self, items: tuple[Any, ...], delta: cython.pointer[LoggedDelta], has_time: cython.bint) -> Any:
        attributes: dict[str, Any] = {}
        if self.names_sources:
            attributes["source"] = None if delta.source < 0 else self.runner.ids.name(delta.source)
        if has_time:
            attributes["time"] = self.clock_value
        place: cython.int
        for name, place, is_link in self.details:
            number: cython.int = delta.details[place]
            value: Any = None if number < 0 else (self.table.ids if is_link else self.runner.ids).name(number)
            attributes[name] = decomposed(value) if is_link and self.link_width > 1 and number >= 0 else value
        made = new_tuple(NearestDelta if self.names_sources else DetailedDelta, (items,))
        made.__dict__ = attributes
        return made

    def one(self, row: Edges, time: Any) -> list[Any]:
        """A row that moves the clock or a source."""
        self.lock.acquire()
        try:
            self.finish()
            return self._one_by_the_long_way(row, time, True)
        finally:
            self.lock.release()

    def _one_by_the_long_way(self, row: Any, time: Any, changing: cython.bint) -> list[Any]:
        return list(self._batch(arguments.timed(row, time), changing, False, False, False))

    # Batches

    def batch(self, rows: Edges, changing: bool, coalesce: bool, replaces: bool = False) -> Any:
        """Apply rows as they were read: all, or none if one is refused. Returns their `Deltas`."""
        self.lock.acquire()
        try:
            self.finish()
            return self._batch(rows, changing, coalesce, replaces, True)
        finally:
            self.lock.release()

    def _batch(
        self, rows: Any, changing: cython.bint, coalesce: cython.bint, replaces: cython.bint, names_row: cython.bint
    ) -> Any:
        prepared = self.stream.prepare(rows, changing, replaces)
        if row_columns.OP in rows.columns and not (self.names_sources or prepared.faults):
            check_one_source(prepared, self.stream.sources, names_row)
        prepared.check(names_row)
        try:
            return self.stream.apply(prepared, coalesce).deltas
        finally:
            self.runner.end()
            self._bind()
