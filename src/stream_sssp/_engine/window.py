"""Which predicted edges the lookahead engine expects next. Nothing here bears on correctness."""

import cython
from cython.cimports.stream_sssp._engine.window import RECENT

_SHORTEST = cython.declare(cython.int, 12)


class Window:
    """Positions before `front` have been offered to the engine, `length` at a time."""

    def __init__(self, start: int, size: int, slack: float) -> None:
        for at in range(RECENT):
            self.recent[at] = start
        self.front = start
        self.length = 2 * _SHORTEST
        self.longest = max(64, size // 16)
        self.shade = 1.0
        self.darkest = 1 / (1 + (slack - 1) / 2)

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

        A longer window saves work on the bounds and wastes more on the arrived graph, so the length
        grows or shrinks to keep the two level.
        """
        start: cython.int = self.front
        pace: cython.int = self.pace()
        if not -self.length <= position - pace <= self.length:
            return start
        if self.ahead_work > 2 * self.wasted_work + self.length:
            self.length = min(self.length + max(self.length // 3, min(self.length, 128)), self.longest)
        elif self.wasted_work > self.ahead_work + self.length:
            self.length = max(self.length - self.length // 3, _SHORTEST)
        self.ahead_work = self.wasted_work = 0
        self.shade += (1 - self.shade) / 64
        self.front = position + self.length
        return max(start, pace - self.length)

    def is_near(self, position: cython.int) -> cython.bint:
        """Whether a somewhat longer window would have covered a position."""
        return self.front <= position < self.front + 8 * self.length

    def shorten(self, rebuild_work: cython.longlong) -> cython.bint:
        """Cut a window so wasteful that a rebuild is cheaper than seeing it out. Returns whether it did."""
        if self.length < 8 * _SHORTEST or self.wasted_work < 4 * (self.ahead_work + rebuild_work):
            return False
        self.length //= 4
        return True

    def restart(self) -> cython.void:
        self.front = 0
        self.ahead_work = self.wasted_work = 0

    def pull_back(self) -> cython.void:
        """Return to arrivals that keep together, if a burst of far jumps has drawn the window away from them."""
        pace: cython.int = self.pace()
        strays: cython.int = 0
        at: cython.int
        for at in range(RECENT):
            strays += not -self.length <= self.recent[at] - pace <= self.length
        if strays <= 1 and pace < self.front - 4 * self.length:
            self.front = pace

    def learn_drift(self, ratio: cython.double) -> cython.void:
        """An expected edge came at `ratio` times its predicted weight: expect later ones that much lighter."""
        if self.darkest <= ratio < self.shade:
            self.shade = max(self.darkest, ratio - (1 - ratio) / 8)
