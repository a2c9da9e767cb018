# mypy: disable-error-code="has-type, misc"
"""The `lookahead` engine: the predicted future proves that a vertex need not be touched now.

**The rule.** A vertex's `floor` is its distance over the arrived edges plus some expected ones, so it is at most the
true distance whatever the prediction. Its `spread` is the label that it last passed on. It is *dead* while
`spread <= slack * floor`: an improvement lowers its label and goes no further. A *live* vertex has passed its label
on, so its arcs keep rule 1 of `labels`. By induction along a shortest path, every `spread` is within `slack` of the
truth; the floors and the play share one slack, because each vertex relies on only one of them.

**The states.**

- *Reading*: every arrival so far was foreseen, and the floors are read from the warm start's `Forecast`.
- *Live window*: the floors are kept up here, for a `Window` of predicted edges at a time. An arrival that the window
  lacks is added on the spot.
- *Plain*: not `predicting`, so it runs as `Elastic`. That is the state without a prediction, after a fallback, and for
  good from the first rise or deletion.

A *rebuild* solves the graph afresh and starts a new window: on leaving the forecast, or when the floors are too loose.
A graph that is large enough for play falls back on leaving the forecast, and comes to the window at its next try.

**The accounts**, all in units of `Labels.work`.

- `credit` decides on a fallback from the live window. Every step is charged to it: on the labels, on the floors and in
  rebuilds. Every delta earns about what `Elastic` spends on one. So the work here is bounded by the deltas, which
  `exact` would have had to settle too. The engine falls back once it is in debt by half a Dijkstra run, and tries again
  after `patience` recentrings, which doubles each time. Reading is not charged, because it does no work on the floors.
- `idle_work` is work on the labels that published nothing since the last rebuild, and `overdue` counts the expected
  arcs that have not come. Both high means that the floors are too loose.
- The window keeps its own two, to choose its length.
"""

import cython
from cython.cimports.libc.math import pow
from cython.cimports.stream_sssp._engine.learned.forecast import Forecast
from cython.cimports.stream_sssp._engine.learned.lookahead import Bounds
from cython.cimports.stream_sssp._engine.learned.window import Window
from cython.cimports.stream_sssp._engine.live.elastic import Elastic
from cython.cimports.stream_sssp._engine.live.engine import Event
from cython.cimports.stream_sssp._engine.live.labels import LARGE_FALL_PERCENT, ONE_WAY_ON
from cython.cimports.stream_sssp._engine.structures.changes import VertexSet
from cython.cimports.stream_sssp._engine.structures.graph import Arc, Node, fetch_along
from cython.cimports.stream_sssp._engine.structures.heap import AHEAD, RING, Heap, Item
from cython.cimports.stream_sssp._engine.structures.interrupts import POLL_MASK, clock, poll
from cython.cimports.stream_sssp._engine.structures.memory import Buffer
from cython.cimports.stream_sssp._engine.structures.pairing import Entry
from cython.cimports.stream_sssp._native import FAR, NEAR, float_below, prefetch

from stream_sssp._engine.arrays import Stages
from stream_sssp._engine.learned.forecast import solve_stages
from stream_sssp._engine.structures import pairing

# What a delta earns, in Dijkstra steps: about the least that `Elastic` spends on one.
_DELTA_STEPS = cython.declare(cython.double, 3)
# In Dijkstra runs: the most credit that is saved up, so that a prediction that turns bad is soon noticed; the debt that
# means a fallback; and the idle work that a rebuild must be able to save.
_MOST_CREDIT = cython.declare(cython.longlong, 4)
_MOST_DEBT = cython.declare(cython.double, 0.5)
_IDLE_RUNS = cython.declare(cython.longlong, 2)
_FIRST_PATIENCE = 4  # A failed try costs about two recentrings.
# The share of the slack that live vertices use as play. With more, labels stay so high that too few vertices die.
_PLAY_SHARE = cython.declare(cython.double, 0.25)
_ROAD_AHEAD = cython.declare(cython.int, 6)  # Vertices along a road, as in `fetch_along`.


