# mypy: disable-error-code="has-type, misc"
"""The `lookahead` engine: the predicted future proves that a vertex need not be touched now.

A vertex's `floor` is read from the warm start's `Forecast`. It is its distance over the arrived edges plus some that
are expected, so it is at most the true distance as long as every arrival was foreseen. Its `spread` is the label that
it last passed on. It is *dead* while `spread <= slack * floor`: an improvement lowers its label and goes no further. A
*live* vertex has passed its label on, so its arcs keep rule 1 of `labels`. By induction along a shortest path, every
`spread` is within `slack` of the truth; the floors and the play share one slack, because each vertex relies on only
one.

From the first surprise, or once the floors prove too loose, the engine runs as `Elastic`. The solve that this takes is
its one *rebuild*. Keeping the floors up for a window of predicted edges would be slower than that: see the docs.
"""

import cython
from cython.cimports.libc.math import pow
from cython.cimports.stream_sssp._engine.learned.forecast import Forecast
from cython.cimports.stream_sssp._engine.learned.lookahead import Bounds
from cython.cimports.stream_sssp._engine.live.elastic import Elastic
from cython.cimports.stream_sssp._engine.repair.hubs import Span
from cython.cimports.stream_sssp._engine.repair.labels import LARGE_FALL_PERCENT, ONE_WAY_ON, arcs_of
from cython.cimports.stream_sssp._engine.repair.states import PREDICT, PREDICTING
from cython.cimports.stream_sssp._engine.runtime.interrupts import POLL_MASK, clock, poll
from cython.cimports.stream_sssp._engine.runtime.memory import Buffer
from cython.cimports.stream_sssp._engine.structures.collectors import VertexSet, put
from cython.cimports.stream_sssp._engine.structures.graph import Arc, Label, Node, fetch_along
from cython.cimports.stream_sssp._engine.structures.graph_store import Event
from cython.cimports.stream_sssp._engine.structures.heap import AHEAD, RING, Item
from cython.cimports.stream_sssp._engine.structures.label_table import PAGED, label_of
from cython.cimports.stream_sssp._native import FAR, prefetch

from stream_sssp._engine.arrays import Stages
from stream_sssp._engine.learned.stages import solve_stages
from stream_sssp._engine.structures import pairing

# The share of the slack that live vertices use as play. With more, labels stay so high that too few vertices die.
_PLAY_SHARE = cython.declare(cython.double, 0.25)
# A jump over this share of the prediction, and over at least so many edges, would leave the floors far too low.
_FAR_SHARE, _LEAST_FAR = 16, 64
# A good forecast leaves far less of the work idle than this: spent on vertices that published nothing.
_MOST_IDLE = cython.declare(cython.double, 0.75)
_ROAD_AHEAD = cython.declare(cython.int, 6)  # Vertices along a road, as in `fetch_along`.


