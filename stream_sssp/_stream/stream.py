"""One graph's state: its ids, its place in the prediction, its link table, and its groups of engines.

Rows get in by two calls, whoever has read them. `prepare` checks and weighs them, and changes nothing. `apply` changes
the state, and returns the deltas. One thread at a time may call a stream.
"""

import copy
import logging
import time
from contextlib import suppress
from functools import partial
from operator import attrgetter

import msgspec
import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from stream_sssp._edges.deltas import Deltas
from stream_sssp._edges.row_columns import OP
from stream_sssp._edges.types import NO_EDGES, Edges, Vertex
from stream_sssp._edges.values import id_column
from stream_sssp._engine.arrays import NumberedDeltas
from stream_sssp._engine.feeding.driver import NO_LIMIT, SIGNAL_SECONDS
from stream_sssp._engine.feeding.group import EngineGroup
from stream_sssp._engine.feeding.runner import EventRunner
from stream_sssp._engine.feeding.tally import Tally
from stream_sssp._engine.links.dump import dump_links, dump_ways
from stream_sssp._engine.links.row_rules import hold_edges
from stream_sssp._engine.links.table import LinkTable
from stream_sssp._engine.live import loading
from stream_sssp._engine.live.adoption import adopt
from stream_sssp._engine.live.engine import Engine
from stream_sssp._engine.runtime.threads import side_by_side
from stream_sssp._engine.structures.graph import Graph
from stream_sssp._engine.structures.graph_store import GraphStore
from stream_sssp._engine.structures.pairing import Pairing
from stream_sssp._storage.predictions import Prediction, sources_key
from stream_sssp._stream import limits
from stream_sssp._stream.checkpoint import Checkpoint, Distances, SourcesAndTargets
from stream_sssp._stream.clock import NO_CLOCK, Clock
from stream_sssp._stream.groups import expected_degrees, open_groups
from stream_sssp._stream.inputs import EdgesLike, load_map, load_prediction
from stream_sssp._stream.naming import Naming
from stream_sssp._stream.one_source import as_one_source
from stream_sssp._stream.opening import Opened, Opening, arcs_in, edges_of, keep_routes, needs_edges_held
from stream_sssp._stream.preparing import Backlog, Prepared, Preparer
from stream_sssp._stream.results import TALLIED, Stats
from stream_sssp._stream.settings import distinct
from stream_sssp._stream.spec import Spec
from stream_sssp._stream.steps import BatchInProgress, Step
from stream_sssp._stream.warm_start import StoredStages, number_prediction
from stream_sssp._stream.warnings import Warnings

log = logging.getLogger(__name__)

_tallied = attrgetter(*TALLIED)
_NO_EVENTS = Stats()


class Pause(msgspec.Struct, frozen=True, gc=False):
    """After about so many deltas or seconds, `apply` returns with part of its batch left."""

    deltas: int
    seconds: float


_SIGNAL_CHECKS = Pause(NO_LIMIT, SIGNAL_SECONDS)  # For a batch that is applied whole.


