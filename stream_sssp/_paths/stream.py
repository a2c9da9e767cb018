"""One graph's state: its ids, its place in the prediction, and an engine per source, or one for the nearest.

A batch is refused whole or not at all, and is then applied in one or more steps. One thread at a time may call it.
"""

import math
import time
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from stream_sssp._edges.types import NO_EDGES, Edges, IdColumn
from stream_sssp._engine.arrays import Arcs, Changes, Indexes, Outcomes, Pairs
from stream_sssp._engine.learned.lookahead import Lookahead
from stream_sssp._engine.learned.tree import Tree
from stream_sssp._engine.live import restore
from stream_sssp._engine.live.engine import Engine
from stream_sssp._engine.live.feed import Feed, Tally
from stream_sssp._engine.structures.pairing import Pairing
from stream_sssp._paths import limits
from stream_sssp._paths.inputs import EdgesLike, load_edges, load_prediction
from stream_sssp._paths.prediction import number_prediction
from stream_sssp._paths.results import TALLIED, Deltas, Stats
from stream_sssp._paths.spec import Spec
from stream_sssp._paths.state import Distances, State, by_number, restore_engines
from stream_sssp._paths.threads import side_by_side
from stream_sssp._storage.predictions import Prediction

_ENGINES = {"exact": Engine, "lookahead": Lookahead, "tree": Tree}
_tallied = attrgetter(*TALLIED)
_THREADED_ROWS = 64  # A smaller batch is seldom worth waking other threads for.

# A graph is built anew once it takes this many times the memory that it needs, and so much besides. Both count arcs,
# and a vertex takes as much as four. Doubling blocks alone can leave a graph at nearly twice its need.
_MOST_OVERHEAD, _LEAST_GARBAGE, _VERTEX_SIZE = 3, 1 << 14, 4
# That is looked into after deletions that come to this share of the need, so they pay for the work; and at least these.
_INSPECTED_SHARE, _LEAST_DELETIONS = 16, 256


class Applied(NamedTuple):
    """What one step of a batch did, to the batch's `rows`."""

    rows: slice
    arcs: Arcs
    outcomes: Outcomes
    pairs: Pairs | None
    changes: list[Changes]
    """For each engine."""


