"""One graph's state: its ids, its place in the prediction, and an engine per source, or one for the nearest.

A batch is refused whole or not at all, and is then applied in one or more steps. One thread at a time may call it.
"""

import math
import time
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from stream_sssp._edges.types import NO_EDGES, Edges, IdColumn
from stream_sssp._engine.arrays import NO_ARCS, Arcs, Effects, Indexes, NumberedDeltas
from stream_sssp._engine.feeding.feed import Feed, Tally
from stream_sssp._engine.learned.lookahead import Lookahead
from stream_sssp._engine.learned.tree import Tree
from stream_sssp._engine.live import loading
from stream_sssp._engine.live.engine import Engine
from stream_sssp._engine.live.exact import Exact
from stream_sssp._engine.runtime.threads import side_by_side
from stream_sssp._engine.structures.graph_store import GraphStore
from stream_sssp._engine.structures.pairing import Pairing
from stream_sssp._storage.predictions import Prediction
from stream_sssp._stream import limits
from stream_sssp._stream.checkpoint import Checkpoint, Distances, adopt_distances, number_state
from stream_sssp._stream.inputs import EdgesLike, load_edges, load_prediction
from stream_sssp._stream.results import TALLIED, Deltas, Stats
from stream_sssp._stream.spec import Spec
from stream_sssp._stream.warm_start import number_prediction

_ENGINES: dict[str, type[Engine]] = {"exact": Exact, "lookahead": Lookahead, "tree": Tree}
_tallied = attrgetter(*TALLIED)
_PAYING_SHARE = 0.5  # A prediction that is given up before this share of it has come gets a warning.


class Applied(NamedTuple):
    """What one step of a batch did, to the batch's `rows`."""

    rows: slice
    effects: Effects
    changes: list[NumberedDeltas]
    """For each engine."""


