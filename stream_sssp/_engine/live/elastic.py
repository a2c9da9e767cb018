# mypy: disable-error-code="has-type, misc"
"""Spends epsilon on speed, without a prediction: labels get play (see `labels`), so that small changes die out.

Play narrows the filter's band, and so costs deltas. The engine therefore starts exact, and counts its *waste*: work
beyond an allowance for each event and each delta. A *period* ends when the waste comes to `period` Dijkstra runs. The
first such end turns the play on.

A trend uses the play up, and changes then travel as far as exact ones. *Recentring* restores it, by solving afresh
for the price of one run. That pays when the latest period wasted faster than the whole *cycle* since the last
recentring did, that run included. Where weights go both ways, they must also show a trend: recentring a graph whose
weights merely scatter would only add deltas.
"""

import cython
from cython.cimports.libc.math import INFINITY, pow, sqrt
from cython.cimports.stream_sssp._engine.live.engine import Engine

from stream_sssp._engine.live.rules import Rules

# A smaller graph is solved in microseconds anyway, and keeps exact values.
LEAST_VERTICES = 1000
# In Dijkstra steps: what exact repair may spend on an event, and on a delta, before play would be any faster.
_EVENT_STEPS = cython.declare(cython.double, 1)
_DELTA_STEPS = cython.declare(cython.double, 2)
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


class Elastic(Engine):
    def __init__(self, sources: list[int], vertices: int, rules: Rules) -> None:
        super().__init__(sources, vertices, rules)
        self.play = min(sqrt(rules.bound), rules.slack)  # The labels and the filter get equal shares.
        self.period: float = _PERIOD
        self.least_vertices: int = LEAST_VERTICES

    def repair(self) -> cython.int:
        if self.graph.vertices < self.least_vertices or self.play <= 1:
            return Engine.repair(self)
        if self.waste >= self.period * self.one_run() and self._end_period():
            return self.recentre()
        work: cython.longlong = self.labels.work
        deltas: cython.Py_ssize_t = self.log.size
        Engine.repair(self)
        if self.labels.work != work:
            steps: cython.double = _DELTA_STEPS * (self.log.size - deltas)
            steps += _EVENT_STEPS * (self.events - self.counted_events)
            self.waste = max(0, self.waste + self.labels.work - work - steps * self.one_run() / self.graph.vertices)
            self.counted_events = self.events
        return 0

    def recentre_next(self) -> None:
        """Turn the play on at the next event, whatever has been wasted. For tests."""
        self.waste = INFINITY

    def _end_period(self) -> cython.bint:
        """Returns whether to recentre."""
        self.past_waste += self.waste
        recent_rate: cython.double = self.waste / (self.events - self.period_start + 1)
        cycle_rate: cython.double = (self.past_waste + self.one_run()) / (self.events - self.cycle_start + 1)
        self.waste, self.period_start = 0, self.events
        if self.labels.stretch < self.play:
            return True
        if self.rises is not None and abs(self._trend()) < _LEAST_TREND:
            return False
        if self.past_waste >= _LONGEST_CYCLE * self.one_run():
            return True
        return recent_rate > _MARGIN * cycle_rate

    def _trend(self) -> cython.double:
        """How far the weights have risen on average since the last recentring, as a share of the play."""
        return self.drift * (1 + self.undirected) / (self.graph.arrived + 1) / (self.play - 1)

    def recentre(self) -> cython.int:
        """Solve afresh, with the play on the side that the recent changes have been using."""
        centre: cython.double = 1
        if self.rises is not None:
            lean: cython.double = min(max(_LEAN * self._trend(), -_MOST_LEAN), _MOST_LEAN)
            centre = pow(self.play, 0.5 + lean)
        self.labels.set_stretch(self.play, self.play, centre)
        self.filter.centres = True
        return self.solve()

    def solve(self) -> cython.int:
        Engine.solve(self)
        self.start_cycle()
        return 0

    def start_cycle(self) -> cython.void:
        self.waste = self.past_waste = self.drift = 0
        self.counted_events = self.period_start = self.cycle_start = self.events
