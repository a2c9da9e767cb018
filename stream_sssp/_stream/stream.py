"""One graph's state: its ids, its place in the prediction, its links, and its teams of engines.

A batch is refused whole or not at all, and is then applied in one or more steps. One thread at a time may call it.
"""

import copy
import math
import time
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_sssp._edges.deltas import Deltas
from stream_sssp._edges.row_columns import (
    ADD_SOURCE,
    DELETE,
    LINK,
    NO_ENDS,
    NO_TIME,
    OP,
    REMOVE_SOURCE,
)
from stream_sssp._edges.types import NO_EDGES, Edges, Vertex
from stream_sssp._edges.values import id_column
from stream_sssp._engine.arrays import Arcs, Effects, NumberedDeltas
from stream_sssp._engine.feeding.feed import Feed
from stream_sssp._engine.feeding.tally import Tally
from stream_sssp._engine.feeding.team import Team
from stream_sssp._engine.links.dump import dump
from stream_sssp._engine.links.table import LinkTable
from stream_sssp._engine.live import loading
from stream_sssp._engine.live.adoption import adopt
from stream_sssp._engine.live.engine import Engine
from stream_sssp._engine.runtime.threads import side_by_side
from stream_sssp._engine.structures.graph import Graph
from stream_sssp._engine.structures.graph_store import GraphStore
from stream_sssp._engine.structures.pairing import Pairing
from stream_sssp._errors import EdgeError, TooLargeError
from stream_sssp._storage.predictions import Prediction, sources_key
from stream_sssp._stream import limits
from stream_sssp._stream.checkpoint import Checkpoint, Members
from stream_sssp._stream.clock import NO_CLOCK, Clock
from stream_sssp._stream.doubts import Doubts
from stream_sssp._stream.inputs import EdgesLike, load_map, load_prediction
from stream_sssp._stream.intake import Screened, as_inserts
from stream_sssp._stream.naming import Naming
from stream_sssp._stream.opening import Opened, Opening, calls_for_a_table, new_table
from stream_sssp._stream.results import TALLIED, Stats
from stream_sssp._stream.settings import distinct
from stream_sssp._stream.spec import Spec
from stream_sssp._stream.teams import expected_degrees, open_teams
from stream_sssp._stream.warm_start import StoredStages, number_prediction

_tallied = attrgetter(*TALLIED)
_NO_EVENTS = Stats()
_PAYING_SHARE = 0.5  # A prediction that is given up before this share of it has come gets a warning.


