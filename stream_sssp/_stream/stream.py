"""One graph's state: its ids, its place in the prediction, and an engine per source, or one for the nearest.

A batch is refused whole or not at all, and is then applied in one or more steps. One thread at a time may call it.
"""

import copy
import math
import time
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from stream_sssp._edges.links import shown
from stream_sssp._edges.row_columns import LINK, NO_ENDS, NO_TIME, TIME, ZONED_DATE
from stream_sssp._edges.times import time_array
from stream_sssp._edges.types import NO_EDGES, Edges, IdColumn
from stream_sssp._engine.arrays import Arcs, Effects, Indexes, NumberedDeltas
from stream_sssp._engine.feeding.feed import Feed, Tally
from stream_sssp._engine.learned.lookahead import Lookahead
from stream_sssp._engine.learned.tree import Tree
from stream_sssp._engine.links.dump import dump
from stream_sssp._engine.links.table import LinkTable
from stream_sssp._engine.live import loading
from stream_sssp._engine.live.engine import Engine
from stream_sssp._engine.live.exact import Exact
from stream_sssp._engine.runtime.threads import side_by_side
from stream_sssp._engine.structures.graph_store import GraphStore
from stream_sssp._engine.structures.ids import Ids
from stream_sssp._engine.structures.pairing import Pairing
from stream_sssp._errors import EdgeError, TooLargeError
from stream_sssp._storage.predictions import Prediction
from stream_sssp._stream import limits
from stream_sssp._stream.checkpoint import Checkpoint, Distances, adopt_distances
from stream_sssp._stream.clock import NO_CLOCK, Clock
from stream_sssp._stream.doubts import Doubts
from stream_sssp._stream.inputs import EdgesLike, load_map, load_prediction
from stream_sssp._stream.intake import Screened, as_inserts
from stream_sssp._stream.opening import Opened, Opening, new_table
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
        opening = Opening(spec, state, start)
        self.intake, known = opening.intake, opening.known_edges()
        self.ids, predicted, stages = number_prediction(prediction, known, spec)
        limits.check_whole("the prediction", predicted.size, self.ids.size if prediction and not known else 0, spec)
        self.pairing = None if prediction is None else Pairing(predicted, spec.undirected)
        del predicted, known
        for source in spec.sources:
            self.ids.add_source(source)
        self._earlier = Stats() if state is None else state.stats
        self.tally = Tally(self._earlier)
        opened = opening.open(self.ids)
        del opening
        self.engines = self._open_engines(opened, state)
        if (pairing := self.pairing) is not None and spec.warm_start:
            side_by_side(lambda at: self.engines[at].predict(pairing, spec.fallback, stages[at]), range(len(stages)))
        self.feed = Feed(self.ids, self.pairing, self.engines, self.tally, spec.reverse, opened.table)
        self._settled_before = sum(engine.settled for engine in self.engines)
        self._coalesce = self._has_warned = False
        self.doubts = Doubts(self.stats(), has_map=start is not None and start.size > 0)
        self.warm_start_seconds = time.perf_counter() - started

    @staticmethod
    def of_inputs(spec: Spec, prediction: EdgesLike | None, edges: EdgesLike | None) -> "Stream":
        """From a prediction and a starting graph in any form that the library takes."""
        start = None if edges is None else load_map(edges, spec)
        return Stream(spec, load_prediction(prediction, spec.undirected, spec.sources), start=start)

    def _open_engines(self, opened: Opened, state: Checkpoint | None) -> list[Engine]:
        spec, ids, arcs = self.spec, self.ids, opened.arcs
        for distances in state.published if state else ():
            ids.add_all(distances.vertices, arrived=False)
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
            if spec.link and opened.tags is not None:
                loading.tag(store, arcs, opened.tags)
            if self._earlier.has_risen:
                store.begin_rises()
            engine = _ENGINES[spec.engine](store, sources, spec.rules)
            if arcs.size and state is None:
                limits.check_whole("the starting graph", store.graph.arrived >> spec.undirected, ids.arrived, spec)
                loading.solve_start(engine)
            return engine

        numbered = [list(map(ids.find, sources)) for sources in spec.engine_sources]
        engines = side_by_side(open_engine, numbered) if arcs.size else list(map(open_engine, numbered))
        if state is not None:
            adopt_distances(state.published, ids, engines)
            if state.stats.deletions and opened.table is None:
                ids.keep_arrived(engines[0].graph.ends())
            if self.pairing is not None:
                self.pairing.restore(state.paired)
        return engines

    # Batches

    @property
    def table(self) -> LinkTable | None:
        return self.feed.table

    @property
    def clock(self) -> Clock:
        """After the counted events."""
        table, feed = self.table, self.feed
        if table is None or not table.time_kind:
            return NO_CLOCK
        return Clock(
            float(feed.clocks[self.tally.events + 1 - feed.first_t]) if feed.size else table.clock, table.time_kind
        )

    def screen(self, rows: Edges, clock: Clock | None = None) -> Screened:
        """`clock` is for a caller that holds back earlier rows."""
        if self.spec.link and rows.size and LINK not in rows.columns and not rows.said(NO_ENDS).all():
            raise EdgeError(
                "the edges here are links, so a change must name one: use set_link or update_links, or a frame"
            )
        return self.intake.screen(rows, clock or self.clock, self.table)

    def admit(self, rows: Edges, changing: bool, replaces: bool, names_row: bool) -> Edges:
        """The events of a whole batch, ready for the feed; or else the refusal of its first bad row."""
        screened = self.screen(rows)
        if screened.faults:
            raise EdgeError(screened.faults[row := min(screened.faults)], row if names_row else None)
        events, origins = self.intake.events(screened, changing)
        try:
            self.check_size(events, names_row)
        except TooLargeError as error:
            at = error.row if origins is None or error.row is None else int(origins[error.row])
            raise TooLargeError(error.reason, at) from None
        self.tally.skipped += len(screened.skipped)
        return self._for_the_feed(events, changing, replaces)

    def check_size(self, events: Edges, name_row: bool = True) -> None:
        if self.table is None:
            limits.check_batch(events, self.spec, self.ids, self.engines[0].graph, name_row)
        else:
            limits.check_rows(events, self.spec, self.table, name_row)

    def begin(self, events: Edges, coalesce: bool) -> Edges:
        """Take events that have passed `check_size`. Returns them as a checkpoint would hold them."""
        events = self._for_the_feed(events, self.spec.changing, False)
        self.feed.begin(events, self.spec.changing, coalesce)
        self._coalesce = coalesce
        return events

    def _for_the_feed(self, events: Edges, changing: bool, replaces: bool) -> Edges:
        """The first time that is given calls for a table, in which each edge so far is a link."""
        if self.table is None and (TIME in events.columns or replaces):
            table = new_table(self.spec, self.ids)
            table.translate(self.spec.oriented(self._edges()), emits=False)
            self.feed.table = table
        return events if changing or self.table is None else as_inserts(events)

    def advance(self, most_deltas: int, seconds: float) -> Applied:
        """Apply more of the batch: one row or tick at least, and the rest until about so many deltas or seconds.

        Each engine keeps to its share of those, so some may get ahead. The deltas of their later events wait.
        """
        feed, start, first = self.feed, self.feed.done, self.feed.counted
        while feed.done < feed.size and (feed.done == start or self._coalesce or not feed.may_stop()):
            feed.step(most_deltas, math.inf if self._coalesce else seconds)
        changes = []
        for engine in self.engines:
            changes.append(engine.log.read(engine.log.count_before(feed.counted), feed.first_t))
            feed.count_deltas(engine.log, len(changes[-1].t))
        applied = Applied(slice(first, feed.counted), feed.effects(start, first), changes)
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
        self.tally.skipped, self.intake, self.doubts = other.tally.skipped, other.intake, other.doubts

    # Reading

    def copy(self) -> "Stream":
        twin = Stream(self.spec, self.prediction(), self.state())
        twin.doubts, twin._has_warned = copy.deepcopy(self.doubts), self._has_warned
        return twin

    @property
    def followed(self) -> int:
        """The events for which the prediction was in use."""
        return max(engine.followed for engine in self.engines)

    def warnings(self, stats: Stats | None = None, is_final: bool = False) -> list[str]:
        """Those that have not been given yet. A prediction gets one once every engine has given it up early."""
        found = self.doubts.new(stats or self.stats(), is_final)
        if self.pairing is None or self._has_warned:
            return found
        if all(each.unused_because and each.followed < _PAYING_SHARE * each.expected for each in self.engines):
            self._has_warned = True
            used = f"was given up after {self.followed:,} of its events" if self.followed > 1 else "is not used"
            found.append(
                f"the prediction {used}, because {self.engines[0].unused_because}; leaving it out may be faster"
            )
        return found

    def prediction(self) -> Prediction | None:
        return None if self.pairing is None else Prediction(self._named(self.pairing.export(), predicted=True))

    def state(self) -> Checkpoint:
        state = Checkpoint(self.stats(), [], [self.distances(engine) for engine in self.engines])
        if self.table is None:
            state.edges = [self._edges()]
        else:
            mapped, later = dump(self.table)
            state.mapped = self.spec.oriented(mapped).with_columns(self.intake.cells)
            state.edges = list(map(self.spec.oriented, later))
        if self.pairing is not None:
            state.paired = np.flatnonzero(self.pairing.is_paired()).astype(np.int32)
        state.ways = self.intake.ways.stored()
        return state

    def _edges(self) -> Edges:
        arcs = self.engines[0].graph.export()
        return self._named(arcs.take(arcs.tails < arcs.heads) if self.spec.undirected else arcs)

    def _named(self, arcs: Arcs, predicted: bool = False) -> Edges:
        tails, heads = (self.ids.names(ends, predicted) for ends in arcs[:2])
        return self.spec.oriented(Edges(tails, heads, arcs.weights))

    def deltas(self, changes: NumberedDeltas) -> Deltas:
        """For deltas of the latest batch, or of the map."""
        sources = None if changes.sources is None else self.source_names(changes.sources)
        times, kind = None, NO_TIME if self.table is None else self.table.time_kind
        if kind or self.spec.time or self.spec.expire_after:
            clocks = self.feed.clocks
            times = np.full(len(changes.t), np.nan) if clocks is None else clocks[changes.t + (1 - self.feed.first_t)]
            times = time_array(times, kind)
        return Deltas(
            changes.t, self.ids.names(changes.vertices), changes.distances, sources, times, is_zoned=kind == ZONED_DATE
        )

    def link_names(self, links: Indexes) -> IdColumn:
        """None stands for -1."""
        assert self.table is not None and self.table.ids is not None and self.spec.link
        return shown(names_or_none(self.table.ids, links), len(self.spec.link))

    def source_names(self, sources: Indexes) -> IdColumn:
        """None stands for -1, which a vertex that is cut off has."""
        return names_or_none(self.ids, sources)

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


def names_or_none(ids: Ids, numbers: Indexes) -> IdColumn:
    is_named = numbers >= 0
    if is_named.all():
        return ids.names(numbers)
    names = np.full(len(numbers), None)
    names[is_named] = ids.names(numbers[is_named])
    return names
