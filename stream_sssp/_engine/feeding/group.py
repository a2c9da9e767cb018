# mypy: disable-error-code="attr-defined, has-type, misc, no-any-return, untyped-decorator"
"""A store, and the engines that follow it in step. An event goes into the store once, and visits only the engines that
it concerns. A stream has a group for each core that it uses, so that no thread waits for another at each event.
"""

from collections.abc import Callable
from typing import Any

import cython
from cython.cimports.libc.math import pow
from cython.cimports.stream_sssp._engine.live.engine import Engine, is_concerned
from cython.cimports.stream_sssp._engine.repair.states import STALE
from cython.cimports.stream_sssp._engine.runtime.memory import Buffer
from cython.cimports.stream_sssp._engine.structures.graph_store import Event
from cython.cimports.stream_sssp._engine.structures.label_table import (
    PAGE,
    PAGE_BITS,
    PAGED,
    Holder,
    HolderList,
    label_of,
)
from cython.cimports.stream_sssp._native import FAR, NEAR, prefetch

from stream_sssp._engine.live import engine
from stream_sssp._engine.structures import collectors, graph_store

# With more pending changes than this, asking an engine whether it is concerned costs as much as letting it look.
_FEW_CHANGES = cython.declare(cython.Py_ssize_t, 16)
# The first and the greatest share of the arcs whose changes are repaired rather than solved afresh.
# Beyond the greatest, merely following the changes costs as much as a sweep.
_FIRST_SHARE, _MOST_SHARE = cython.declare(cython.double, 0.03125), cython.declare(cython.double, 0.125)
_LEAST_CHANGES = cython.declare(cython.double, 32)  # So few are repaired whatever it costs.
_CHANGE_WORK = cython.declare(cython.double, 3)  # Storing and following one change, in arcs that Dijkstra looks at.
# One repair moves the share this far toward its own verdict. A few may then lose while the labels get their play.
_TRUST = cython.declare(cython.double, 0.25)
_REGROWTH = cython.declare(cython.double, 1.02)  # With each overhaul, so that a repair gets another try some day.


class SweepPolicy:
    """Learns from a group's measured work how many changes are better repaired than solved afresh."""

    def __init__(self) -> None:
        self.share = _FIRST_SHARE

    def most_pending(self, arcs: cython.Py_ssize_t) -> cython.double:
        return max(self.share * arcs, _LEAST_CHANGES)

    def note_repair(
        self, changes: cython.Py_ssize_t, work: cython.double, solve_work: cython.double, arcs: cython.Py_ssize_t
    ) -> cython.void:
        """A repair that won can only raise the share, since the cost of each change falls as they get more."""
        work += _CHANGE_WORK * changes
        even: cython.double = min(changes * solve_work / work / (arcs + 1), _MOST_SHARE)
        if work > solve_work or even > self.share:
            self.share *= pow(even / self.share, _TRUST)
        self.expects_overhaul = False

    def note_overhaul(self, changes: cython.longlong, arcs: cython.Py_ssize_t) -> cython.void:
        self.share = min(self.share * _REGROWTH, _MOST_SHARE)
        self.expects_overhaul = changes > 2 * self.most_pending(arcs)


