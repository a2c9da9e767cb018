"""One event at a time, in one call from Python: a batch's arrays would cost more than the event."""

from collections.abc import Callable
from typing import Any

import cython
from cython.cimports.cpython import pythread
from cython.cimports.stream_sssp._engine.exact import Arrival
from cython.cimports.stream_sssp._engine.native import leaf_tuple
from cython.cimports.stream_sssp._engine.values import check_id, check_weight


class Tally:
    """A stream's counts, which batches and single events share."""

    def __init__(self, t: int, deltas: int, unchanged: int) -> None:
        self.t, self.deltas, self.unchanged = t, deltas, unchanged


class Turns:
    """A lock that compiled code takes without a call into Python."""

    def __cinit__(self) -> None:
        self.lock = pythread.PyThread_allocate_lock()
        if self.lock == cython.NULL:
            raise MemoryError

    def __dealloc__(self) -> None:
        if self.lock != cython.NULL:
            pythread.PyThread_free_lock(self.lock)

    def take(self) -> cython.void:
        if not pythread.PyThread_acquire_lock(self.lock, pythread.NOWAIT_LOCK):
            with cython.nogil:
                pythread.PyThread_acquire_lock(self.lock, pythread.WAIT_LOCK)

    def give(self) -> cython.void:
        pythread.PyThread_release_lock(self.lock)

    def __enter__(self) -> None:
        self.take()

    def __exit__(self, *_: object) -> None:
        self.give()


class SingleEvents:
    """For a stream with one source. `check_size(tail, head)` is asked only when the graph is close to a limit."""

    def __init__(self, stream: Any, delta: type, check_size: Callable[[Any, Any], None]) -> None:
        self.ids, self.pairing, self.engine, self.tally = stream.ids, stream.pairing, stream.engines[0], stream.tally
        self.max_vertices, self.max_edges = stream.spec.max_vertices, stream.spec.max_edges
        self.delta, self.check_size = delta, check_size
        self.turns = Turns()

    def insert(self, tail: Any, head: Any, weight: Any) -> list[Any]:
        """Check and apply an event, in its turn. Returns its deltas as `delta` tuples."""
        tail, head = check_id(tail), check_id(head)
        arrival: Arrival = Arrival(check_weight(weight), 0, 0, -1, 0)
        self.turns.take()
        try:
            if self.ids.arrived + 2 > self.max_vertices or self.engine.graph.arrived >= self.max_edges:
                self.check_size(tail, head)
            self.ids.add_ends(tail, head, cython.address(arrival.tail), cython.address(arrival.head))
            if self.pairing is not None:
                arrival.position = self.pairing.pair(arrival.tail, arrival.head, arrival.weight)
                arrival.jump = self.pairing.jump
            vertices: cython.Py_ssize_t = self.ids.size
            with cython.nogil:
                changed: cython.bint = self.engine.insert(arrival, vertices)
            self.tally.t += 1
            self.tally.unchanged += not changed
            return self._take_deltas()
        finally:
            self.turns.give()

    def _take_deltas(self) -> list[Any]:
        count: cython.Py_ssize_t = self.engine.log.size
        if not count:
            return []
        self.engine.log.size = 0
        self.tally.deltas += count
        t: object = self.tally.t
        deltas: list[Any] = [None] * count
        at: cython.Py_ssize_t
        for at in range(count):
            change = self.engine.log.items[at]
            deltas[at] = leaf_tuple(self.delta, ((t, self.ids.name(change.vertex), change.distance),))
        return deltas