class Lookahead(Elastic):
    def predict(self, pairs: pairing.Pairing, fallback: bool, stages: Stages | None = None) -> None:
        self.pairing, self.slack = pairs, self.rules.slack
        self.expected = self.pairing.size - self.pairing.marked
        if self.store.has_risen:
            self.stop_predicting("weights have risen, and it helps only while they fall")
            return
        if self.table.layout == PAGED:
            self.stop_predicting("several sources with a radius hold too little of the graph to use it")
            return
        if fallback and self.slack == 1:
            self.stop_predicting("with an epsilon of 0 it can spare no work")
            return
        self.may_fall_back = fallback
        if stages is None or self.graph.arc_count or not (fallback or len(stages.ends)):
            stages = solve_stages(
                pairs.export(),
                self.store.undirected,
                self.sources(),
                self.graph.vertices,
                self.slack,
                self.graph.export(),
                self.pairing.cursor,
                fallback,
            )
        if not len(stages.ends) or (fallback and stages.is_futile):
            self.stop_predicting("its events change too few distances for it to spare any work")
            return
        self.forecast, self.to_publish, self.bound_store = Forecast(stages), VertexSet(), Buffer()
        self.far_jump = max(_LEAST_FAR, self.pairing.size // _FAR_SHARE)
        self.live_play = pow(self.slack, _PLAY_SHARE) if self.graph.vertices >= self.least_vertices else 1
        self.change_mode(PREDICT)
        self.grow(self.graph.vertices)
        for source in self.sources():
            self.bounds[source].floor = 0

    def stretch_in(self, mode: cython.int) -> cython.double:
        return self.slack if mode == PREDICTING else Elastic.stretch_in(self, mode)

    def is_dead(self, vertex: cython.int) -> cython.bint:
        return self.state.mode == PREDICTING and self.bounds[vertex].spread <= self.slack * self.bounds[vertex].floor

    def grow(self, vertices: cython.Py_ssize_t) -> cython.int:
        if self.state.mode == PREDICTING and self.bounded < vertices:
            self.bounds = cython.cast(cython.pointer[Bounds], self.bound_store.fit(vertices * cython.sizeof(Bounds)))
            self.to_publish.grow(vertices)
            while self.bounded < vertices:
                self.bounds[self.bounded] = Bounds(self.table.unreached, self.table.unreached)
                self.bounded += 1
        return Elastic.grow(self, vertices)

    def lowered(self, event: cython.pointer[Event]) -> cython.int:
        if self.state.mode != PREDICTING:
            return self.labels.relax(event.tail, event.head, event.weight)
        if not self._read_floors(event):
            return 0
        label: cython.double = label_of(self.table, event.tail).value
        if label + self.live_play * event.weight < label_of(self.table, event.head).value:
            self.labels.set_parent(event.tail, event.head)
            label_of(self.table, event.head).value = label + event.weight
            self._wake(event.head)
        return 0

    def _read_floors(self, event: cython.pointer[Event]) -> cython.int:
        """Move the forecast past an arrival. Returns 0, having given it up, if it does not cover this one."""
        position: cython.int = event.position
        if position < 0:
            return self.stop_predicting("an edge came that it lacks")
        if event.weight < self.pairing.entries[position].weight:
            return self.stop_predicting("an edge came lighter than predicted")
        if position < self.forecast.front:
            return 1
        if position >= self.forecast.end:
            return self.stop_predicting("the stream went past the part of it that was solved ahead")
        if event.jump > self.far_jump and self.may_fall_back:
            return self.stop_predicting("edges came far from their predicted order")
        first: cython.Py_ssize_t = self.forecast.read
        self.forecast.advance(position)
        vertices: cython.p_int = self.forecast.vertices
        at: cython.Py_ssize_t
        for at in range(first, self.forecast.read):
            if at + FAR < self.forecast.count:
                prefetch(self.bounds + vertices[at + FAR])
                prefetch(label_of(self.table, vertices[at + FAR]))
            self.bounds[vertices[at]].floor = self.forecast.floors[at]
            self._wake(vertices[at])
        return 1

    def repair(self) -> cython.int:
        if self.state.mode != PREDICTING:
            return Elastic.repair(self)
        if not (self.labels.heap.size or self.to_publish.size):
            return 0
        if self.may_fall_back and self.idle_work > self.one_run() + _MOST_IDLE * (self.labels.work - self.first_work):
            self.stop_predicting("too many of its edges came late or never")
            return self._rebuild()
        return self._spread()

    def solve(self) -> cython.int:
        if self.state.mode != PREDICTING:
            return Elastic.solve(self) if self.forecast is None else self._rebuild()
        self.labels.solve(1)
        self.to_publish.clear()
        self.first_work, self.idle_work = self.labels.work, 0
        vertex: cython.int
        for vertex in range(self.table.vertices):
            self.bounds[vertex].spread = label_of(self.table, vertex).value
            self.filter.offer(vertex, self.bounds[vertex].spread, self.bounds[vertex].floor)
        return 0

    def _rebuild(self) -> cython.int:
        started: cython.double = clock()
        with cython.gil:
            self.forecast = self.to_publish = self.bound_store = None
        Elastic.solve(self)
        return self.count_rebuild(started) if self.followed < self.expected else 0

    def _wake(self, vertex: cython.int) -> cython.int:
        """Queue a vertex whose floor or label fell, if it is live with a change to pass on, or may need a delta."""
        label: cython.pointer[Label] = label_of(self.table, vertex)
        bounds: Bounds = self.bounds[vertex]
        if bounds.spread > self.slack * bounds.floor and label.value < bounds.spread:
            self.labels.heap.push(label.value, vertex, 0)
            if self.labels.heap.size < AHEAD:
                prefetch(self.graph.arcs + self.graph.nodes[vertex].first)
        elif label.published > self.filter.bound * bounds.floor and label.published > self.filter.band * label.value:
            put(self.to_publish, vertex)
        return 0

    def _fetch_next(self) -> cython.void:
        vertex: cython.int = self.labels.heap.vertices[(self.labels.heap.start + AHEAD - 1) % RING]
        prefetch(self.graph.nodes + vertex)
        prefetch(self.bounds + vertex)
        vertex = self.labels.heap.vertices[(self.labels.heap.start + AHEAD // 2 - 1) % RING]
        arcs: cython.pointer[Arc] = self.graph.arcs + self.graph.nodes[vertex].first
        line: cython.int
        for line in range(-1, 3):  # Numbering is depth first, so the road goes on in the cache lines around.
            prefetch(arcs + 4 * line)
            prefetch(self.graph.nodes + vertex + 2 * line)
            prefetch(self.bounds + vertex + 2 * line)

    def _spread(self) -> cython.int:
        """Run Dijkstra on the labels, through live vertices only, and publish."""
        work: cython.longlong = self.labels.work
        published_work: cython.longlong = 0
        item: Item
        vertex: cython.int
        while self.labels.heap.size:
            item = self.labels.heap.pop()
            if self.labels.heap.size >= AHEAD:
                self._fetch_next()
            vertex = item.vertex
            if item.key == label_of(self.table, vertex).value and item.key != self.bounds[vertex].spread:
                while vertex >= 0:
                    vertex = self._pass_on(vertex)
        at: cython.Py_ssize_t
        for at in range(self.to_publish.size):
            if at + 2 * FAR < self.to_publish.size:
                prefetch(label_of(self.table, self.to_publish.members[at + 2 * FAR]))
                prefetch(self.bounds + self.to_publish.members[at + 2 * FAR])
            vertex = self.to_publish.members[at]
            label: cython.pointer[Label] = label_of(self.table, vertex)
            self.to_publish.flags[vertex] = 0
            if label.published > self.filter.band * label.value and self.filter.offer(
                vertex, label.value, self.bounds[vertex].floor
            ):
                published_work += 1 + self.graph.nodes[vertex].degree
        self.to_publish.size = 0
        self.idle_work += max(0, self.labels.work - work - published_work)
        return 0

    def _pass_on(self, vertex: cython.int) -> cython.int:
        """Relax a live vertex's arcs. Returns a neighbour to go on with at once, or -1.

        Most of a road is vertices with one way on, and they lie side by side in memory. So such a one skips the queue.
        It may do that once an event; if a shorter way then comes from the other end, it takes its turn.
        """
        arcs: Span = arcs_of(self.graph, vertex)
        label: cython.double = label_of(self.table, vertex).value
        large_fall: cython.double = 1 + LARGE_FALL_PERCENT / 100.0 * (self.live_play - 1)
        following: cython.int = -1
        arc: cython.pointer[Arc]
        self.bounds[vertex].spread = label
        put(self.to_publish, vertex)
        self.labels.settled += 1
        self.labels.work += 1 + arcs.size
        if not self.labels.settled & POLL_MASK:
            poll()
        for arc in arcs.arcs[: arcs.size]:
            head: cython.pointer[Label] = label_of(self.table, arc.head)
            if label + self.live_play * arc.weight >= head.value:
                continue
            if self.labels.tracks_parents:
                self.labels.set_parent(vertex, arc.head)
            is_small: cython.bint = head.value < min(large_fall * (label + arc.weight), self.table.unreached)
            head.value, head.parent = label + (self.live_play if is_small else 1) * arc.weight, vertex
            is_live: cython.bint = self.bounds[arc.head].spread > self.slack * self.bounds[arc.head].floor
            node: cython.pointer[Node] = self.graph.nodes + arc.head
            if is_live and following < 0 and node.degree <= ONE_WAY_ON and not self.to_publish.flags[arc.head]:
                following = arc.head
                direction: cython.int = 1 if following > vertex else -1
                fetch_along(node, self.graph.arcs, direction)
                prefetch(self.bounds + following + _ROAD_AHEAD * direction)
            else:
                self._wake(arc.head)
        return following
