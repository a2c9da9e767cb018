"""Takes one engine through a batch of events, without the GIL, and stops between two events when asked to."""

import cython
import numpy as np
from cython.cimports.stream_sssp._engine.live.engine import ADDED, Engine, Event
from cython.cimports.stream_sssp._engine.structures.graph import Arc, Node, fetch_around
from cython.cimports.stream_sssp._engine.structures.interrupts import check_stop, clock, postpone_poll
from cython.cimports.stream_sssp._native import FAR, NEAR, doubles, flags_of, ints, prefetch

from stream_sssp._engine.arrays import Arcs, Outcomes, Pairs

_CLOCK_WORK = cython.declare(cython.longlong, 1 << 14)  # Between two looks at the clock: under a millisecond's worth.
_LOOK_SECONDS = 0.01  # Between two looks at signals and limits, while a whole sequence runs.
NO_LIMIT = 1 << 62


class Driver:
    """The rows before `cursor` are in the engine's graph, also after an exception."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.cursor: int = 0

    def start(
        self,
        arcs: Arcs,
        pairs: Pairs | None,
        outcomes: Outcomes,
        vertices: int,
        changing: bool,
        coalesce: bool,
        first_row: int,
    ) -> None:
        """Take a batch. Each row's outcome goes into `outcomes`, and its deltas are logged from `first_row` on."""
        count: cython.Py_ssize_t = len(outcomes)
        self.arrays = arcs, pairs, outcomes
        self.tails, self.heads, self.weights = ints(arcs[0], count), ints(arcs[1], count), doubles(arcs[2], count)
        self.positions = cython.NULL if pairs is None else ints(pairs[0], count)
        self.jumps = cython.NULL if pairs is None else ints(pairs[1], count)
        self.outcomes = flags_of(outcomes, count)
        self.cursor, self.count, self.first_row, self.vertices = 0, count, first_row, vertices
        self.changing, self.coalesce = changing, coalesce
        self.engine.batch = count if coalesce else 1

    def run(self, end: cython.Py_ssize_t, most_deltas: cython.Py_ssize_t, seconds: cython.double) -> None:
        """Go on to the row `end`, or until the log holds `most_deltas`, or `seconds` have passed."""
        self.engine.outcome = 0
        try:
            with cython.nogil:
                postpone_poll()
                self._run(end, most_deltas, clock() + seconds)
        except BaseException:
            if self.engine.outcome >= ADDED:
                self.outcomes[self.cursor] = self.engine.outcome
                self.cursor += 1
            self.engine.abort()
            raise

    def _run(self, end: cython.Py_ssize_t, most_deltas: cython.Py_ssize_t, deadline: cython.double) -> cython.int:
        event: Event = Event(0, 0, 0, -1, 0)
        next_look: cython.longlong = self.engine.labels.work + self.cursor + _CLOCK_WORK
        if self.vertices > self.engine.graph.vertices:
            self.engine.grow(self.vertices)
        while self.cursor < end and self.engine.log.size < most_deltas:
            row: cython.Py_ssize_t = self.cursor
            if row + FAR < self.count:
                self._fetch_rows(row)
            event.tail, event.head, event.weight = self.tails[row], self.heads[row], self.weights[row]
            if self.positions != cython.NULL:
                event.position, event.jump = self.positions[row], self.jumps[row]
            self.outcomes[row] = self.engine.apply(cython.address(event), self.changing)
            if self.engine.unsettled and (not self.coalesce or row == self.count - 1):
                self.engine.settle(self.first_row + row)
            self.cursor += 1
            if self.engine.labels.work + row > next_look:
                next_look = self.engine.labels.work + row + _CLOCK_WORK
                if clock() > deadline:
                    break
        return 0

    def _fetch_rows(self, row: cython.Py_ssize_t) -> cython.void:
        """Fetch what later rows will use, in two stages: their ends, and then the arcs that they search or relax."""
        nodes: cython.pointer[Node] = self.engine.graph.nodes
        arcs: cython.pointer[Arc] = self.engine.graph.arcs
        tail: cython.int = self.tails[row + NEAR]
        head: cython.int = self.heads[row + NEAR]
        prefetch(nodes + self.tails[row + FAR])
        prefetch(nodes + self.heads[row + FAR])
        if tail < 0:
            return
        node: cython.pointer[Node] = nodes + tail
        prefetch(arcs + node.first)
        prefetch(arcs + node.first + node.degree // 2)
        prefetch(arcs + node.first + node.degree)
        if self.engine.mirror is not None:
            prefetch(self.engine.mirror.nodes + self.heads[row + FAR])
            prefetch(self.engine.mirror.arcs + self.engine.mirror.nodes[head].first)
        may_lift: cython.bint = self.engine.rises is not None and nodes[head].parent == tail
        if not may_lift and node.label + self.weights[row + NEAR] >= nodes[head].label:
            return
        prefetch(arcs + nodes[head].first)
        prefetch(arcs + nodes[head].first + nodes[head].degree // 2)
        if self.engine.labels.walks_roads:
            fetch_around(nodes + head, arcs)
            if self.engine.rises is not None and not self.engine.undirected:
                fetch_around(self.engine.mirror.nodes + head, self.engine.mirror.arcs)


def run_whole(engine: Engine, arcs: Arcs, pairs: Pairs | None, most_work: float) -> bool:
    """Insert a sequence event by event. Returns False, part of the way through, once that has passed `most_work`."""
    driver: Driver = Driver(engine)
    driver.start(arcs, pairs, np.empty(arcs.size, np.uint8), engine.graph.vertices, False, False, 0)
    while driver.cursor < arcs.size and engine.work <= most_work:
        driver.run(arcs.size, NO_LIMIT, _LOOK_SECONDS)
        check_stop()
    return bool(engine.work <= most_work)