class Applied(NamedTuple):
    """What one step of a batch did, to the batch's `rows`."""

    rows: slice
    effects: Effects
    deltas: NumberedDeltas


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
            members = Members(spec.sources, spec.sources, spec.targets)
        else:
            members = state.members or Members(spec.sources, spec.sources)
        self.listed, self.targets = members.listed, members.targets
        opening = Opening(spec, state, start)
        self.intake, known = opening.intake, opening.known_edges()
        self.ids, predicted, stages = number_prediction(prediction, known, spec, members.sources)
        limits.check_whole("the prediction", predicted.size, self.ids.size if prediction and not known else 0, spec)
        self.pairing = None if prediction is None else Pairing(predicted, spec.undirected)
        del predicted, known
        sources = list(map(self.ids.add_source, distinct(members.sources)))
        self._earlier = _NO_EVENTS if state is None else state.stats
        self.tally = Tally(self._earlier)
        opened = opening.open(self.ids)
        del opening
        self.naming = Naming(spec, self.ids, opened.table.ids if opened.table else None)
        self.teams = self._open_teams(sources, opened, state)
        self.feed = Feed(
            self.ids, self.pairing, self.teams, sources, self.tally, spec.reverse, spec.logged_details, opened.table
        )
        if spec.warm_start and self.pairing is not None:
            side_by_side(partial(self._warm_start, self.pairing, stages), self.teams)
        self._settled_before = sum(engine.settled for engine in self.engines)
        self._coalesce = self._has_warned = False
        self.doubts = Doubts(self.stats(), start is not None and start.size > 0, self._named_links())
        self.warm_start_seconds = time.perf_counter() - started

    @staticmethod
    def of_inputs(spec: Spec, prediction: EdgesLike | None, edges: EdgesLike | None) -> "Stream":
        """From a prediction and a starting graph in any form that the library takes."""
        start = None if edges is None else load_map(edges, spec)
        return Stream(spec, load_prediction(prediction, spec.undirected, spec.sources), start=start)

    def _open_teams(self, sources: list[int], opened: Opened, state: Checkpoint | None) -> list[Team]:
        spec, ids = self.spec, self.ids
        for distances in state.published if state else ():
            ids.add_all(distances.vertices, arrived=False)
        targets = self.flags_of(self.targets)
        degrees = expected_degrees(opened, ids.size, spec.undirected)
        if self.pairing is not None and not self._earlier.has_risen:
            degrees = np.maximum(degrees, self.pairing.degrees(ids.size))
        deltas_of = None if state is None else self.naming.by_engine(state.published)

        def prepare(store: GraphStore) -> None:
            store.set_targets(targets)
            if state is None and opened.arcs.size:
                limits.check_whole("the starting graph", store.graph.arrived >> spec.undirected, ids.arrived, spec)
            if self._earlier.has_risen:
                store.begin_rises()

        def start(engine: Engine) -> None:
            if deltas_of is not None:
                adopt(engine, deltas_of(engine.own_source), targets is None)
            elif opened.arcs.size:
                loading.solve_start(engine)

        teams = open_teams(spec, sources, opened, degrees, prepare, start)
        if state is not None and state.stats.deletions and opened.table is None:
            ids.keep_arrived(teams[0].store.graph.ends())
        if state is not None and self.pairing is not None:
            self.pairing.restore(state.paired)
        return teams

    def _warm_start(self, pairing: Pairing, stages: StoredStages, team: Team) -> None:
        for engine in team.engines:
            unpacked = stages.get(sources_key(list(map(self.ids.name, engine.sources()))))
            engine.predict(pairing, self.spec.fallback, unpacked() if unpacked else None)

    # Sources and targets

    @property
    def engines(self) -> list[Engine]:
        """They show the state at `t` only while the stream `is_level`."""
        return self.teams[0].engines if len(self.teams) == 1 else [each for team in self.teams for each in team.engines]

    @property
    def graph(self) -> Graph:
        return self.teams[0].store.graph

    @property
    def sources(self) -> tuple[Vertex, ...]:
        """After the counted events, in the order in which they came."""
        return tuple(map(self.ids.name, self.feed.sources))

    @property
    def members(self) -> Members:
        return Members(self.sources, self.listed, self.targets)

    def flags_of(self, targets: tuple[Vertex, ...] | None) -> NDArray[np.bool_] | None:
        """By vertex number. A target gets its number now, so that it is one when its first edge comes."""
        if targets is None:
            return None
        numbers = self.ids.add_all(id_column(list(targets)), arrived=False)
        flags = np.zeros(self.ids.size, np.bool_)
        flags[numbers] = True
        return flags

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

    def screen(self, rows: Edges, clock: Clock | None = None, changing: bool = False) -> Screened:
        """`clock` is for a caller that holds back earlier rows, and `changing` for one that decides that by call."""
        if (
            self.spec.link
            and rows.size
            and LINK not in rows.columns
            and ((rows.said(OP) <= DELETE) & ~rows.said(NO_ENDS)).any()
        ):
            raise EdgeError(
                "the edges here are links, so a change must name one: use set_link or update_links, or a frame"
            )
        return self.intake.screen(rows, clock or self.clock, self.table, changing or self.spec.changing)

    def admit(self, rows: Edges, changing: bool, replaces: bool, names_row: bool) -> Edges:
        """The events of a whole batch, ready for the feed; or else the refusal of its first bad row."""
        screened = self.screen(rows, changing=changing)
        if screened.faults:
            raise EdgeError(screened.faults[row := min(screened.faults)], row if names_row else None)
        if OP in rows.columns and not (self.spec.nearest or self.spec.each):
            _check_one_source(screened.rows, self.sources, names_row)
        if replaces:
            self.intake.ways.clear()
        events, origins = self.intake.events(screened, changing)
        try:
            self.check_size(events, names_row)
        except TooLargeError as error:
            at = error.row if origins is None or error.row is None else int(origins[error.row])
            raise TooLargeError(error.reason, at) from None
        self.tally.skipped += len(screened.skipped)
        return self._for_the_feed(events, changing)

    def check_size(self, events: Edges, name_row: bool = True) -> None:
        if self.table is None:
            limits.check_batch(events, self.spec, self.ids, self.graph, self.feed.sources, name_row)
        else:
            limits.check_rows(events, self.spec, self.table, name_row)

    def begin(self, events: Edges, coalesce: bool) -> Edges:
        """Take events that have passed `check_size`. Returns them as a checkpoint would hold them."""
        events = self._for_the_feed(events, self.spec.changing)
        self.feed.begin(events, self.spec.changing, coalesce)
        self._coalesce = coalesce
        return events

    def _for_the_feed(self, events: Edges, changing: bool) -> Edges:
        """The first time that is given calls for a table, in which each edge so far is a link."""
        if self.table is None and events.columns and calls_for_a_table(events):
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
        applied = Applied(slice(first, feed.counted), feed.effects(start, first), feed.read_deltas())
        feed.drop_deltas()
        if feed.done == feed.size:
            feed.end()
        return applied

    @property
    def is_level(self) -> bool:
        """Whether no engine is ahead of the counted events. Only then do the engines show the state at `t`."""
        return not self.feed.size or all(driver.cursor == self.feed.done for driver in self.feed.drivers)

    def take_over(self, other: "Stream") -> None:
        """Go on from the deltas of another stream that has had the same events."""
        theirs = {
            str(other.ids.name(each.own_source)) if each.own_source >= 0 else None: each for each in other.engines
        }
        for engine in self.engines:
            twin = theirs[str(self.ids.name(engine.own_source)) if engine.own_source >= 0 else None]
            published = other.naming.stored(twin.published(self.targets is not None))
            adopt(engine, self.naming.by_engine([published])(engine.own_source), self.targets is None)
        if self.table is not None:
            self.table.network.tolerance = self.spec.link_tolerance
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
        return max((engine.followed for engine in self.engines), default=0)

    def warnings(self, stats: Stats | None = None, is_final: bool = False) -> list[str]:
        """Those that have not been given yet. A prediction gets one once every engine has given it up early."""
        found = self.doubts.new(stats or self.stats(), self._named_links(), is_final)
        if self.pairing is None or self._has_warned:
            return found
        if self.engines and all(
            each.unused_because and each.followed < _PAYING_SHARE * each.expected for each in self.engines
        ):
            self._has_warned = True
            used = f"was given up after {self.followed:,} of its events" if self.followed > 1 else "is not used"
            found.append(
                f"the prediction {used}, because {self.engines[0].unused_because}; leaving it out may be faster"
            )
        return found

    def _named_links(self) -> int:
        """0 within a batch, since the table is then ahead of the counts."""
        return self.table.network.present if self.spec.link and self.table and not self.feed.size else 0

    def prediction(self) -> Prediction | None:
        return None if self.pairing is None else Prediction(self._named(self.pairing.export(), predicted=True))

    def state(self) -> Checkpoint:
        published = [self.naming.stored(each.published(True)) for each in self.engines]
        state = Checkpoint(self.stats(), [], published, members=self.members)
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
        arcs = self.graph.export()
        return self._named(arcs.take(arcs.tails < arcs.heads) if self.spec.undirected else arcs)

    def _named(self, arcs: Arcs, predicted: bool = False) -> Edges:
        tails, heads = (self.ids.names(ends, predicted) for ends in arcs[:2])
        return self.spec.oriented(Edges(tails, heads, arcs.weights))

    def deltas(self, numbered: NumberedDeltas, names_sources: bool = False) -> Deltas:
        """For deltas of the latest batch, or of the map."""
        times, kind = None, NO_TIME if self.table is None else self.table.time_kind
        if kind or self.spec.time or self.spec.expire_after:
            clocks = self.feed.clocks
            times = np.full(len(numbered.t), np.nan) if clocks is None else clocks[numbered.t + (1 - self.feed.first_t)]
        return self.naming.table(numbered, times, kind, names_sources)

    def stats(self) -> Stats:
        earlier, graph = self._earlier, self.graph
        rebuilds, fallbacks, settled = earlier.rebuilds, earlier.fallbacks, earlier.vertices_settled
        swept, queued, orders = earlier.swept_vertices, earlier.queued_vertices, earlier.orders_learned
        for team in self.teams:
            settled += team.settled_by_leavers
            swept += team.store.swept_vertices
            queued += team.store.queued_vertices
            orders += team.store.orders_learned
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
            swept_vertices=swept,
            queued_vertices=queued,
            orders_learned=orders,
        )
        return stats


def _check_one_source(rows: Edges, sources: tuple[Vertex, ...], names_row: bool) -> None:
    present = set(map(str, sources))
    for row in np.flatnonzero(np.isin(rows.columns[OP], (ADD_SOURCE, REMOVE_SOURCE))).tolist():
        (present.add if rows.columns[OP][row] == ADD_SOURCE else present.discard)(str(rows.tails[row]))
        if len(present) > 1:
            reason = "a second source needs nearest=True; for distances from each, use a DistanceTable"
            raise EdgeError(reason, row if names_row else None)
