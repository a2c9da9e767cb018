"""The `lookahead` engine: the predicted future proves that a vertex need not be touched now.

`floor` is a vertex's distance over the arrived edges plus a window of expected ones, so it is at
most the true distance whatever the prediction. A vertex is dead while `spread <= slack * floor`:
an improvement lowers its `best` and goes no further. A live vertex has `spread == best`, and has
relaxed its arcs. By induction along a shortest path, every `spread` is within `slack` of the truth.

While every arrival was foreseen, the floors are read from the warm start's `Forecast`. After that
they are kept up live, a window at a time.
"""

from typing import Any

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.stdint import INT32_MAX
from cython.cimports.stream_sssp._engine.changes import VertexSet
from cython.cimports.stream_sssp._engine.exact import Arrival, Exact
from cython.cimports.stream_sssp._engine.forecast import Floor, Forecast
from cython.cimports.stream_sssp._engine.graph import Arc, Node
from cython.cimports.stream_sssp._engine.heap import AHEAD, RING, Heap, Item
from cython.cimports.stream_sssp._engine.lookahead import Bounds
from cython.cimports.stream_sssp._engine.memory import Buffer
from cython.cimports.stream_sssp._engine.native import float_below, prefetch
from cython.cimports.stream_sssp._engine.pairing import Entry
from cython.cimports.stream_sssp._engine.window import Window


