"""One graph's state: its ids, its place in the prediction, and an engine per source.

A batch is applied whole or not at all. One thread at a time may call a `Stream`.
"""

import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_sssp._engine.exact import Exact
from stream_sssp._engine.lookahead import Lookahead
from stream_sssp._engine.pairing import Pairing
from stream_sssp._engine.single import SingleEvents, Tally
from stream_sssp._engine.tree import Tree
from stream_sssp._engine.types import NO_EDGES, Arcs, Changes, Edges, Floats, IdColumn, Indexes, Pairs, Vertex
from stream_sssp._errors import TooLargeError
from stream_sssp._paths.inputs import number_vertices
from stream_sssp._paths.results import Delta, Deltas, Stats
from stream_sssp._paths.spec import Spec

_ENGINES = {"exact": Exact, "lookahead": Lookahead, "tree": Tree}
_PAIRING_COUNTS = ("predicted", "jumps", "jump_distance_max", "jump_distance_total")


class Distances(NamedTuple):
    vertices: IdColumn
    values: Floats


@dataclass
class State:
    """All that a `Stream` needs to go on, under the users' ids. Where edges or distances repeat, the least counts."""

    stats: Stats
    edges: Iterable[Edges]
    """In blocks, which are read once."""
    published: list[Distances]
    paired: Indexes = field(default_factory=lambda: np.empty(0, np.int32))

    def unpaired(self) -> "State":
        """This state at the start of a new prediction."""
        kept = Stats(events=self.stats.events, deltas=self.stats.deltas, unchanged=self.stats.unchanged)
        return State(kept, self.edges, self.published)


class Applied(NamedTuple):
    """What one batch did."""

    before: int
    """The value of `t` before the batch."""
    arcs: Arcs
    changed: NDArray[np.bool_]
    pairs: Pairs | None
    changes: list[Changes]
    """For each source."""


