# mypy: disable-error-code="attr-defined, has-type, misc, no-any-return"
"""Spends epsilon on speed, without a prediction: labels get play (see `labels`), so that small changes die out.

Play narrows the filter's band, and so costs deltas. The engine therefore starts exact, and counts its *waste*: work
beyond an allowance for each event and each delta. A *period* ends when the waste comes to `period` Dijkstra runs. The
first such end turns the play on.

A trend uses the play up, and changes then travel as far as exact ones. *Recentring* restores it, by solving afresh
for the price of one run. That pays when the latest period wasted faster than the whole *cycle* since the last
recentring did, that run included. Where weights go both ways, they must also show a trend: recentring a graph whose
weights merely scatter would only add deltas.

Play can also buy mostly deltas, as when one weight flaps by more than the narrow band and less than the wide one. An
`FlapDetector` notices that. The engine then goes back to exact labels, for a number of events that doubles each time.

It follows an overhaul of the graph by a `Sweep`. Play is of no use from one overhaul to the next, so the second in a
row gives the filter its whole band back. Recentring does not sweep: it comes so seldom that it would need a new order
each time, and sorting one costs all that the sweep saves.
"""

import cython
from cython.cimports.libc.math import INFINITY, pow
from cython.cimports.libc.string import memset
from cython.cimports.stream_sssp._engine.live.elastic import Sample
from cython.cimports.stream_sssp._engine.live.exact import Exact
from cython.cimports.stream_sssp._engine.repair.filter import DeltaFilter
from cython.cimports.stream_sssp._engine.repair.states import (
    CHANGING_WITH_PLAY,
    FALLING_WITH_PLAY,
    PLAY,
    REFRESH,
    STOP_PLAYING,
)
from cython.cimports.stream_sssp._engine.repair.sweep import Sweep
from cython.cimports.stream_sssp._engine.runtime.memory import Buffer
from cython.cimports.stream_sssp._engine.structures.collectors import LoggedDelta
from cython.cimports.stream_sssp._engine.structures.graph_store import GraphStore

from stream_sssp._engine.repair.rules import Rules
from stream_sssp._engine.structures.collectors import DeltaLog

# A smaller graph is solved in microseconds anyway, and keeps exact values.
LEAST_VERTICES = 1000
# In Dijkstra steps: what exact repair may spend on an event, and on a delta, before play would be any faster.
_EVENT_STEPS = cython.declare(cython.double, 1)
_DELTA_STEPS = cython.declare(cython.double, 2)
_LIFT_COST = cython.declare(cython.double, 1.4)  # A step then costs this much more, as a lift looks at in-arcs too.
_PERIOD = 0.5  # Shorter periods notice a trend sooner, and judge it from fewer events.
# The latest period's rate must beat the cycle's by this factor, because a few large changes make it noisy.
_MARGIN = cython.declare(cython.double, 1.1)
# After this many runs' waste the rate no longer matters: the play may have been gone from the first period on.
_LONGEST_CYCLE = cython.declare(cython.double, 32)
# A trend counts once it comes to this share of the play, half of what there is on one side.
_LEAST_TREND = cython.declare(cython.double, 0.25)
# Labels are recentred off the middle of their play by this share of the trend; a tenth stays on the other side.
_LEAN = cython.declare(cython.double, 0.75)
_MOST_LEAN = cython.declare(cython.double, 0.4)

_SAMPLE = cython.declare(cython.int, 8)  # One vertex in this many is watched for flapping, to stay in the cache.
# Moves are in quick succession if fewer changes than this share of the vertices come between, so many times running.
_QUICK_SHARE, _STREAK = cython.declare(cython.double, 0.25), cython.declare(cython.int, 3)
# The needless deltas that are borne for each other delta, and for each change of the graph.
_FOR_A_DELTA, _FOR_A_CHANGE = cython.declare(cython.double, 1), cython.declare(cython.double, 0.25)
# The excess must come to this many times that of the worst repair, so that a few large closures do not count.
_BURSTS = cython.declare(cython.double, 16)


class FlapDetector:
    """Notices when play buys mostly deltas, from the deltas of a sample of the vertices, or of the targets.

    A delta is *needless* if its vertex keeps moving to and fro, in quick succession, and stays within `1 + epsilon` of
    where it was. Exact labels, with their wider band, would spare most of those. Noise moves a vertex like that too,
    but seldom. `excess` is the needless deltas beyond those that are borne; nothing is saved up.
    """

    def __init__(self, delta_filter: DeltaFilter) -> None:
        self.filter, self.memory = delta_filter, Buffer()

    def count(self, first_delta: cython.Py_ssize_t, store: GraphStore) -> cython.int:
        """Look at one repair's deltas."""
        size: cython.Py_ssize_t = self.filter.table.held // _SAMPLE + 1
        if size > self.size:
            self.samples = cython.cast(cython.pointer[Sample], self.memory.fit(size * cython.sizeof(Sample)))
            memset(self.samples + self.size, 0, (size - self.size) * cython.sizeof(Sample))
            self.size = size
        burst: cython.double = -_FOR_A_CHANGE * (store.changes - self.counted_changes) / _SAMPLE
        delta: cython.pointer[LoggedDelta]
        for delta in self.filter.log.items[first_delta : self.filter.log.size]:
            if not (delta.vertex % _SAMPLE == 0 if store.targets == cython.NULL else store.is_target(delta.vertex)):
                continue
            sample: cython.pointer[Sample] = self.samples + delta.vertex // _SAMPLE % self.size
            if not sample.anchor / self.filter.bound <= delta.distance <= sample.anchor * self.filter.bound:
                sample.anchor, sample.streak = delta.distance, 0
            elif store.changes - sample.latest < _QUICK_SHARE * store.graph.vertices:
                sample.streak = min(sample.streak + 1, _STREAK)
            else:
                sample.streak = 0
            sample.latest = store.changes
            burst += 1 if sample.streak == _STREAK else -_FOR_A_DELTA
        self.counted_changes, self.excess = store.changes, max(self.excess + burst, 0)
        self.largest_burst = max(self.largest_burst, burst) if self.excess else 0
        return 0

    def has_failed(self) -> cython.bint:
        return self.excess > _BURSTS * max(self.largest_burst, 1)

    def clear(self) -> cython.void:
        self.excess = self.largest_burst = self.size = 0
        self.memory.release()


