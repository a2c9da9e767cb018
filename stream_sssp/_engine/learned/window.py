# mypy: disable-error-code="attr-defined, has-type"
"""Which predicted edges the lookahead engine expects next. Nothing here bears on correctness."""

import cython
from cython.cimports.stream_sssp._engine.learned.window import RECENT

_SHORTEST = cython.declare(cython.int, 12)  # Fewer edges gain nothing from being solved together.
# The longest window, as a share of the prediction but at least this many edges. A jump beyond it is a far one.
_LONGEST_SHARE, _LEAST_LONGEST = 16, 64
# A window doubles up to this length, to get away from the shortest quickly, and from there grows by a third.
_DOUBLING = cython.declare(cython.int, 128)
# A learned drift of the weights fades over this many windows, and overshoots by this share of itself.
_DRIFT_WINDOWS = cython.declare(cython.double, 64)
_DRIFT_MARGIN = cython.declare(cython.double, 0.125)
# In window lengths: how far ahead a miss still speaks for a longer window, and how far behind arrivals must be for
# the window to return to them.
_NEAR_LENGTHS = cython.declare(cython.int, 8)
_BEHIND_LENGTHS = cython.declare(cython.int, 4)
# A window is cut by this factor once its idle work is that many times what its floors and a rebuild cost.
_CUT = cython.declare(cython.int, 4)


class Window:
    """Positions before `front` have been offered to the engine, `length` at a time.

    Edges are expected at `weight_factor` times their predicted weights, and never below `least_factor`, which spends
    half of the slack. `floor_work` and `idle_work` are what the current window has cost on the floors and the labels.
    """

    def __init__(self, start: int, size: int, slack: float) -> None:
        for at in range(RECENT):
            self.recent[at] = start
        self.front = start
        self.length = 2 * _SHORTEST
        self.longest = max(_LEAST_LONGEST, size // _LONGEST_SHARE)
        self.weight_factor = 1.0
        self.least_factor = 1 / (1 + (slack - 1) / 2)

    def note(self, position: cython.int) -> cython.void:
        if position == self.latest:  # The second direction of an undirected edge.
            return
        self.recent[self.seen] = self.latest = position
        self.seen = 0 if self.seen == RECENT - 1 else self.seen + 1

    def pace(self) -> cython.int:
        """The median position of recent arrivals, which one far jump does not move."""
        ordered = cython.declare(cython.int[RECENT])
        count: cython.int
        at: cython.int
        for count in range(RECENT):
            at = count
            while at and ordered[at - 1] > self.recent[count]:
                ordered[at] = ordered[at - 1]
                at -= 1
            ordered[at] = self.recent[count]
        return ordered[RECENT // 2]

    def advance(self, position: cython.int) -> cython.int:
        """Move `front` past an arrival's position, unless it is a far jump. Returns the first new position.

        A longer window saves work on the floors and wastes more on the arrived graph, so the length
        grows or shrinks to keep the two level.
        """
        start: cython.int = self.front
        pace: cython.int = self.pace()
        if not -self.length <= position - pace <= self.length:
            return start
        if self.floor_work > 2 * self.idle_work + self.length:
            self.length = min(self.length + max(self.length // 3, min(self.length, _DOUBLING)), self.longest)
        elif self.idle_work > self.floor_work + self.length:
            self.length = max(self.length - self.length // 3, _SHORTEST)
        self.floor_work = self.idle_work = 0
        self.weight_factor += (1 - self.weight_factor) / _DRIFT_WINDOWS
        self.front = position + self.length
        return max(start, pace - self.length)

    def is_near(self, position: cython.int) -> cython.bint:
        """Whether a somewhat longer window would have covered a position."""
        return self.front <= position < self.front + _NEAR_LENGTHS * self.length

    def shorten(self, rebuild_work: cython.longlong) -> cython.bint:
        """Cut a window so wasteful that a rebuild is cheaper than seeing it out. Returns whether it did."""
        if self.length < 2 * _CUT * _SHORTEST or self.idle_work < _CUT * (self.floor_work + rebuild_work):
            return False
        self.length //= _CUT
        return True

    def restart(self) -> cython.void:
        self.front = 0
        self.floor_work = self.idle_work = 0

    def pull_back(self) -> cython.void:
        """Return to arrivals that keep together, if a burst of far jumps has drawn the window away from them."""
        pace: cython.int = self.pace()
        strays: cython.int = 0
        at: cython.int
        for at in range(RECENT):
            strays += not -self.length <= self.recent[at] - pace <= self.length
        if strays <= 1 and pace < self.front - _BEHIND_LENGTHS * self.length:
            self.front = pace

    def learn_drift(self, ratio: cython.double) -> cython.void:
        """An expected edge came at `ratio` times its predicted weight: expect later ones that much lighter."""
        if self.least_factor <= ratio < self.weight_factor:
            self.weight_factor = max(self.least_factor, ratio - (1 - ratio) * _DRIFT_MARGIN)