class Stream:
    def __init__(self, spec: Spec, prediction: Edges | None = None, state: State | None = None) -> None:
        started = time.perf_counter()
        self.spec = spec
        if prediction is None and spec.engine == "tree":
            prediction = NO_EDGES
        self.ids, predicted = number_vertices(prediction or NO_EDGES, *spec.sources, arrived=False)
        self.pairing = None if prediction is None else self._index(predicted)
        self.engines: list[Any] = [
            _ENGINES[spec.engine](self.ids.find(source), self.ids.size, spec.epsilon, spec.undirected)
            for source in spec.sources
        ]
        self.tally = Tally(0, 0, 0)
        self._earlier = Stats()
        if self.pairing is not None:
            degrees = self.pairing.degrees(self.ids.size)
            for engine in self.engines:
                engine.reserve(degrees)
        if state is not None:
            self._restore(state)
        if self.pairing is not None:
            for engine in self.engines:
                engine.predict(self.pairing, spec.fallback)
        self._settled_before = sum(engine.settled for engine in self.engines)
        self.warm_start_seconds = time.perf_counter() - started

    def _index(self, prediction: Arcs) -> Pairing:
        for what, size in (("edges", prediction.size), ("vertices", self.ids.size)):
            if size > (limit := getattr(self.spec, f"max_{what}")):
                raise TooLargeError(f"the prediction has {size:,} {what}; max_{what} is {limit:,}")
        return Pairing(prediction, self.spec.undirected)

    def _restore(self, state: State) -> None:
        for edges in state.edges:
            arcs = self.ids.add_edges(edges, True)
            for engine in self.engines:
                engine.load(arcs, self.ids.size)
        for engine, distances in zip(self.engines, state.published, strict=True):
            vertices = self.ids.add_all(distances.vertices)
            published = np.full(self.ids.size, np.inf)
            np.minimum.at(published, vertices, distances.values)
            engine.restore(published)
        self._earlier = state.stats
        self.tally = Tally(state.stats.events, state.stats.deltas, state.stats.unchanged)
        if self.pairing is not None:
            self.pairing.restore(state.paired)
            for name in _PAIRING_COUNTS:
                setattr(self.pairing, name, getattr(state.stats, name))

    def state(self) -> State:
        arcs = self.engines[0].graph.export()
        if self.spec.undirected:
            arcs = arcs.take(arcs.tails < arcs.heads)
        state = State(self.stats(), [self.named(arcs)], [self.distances(engine) for engine in self.engines])
        if self.pairing is not None:
            state.paired = np.flatnonzero(self.pairing.is_paired()).astype(np.int32)
        return state

    def single_events(self) -> SingleEvents:
        """The way in for one edge at a time. The caller keeps it, because it refers back to this stream."""
        return SingleEvents(self, Delta, lambda *ends: self._check_size([ends], False))

    def apply(self, edges: Edges, coalesce: bool) -> Applied:
        if (
            self.ids.arrived + 2 * edges.size > self.spec.max_vertices
            or self._edges() + edges.size > self.spec.max_edges
        ):
            self._check_size(list(zip(edges.tails.tolist(), edges.heads.tolist(), strict=True)), name_row=True)
        arcs = self.ids.add_edges(edges, True)
        pairs = None if self.pairing is None else self.pairing.pair_all(arcs)
        for engine in self.engines:
            changed = engine.run(arcs, pairs, self.ids.size, coalesce)
        applied = Applied(self.tally.t, arcs, changed, pairs, [engine.log.take() for engine in self.engines])
        self.tally.t += edges.size
        self.tally.unchanged += edges.size - int(np.count_nonzero(changed))
        self.tally.deltas += sum(len(changes.rows) for changes in applied.changes)
        return applied

    def _check_size(self, ends: list[tuple[Vertex, Vertex]], name_row: bool) -> None:
        """Count, changing nothing, what a batch would add."""
        vertices: set[str] = set()
        edges: set[tuple[str, ...]] = set()
        for row, (tail, head) in enumerate(ends):
            names = str(tail), str(head)
            numbers = self.ids.find(tail), self.ids.find(head)
            if names[0] == names[1] or self.engines[0].graph.has(*numbers):
                continue
            vertices.update(name for name, n in zip(names, numbers, strict=True) if not self.ids.has_arrived(n))
            edges.add(tuple(sorted(names)) if self.spec.undirected else names)
            for what, size, limit in (
                ("vertices", self.ids.arrived + len(vertices), self.spec.max_vertices),
                ("edges", self._edges() + len(edges), self.spec.max_edges),
            ):
                if size > limit:
                    reason = f"the graph would pass its limit of {limit:,} {what}; raise max_{what}"
                    raise TooLargeError(reason, row if name_row else None)

    def _edges(self) -> int:
        return int(self.engines[0].graph.arrived >> self.spec.undirected)

    def named(self, arcs: Arcs) -> Edges:
        return Edges(self.ids.names(arcs.tails), self.ids.names(arcs.heads), arcs.weights)

    def deltas(self, before: int, changes: Changes) -> Deltas:
        return Deltas(
            np.add(changes.rows, before + 1, dtype=np.int64), self.ids.names(changes.vertices), changes.distances
        )

    def distances(self, engine: Any) -> Distances:
        values = engine.distances()
        reachable = np.flatnonzero(values < np.inf).astype(np.int32)
        return Distances(self.ids.names(reachable), values[reachable])

    def stats(self) -> Stats:
        earlier = self._earlier
        paired = {name: getattr(self.pairing, name, 0) for name in _PAIRING_COUNTS}
        return Stats(
            events=self.tally.t,
            deltas=self.tally.deltas,
            unchanged=self.tally.unchanged,
            vertices=self.ids.arrived,
            edges=self._edges(),
            unpredicted=earlier.unpredicted + self.tally.t - earlier.events - (paired["predicted"] - earlier.predicted),
            rebuilds=earlier.rebuilds + sum(engine.rebuilds for engine in self.engines),
            fallbacks=earlier.fallbacks + sum(engine.fallbacks for engine in self.engines),
            vertices_settled=sum(engine.settled for engine in self.engines) - self._settled_before,
            **paired,
        )
