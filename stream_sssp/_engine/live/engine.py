# mypy: disable-error-code="attr-defined, has-type, no-any-return, untyped-decorator"
"""The interface of every engine. By itself it is `exact`: it repairs, after each event, just the labels that change.

A caller passes events to `apply`, which updates the graph, and then calls `settle`, once an event or once a coalesced
batch. When that returns, the deltas are in `log`, and every published distance D has `d <= D <= (1 + epsilon) d`.

Other engines override the methods under "Hooks". All of them can rely on one way out of any state: once `stale` is set,
the labels are ignored, and the next `settle` solves the graph afresh. That is also how an engine recovers from an
exception, such as Ctrl-C in the middle of a repair, because an event is either wholly in the graph or not at all.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, nextafter
from cython.cimports.stream_sssp._engine.live.engine import ADDED, DELETED, IGNORED, LOWERED, RAISED, REPEATED, Event
from cython.cimports.stream_sssp._engine.live.filter import DeltaFilter
from cython.cimports.stream_sssp._engine.live.labels import Labels
from cython.cimports.stream_sssp._engine.live.nearest import Nearest
from cython.cimports.stream_sssp._engine.live.rises import Rises
from cython.cimports.stream_sssp._engine.live.watcher import Watcher
from cython.cimports.stream_sssp._engine.structures.graph import Arc, Graph
from cython.cimports.stream_sssp._engine.structures.interrupts import clock
from cython.cimports.stream_sssp._native import doubles, ints

from stream_sssp._edges.types import Floats
from stream_sssp._engine.arrays import Indexes, Links, Stages
from stream_sssp._engine.live.rules import Rules
from stream_sssp._engine.structures import changes, graph, pairing

# A repair after rises that has cost this many Dijkstra runs is given up for one more.
_MOST_RUNS = cython.declare(cython.longlong, 4)
# Added to the size of a graph, so that a tiny one does not count every step as a whole run.
_LEAST_RUN = cython.declare(cython.longlong, 64)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _relative_change(lighter: cython.double, heavier: cython.double) -> cython.double:
    return 1 if heavier >= 3 * lighter else 2 * (heavier - lighter) / (heavier + lighter)


class Engine:
    def __init__(self, sources: list[int], vertices: int, rules: Rules) -> None:
        self.rules: Rules = rules
        self.graph: graph.Graph = Graph(nextafter(rules.bound * rules.radius, INFINITY))
        self.graph.grow(vertices)
        self.undirected = rules.undirected
        self.mirror: Any = self.graph if rules.undirected else None
        self.filter = DeltaFilter(self.graph, rules)
        self.log: changes.ChangeLog = self.filter.log
        self.labels = Labels(self.graph, self.filter, sources)
        self.nearest = Nearest(self.labels) if rules.nearest else None
        self.labels.tracks_parents = rules.nearest or rules.radius < INFINITY
        self.rebuilds: int = 0
        self.fallbacks: int = 0
        self.predicting: bool = False
        self.grow(vertices)

    # Hooks

    def predict(self, pairs: pairing.Pairing, fallback: bool, stages: Stages | None = None) -> None:
        """Warm-start from the unpaired part of a prediction, or from its `stages` if they were solved before."""

    def grow(self, vertices: cython.Py_ssize_t) -> cython.int:
        """Make room for more vertices. The graph grows last, so that its size can be trusted after a failure."""
        if self.labels.tracks_parents:
            self.labels.relinked.grow(vertices)
        if self.labels.walks_roads:
            self.labels.walked.grow(vertices)
        if self.watcher is not None:
            self.watcher.changed.grow(vertices)
        if self.nearest is not None:
            self.nearest.grow(vertices)
        if self.filter.two_sided:
            self.filter.pending.grow(vertices)
            self.mirror.grow(vertices)
        return self.graph.grow(vertices)

    def lowered(self, event: cython.pointer[Event], old_weight: cython.double) -> cython.int:
        """An arc is new or lighter. An undirected edge is two arcs."""
        return self.labels.relax(event.tail, event.head, event.weight)

    def passed(self, event: cython.pointer[Event]) -> cython.int:
        """A predicted event has come, and changed nothing."""
        return 0

    def repair(self) -> cython.int:
        """Restore the guarantee after the arcs that were reported since the last call."""
        if self.rises is None:
            return self.labels.drain()
        if self.rises.broken.size and not self.rises.repair(_MOST_RUNS * self.one_run()):
            return self.solve()
        self.labels.drain()
        return self.filter.review_pending()

    def solve(self) -> cython.int:
        """Restore the guarantee from the graph and the published distances alone."""
        if self.rises is not None:
            self.rises.clear()
        self.labels.solve(self.labels.centre)
        return self.filter.review_all()

    def prepare_paths(self) -> cython.int:
        """Make the parents spell paths no longer than the published distances."""
        return 0

    def begin_rises(self) -> cython.int:
        """Comes before the first rise or deletion. Until then, a graph pays nothing for them."""
        self.graph.drop_expected()
        self.filter.pending.grow(self.graph.vertices)
        with cython.gil:
            mirror: Graph = self.graph if self.undirected else self.graph.reversed()
            self.rises = Rises(self.labels, mirror)
            self.mirror = mirror
        self.filter.two_sided = True
        if self.nearest is not None and self.labels.stretch == 1:
            # Without play, a wobbling weight would hand a vertex to and fro between two sources for ever.
            self.labels.set_stretch(min(self.filter.step, self.filter.bound / self.filter.step), 1, 1)
            self.stale = True
        return 0

    def tighten(self) -> cython.int:
        """Make the labels exact, publishing nothing."""
        return self.labels.solve(1)

    def review_all(self) -> cython.int:
        """Publish whatever the labels call for. A `settle` ends with this if `recheck` is set."""
        return self.filter.review_all()

    def abandon(self) -> cython.void:
        """Give up the prediction, and the labels that rest on it."""
        if self.predicting:
            self.labels.set_stretch(1, 1, 1)
        self.predicting, self.stale = False, True

    def abort(self) -> cython.void:
        """An exception has left the labels in an unknown state."""
        self.abandon()
        self.unsettled = True

    # Events

    def apply(self, event: cython.pointer[Event], changing: cython.bint) -> cython.int:
        """Put an event into the graph. Its outcome is returned, and left in `outcome` as soon as it is final.

        With `changing` the weight is replaced, and otherwise the lighter one wins. An undirected event's ends may be
        swapped in place: a copy would have to wait for the stores of the event before it.
        """
        self.outcome = REPEATED
        self.events += 1
        if self.undirected and event.tail > event.head:
            event.tail, event.head = event.head, event.tail
        arc: cython.pointer[Arc] = cython.NULL
        if event.tail != event.head and event.weight < INFINITY:
            arc = self.graph.arc(event.tail, event.head)
        elif event.tail != event.head:
            arc = self.graph.find(event.tail, event.head)
        old_weight: cython.double = event.weight if arc == cython.NULL else arc.weight
        if event.weight > old_weight and changing:
            return self._raise(event, old_weight)
        if event.weight >= old_weight:
            self.outcome = IGNORED if event.weight > old_weight else REPEATED
            if event.position >= 0 and not self.stale:
                self.passed(event)
            return self.outcome
        if self.mirror is not None:
            self.mirror.arc(event.head, event.tail).weight = event.weight
            self.mirror.arrived += old_weight == INFINITY
            if self.undirected:  # The pool may have moved.
                arc = self.graph.find(event.tail, event.head)
        arc.weight = event.weight
        self.graph.arrived += old_weight == INFINITY
        if self.rises is not None:
            self.drift -= _relative_change(event.weight, old_weight)
        self.outcome = ADDED if old_weight == INFINITY else LOWERED
        self.unsettled = True
        if not self.stale:
            self.lowered(event, old_weight)
        if self.undirected and not self.stale:
            event.tail, event.head = event.head, event.tail
            self.lowered(event, old_weight)
        return self.outcome

    def _raise(self, event: cython.pointer[Event], old_weight: cython.double) -> cython.int:
        if self.rises is None:
            self.begin_rises()
        if event.weight == INFINITY:
            self.graph.remove(event.tail, event.head)
            self.mirror.remove(event.head, event.tail)
        else:
            self.graph.find(event.tail, event.head).weight = event.weight
            self.mirror.find(event.head, event.tail).weight = event.weight
        self.drift += _relative_change(old_weight, event.weight)
        self.outcome = DELETED if event.weight == INFINITY else RAISED
        self.unsettled = True
        if not self.stale:
            self.rises.note(event.tail, event.head, old_weight, event.weight)
            if self.undirected:
                self.rises.note(event.head, event.tail, old_weight, event.weight)
        return self.outcome

    def settle(self, row: cython.int) -> cython.int:
        """Restore the guarantee, and log the deltas under `row`. For when `unsettled` is set."""
        first_change: cython.Py_ssize_t = self.log.size
        self.filter.row = row
        if self.stale:
            first_change = 0  # An aborted repair has left its deltas unreported.
            self.solve()
        else:
            self.repair()
            if self.recheck:
                self.review_all()
        if self.labels.tracks_parents:
            self.report(first_change)
        self.stale = self.unsettled = self.recheck = False
        return 0

    def report(self, first_change: cython.Py_ssize_t) -> cython.int:
        """Pass the changed parents, and the deltas from `first_change` on, to those who follow them."""
        vertex: cython.int
        at: cython.Py_ssize_t
        if self.graph.unreached < INFINITY:
            for vertex in self.labels.relinked.members[: self.labels.relinked.size]:
                self.filter.publish_ancestors(vertex)
        if self.nearest is not None:
            self.nearest.follow_parents()
            self.nearest.publish()
        if self.watcher is not None:
            for vertex in self.labels.relinked.members[: self.labels.relinked.size]:
                self.watcher.changed.add(vertex)
            for at in range(first_change, self.log.size):
                self.watcher.changed.add(self.log.items[at].vertex)
        self.labels.relinked.clear()
        return 0

    # Accounts

    def one_run(self) -> cython.longlong:
        """The work of one Dijkstra run over the whole graph."""
        return self.graph.vertices + self.graph.arrived + _LEAST_RUN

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
        """Those steps, and the arcs that they looked at."""
        return self.labels.work

    def arc_space(self) -> int:
        """How many arcs the larger of its pools could hold."""
        return self.graph.used if self.mirror is None else max(self.graph.used, self.mirror.used)

    # Queries

    def is_isolated(self, vertex: cython.int) -> cython.bint:
        """Whether a vertex that is no source has no arc. For after the first rise."""
        if self.graph.nodes[vertex].degree or self.mirror.nodes[vertex].degree:
            return False
        return not self.labels.is_source(vertex)

    def distance(self, vertex: cython.Py_ssize_t) -> float:
        return self.graph.nodes[vertex].published if 0 <= vertex < self.graph.vertices else INFINITY

    def distances(self) -> Floats:
        out = np.empty(self.graph.vertices)
        values = doubles(out, self.graph.vertices)
        vertex: cython.Py_ssize_t
        for vertex in range(self.graph.vertices):
            values[vertex] = self.graph.nodes[vertex].published
        return out

    def sources(self) -> list[int]:
        return [source for source in self.labels.sources.members[: self.labels.sources.size]]  # noqa: C416

    def source_of(self, vertex: cython.int) -> int:
        """The source that a reachable vertex's latest delta names."""
        return self.labels.sources.members[0] if self.nearest is None else self.nearest.origins[vertex].named

    def named_sources(self) -> Indexes | None:
        """With `nearest`, that source for each vertex, or -1."""
        if self.nearest is None:
            return None
        out = np.empty(self.graph.vertices, np.int32)
        sources = ints(out, self.graph.vertices)
        vertex: cython.Py_ssize_t
        for vertex in range(self.graph.vertices):
            sources[vertex] = self.nearest.origins[vertex].named
        return out

    def path(self, vertex: cython.int) -> list[int]:
        """The vertices from a reachable `vertex` back to its source."""
        with cython.nogil:
            self.prepare_paths()
        out = []
        while vertex >= 0:
            out.append(vertex)
            vertex = self.graph.nodes[vertex].parent
        return out

    def parents(self) -> Indexes:
        """Each vertex's parent, or -1 for a source or a vertex that is published as unreachable."""
        with cython.nogil:
            self.prepare_paths()
        out = np.empty(self.graph.vertices, np.int32)
        parents = ints(out, self.graph.vertices)
        vertex: cython.Py_ssize_t
        for vertex in range(self.graph.vertices):
            parents[vertex] = self.graph.nodes[vertex].parent if self.graph.nodes[vertex].published < INFINITY else -1
        return out

    def watch(self) -> None:
        """Start collecting for `take_links` and `take_rebuild_seconds`."""
        self.labels.relinked.grow(self.graph.vertices)
        self.labels.tracks_parents = True
        self.watcher = Watcher(self.graph, self.nearest)

    def take_links(self) -> Links:
        with cython.nogil:
            if self.prepare_paths():
                self.report(self.log.size)
        return self.watcher.take_links()

    def take_rebuild_seconds(self) -> list[float]:
        return self.watcher.take_rebuild_seconds()