class Lookahead(Elastic):
    def predict(self, pairs: pairing.Pairing, fallback: bool, stages: Stages | None = None) -> None:
        self.slack = self.rules.slack
        if self.rises is not None or (fallback and self.slack == 1):
            return
        self.pairing, self.may_fall_back, self.patience = pairs, fallback, _FIRST_PATIENCE
        self.window = Window(self.pairing.cursor, self.pairing.size, self.slack)
        self.floors, self.to_publish, self.bound_store = Heap(), VertexSet(), Buffer()
        if not self.graph.arrived:
            sources = self.sources()
            stages = stages or solve_stages(pairs.export(), self.undirected, sources, self.graph.vertices, self.slack)
            is_large = self.graph.vertices >= self.least_vertices
            if fallback and (stages.is_futile or (is_large and not len(stages.ends))):
                self.fallbacks = 1
                return
            self.forecast = Forecast(stages)
            self.reading = self.forecast.end > 0
        self._open()

    def grow(self, vertices: cython.Py_ssize_t) -> cython.int:
        if self.predicting and self.bounded < vertices:
            self.bounds = cython.cast(cython.pointer[Bounds], self.bound_store.fit(vertices * cython.sizeof(Bounds)))
            self.to_publish.grow(vertices)
            while self.bounded < vertices:
                is_new: cython.bint = self.bounded >= self.graph.vertices
                label: cython.double = self.graph.unreached if is_new else self.graph.nodes[self.bounded].label
                self.bounds[self.bounded] = Bounds(label, label)
                self.bounded += 1
        return Elastic.grow(self, vertices)

    def passed(self, event: cython.pointer[Event]) -> cython.int:
        if self.window is not None:
            self.window.note(event.position)
        return 0

    def lowered(self, event: cython.pointer[Event], old_weight: cython.double) -> cython.int:
        if event.position >= 0 and self.window is not None:
            self.window.note(event.position)
        if not self.predicting:
            return self.labels.relax(event.tail, event.head, event.weight)
        if self.reading:
            self._read_floors(event)
        elif not self.outdated:
            self._keep_floors(event, old_weight)
        label: cython.double = self.graph.nodes[event.tail].label
        if label + self.live_play * event.weight < self.graph.nodes[event.head].label:
            self.labels.link(event.tail, event.head)
            self.graph.nodes[event.head].label = label + event.weight
            self._wake(event.head)
        return 0

    def _read_floors(self, event: cython.pointer[Event]) -> cython.int:
        """Move the forecast past an arrival, or give it up if it does not cover this one."""
        position: cython.int = event.position
        foreseen: cython.bint = (
            0 <= position < self.forecast.end and event.weight >= self.pairing.entries[position].weight
        )
        if foreseen and position < self.forecast.front:
            return 0
        if not foreseen or position - self.window.pace() > self.window.longest:
            self.reading, self.outdated = False, True
            return 0
        first: cython.Py_ssize_t = self.forecast.read
        self.forecast.advance(position)
        vertices: cython.p_int = self.forecast.vertices
        at: cython.Py_ssize_t
        for at in range(first, self.forecast.read):
            if at + FAR < self.forecast.count:
                prefetch(self.bounds + vertices[at + FAR])
                prefetch(self.graph.nodes + vertices[at + FAR])
            self.bounds[vertices[at]].floor = self.forecast.floors[at]
            self._wake(vertices[at])
        return 0

    def _keep_floors(self, event: cython.pointer[Event], old_weight: cython.double) -> cython.int:
        """Make the floors allow for an arrival, and move the window past it."""
        arc: cython.pointer[Arc] = self.graph.find(event.tail, event.head)
        low: cython.float = float_below(event.weight)
        missed: cython.bint = low < arc.low
        self.overdue -= self.window.least_factor * low <= arc.low < self.window.least_factor * float_below(old_weight)
        if missed:
            arc.low = low
        if self.bounds[event.tail].floor + event.weight < self.bounds[event.head].floor:
            self._lower_floor(event.head, self.bounds[event.tail].floor + arc.low)
            self.window_moved |= self.window.is_near(event.position)
        if event.position >= self.window.front:
            self._advance(event.position)
        elif missed and event.position >= 0:
            self.window.pull_back()
            self.window.learn_drift(event.weight / self.pairing.entries[event.position].weight)
        return 0

    def repair(self) -> cython.int:
        if not self.predicting:
            return Elastic.repair(self)
        if self.outdated:
            return self._leave_forecast()
        if not (self.floors.size or self.labels.heap.size or self.to_publish.size):
            return 0
        self._lower_floors()
        if self.may_fall_back and self.credit < -_MOST_DEBT * self.one_run():
            return self._fall_back()
        if (not self.reading and self.window.shorten(self.one_run())) or self._is_loose():
            return self._leave_forecast() if self.reading else self._rebuild()
        deltas: cython.Py_ssize_t = self.log.size
        self._spread()
        earned: cython.double = _DELTA_STEPS * (self.log.size - deltas) * self.one_run() / self.graph.vertices
        self.credit += cython.cast(cython.longlong, earned) - (self.labels.work - self.charged_work)
        self.credit = 0 if self.reading else min(self.credit, _MOST_CREDIT * self.one_run())
        self.charged_work = self.labels.work
        return 0

    def _is_loose(self) -> cython.bint:
        """Whether expected edges that never came have cost enough to start afresh."""
        if self.reading:  # A good forecast leaves far less than three quarters of the work idle.
            return self.idle_work > self.one_run() + self.labels.work * 3 // 4
        if self.idle_work <= _IDLE_RUNS * self.one_run():
            return False
        # Up to two windows' worth may just be late.
        return self.overdue > (self.window.front - self.window.pace() + 2 * self.window.length) << self.undirected

    def _rebuild(self) -> cython.int:
        started: cython.double = clock()
        self.reading = False
        self.labels.solve(1)
        self._open()
        self.review_all()
        return self.count_rebuild(started)

    def _leave_forecast(self) -> cython.int:
        """A live window seldom beats labels with play, and finding that out costs about two Dijkstra runs."""
        if not self.may_fall_back or self.graph.vertices < self.least_vertices:
            return self._rebuild()
        started: cython.double = clock()
        self._fall_back()
        return self.count_rebuild(started)

    def _fall_back(self) -> cython.int:
        self.predicting = False
        self.fallbacks += 1
        self.patience *= 2
        self.graph.drop_expected()
        self.labels.set_stretch(1, 1, 1)
        return self.solve()

    def recentre(self) -> cython.int:
        """In the plain state, a recentring is the moment to try the prediction again."""
        self.skipped += 1
        if self.window is None or self.skipped < self.patience:
            return Elastic.recentre(self)
        self.credit = self.skipped = 0
        self.reading = False
        self.labels.solve(1)
        self._open()
        self.charged_work = self.labels.work
        return self.review_all()

    def _open(self) -> cython.int:
        """Start from exact labels, expecting nothing."""
        self.predicting, self.outdated, self.bounded = True, False, 0
        self.live_play = pow(self.slack, _PLAY_SHARE) if self.graph.vertices >= self.least_vertices else 1
        self.labels.set_stretch(self.slack, 1, 1)
        self.floors.clear()
        self.to_publish.clear()
        self.grow(self.graph.vertices)
        node: cython.pointer[Node]
        arc: cython.pointer[Arc]
        for node in self.graph.nodes[: self.graph.vertices]:
            for arc in (self.graph.arcs + node.first)[: node.degree]:
                arc.low = float_below(arc.weight)
        self.window.restart()
        self.idle_work = self.overdue = 0
        return 0

    def tighten(self) -> cython.int:
        Elastic.tighten(self)
        vertex: cython.int
        for vertex in range(self.graph.vertices if self.predicting else 0):
            self.bounds[vertex].spread = self.graph.nodes[vertex].label
        return 0

    def review_all(self) -> cython.int:
        if not self.predicting:
            return Elastic.review_all(self)
        vertex: cython.int
        for vertex in range(self.graph.vertices):
            self.filter.offer(vertex, self.graph.nodes[vertex].label, self.bounds[vertex].floor)
        return 0

    def solve(self) -> cython.int:
        return self._rebuild() if self.predicting else Elastic.solve(self)

    def begin_rises(self) -> cython.int:
        if self.predicting:
            self.fallbacks += self.may_fall_back
            self.abandon()
        with cython.gil:
            self.window = self.forecast = None
        return Elastic.begin_rises(self)

    def _advance(self, position: cython.int) -> cython.int:
        start: cython.int = self.window.advance(position)
        end: cython.int = min(self.window.front, self.pairing.size)
        entry: cython.pointer[Entry]
        for entry in self.pairing.entries[start:end]:
            if entry + FAR < self.pairing.entries + self.pairing.size:
                prefetch(self.graph.nodes + entry[FAR].tail)
                prefetch(self.bounds + entry[FAR].tail)
                prefetch(self.bounds + entry[FAR].head)
                prefetch(self.graph.arcs + self.graph.nodes[entry[NEAR].tail].first)
            if entry.tail != entry.head:
                self._expect(entry.tail, entry.head, entry.weight)
                if self.undirected:
                    self._expect(entry.head, entry.tail, entry.weight)
        self.window_moved |= start < end
        return 0

    def _expect(self, tail: cython.int, head: cython.int, weight: cython.double) -> cython.int:
        arc: cython.pointer[Arc] = self.graph.arc(tail, head)
        low: cython.float = float_below(weight * self.window.weight_factor)
        if weight < arc.weight and low < arc.low:
            met: cython.double = self.window.least_factor * float_below(arc.weight)
            self.overdue += low < met <= arc.low
            arc.low = low
            if self.bounds[tail].floor + low < self.bounds[head].floor:
                self._lower_floor(head, self.bounds[tail].floor + low)
        return 0

    def _lower_floor(self, vertex: cython.int, floor: cython.double) -> cython.int:
        self.bounds[vertex].floor = floor
        return self.floors.push(floor, vertex, 0)

    def _wake(self, vertex: cython.int) -> cython.int:
        """Queue a vertex whose floor or label fell, if it is live with news to pass on, or may need a delta."""
        node: cython.pointer[Node] = self.graph.nodes + vertex
        bounds: Bounds = self.bounds[vertex]
        if bounds.spread > self.slack * bounds.floor and node.label < bounds.spread:
            self.labels.heap.push(node.label, vertex, 0)
            if self.labels.heap.size < AHEAD:
                prefetch(self.graph.arcs + node.first)
        elif node.published > self.filter.bound * bounds.floor and node.published > self.filter.band * node.label:
            self.to_publish.add(vertex)
        return 0

    def _fetch_next(self, heap: Heap) -> cython.void:
        vertex: cython.int = heap.vertices[(heap.start + AHEAD - 1) % RING]
        prefetch(self.graph.nodes + vertex)
        prefetch(self.bounds + vertex)
        vertex = heap.vertices[(heap.start + AHEAD // 2 - 1) % RING]
        arcs: cython.pointer[Arc] = self.graph.arcs + self.graph.nodes[vertex].first
        line: cython.int
        for line in range(-1, 3):  # Numbering is depth first, so the road goes on in the cache lines around.
            prefetch(arcs + 4 * line)
            prefetch(self.graph.nodes + vertex + 2 * line)
            prefetch(self.bounds + vertex + 2 * line)

    def _lower_floors(self) -> cython.int:
        """Run Dijkstra on the floors."""
        work: cython.longlong = 0
        item: Item
        arc: cython.pointer[Arc]
        while self.floors.size:
            item = self.floors.pop()
            if self.floors.size >= AHEAD:
                self._fetch_next(self.floors)
            if item.key > self.bounds[item.vertex].floor:
                continue
            node: cython.pointer[Node] = self.graph.nodes + item.vertex
            self.labels.settled += 1
            if not self.labels.settled & POLL_MASK:
                poll()
            work += 1 + node.degree
            self._wake(item.vertex)
            for arc in (self.graph.arcs + node.first)[: node.degree]:
                if item.key + arc.low < self.bounds[arc.head].floor:
                    prefetch(self.graph.nodes + arc.head)
                    self._lower_floor(arc.head, item.key + arc.low)
        self.labels.work += work
        if self.window_moved:
            self.window.floor_work += work
        self.window_moved = False
        return 0

    def _spread(self) -> cython.int:
        """Run Dijkstra on the labels, through live vertices only, and publish."""
        work: cython.longlong = self.labels.work
        published_work: cython.longlong = 0
        item: Item
        vertex: cython.int
        while self.labels.heap.size:
            item = self.labels.heap.pop()
            if self.labels.heap.size >= AHEAD:
                self._fetch_next(self.labels.heap)
            vertex = item.vertex
            if item.key == self.graph.nodes[vertex].label and item.key != self.bounds[vertex].spread:
                while vertex >= 0:
                    vertex = self._pass_on(vertex)
        at: cython.Py_ssize_t
        for at in range(self.to_publish.size):
            if at + 2 * FAR < self.to_publish.size:
                prefetch(self.graph.nodes + self.to_publish.members[at + 2 * FAR])
                prefetch(self.bounds + self.to_publish.members[at + 2 * FAR])
            vertex = self.to_publish.members[at]
            node: cython.pointer[Node] = self.graph.nodes + vertex
            self.to_publish.flags[vertex] = 0
            if node.published > self.filter.band * node.label and self.filter.offer(
                vertex, node.label, self.bounds[vertex].floor
            ):
                published_work += 1 + node.degree
        self.to_publish.size = 0
        idle_work: cython.longlong = max(0, self.labels.work - work - published_work)
        self.idle_work += idle_work
        self.window.idle_work += idle_work
        return 0

    def _pass_on(self, vertex: cython.int) -> cython.int:
        """Relax a live vertex's arcs. Returns a neighbour to go on with at once, or -1.

        Most of a road is vertices with one way on, and they lie side by side in memory. So such a one skips the queue.
        It may do that once an event; if a shorter way then comes from the other end, it takes its turn.
        """
        node: cython.pointer[Node] = self.graph.nodes + vertex
        label: cython.double = node.label
        large_fall: cython.double = 1 + LARGE_FALL_PERCENT / 100.0 * (self.live_play - 1)
        following: cython.int = -1
        arc: cython.pointer[Arc]
        self.bounds[vertex].spread = label
        self.to_publish.members[self.to_publish.size] = vertex
        self.to_publish.size += 1 - self.to_publish.flags[vertex]
        self.to_publish.flags[vertex] = 1
        self.labels.settled += 1
        self.labels.work += 1 + node.degree
        if not self.labels.settled & POLL_MASK:
            poll()
        for arc in (self.graph.arcs + node.first)[: node.degree]:
            head: cython.pointer[Node] = self.graph.nodes + arc.head
            if label + self.live_play * arc.weight >= head.label:
                continue
            if self.labels.tracks_parents:
                self.labels.link(vertex, arc.head)
            is_small: cython.bint = head.label < min(large_fall * (label + arc.weight), self.graph.unreached)
            head.label, head.parent = label + (self.live_play if is_small else 1) * arc.weight, vertex
            is_live: cython.bint = self.bounds[arc.head].spread > self.slack * self.bounds[arc.head].floor
            if is_live and following < 0 and head.degree <= ONE_WAY_ON and not self.to_publish.flags[arc.head]:
                following = arc.head
                direction: cython.int = 1 if following > vertex else -1
                fetch_along(head, self.graph.arcs, direction)
                prefetch(self.bounds + following + _ROAD_AHEAD * direction)
            else:
                self._wake(arc.head)
        return following