class EngineGroup:
    """`place` is this group's position in the stream's list of groups, and `members` has that of each source's group.

    `open_engine` makes an engine without a source, on a store and a log. All groups take the same events, and so agree
    on which of them gets a new source.
    """

    def __init__(
        self,
        store: graph_store.GraphStore,
        log: collectors.DeltaLog,
        engines: list[engine.Engine],
        open_engine: Callable[[graph_store.GraphStore, collectors.DeltaLog], engine.Engine] | None = None,
        members: dict[int, int] | None = None,
        place: int = 0,
        groups: int = 1,
        sweeps: bool = False,
    ) -> None:
        self.store: graph_store.GraphStore = store
        self.log: collectors.DeltaLog = log
        self.by_source: dict[int, engine.Engine] = {}
        self.positions: dict[engine.Engine, int] = {}
        self.open_engine, self.members, self.place = open_engine, dict(members or {}), place
        self.sizes, self.leaving = [0] * groups, dict[int, int]()
        for own in self.members.values():
            self.sizes[own] += 1
        self.is_nearest = bool(engines) and engines[0].rules.nearest
        self.policy: Any = SweepPolicy() if sweeps else None
        self.settled_by_leavers: int = 0
        self.everyone_store, self.due_store, self.vertices = Buffer(), Buffer(), store.graph.vertices
        for each in engines:
            self._add(each)
        self.only = engines[0] if self.count == self.unpaged == 1 else None

    @property
    def engines(self) -> list[engine.Engine]:
        return list(self.by_source.values())

    def counts(self) -> tuple[int, int, int]:
        """The rebuilds, the fallbacks and the settled vertices of all its engines."""
        rebuilds: cython.longlong = 0
        fallbacks: cython.longlong = 0
        settled: cython.longlong = self.settled_by_leavers
        at: cython.Py_ssize_t
        for at in range(self.count):
            rebuilds += cython.cast(Engine, self.everyone[at]).rebuilds
            fallbacks += cython.cast(Engine, self.everyone[at]).fallbacks
            settled += cython.cast(Engine, self.everyone[at]).labels.settled
        return rebuilds, fallbacks, settled

    def _add(self, engine: Engine) -> cython.int:
        self.everyone = cython.cast(cython.pp_void, self.everyone_store.fit(8 * (self.count + 1)))
        self.due = cython.cast(cython.pp_void, self.due_store.fit(8 * (self.count + 1)))
        position: cython.Py_ssize_t = self.count if engine.table.layout == PAGED else self.unpaged
        self.positions[engine], self.by_source[engine.own_source] = position, engine
        self._move(position, self.count)
        self.everyone[position] = cython.cast(cython.p_void, engine)
        self.count += 1
        self.unpaged += engine.table.layout != PAGED
        return 0

    def _remove(self, engine: Engine) -> cython.int:
        gap: cython.Py_ssize_t = self.positions.pop(engine)
        if gap < self.unpaged:
            self.unpaged -= 1
            self._move(self.unpaged, gap)
            gap = self.unpaged
        self.count -= 1
        self._move(self.count, gap)
        del self.by_source[engine.own_source]
        return 0

    def _move(self, origin: cython.Py_ssize_t, target: cython.Py_ssize_t) -> cython.int:
        """Within `everyone`."""
        if origin != target:
            self.everyone[target] = self.everyone[origin]
            self.positions[cython.cast(Engine, self.everyone[target])] = target
        return 0

    def grow(self, vertices: cython.Py_ssize_t) -> cython.int:
        at: cython.Py_ssize_t
        for at in range(self.count):  # The first may keep its labels in the nodes, and so must be the one to move them.
            cython.cast(Engine, self.everyone[at]).grow(vertices)
        self.store.grow(vertices)
        self.vertices = vertices
        return 0

    def move_source(self, vertex: cython.int, is_added: cython.bint) -> cython.int:
        """Returns whether the set of sources has changed. The engines follow that when they settle."""
        if is_added == (vertex in self.members):
            return 0
        if not is_added:
            self.store.begin_rises()
        owner = self.by_source.get(-1 if self.is_nearest else vertex)
        place = self.members[vertex] if not is_added else self.sizes.index(min(self.sizes))
        if is_added and vertex in self.leaving:  # Its engine is still there, in whichever group.
            place = self.leaving[vertex]
        if place == self.place:
            if owner is None:
                owner = self.open_engine(self.store, self.log)
                owner.move_source(vertex, is_added)
                self._add(owner)
            else:
                owner.move_source(vertex, is_added)
            self.only = self.only if self.is_nearest else None
            self._call(cython.cast(cython.p_void, owner))
        self.store.is_changed = self.has_leavers = True
        self.sizes[place] += 1 if is_added else -1
        if is_added:
            self.members[vertex] = place
        else:
            self.leaving[vertex] = self.members.pop(vertex)
        return 1

    def is_behind(self) -> cython.bint:
        """Whether an engine has yet to follow the store."""
        if self.only is not None and self.only.state.phase == STALE:
            return True
        return self.store.pending_count or self.store.is_changed or self.due_count

    def settle(self, row: cython.int) -> cython.int:
        """After an exception it goes on with the engine that was cut short, whose scratch is still in the store."""
        work: cython.longlong = self.work
        before: cython.longlong
        if self.only is not None:
            before = self.only.labels.work
            self.only.settle(row)
            self.work += self.only.labels.work - before
            self.only.is_due, self.due_count = False, 0
        else:
            if not self.is_chosen:
                self._choose()
            while self.turn < self.due_count:
                each: cython.p_void = self.due[self.turn]
                before = cython.cast(Engine, each).labels.work
                cython.cast(Engine, each).settle(row)
                cython.cast(Engine, each).is_due = False
                self.work += 1 + cython.cast(Engine, each).labels.work - before
                self.turn += 1
            self.turn, self.due_count, self.is_chosen = 0, 0, False
        if self.policy is not None and (self.store.pending_count > _FEW_CHANGES or self.store.is_overhauled):
            self._note_cost(self.work - work)
        self.changes = self.store.changes
        self.store.clear_pending()
        if self.has_leavers:
            with cython.gil:
                self._drop_leavers()
        return 0

    def set_most_pending(self, is_large: cython.bint) -> cython.void:
        """A large batch that follows a thorough overhaul is taken for another one from its first change."""
        if self.policy is not None:
            is_expected: cython.bint = is_large and self.policy.expects_overhaul
            self.store.most_pending = 0 if is_expected else self.policy.most_pending(self.store.graph.arc_count)

    def _note_cost(self, work: cython.longlong) -> cython.void:
        solve_work: cython.double = 1
        at: cython.Py_ssize_t
        if self.store.is_overhauled:
            self.policy.note_overhaul(self.store.changes - self.changes, self.store.graph.arc_count)
        elif self.store.has_risen:
            for at in range(self.count):
                solve_work += cython.cast(Engine, self.everyone[at]).solve_work()
            self.policy.note_repair(self.store.pending_count, work, solve_work, self.store.graph.arc_count)
        self.set_most_pending(False)

    def _drop_leavers(self) -> cython.int:
        self.has_leavers = False
        each: Engine
        for vertex in () if self.is_nearest else self.leaving:
            each = self.by_source.get(vertex)
            if each is not None and not each.labels.sources.size:
                self.settled_by_leavers += each.labels.settled
                each.close()
                self._remove(each)
        self.leaving.clear()
        self.only = cython.cast(Engine, self.everyone[0]) if self.count == self.unpaged == 1 else None
        return 0

    def _choose(self) -> cython.void:
        """List the engines that the pending changes concern."""
        event: cython.pointer[Event]
        at: cython.Py_ssize_t
        self.is_chosen = True
        self.work += self.unpaged
        for at in range(self.count if self.store.is_overhauled else 0):
            self._call(self.everyone[at])
        for at in range(self.unpaged):
            if self.store.pending_count > _FEW_CHANGES:
                self._call(self.everyone[at])
                continue
            for event in self.store.pending_changes[: self.store.pending_count]:
                if is_concerned(cython.cast(Engine, self.everyone[at]), event):
                    self._call(self.everyone[at])
        for event in self.store.pending_changes[: self.store.pending_count if self.count > self.unpaged else 0]:
            if self.due_count == self.count:
                break
            if event.tail != event.head:
                self._call_holders(event.tail, event)
                if self.store.undirected:
                    self._call_holders(event.head, event)

    def _call(self, engine: cython.p_void) -> cython.void:
        if not cython.cast(Engine, engine).is_due:
            cython.cast(Engine, engine).is_due = True
            self.due[self.due_count] = engine
            self.due_count += 1

    def _call_holders(self, vertex: cython.int, event: cython.pointer[Event]) -> cython.void:
        holders: HolderList = self.store.holders.lists[vertex >> PAGE_BITS]
        holder: cython.pointer[Holder]
        for holder in holders.items[: holders.size]:
            is_reached: cython.bint = holder.page[vertex & (PAGE - 1)].value < self.store.unreached
            if is_reached and is_concerned(cython.cast(Engine, holder.owner), event):
                self._call(holder.owner)

    def fetch(self, tails: cython.p_int, heads: cython.p_int) -> cython.void:
        """Fetch the labels that the next events will be compared with. At least FAR more follow this one."""
        at: cython.Py_ssize_t
        holder: cython.pointer[Holder]
        for at in range(self.unpaged if tails[1] >= 0 else 0):
            prefetch(label_of(cython.cast(Engine, self.everyone[at]).table, tails[1]))
            prefetch(label_of(cython.cast(Engine, self.everyone[at]).table, heads[1]))
        if self.count > self.unpaged and min(tails[NEAR], tails[2]) >= 0:
            prefetch(self.store.holders.lists + (tails[FAR] >> PAGE_BITS))
            holders: HolderList = self.store.holders.lists[tails[NEAR] >> PAGE_BITS]
            for at in range(0, holders.size, 4):
                prefetch(holders.items + at)
            holders = self.store.holders.lists[tails[2] >> PAGE_BITS]
            for holder in holders.items[: holders.size]:
                prefetch(holder.page + (tails[2] & (PAGE - 1)))
