# mypy: disable-error-code="attr-defined, has-type, no-any-return, untyped-decorator"
"""The interface of every engine, and what all of them share. `exact` is the simplest one.

An engine follows a `GraphStore`. A caller applies events to that, and then calls `settle`, once an event or once a
coalesced batch. When that returns, the deltas are in `log`, and every published distance D has `d <= D <= (1 + epsilon)
d`.

Engines implement the methods under "Hooks". All of them can rely on one way out of any state (see `states`): once the
labels are distrusted, the next `settle` solves the graph afresh. That is also how an engine recovers from an exception,
such as Ctrl-C in the middle of a repair.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY
from cython.cimports.stream_sssp._engine.repair.filter import DeltaFilter
from cython.cimports.stream_sssp._engine.repair.labels import Labels
from cython.cimports.stream_sssp._engine.repair.nearest import Nearest
from cython.cimports.stream_sssp._engine.repair.routes import Routes
from cython.cimports.stream_sssp._engine.repair.states import (
    BEGIN,
    CHANGING,
    DISTRUST,
    FINISH,
    INTERRUPT,
    PREDICT,
    PREDICTING,
    RISE,
    STALE,
    STOP_PREDICTING,
    State,
    is_two_sided,
)
from cython.cimports.stream_sssp._engine.repair.watcher import Watcher
from cython.cimports.stream_sssp._engine.runtime.interrupts import clock
from cython.cimports.stream_sssp._engine.structures.collectors import (
    DeltaLog,
    LoggedDelta,
    VertexList,
    put,
)
from cython.cimports.stream_sssp._engine.structures.graph import Label
from cython.cimports.stream_sssp._engine.structures.graph_store import Event
from cython.cimports.stream_sssp._engine.structures.label_table import (
    DENSE,
    IN_NODES,
    PAGED,
    LabelTable,
    claim,
    label_of,
    next_held,
)
from cython.cimports.stream_sssp._native import FAR, doubles, ints, prefetch

from stream_sssp._edges.types import Floats
from stream_sssp._engine.arrays import Indexes, NumberedDeltas, Stages, VertexStates
from stream_sssp._engine.repair.rules import Rules
from stream_sssp._engine.structures import collectors, graph, graph_store, pairing

# Added to the size of a graph, so that a tiny one does not count every step as a whole run.
_LEAST_RUN = cython.declare(cython.longlong, 64)


class Engine:
    """Of the `expected` events of its prediction, it has `followed` some. `unused_because` says why it stopped."""

    def __init__(
        self, store: graph_store.GraphStore, sources: list[int], rules: Rules, log: collectors.DeltaLog | None = None
    ) -> None:
        self.rules: Rules = rules
        self.store: graph_store.GraphStore = store
        self.graph: graph.Graph = self.store.graph
        self.log: collectors.DeltaLog = DeltaLog() if log is None else log
        layout: cython.int = IN_NODES if self.store.lends_nodes else DENSE
        if rules.radius < INFINITY and (self.store.is_shared or layout == DENSE):
            layout = PAGED
        self.state, self.table = State(), LabelTable(self.graph, layout, rules.unreached, self.store.holders)
        self.table.owner, self.store.unreached = cython.cast(cython.p_void, self), rules.unreached
        self.filter = DeltaFilter(self.table, self.state, self.log, self.store.unreviewed, rules)
        self.labels, self.moved = Labels(self.store, self.filter, sources), VertexList()
        self.nearest = Nearest(self.labels) if rules.nearest else None
        self.routes = Routes(self.filter, rules.has_links) if rules.routes else None
        self.labels.tracks_parents = rules.nearest or rules.routes or rules.radius < INFINITY
        self.own_source: int = sources[0] if sources and not rules.nearest else -1
        self.store.lends_nodes &= layout != IN_NODES
        self.first_delta = -1
        self.rebuilds: int = 0
        self.fallbacks: int = 0
        self.followed: int = 0
        self.expected: int = 0
        self.unused_because: str | None = None

    # Hooks

    def predict(self, pairs: pairing.Pairing, fallback: bool, stages: Stages | None = None) -> None:
        """Warm-start from the unpaired part of a prediction, or from its `stages` if they were solved before."""

    def grow(self, vertices: cython.Py_ssize_t) -> cython.int:
        """Make room for more vertices. The labels grow last, so that their number can be trusted after a failure."""
        if self.routes is not None:
            self.routes.announced.grow(vertices)
        if self.nearest is not None:
            self.nearest.grow(vertices)
        if self.labels.hubs.count:
            self.labels.hubs.grow(vertices)
        self.store.grow(vertices)
        return self.table.grow(vertices)

    def lowered(self, event: cython.pointer[Event]) -> cython.int:
        """An arc is new or lighter. An undirected edge is two arcs."""
        return 0

    def raised(self, event: cython.pointer[Event]) -> cython.int:
        """An arc is heavier, or gone."""
        return 0

    def passed(self, event: cython.pointer[Event]) -> cython.int:
        """A predicted arc has come, and changed nothing."""
        return 0

    def source_left(self, vertex: cython.int) -> cython.int:
        """A vertex is no source any more, and still has the label 0."""
        return 0

    def repair(self) -> cython.int:
        """Restore the guarantee after the arcs that were reported since the last call."""
        return self.solve()

    def solve(self) -> cython.int:
        """Restore the guarantee from the graph and the published distances alone."""
        self.label_all()
        return self.filter.review_all()

    def label_all(self) -> cython.int:
        return self.labels.solve(self.labels.centre)

    def solve_work(self) -> cython.double:
        """What it would cost to follow an overhaul."""
        return self.one_run()

    def prepare_paths(self) -> cython.int:
        """Make the parents spell paths no longer than the published distances. Returns whether any changed."""
        return 0

    def begin_rises(self) -> cython.int:
        """Comes before the first rise or deletion is reported."""
        return 0

    def stretch_in(self, mode: cython.int) -> cython.double:
        return self.rules.hysteresis if mode >= CHANGING else 1

    def is_dead(self, vertex: cython.int) -> cython.bint:
        """Whether the prediction proves that a vertex's arcs need not keep rule 1."""
        return False

    # States

    def change_mode(self, trigger: cython.int) -> cython.int:
        with cython.gil:
            self.state.change_mode(trigger)
            stretch: cython.double = self.stretch_in(self.state.mode)
        if stretch != self.labels.stretch or trigger in (PREDICT, STOP_PREDICTING):
            self.labels.set_stretch(stretch, 1, 1)
            self.state.step(DISTRUST)
        return 0

    def stop_predicting(self, reason: cython.p_const_char) -> cython.int:
        """Go on without the prediction, or do not start on it. It is no fallback if all of it has been followed."""
        if self.state.mode == PREDICTING:
            self.change_mode(STOP_PREDICTING)
        if self.followed < self.expected:
            self.fallbacks += self.may_fall_back
            with cython.gil:
                self.unused_because = reason.decode()
        return 0

    def interrupt(self) -> cython.int:
        """An exception has left the labels in an unknown state."""
        self.state.step(INTERRUPT)
        return self.stop_predicting("a call was interrupted") if self.state.mode == PREDICTING else 0

    @property
    def predicting(self) -> bool:
        return self.state.mode == PREDICTING

    def close(self) -> None:
        """It is leaving its store."""
        self.table.release()
        self.store.lends_nodes |= self.table.layout == IN_NODES

    # Events

    def move_source(self, vertex: cython.int, is_added: cython.bint) -> None:
        """It takes effect at the next `settle`. Without `nearest`, the source itself gets no delta."""
        at: cython.Py_ssize_t
        self.moved.reserve(1)
        if self.nearest is None:
            claim(self.table, vertex).published, self.own_source = 0 if is_added else INFINITY, vertex
        if is_added:
            self.labels.sources.add(vertex)
        else:
            self.labels.sources.size -= 1
            for at in range(self.labels.sources.size):
                if self.labels.sources.members[at] == vertex:
                    self.labels.sources.members[at] = self.labels.sources.members[self.labels.sources.size]
        self.moved.add(vertex if is_added else ~vertex)
        if self.state.mode == PREDICTING:
            self.stop_predicting("the sources changed")

    def settle(self, row: cython.int) -> cython.int:
        """Follow the store's pending changes, restore the guarantee, and log the deltas under `row`."""
        is_whole: cython.bint = False
        try:
            if self.store.is_changed or self.state.phase == STALE:
                self.state.step(BEGIN)
                self.filter.row = row
                self.first_delta = self.log.size if self.first_delta < 0 else self.first_delta
                self._follow_changes()
                if self.moved.size:
                    self._follow_sources()
                self.solve() if self.state.phase == STALE else self.repair()
                self.report()
                self.state.step(FINISH)
            else:
                self._follow_changes()
            is_whole = True
        finally:
            if not is_whole:
                self.interrupt()
        return 0

    def _follow_changes(self) -> cython.int:
        if self.store.has_risen and not is_two_sided(self.state):
            if self.state.mode == PREDICTING:
                self.stop_predicting("a weight rose or an edge went, and it helps only while weights fall")
            with cython.gil:
                self.begin_rises()
            self.change_mode(RISE)
        if self.store.is_overhauled:
            return self.state.step(DISTRUST)
        end: cython.pointer[Event] = self.store.pending_changes + self.store.pending_count
        event: cython.pointer[Event]
        for event in self.store.pending_changes[: self.store.pending_count]:
            if self.state.mode == PREDICTING:
                self.followed += event.position >= 0
            elif self.state.phase == STALE:
                break
            if event + FAR < end and event[FAR].tail >= 0:
                prefetch(label_of(self.table, event[FAR].tail))
                prefetch(label_of(self.table, event[FAR].head))
            for _ in range(1 + self.store.undirected):
                if event.weight < event.old_weight:
                    self.lowered(event)
                elif event.weight > event.old_weight:
                    self.raised(event)
                elif event.position >= 0:
                    self.passed(event)
                if (
                    event.tag >= 0
                    and self.labels.tracks_parents
                    and label_of(self.table, event.head).parent == event.tail
                ):
                    put(self.labels.reparented, event.head)  # It may hang from another link now.
                if self.store.undirected:
                    event.tail, event.head = event.head, event.tail
        return 0

    def _follow_sources(self) -> cython.int:
        """Without `nearest` all labels change, so they are solved afresh. Only a vertex's last move counts."""
        at: cython.Py_ssize_t
        if self.nearest is None:
            self.moved.size = 0
            return self.state.step(DISTRUST)
        for at in range(self.moved.size - 1, -1, -1):
            is_added: cython.bint = self.moved.members[at] >= 0
            vertex: cython.int = self.moved.members[at] if is_added else ~self.moved.members[at]
            if is_added != self.labels.is_source(vertex) or is_added == (self.nearest.origins[vertex].root == vertex):
                continue
            self.labels.set_parent(-1, vertex)
            self.nearest.move_source(vertex, is_added)
            if is_added:
                label_of(self.table, vertex).value = 0
                self.labels.heap.push(0, vertex, 0)
            elif self.state.phase != STALE:
                self.source_left(vertex)
        self.moved.size = 0
        return 0

    def report(self) -> cython.int:
        """Pass the changed parents and the new deltas to those who follow them."""
        vertex: cython.int
        at: cython.Py_ssize_t
        delta: cython.pointer[LoggedDelta]
        first: cython.Py_ssize_t = self.log.size if self.first_delta < 0 else self.first_delta
        if self.labels.tracks_parents:
            if self.table.unreached < INFINITY:
                for at in range(first, self.log.size):
                    self.filter.publish_ancestors(self.log.items[at].vertex)
                for vertex in self.labels.reparented.members[: self.labels.reparented.size]:
                    self.filter.publish_ancestors(vertex)
            described: cython.Py_ssize_t = self.log.size
            if self.routes is not None:
                self.routes.publish(first, self.labels.reparented)
            if self.nearest is not None:
                self.nearest.follow_parents()
                self.nearest.publish(first)
            if self.routes is not None:
                self.routes.describe(described)
            if self.watcher is not None:
                for vertex in self.labels.reparented.members[: self.labels.reparented.size]:
                    self.watcher.changed.add(vertex)
                for at in range(first, self.log.size):
                    self.watcher.changed.add(self.log.items[at].vertex)
                self.watcher.tidy(False)
            self.labels.reparented.clear()
        at = first
        for delta in self.log.items[first : self.log.size]:
            if self.nearest is None:
                delta.source = self.own_source
            if self.store.targets != cython.NULL:
                self.log.items[at] = delta[0]
                at -= not self.store.is_target(delta.vertex)
            at += 1
        self.log.size = at
        self.first_delta = -1
        return 0

    # Accounts

    def one_run(self) -> cython.longlong:
        """The work of one Dijkstra run over all that it holds."""
        if self.table.layout == PAGED:
            return self.table.held + self.table.held * self.graph.arc_count // self.graph.vertices + _LEAST_RUN
        return self.graph.vertices + self.graph.arc_count + _LEAST_RUN

    def count_rebuild(self, started: cython.double) -> cython.int:
        self.rebuilds += 1
        if self.watcher is not None:
            with cython.gil:
                self.watcher.rebuild_seconds.append(clock() - started)
        return 0

    @property
    def settled(self) -> int:
        """Dijkstra steps so far."""
        return self.labels.settled

    @property
    def work(self) -> int:
        """Those steps, and every arc that was looked at."""
        return self.labels.work

    # Queries

    def distance(self, vertex: cython.Py_ssize_t) -> float:
        return label_of(self.table, vertex).published if 0 <= vertex < self.table.vertices else INFINITY

    def distances(self, vertices: Indexes) -> Floats:
        count: cython.Py_ssize_t = len(vertices)
        out, numbers = np.empty(count), ints(vertices, count)
        values = doubles(out, count)
        at: cython.Py_ssize_t
        for at in range(count):
            is_known: cython.bint = 0 <= numbers[at] < self.table.vertices
            values[at] = label_of(self.table, numbers[at]).published if is_known else INFINITY
        return out

    def published(self, only_targets: cython.bint, t: int = 0) -> NumberedDeltas:
        """The latest delta of each vertex that is reachable, the sources included, all under `t`."""
        log: DeltaLog = DeltaLog()
        vertex: cython.int = next_held(self.table, 0)
        with cython.nogil:
            while vertex < self.table.vertices:
                distance: cython.double = label_of(self.table, vertex).published
                if distance < INFINITY and (not only_targets or self.store.is_target(vertex)):
                    self._log_published(log, vertex)
                vertex = next_held(self.table, vertex + 1)
        return log.read(log.size, t, self.rules.details)

    def take_changed_sources(self) -> NumberedDeltas:
        """With `nearest` and targets: what the other vertices would have had as deltas, where their source changed."""
        assert self.nearest is not None
        log: DeltaLog = DeltaLog()
        vertex: cython.int
        for vertex in self.nearest.changed_sources.members[: self.nearest.changed_sources.size]:
            if not self.store.is_target(vertex):
                self._log_published(log, vertex)
        self.nearest.changed_sources.clear()
        return log.read(log.size, 0, self.rules.details)

    def _log_published(self, log: DeltaLog, vertex: cython.int) -> cython.int:
        log.add(0, vertex, label_of(self.table, vertex).published)
        delta: cython.pointer[LoggedDelta] = log.items + log.size - 1
        delta.source = self.own_source if self.nearest is None else self.nearest.origins[vertex].named
        if self.routes is not None:
            self.routes.recall(delta)
        return 0

    def sources(self) -> list[int]:
        return [source for source in self.labels.sources.members[: self.labels.sources.size]]  # noqa: C416

    def source_of(self, vertex: cython.int) -> int:
        """The source at which a reachable vertex's path starts."""
        return self.own_source if self.nearest is None else self.nearest.origins[vertex].root

    def path(self, vertex: cython.int) -> list[int]:
        """The vertices from a reachable `vertex` back to its source."""
        with cython.nogil:
            self.prepare_paths()
        out = []
        while vertex >= 0:
            out.append(vertex)
            vertex = label_of(self.table, vertex).parent
        return out

    def links_along(self, steps: list[int]) -> list[int]:
        """The tags of the arcs of a `path`."""
        return [self.graph.find(steps[at + 1], steps[at]).tag for at in range(len(steps) - 1)]

    def parents(self) -> Indexes:
        """Each vertex's parent, or -1 for a source or a vertex that is published as unreachable."""
        with cython.nogil:
            self.prepare_paths()
        out = np.empty(self.table.vertices, np.int32)
        parents = ints(out, self.table.vertices)
        vertex: cython.Py_ssize_t
        for vertex in range(self.table.vertices):
            label: cython.pointer[Label] = label_of(self.table, vertex)
            parents[vertex] = label.parent if label.published < INFINITY else -1
        return out

    def watch(self) -> None:
        """Start collecting for `take_changed` and `take_rebuild_seconds`."""
        self.labels.tracks_parents = True
        self.watcher = Watcher(self.table, self.nearest, self.rules.has_links, self.store.walked)

    def take_changed(self) -> VertexStates:
        with cython.nogil:
            if self.prepare_paths():
                self.report()
        return self.watcher.take_changed()

    def take_rebuild_seconds(self) -> list[float]:
        return self.watcher.take_rebuild_seconds()