class Stream:
    """Starts empty, from a `state`, or from the graph `start`."""

    def __init__(
        self, spec: Spec, prediction: Prediction | None = None, state: State | None = None, start: Edges | None = None
    ) -> None:
        started = time.perf_counter()
        self.spec = spec
        if prediction is None and spec.engine == "tree":
            prediction = Prediction(NO_EDGES)
        self.ids, predicted, stages = number_prediction(prediction, start, spec)
        limits.check_whole("the prediction", predicted.size, self.ids.size if prediction and not start else 0, spec)
        self.pairing = None if prediction is None else Pairing(predicted, spec.undirected)
        self._pinned = _VERTEX_SIZE * min(self.ids.size, 2 * predicted.size) + (predicted.size << spec.undirected)
        del predicted
        self.engines: list[Engine] = [
            _ENGINES[spec.engine](list(map(self.ids.find, sources)), self.ids.size, spec.rules)
            for sources in spec.engine_sources
        ]
        self._earlier = Stats() if state is None else state.stats
        self.tally = Tally(self._earlier)
        self._fill(state, start)
        if (pairing := self.pairing) is not None and spec.warm_start:
            side_by_side(lambda at: self.engines[at].predict(pairing, spec.fallback, stages[at]), range(len(stages)))
        self.feed = Feed(self.ids, self.pairing, self.engines, self.tally)
        self._settled_before = sum(engine.settled for engine in self.engines)
        self._coalesce = False
        self.warm_start_seconds = time.perf_counter() - started

    @staticmethod
    def of_inputs(spec: Spec, prediction: EdgesLike | None, edges: EdgesLike | None) -> "Stream":
        """From a prediction and a starting graph in any form that the library takes."""
        start = None if edges is None else load_edges(edges, "edges", False, spec.undirected, spec.sources)
        return Stream(spec, load_prediction(prediction, spec.undirected, spec.sources), start=start)

    def _fill(self, state: State | None, start: Edges | None) -> None:
        spec, ids = self.spec, self.ids
        arcs = None if start is None else ids.add_edges(spec.oriented(start), arrived=True)
        degrees = np.zeros(ids.size, np.int32)
        if self.pairing is not None and not self._earlier.has_risen:
            degrees = self.pairing.degrees(ids.size)
        if arcs is not None:
            tails = np.r_[arcs.tails, arcs.heads] if spec.undirected else arcs.tails
            degrees = np.maximum(degrees, np.bincount(tails, minlength=ids.size).astype(np.int32))

        def fill(engine: Engine) -> None:
            restore.reserve(engine, degrees)
            if arcs is not None:
                restore.load(engine, arcs, ids.size, False)
                limits.check_whole("the starting graph", engine.graph.arrived >> spec.undirected, ids.arrived, spec)
                restore.solve_start(engine)

        if degrees.any():
            side_by_side(fill, self.engines)
        if state is not None:
            restore_engines(state, spec, ids, self.engines)
            if self.pairing is not None:
                self.pairing.restore(state.paired)

    # Batches

    def check_size(self, edges: Edges, name_row: bool = True) -> None:
        limits.check_batch(edges, self.spec, self.ids, self.engines[0].graph, name_row)

    def begin(self, edges: Edges, coalesce: bool) -> None:
        """Take a batch that has passed `check_size`."""
        self.feed.begin(self.spec.oriented(edges), self.spec.changing, coalesce)
        self._coalesce = coalesce

    def advance(self, most_deltas: int, seconds: float) -> Applied:
        """Apply more of the batch: one event at least, and the rest until about so many deltas or seconds.

        Each engine keeps to its share of those, so some may get ahead. The deltas of their later rows wait.
        """
        feed, start, count = self.feed, self.feed.done, len(self.engines)
        limit = max(most_deltas // count, 1), math.inf if self._coalesce else seconds / count
        while feed.done == start < feed.size or (self._coalesce and feed.done < feed.size):
            end = feed.pair_ahead()
            if count > 1 and end - feed.done >= _THREADED_ROWS:
                side_by_side(lambda driver: driver.run(end, *limit), feed.drivers)  # noqa: B023
            else:
                for driver in feed.drivers:
                    driver.run(end, *limit)
            feed.commit()
        changes = []
        for engine in self.engines:
            changes.append(engine.log.read(engine.log.count_before(feed.done), feed.first_t))
            feed.count_deltas(engine.log, len(changes[-1].t))
        rows, arcs, outcomes, pairs = slice(start, feed.done), feed.arcs, feed.outcomes, feed.pairs
        if start or feed.done < feed.size:
            arcs, outcomes, pairs = arcs.take(rows), outcomes[rows], pairs and Pairs(pairs[0][rows], pairs[1][rows])
        if feed.done == feed.size:
            feed.end()
        return Applied(rows, arcs, outcomes, pairs, changes)

    @property
    def is_level(self) -> bool:
        """Whether no engine is ahead of the counted events. Only then do the engines show the state at `t`."""
        return not self.feed.size or all(driver.cursor == self.feed.done for driver in self.feed.drivers)

    def compacted(self) -> "Stream | None":
        """The same state built anew, if deleted edges and departed vertices have come to hold much memory."""
        if self.tally.deletions < self.feed.next_inspection:
            return None
        graph = self.engines[0].graph
        needed = graph.arrived + _VERTEX_SIZE * self.ids.arrived + self._pinned
        self.feed.next_inspection = self.tally.deletions + max(needed // _INSPECTED_SHARE, _LEAST_DELETIONS)
        held = self.engines[0].arc_space() + _VERTEX_SIZE * self.ids.size
        if not self.tally.deletions or held <= _MOST_OVERHEAD * needed + _LEAST_GARBAGE:
            return None
        return self.copy()

    def take_over(self, other: "Stream") -> None:
        """Go on from the deltas of another stream that has had the same events."""
        for engine, theirs in zip(self.engines, other.engines, strict=True):
            distances = other.distances(theirs)
            restore.adopt_published(
                engine, *by_number(distances, self.ids.find_all(distances.vertices), self.ids, engine)
            )
        self.tally.deltas, self.tally.cut_offs = other.tally.deltas, other.tally.cut_offs

    # Reading

    def copy(self) -> "Stream":
        return Stream(self.spec, self.prediction(), self.state())

    def prediction(self) -> Prediction | None:
        return None if self.pairing is None else Prediction(self._named(self.pairing.export(), predicted=True))

    def state(self) -> State:
        arcs = self.engines[0].graph.export()
        if self.spec.undirected:
            arcs = arcs.take(arcs.tails < arcs.heads)
        state = State(self.stats(), [self._named(arcs)], [self.distances(engine) for engine in self.engines])
        if self.pairing is not None:
            state.paired = np.flatnonzero(self.pairing.is_paired()).astype(np.int32)
        return state

    def _named(self, arcs: Arcs, predicted: bool = False) -> Edges:
        tails, heads = (self.ids.names(ends, predicted) for ends in arcs[:2])
        return self.spec.oriented(Edges(tails, heads, arcs.weights))

    def deltas(self, changes: Changes) -> Deltas:
        sources = None if changes.sources is None else self.source_names(changes.sources)
        return Deltas(changes.t, self.ids.names(changes.vertices), changes.distances, sources)

    def source_names(self, sources: Indexes) -> IdColumn:
        """None stands for -1, which a vertex that is cut off has."""
        names = self.ids.names(np.maximum(sources, 0))
        return np.where(sources < 0, np.array(None), names) if sources.min(initial=0) < 0 else names

    def distances(self, engine: Engine) -> Distances:
        values, sources = engine.distances(), engine.named_sources()
        reachable = np.flatnonzero(values < np.inf).astype(np.int32)
        named = None if sources is None else self.ids.names(sources[reachable])
        return Distances(self.ids.names(reachable), values[reachable], named)

    def stats(self) -> Stats:
        earlier, graph = self._earlier, self.engines[0].graph
        rebuilds, fallbacks, settled = earlier.rebuilds, earlier.fallbacks, earlier.vertices_settled
        for engine in self.engines:
            rebuilds += engine.rebuilds
            fallbacks += engine.fallbacks
            settled += engine.settled
        stats = object.__new__(Stats)  # A frozen class's `__init__` is slow, and this runs for each graph in a batch.
        vars(stats).update(
            zip(TALLIED, _tallied(self.tally), strict=True),
            vertices=self.ids.arrived,
            edges=graph.arrived >> self.spec.undirected,
            rebuilds=rebuilds,
            fallbacks=fallbacks,
            vertices_settled=settled - self._settled_before,
        )
        return stats