class Applied(msgspec.Struct, frozen=True, gc=False):
    """What one call of `apply` did."""

    deltas: Deltas
    numbered: NumberedDeltas
    naming: Naming
    """For `numbered`, even if the graph has been built anew since."""
    compacted: bool
    """Whether it has been, and so has forgotten its deleted edges and vertices."""
    step: Step | None
    """Only where a `Pause` was given."""
    warnings: list[str]
    """Without a `Pause`, they have been logged."""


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
        if state is None:
            members = SourcesAndTargets(spec.sources, spec.sources, spec.targets)
        else:
            members = state.members or SourcesAndTargets(spec.sources, spec.sources)
        self.listed, self.targets = members.listed, members.targets
        opening = Opening(spec, state, start)
        known = opening.known_edges()
        self.ids, predicted, stages = number_prediction(prediction, known, spec, members.sources)
        limits.check_whole("the prediction", predicted.size, self.ids.size if prediction and not known else 0, spec)
        self.pairing = None if prediction is None else Pairing(predicted, spec.undirected)
        del predicted, known
        sources = list(map(self.ids.add_source, distinct(members.sources)))
        self._earlier = _NO_EVENTS if state is None else state.stats
        self.tally = Tally(self._earlier)
        self.table = LinkTable(self.ids, bool(spec.link), spec.undirected, spec.span)
        self.naming = Naming(spec, self.ids, self.table.ids)
        opened, self.cells = opening.load(self.table), opening.cells
        del opening
        self.groups = self._open_groups(sources, opened, state)
        self.runner = EventRunner(
            self.ids, self.pairing, self.groups, sources, self.tally, spec.reverse, spec.logged_details, self.table
        )
        self._preparer = Preparer(spec, self.runner, self.cells)
        if spec.warm_start and self.pairing is not None:
            side_by_side(partial(self._warm_start, self.pairing, stages), self.groups)
        self._settled_before = sum(group.counts()[2] for group in self.groups)
        self._followed_before = 0
        self._warnings = Warnings(self.runner, has_map=start is not None and start.size > 0)
        self._batch: BatchInProgress | None = None
        self.warm_start_seconds = time.perf_counter() - started

    @staticmethod
    def of_inputs(spec: Spec, prediction: EdgesLike | None, edges: EdgesLike | None) -> "Stream":
        """From a prediction and a starting graph in any form that the library takes."""
        start = None if edges is None else load_map(edges, spec)
        return Stream(spec, load_prediction(prediction, spec.undirected, spec.sources), start=start)

    def _open_groups(self, sources: list[int], loaded: Opened | None, state: Checkpoint | None) -> list[EngineGroup]:
        spec, ids = self.spec, self.ids
        for distances in state.published if state else ():
            ids.add_all(distances.vertices, arrived=False)
        targets = self.flags_of(self.targets)
        deltas_of = None if state is None else self.naming.by_engine(state.published)
        self.table.index.tolerance = spec.link_tolerance  # So far, the very lightest of parallel links has counted.
        if deltas_of is not None and spec.routes and spec.link:
            for source in [-1] if spec.nearest else sources:
                keep_routes(self.table, deltas_of(source))
        opened = loaded or arcs_in(self.table)
        degrees = expected_degrees(opened, ids.size, spec.undirected)
        if self.pairing is not None and not self._earlier.has_risen:
            degrees = np.maximum(degrees, self.pairing.degrees(ids.size))

        def set_up(store: GraphStore) -> None:
            store.set_targets(targets)
            if state is None and opened.arcs.size:
                edges = store.edge_count()
                edges = min(edges, self.table.index.present) if spec.link else edges  # A two-way link counts once.
                limits.check_whole("the starting graph", edges, ids.arrived, spec)
            if self._earlier.has_risen:
                store.begin_rises()

        def start(engine: Engine) -> None:
            if deltas_of is not None:
                adopt(engine, deltas_of(engine.own_source), targets is None)
            elif opened.arcs.size:
                loading.solve_start(engine)

        groups = open_groups(spec, sources, opened, degrees, set_up, start)
        if opened.replaces and (opened.arcs.weights == np.inf).any():  # A deletion's ends may have no other edge.
            ids.keep_arrived(groups[0].store.graph.ends())
        if state is not None and self.pairing is not None:
            self.pairing.restore(state.paired)
        return groups

    def _warm_start(self, pairing: Pairing, stages: StoredStages, group: EngineGroup) -> None:
        for engine in group.engines:
            unpacked = stages.get(sources_key(list(map(self.ids.name, engine.sources()))))
            engine.predict(pairing, self.spec.fallback, unpacked() if unpacked else None)

    # Sources and targets

    @property
    def engines(self) -> list[Engine]:
        """They show the state at `t` only while the stream `is_caught_up`."""
        return [each for group in self.groups for each in group.engines]

    @property
    def graph(self) -> Graph:
        return self.groups[0].store.graph

    @property
    def sources(self) -> tuple[Vertex, ...]:
        """After the counted events, in the order in which they came."""
        return tuple(map(self.ids.name, self.runner.sources))

    @property
    def members(self) -> SourcesAndTargets:
        return SourcesAndTargets(self.sources, self.listed, self.targets)

    def flags_of(self, targets: tuple[Vertex, ...] | None) -> NDArray[np.bool_] | None:
        """By vertex number. A target gets its number now, so that it is one when its first edge comes."""
        if targets is None:
            return None
        numbers = self.ids.add_all(id_column(list(targets)), arrived=False)
        flags = np.zeros(self.ids.size, np.bool_)
        flags[numbers] = True
        return flags

    # Rows

    @property
    def clock(self) -> Clock:
        """After the counted events."""
        table, runner = self.table, self.runner
        if not table.time_kind:
            return NO_CLOCK
        time = float(runner.clocks[self.tally.events + 1 - runner.first_t]) if runner.size else table.clock
        return Clock(time, table.time_kind)

    def prepare(
        self, rows: Edges, changing: bool | None = None, replaces: bool = False, after: Backlog | None = None
    ) -> Prepared:
        """Weigh the rows, and find those that are bad or would make the graph too large. Nothing changes.

        The library says by call whether rows are `changing`, and whether they are a whole graph that `replaces` this
        one. With `after`, the result only tells which rows are good: they must be prepared again when their turn comes.
        """
        changing = self.spec.changing if changing is None else changing
        return self._preparer.prepare(rows, after.clock if after else self.clock, changing, replaces, after)

    def apply(self, prepared: Prepared, coalesce: bool, pause: Pause | None = None) -> Applied:
        """Apply rows that were prepared just before. With `coalesce`, the engines follow only the last.

        With a `pause`, the deltas name their sources, and the stream may be left `is_busy`. The next call must then
        bring the same batch, and goes on with it. Meanwhile some engines may be ahead, and their later deltas wait.
        """
        runner = self.runner
        if not runner.size:
            if prepared.rows.columns and not self.table.holds_edges and needs_edges_held(prepared.rows):
                hold_edges(self.table, edges_of(runner))
            runner.begin(prepared.rows, prepared.changing, coalesce, prepared.replaces)
            self._batch = BatchInProgress(prepared, runner) if pause else None
            self.tally.skipped += 0 if pause else len(prepared.skipped)
        stride = pause or _SIGNAL_CHECKS
        runner.run(stride.deltas, stride.seconds, pause is not None and not coalesce)
        step = self._batch.next_step() if self._batch else None
        self.tally.skipped += step.skipped if step else 0
        if step and self.spec.nearest and self.targets is not None:
            step = replace(step, hidden_deltas=self.naming.stored(self.engines[0].take_changed_sources()))
        numbered = runner.read_deltas()
        if runner.done == runner.size:
            self._batch = None
            runner.end()
        dropped = 0
        if not (pause or self.spec.nearest or self.spec.each) and OP in prepared.rows.columns:
            numbered, dropped = as_one_source(numbered)
        deltas, naming = self.deltas(numbered, names_sources=pause is not None), self.naming
        warnings = self.warnings()
        for warning in () if pause else warnings:
            log.warning("%s", warning)
        compacted = self.release_deltas()
        if dropped:
            self.tally.deltas -= dropped
            self.tally.cut_offs -= dropped
        return Applied(deltas, numbered, naming, compacted, step, warnings)

    def release_deltas(self) -> bool:
        """The caller has the logged deltas. Returns whether the graph has been built anew, to give memory back.

        Until nothing more can fail, the deltas stay in the logs, so that an interrupted call loses none.
        """
        compacted = None
        if not self.runner.size and self.runner.needs_compaction():
            with suppress(MemoryError):  # It is tried again after more deletions.
                compacted = self.copy()
        self.runner.drop_deltas()
        if compacted is not None:
            compacted.tally.deltas, compacted.tally.cut_offs = self.tally.deltas, self.tally.cut_offs
            self.__dict__ = compacted.__dict__
        return compacted is not None

    @property
    def is_busy(self) -> bool:
        """Whether part of a batch is left."""
        return self.runner.size > 0

    @property
    def is_caught_up(self) -> bool:
        """Whether no engine is ahead of the counted events. Only then do the engines show the state at `t`."""
        return not self.is_busy or all(driver.cursor == self.runner.done for driver in self.runner.drivers)

    def take_over(self, other: "Stream") -> None:
        """Go on from the deltas of another stream that has had the same events."""

        def source_of(stream: Stream, engine: Engine) -> str | None:
            return str(stream.ids.name(engine.own_source)) if engine.own_source >= 0 else None

        def published(engine: Engine) -> NumberedDeltas:
            stored = other._published(theirs[source_of(self, engine)])
            return self.naming.by_engine([stored])(engine.own_source)

        theirs = {source_of(other, engine): engine for engine in other.engines}
        self.table.index.tolerance = self.spec.link_tolerance
        if (
            self.spec.routes
            and self.spec.link
            and sum(keep_routes(self.table, published(each)) for each in self.engines)
        ):
            arcs, tags = self.table.index.arcs()
            for group in self.groups:
                loading.tag(group.store, arcs, tags)
        for engine in self.engines:
            adopt(engine, published(engine), self.targets is None)
        self.tally.deltas, self.tally.cut_offs = other.tally.deltas, other.tally.cut_offs
        self.tally.skipped, self._warnings = other.tally.skipped, other._warnings

    # Reading

    def copy(self) -> "Stream":
        twin = Stream(self.spec, self.prediction(), self.state())
        twin._warnings, twin._followed_before = copy.deepcopy(self._warnings), self.followed
        return twin

    @property
    def followed(self) -> int:
        """The events for which the prediction was in use."""
        return max([self._followed_before, *(engine.followed for engine in self.engines)])

    def warnings(self, is_final: bool = False) -> list[str]:
        """Those that have not been given yet."""
        return self._warnings.new(self.runner, self.pairing is not None, is_final)

    def prediction(self) -> Prediction | None:
        if self.pairing is None:
            return None
        tails, heads, weights = self.pairing.export()
        return Prediction(self.spec.oriented(Edges(self.ids.names(tails, True), self.ids.names(heads, True), weights)))

    def state(self) -> Checkpoint:
        oriented = self.spec.oriented
        state = Checkpoint(self.stats(), [], list(map(self._published, self.engines)), members=self.members)
        if self.table.holds_edges:
            mapped, later = dump_links(self.table)
            state.mapped, state.edges = oriented(mapped).with_columns(self.cells), list(map(oriented, later))
        else:
            state.edges = [oriented(edges_of(self.runner))]
        if ways := dump_ways(self.table):
            state.ways = oriented(ways)
        if self.pairing is not None:
            state.paired = np.flatnonzero(self.pairing.is_paired()).astype(np.int32)
        return state

    def _published(self, engine: Engine) -> Distances:
        """With `nearest`, all vertices are there even if only targets get deltas: see `adopt`."""
        return self.naming.stored(engine.published(not self.spec.nearest))

    def deltas(self, numbered: NumberedDeltas, names_sources: bool = False) -> Deltas:
        """For deltas of the latest batch, or of the map."""
        times, kind = None, self.table.time_kind
        if kind or self.spec.is_timed:
            clocks = self.runner.clocks
            times = (
                np.full(len(numbered.t), np.nan) if clocks is None else clocks[numbered.t + (1 - self.runner.first_t)]
            )
        return self.naming.table(numbered, times, kind, names_sources)

    def stats(self) -> Stats:
        earlier = self._earlier
        rebuilds, fallbacks, settled = earlier.rebuilds, earlier.fallbacks, earlier.vertices_settled
        swept, queued, orders = earlier.swept_vertices, earlier.queued_vertices, earlier.orders_learned
        for group in self.groups:
            counts = group.counts()
            rebuilds, fallbacks, settled = rebuilds + counts[0], fallbacks + counts[1], settled + counts[2]
            swept += group.store.swept_vertices
            queued += group.store.queued_vertices
            orders += group.store.orders_learned
        stats = object.__new__(Stats)  # A frozen class's `__init__` is slow, and this runs for each graph in a batch.
        vars(stats).update(
            zip(TALLIED, _tallied(self.tally), strict=True),
            vertices=self.ids.arrived,
            edges=self.runner.store.edge_count(),
            rebuilds=rebuilds,
            fallbacks=fallbacks,
            vertices_settled=settled - self._settled_before,
            swept_vertices=swept,
            queued_vertices=queued,
            orders_learned=orders,
        )
        return stats