class Elastic(Exact):
    def __init__(self, store: GraphStore, sources: list[int], rules: Rules, log: DeltaLog | None = None) -> None:
        super().__init__(store, sources, rules, log)
        self.play, self.flaps, self.sweep = rules.play, FlapDetector(self.filter), Sweep(self.labels)
        self.keeps_tree = rules.hysteresis > 1
        self.period: float = _PERIOD
        self.least_vertices: int = LEAST_VERTICES

    def stretch_in(self, mode: cython.int) -> cython.double:
        return self.play if mode in (FALLING_WITH_PLAY, CHANGING_WITH_PLAY) else Exact.stretch_in(self, mode)

    def repair(self) -> cython.int:
        self.was_overhauled = False
        if self.table.held < self.least_vertices or self.play <= 1:
            return Exact.repair(self)
        if self.flaps.has_failed():
            return self._stop_playing()
        if self.waste >= self.period * self.one_run() and self._end_period():
            return self._recentre()
        work: cython.longlong = self.labels.work
        deltas: cython.Py_ssize_t = self.log.size
        Exact.repair(self)
        if self.labels.work != work:
            steps: cython.double = _DELTA_STEPS * (self.log.size - deltas)
            steps += _EVENT_STEPS * (self.store.events - self.counted_events) * self.table.held / self.graph.vertices
            steps *= _LIFT_COST if self.store.has_risen else 1
            self.waste = max(0, self.waste + self.labels.work - work - steps * self.one_run() / self.table.held)
            self.counted_events = self.store.events
            if self.state.mode == CHANGING_WITH_PLAY and self.log.size > deltas:
                self.flaps.count(deltas, self.store)
        return 0

    def recentre_next(self) -> None:
        """Turn the play on at the next event, whatever has been wasted. For tests."""
        self.waste, self.exact_until = INFINITY, 0

    def _end_period(self) -> cython.bint:
        """Returns whether to recentre."""
        events: cython.longlong = self.store.events
        self.past_waste += self.waste
        recent_rate: cython.double = self.waste / (events - self.period_start + 1)
        cycle_rate: cython.double = (self.past_waste + self.one_run()) / (events - self.cycle_start + 1)
        self.waste, self.period_start = 0, events
        if self.state.mode not in (FALLING_WITH_PLAY, CHANGING_WITH_PLAY):
            return events >= self.exact_until
        if self.store.has_risen and abs(self._trend()) < _LEAST_TREND:
            return False
        if self.past_waste >= _LONGEST_CYCLE * self.one_run():
            return True
        return recent_rate > _MARGIN * cycle_rate

    def _trend(self) -> cython.double:
        """How far the weights have risen on average since the last recentring, as a share of the play."""
        drift: cython.double = (self.store.drift - self.cycle_drift) * (1 + self.store.undirected)
        return drift / (self.graph.arc_count + 1) / (self.play - 1)

    def _recentre(self) -> cython.int:
        """Solve afresh, with the play on the side that the recent changes have been using."""
        centre: cython.double = 1
        if self.store.has_risen:
            lean: cython.double = min(max(_LEAN * self._trend(), -_MOST_LEAN), _MOST_LEAN)
            centre = pow(self.play, 0.5 + lean)
        if self.state.mode not in (FALLING_WITH_PLAY, CHANGING_WITH_PLAY):
            self.change_mode(PLAY)
        self.labels.set_stretch(self.play, self.play, centre)
        return self.solve()

    def _stop_playing(self) -> cython.int:
        """The next try costs a few deltas a vertex, so at least as many events come first."""
        self.patience = max(2 * self.patience, self.graph.vertices)
        self.exact_until = self.store.events + self.patience
        self.flaps.clear()
        self.change_mode(STOP_PLAYING)
        return self.solve()

    def label_all(self) -> cython.int:
        if self.store.is_overhauled:
            return self.sweep.run(self.labels.centre, self.keeps_tree, self.one_run())
        return Exact.label_all(self)

    def solve_work(self) -> cython.double:
        return self.sweep.share * self.one_run()

    def solve(self) -> cython.int:
        if self.store.is_overhauled and self.was_overhauled and self.state.mode == CHANGING_WITH_PLAY:
            self.change_mode(REFRESH)
        self.was_overhauled = self.store.is_overhauled
        Exact.solve(self)
        self.waste = self.past_waste = 0
        self.counted_events = self.period_start = self.cycle_start = self.store.events
        self.cycle_drift = self.store.drift
        return 0
