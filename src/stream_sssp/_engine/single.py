"""One event at a time, in one call from Python: a batch's arrays would cost more than the event."""

from collections.abc import Callable
from typing import Any

import cython
from cython.cimports.stream_sssp._engine.exact import Arrival
from cython.cimports.stream_sssp._engine.values import check_id, check_weight

_new_tuple: Any = tuple.__new__  # Several times faster than a named tuple's own constructor.


class SingleEvents:
    """`check_size(tail, head)` is asked only when the graph is close to a limit."""

    def __init__(
        self, ids: Any, pairing: Any, engine: Any, limits: tuple[int, int], check_size: Callable[[Any, Any], None]
    ) -> None:
        self.ids, self.pairing, self.engine = ids, pairing, engine
        self.max_vertices, self.max_edges = limits
        self.check_size = check_size

    def insert(self, tail: Any, head: Any, weight: Any, t: int, delta: type) -> list[Any] | None:
        """Check and apply an event. Returns its deltas as `delta` tuples, or None if it changed nothing."""
        tail, head = check_id(tail), check_id(head)
        arrival: Arrival = Arrival(check_weight(weight), 0, 0, -1, 0)
        if self.ids.arrived + 2 > self.max_vertices or self.engine.graph.arrived >= self.max_edges:
            self.check_size(tail, head)
        self.ids.add_ends(tail, head, cython.address(arrival.tail), cython.address(arrival.head))
        if self.pairing is not None:
            arrival.position = self.pairing.pair(arrival.tail, arrival.head, arrival.weight)
            arrival.jump = self.pairing.jump
        vertices: cython.Py_ssize_t = self.ids.size
        with cython.nogil:
            changed: cython.bint = self.engine.insert(arrival, vertices)
        if not changed:
            return None
        deltas = []
        at: cython.Py_ssize_t
        for at in range(self.engine.log.size):
            change = self.engine.log.items[at]
            deltas.append(_new_tuple(delta, (t, self.ids.name(change.vertex), change.distance)))
        self.engine.log.size = 0
        return deltas