class Stream:
    """Starts empty, from a `state`, or from the graph `start`."""

    def __init__(
        self,
        spec: Spec,
        prediction: Prediction | None = None,
        state: Checkpoint | None = None,
        start: Edges | None = None,
    ) -> None:
        started = time.perf_counter()
        self.spec = spec
        if prediction is None and spec.engine == "tree":
            prediction = Prediction(NO_EDGES)
        self.ids, predicted, stages = number_prediction(prediction, start, spec)
        limits.check_whole("the prediction", predicted.size, self.ids.size if prediction and not start else 0, spec)
        self.pairing = None if prediction is None else Pairing(predicted, spec.undirected)
        del predicted
        for source in spec.sources:
            self.ids.add_source(source)
        self._earlier = Stats() if state is None else state.stats
        self.tally = Tally(self._earlier)
        self.engines = self._open_engines(state, start)
        if (pairing := self.pairing) is not None and spec.warm_start:
            side_by_side(lambda at: self.engines[at].predict(pairing, spec.fallback, stages[at]), range(len(stages)))
        self.feed = Feed(self.ids, self.pairing, self.engines, self.tally, spec.reverse)
        self._settled_before = sum(engine.settled for engine in self.engines)
        self._coalesce = False
        self.warm_start_seconds = time.perf_counter() - started

    @staticmethod
    def of_inputs(spec: Spec, prediction: EdgesLike | None, edges: EdgesLike | None) -> "Stream":
        """From a prediction and a starting graph in any form that the library takes."""
        start = None if edges is None else load_edges(edges, "edges", False, spec.undirected, spec.sources)
        return Stream(spec, load_prediction(prediction, spec.undirected, spec.sources), start=start)

    def _open_engines(self, state: Checkpoint | None, start: Edges | None) -> list[Engine]:
        spec, ids = self.spec, self.ids
        if state is not None:
            arcs = number_state(state, spec, ids)
        else:
            arcs = NO_ARCS if start is None else ids.add_edges(spec.oriented(start), arrived=True)
        present = arcs.take(arcs.weights < np.inf) if state is not None else arcs
        tails = np.r_[present.tails, present.heads] if spec.undirected else present.tails
        degrees = np.bincount(tails[tails >= 0], minlength=ids.size).astype(np.int32)
        if self.pairing is not None and not self._earlier.has_risen:
            degrees = np.maximum(degrees, self.pairing.degrees(ids.size))
        del present, tails

        def open_engine(sources: list[int]) -> Engine:
            store = GraphStore(ids.size, spec.undirected)
            loading.reserve(store, degrees)
            loading.load(store, arcs, state is not None)
            if self._earlier.has_risen:
                store.begin_rises()
            engine = _ENGINES[spec.engine](store, sources, spec.rules)
            if start is not None and state is None:
                limits.check_whole("the starting graph", store.graph.arrived >> spec.undirected, ids.arrived, spec)
                loading.solve_start(engine)
            return engine

        numbered = [list(map(ids.find, sources)) for sources in spec.engine_sources]
        engines = side_by_side(open_engine, numbered) if arcs.size else list(map(open_engine, numbered))
        if state is not None:
            adopt_distances(state.published, ids, engines)
            if state.stats.deletions:
                ids.keep_arrived(engines[0].graph.ends())
            if self.pairing is not None:
                self.pairing.restore(state.paired)
        return engines

    # Batches

    def check_size(self, edges: Edges, name_row: bool = True) -> None:
        limits.check_batch(edges, self.spec, self.ids, self.engines[0].graph, name_row)

    def begin(self, edges: Edges, coalesce: bool) -> None:
        """Take a batch that has passed `check_size`."""
        self.feed.begin(edges, self.spec.changing, coalesce)
        self._coalesce = coalesce

    def advance(self, most_deltas: int, seconds: float) -> Applied:
        """Apply more of the batch: one event at least, and the rest until about so many deltas or seconds.

        Each engine keeps to its share of those, so some may get ahead. The deltas of their later rows wait.
        """
        feed, start = self.feed, self.feed.done
        while feed.done == start < feed.size or (self._coalesce and feed.done < feed.size):
            feed.step(most_deltas, math.inf if self._coalesce else seconds)
        changes = []
        for engine in self.engines:
            changes.append(engine.log.read(engine.log.count_before(feed.done), feed.first_t))
            feed.count_deltas(engine.log, len(changes[-1].t))
        applied = Applied(slice(start, feed.done), feed.effects(start), changes)
        if feed.done == feed.size:
            feed.end()
        return applied

    @property
    def is_level(self) -> bool:
        """Whether no engine is ahead of the counted events. Only then do the engines show the state at `t`."""
        return not self.feed.size or all(driver.cursor == self.feed.done for driver in self.feed.drivers)

    def take_over(self, other: "Stream") -> None:
        """Go on from the deltas of another stream that has had the same events."""
        adopt_distances(list(map(other.distances, other.engines)), self.ids, self.engines)
        self.tally.deltas, self.tally.cut_offs = other.tally.deltas, other.tally.cut_offs

    # Reading

    def copy(self) -> "Stream":
        return Stream(self.spec, self.prediction(), self.state())

    @property
    def followed(self) -> int:
        """The events for which the prediction was in use."""
        return max(engine.followed for engine in self.engines)

    def prediction_warning(self) -> str | None:
        """Why the prediction does not pay, once every engine has given it up early."""
        engines = self.engines
        if not all(each.unused_because and each.followed < _PAYING_SHARE * each.expected for each in engines):
            return None
        used = f"was given up after {self.followed:,} of its events" if self.followed > 1 else "is not used"
        return f"the prediction {used}, because {engines[0].unused_because}; leaving it out may be faster"

    def prediction(self) -> Prediction | None:
        return None if self.pairing is None else Prediction(self._named(self.pairing.export(), predicted=True))

    def state(self) -> Checkpoint:
        arcs = self.engines[0].graph.export()
        if self.spec.undirected:
            arcs = arcs.take(arcs.tails < arcs.heads)
        state = Checkpoint(self.stats(), [self._named(arcs)], [self.distances(engine) for engine in self.engines])
        if self.pairing is not None:
            state.paired = np.flatnonzero(self.pairing.is_paired()).astype(np.int32)
        return state

    def _named(self, arcs: Arcs, predicted: bool = False) -> Edges:
        tails, heads = (self.ids.names(ends, predicted) for ends in arcs[:2])
        return self.spec.oriented(Edges(tails, heads, arcs.weights))

    def deltas(self, changes: NumberedDeltas) -> Deltas:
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