class Lookahead(Exact):
    def predict(self, pairing: Any, fallback: bool) -> None:
        self.pairing = pairing
        self.may_fall_back = fallback
        self.window = Window(self.pairing.cursor, self.pairing.size, self.slack)
        self.floors = Heap()
        self.owed = VertexSet()
        self.bound_store, self.seed_store = Buffer(), Buffer()
        self.patience = 2
        if fallback and self.slack == 1:
            self.patience = INT32_MAX
            return
        if not self.graph.arrived:
            self.forecast = Forecast(pairing, self.source, self.graph.vertices, self.slack)
            if fallback and self.forecast.is_futile:
                self.fallbacks = 1
                return
            self.reading = self.forecast.end > 0
        self._open()

    def grow(self, vertices: cython.Py_ssize_t) -> cython.int:
        Exact.grow(self, vertices)
        if self.predicting and self.bounded < vertices:
            self.bounds = cython.cast(cython.pointer[Bounds], self.bound_store.fit(vertices * cython.sizeof(Bounds)))
            self.seeded = cython.cast(cython.p_uchar, self.seed_store.fit(vertices))
            self.owed.grow(vertices)
            while self.bounded < vertices:
                best: cython.double = self.graph.nodes[self.bounded].best
                self.bounds[self.bounded] = Bounds(best, best)
                self.seeded[self.bounded] = 0
                self.bounded += 1
        return 0

    def arrive(self, arrival: cython.pointer[Arrival]) -> cython.int:
        tail: cython.int = arrival.tail
        head: cython.int = arrival.head
        if arrival.position >= 0:
            self.window.note(arrival.position)
        if not self.predicting or tail == head:
            return Exact.arrive(self, arrival)
        arc: cython.pointer[Arc] = self.graph.arc(tail, head)
        old_weight: cython.double = arc.weight
        if not self.lower(arc, arrival.weight):
            return 0
        if self.reading:
            self._read_floors(arrival)
        elif not self.outdated:
            self._keep_floors(arrival, arc, old_weight)
        if self.improve(tail, head, self.graph.nodes[tail].best + arrival.weight):
            self._wake(head)
        return 1

    def _read_floors(self, arrival: cython.pointer[Arrival]) -> cython.int:
        """Move the forecast past an arrival, or give it up if it does not cover this one."""
        position: cython.int = arrival.position
        foreseen: cython.bint = (
            0 <= position < self.forecast.end and arrival.weight >= self.pairing.entries[position].weight
        )
        if foreseen and position < self.forecast.front:
            return 0
        if not foreseen or position - self.window.pace() > self.window.longest:
            self.reading = False
            self.outdated = True
            return 0
        first: cython.pointer[Floor] = self.forecast.floors + self.forecast.read
        floor: cython.pointer[Floor]
        for floor in first[: self.forecast.advance(position)]:
            if floor + 16 < self.forecast.floors + self.forecast.count:
                prefetch(self.bounds + floor[16].vertex)
                prefetch(self.graph.nodes + floor[16].vertex)
            self.bounds[floor.vertex].floor = floor.distance
            self._wake(floor.vertex)
        return 0

    def _keep_floors(
        self, arrival: cython.pointer[Arrival], arc: cython.pointer[Arc], old_weight: cython.double
    ) -> cython.int:
        """Make the floors allow for an arrival, and move the window past it."""
        low: cython.float = float_below(arrival.weight)
        missed: cython.bint = low < arc.low
        self.unmet -= self.window.darkest * low <= arc.low < self.window.darkest * float_below(old_weight)
        if missed:
            arc.low = low
        if self.bounds[arrival.tail].floor + arrival.weight < self.bounds[arrival.head].floor:
            self._seed(arrival.head, self.bounds[arrival.tail].floor + arc.low)
            self.moved |= self.window.is_near(arrival.position)
        if arrival.position >= self.window.front:
            self._advance(arrival.position)
        elif missed and arrival.position >= 0:
            self.window.pull_back()
            self.window.learn_drift(arrival.weight / self.pairing.entries[arrival.position].weight)
        return 0

    def settle(self) -> cython.int:
        if not self.predicting:
            self._run_exact()
        elif self.outdated:
            self._rebuild()
        elif self.floors.size or self.heap.size or self.owed.size:
            self._lower_floors()
            if self.may_fall_back and self.credit < -self._one_run():
                self._close()
                self.fallbacks += 1
                self.patience *= 2
                self.credit = self.wasted = 0
            elif (not self.reading and self.window.shorten(self._one_run())) or self._is_loose():
                self._rebuild()
            else:
                self._spread()
        return 0

    def _run_exact(self) -> cython.int:
        """Run as `exact`, and try the prediction again once many steps, and most, have published nothing."""
        before: cython.longlong = self.settled - 3 * self.log.size
        self.drain()
        self.wasted = max(0, self.wasted + self.settled - 3 * self.log.size - before)
        if self.window is not None and self.wasted > self.patience * (self.graph.vertices + 64):
            self._open()
        return 0

    def _is_loose(self) -> cython.bint:
        """Whether expected edges that never came have cost enough to start afresh."""
        if self.reading:
            return self.wasted > self._one_run() + self.work * 3 // 4
        if self.wasted <= 2 * self._one_run():
            return False
        return self.unmet > (self.window.front - self.window.pace() + 2 * self.window.length) << self.undirected

    def _rebuild(self) -> cython.int:
        started: cython.double = self.clock()
        work: cython.longlong = self.work
        self._close()
        self._open()
        self.credit -= self.work - work
        return self.count_rebuild(started)

    def _one_run(self) -> cython.longlong:
        """The work of one Dijkstra run over the whole graph."""
        return self.graph.vertices + self.graph.arrived + 64

    def _open(self) -> cython.int:
        """Start from exact distances, expecting nothing."""
        self.predicting = True
        self.bounded = 0
        self.grow(self.graph.vertices)
        node: cython.pointer[Node]
        arc: cython.pointer[Arc]
        for node in self.graph.nodes[: self.graph.vertices]:
            for arc in (self.graph.arcs + node.first)[: node.degree]:
                arc.low = float_below(arc.weight)
        self.window.restart()
        self.wasted = self.unmet = 0
        return 0

    def _close(self) -> cython.int:
        """Wake every vertex, which makes all distances exact."""
        self.predicting = self.reading = self.outdated = False
        vertex: cython.int
        for vertex in range(self.graph.vertices):
            if self.graph.nodes[vertex].best < self.bounds[vertex].spread:
                self.heap.push(self.graph.nodes[vertex].best, vertex, 0)
        self.drain()
        return self._pay_owed()

    def _advance(self, position: cython.int) -> cython.int:
        start: cython.int = self.window.advance(position)
        end: cython.int = min(self.window.front, self.pairing.size)
        entry: cython.pointer[Entry]
        for entry in self.pairing.entries[start:end]:
            if entry + 16 < self.pairing.entries + self.pairing.size:
                prefetch(self.graph.nodes + entry[16].tail)
                prefetch(self.bounds + entry[16].tail)
                prefetch(self.bounds + entry[16].head)
                prefetch(self.graph.arcs + self.graph.nodes[entry[8].tail].first)
            if entry.tail != entry.head:
                self._expect(entry.tail, entry.head, entry.weight)
                if self.undirected:
                    self._expect(entry.head, entry.tail, entry.weight)
        self.moved |= start < end
        return 0

    def _expect(self, tail: cython.int, head: cython.int, weight: cython.double) -> cython.int:
        arc: cython.pointer[Arc] = self.graph.arc(tail, head)
        low: cython.float = float_below(weight * self.window.shade)
        if weight < arc.weight and low < arc.low:
            met: cython.double = self.window.darkest * float_below(arc.weight)
            self.unmet += low < met <= arc.low
            arc.low = low
            if self.bounds[tail].floor + low < self.bounds[head].floor:
                self._seed(head, self.bounds[tail].floor + low)
        return 0

    def _seed(self, vertex: cython.int, floor: cython.double) -> cython.int:
        self.bounds[vertex].floor = floor
        self.seeded[vertex] = 1
        return self.floors.push(floor, vertex, 0)

    def _wake(self, vertex: cython.int) -> cython.int:
        """Queue a vertex whose floor or best fell, if it is alive with news to pass on or may owe a delta."""
        node: cython.pointer[Node] = self.graph.nodes + vertex
        bounds: Bounds = self.bounds[vertex]
        if bounds.spread > self.slack * bounds.floor and node.best < bounds.spread:
            self.heap.push(node.best, vertex, 0)
            prefetch(node + 2)
            prefetch(self.bounds + vertex + 2)
        elif node.published > self.bound * bounds.floor and node.published > self.step * node.best:
            self.owed.add(vertex)
        return 0

    def _pay_owed(self) -> cython.int:
        vertex: cython.int
        for vertex in self.owed.members[: self.owed.size]:
            best: cython.double = self.graph.nodes[vertex].best
            self.offer(vertex, best, self.bounds[vertex].floor if self.predicting else best)
        self.owed.clear()
        return 0

    def _fetch_next(self, heap: Heap) -> cython.void:
        vertex: cython.int = heap.vertices[(heap.start + AHEAD - 1) % RING]
        prefetch(self.graph.nodes + vertex)
        prefetch(self.bounds + vertex)
        vertex = heap.vertices[(heap.start + AHEAD // 2 - 1) % RING]
        prefetch(self.graph.arcs + self.graph.nodes[vertex].first)
        prefetch(self.graph.arcs + self.graph.nodes[vertex].first + 1)
        prefetch(self.graph.nodes + vertex + 1)  # Numbering is depth first, so this is likely a neighbour.
        prefetch(self.bounds + vertex + 1)

    def _lower_floors(self) -> cython.int:
        """Run Dijkstra on the floors.

        An item's tag counts the new edges on its path. `exact` would have settled the vertex about
        once for each, which is the yardstick in `credit`.
        """
        most: cython.int = max(1, self.window.length // self.batch)
        work: cython.longlong = 0
        spared: cython.longlong = 0
        item: Item
        node: cython.pointer[Node]
        arc: cython.pointer[Arc]
        while self.floors.size:
            item = self.floors.pop()
            if self.floors.size >= AHEAD:
                self._fetch_next(self.floors)
            if item.key > self.bounds[item.vertex].floor:
                continue
            node = self.graph.nodes + item.vertex
            item.tag += self.seeded[item.vertex]
            self.seeded[item.vertex] = 0
            self.settled += 1
            work += 1 + node.degree
            if self.bounds[item.vertex].spread < INFINITY:
                spared += cython.cast(cython.longlong, min(item.tag, most) - 1) * (1 + node.degree)
            self._wake(item.vertex)
            for arc in (self.graph.arcs + node.first)[: node.degree]:
                if item.key + arc.low < self.bounds[arc.head].floor:
                    self.bounds[arc.head].floor = item.key + arc.low
                    prefetch(self.graph.nodes + arc.head)
                    self.floors.push(item.key + arc.low, arc.head, item.tag)
        self.work += work
        if self.moved:
            self.window.ahead_work += work
            self.credit = min(self.credit, 8 * self._one_run())
        self.credit += spared
        self.moved = False
        return 0

    def _spread(self) -> cython.int:
        """Run Dijkstra on the arrived graph, through live vertices only."""
        work: cython.longlong = 0
        wasted: cython.longlong = 0
        item: Item
        node: cython.pointer[Node]
        arc: cython.pointer[Arc]
        while self.heap.size:
            item = self.heap.pop()
            if self.heap.size >= AHEAD:
                self._fetch_next(self.heap)
            node = self.graph.nodes + item.vertex
            if item.key > node.best or item.key == self.bounds[item.vertex].spread:
                continue
            published: cython.bint = self.offer(item.vertex, item.key, self.bounds[item.vertex].floor)
            if self.bounds[item.vertex].spread == INFINITY:  # Reached for the first time: not held against us.
                self.credit += 1 + node.degree
            self.bounds[item.vertex].spread = item.key
            self.settled += 1
            work += 1 + node.degree
            wasted += 0 if published else 1 + node.degree
            for arc in (self.graph.arcs + node.first)[: node.degree]:
                if self.improve(item.vertex, arc.head, item.key + arc.weight):
                    self._wake(arc.head)
        self.work += work
        self.credit = 0 if self.reading else self.credit - work
        self.wasted += wasted
        self.window.wasted_work += wasted
        return self._pay_owed()
