# mypy: disable-error-code="has-type"
"""Learns from a team's measured work how many changes are better repaired than solved afresh."""

import cython
from cython.cimports.libc.math import pow

# As shares of the arcs. Beyond the second, merely following the news costs as much as a sweep.
_FIRST_SHARE, _MOST_SHARE = cython.declare(cython.double, 0.03125), cython.declare(cython.double, 0.125)
_LEAST_NEWS = cython.declare(cython.double, 32)  # So few are repaired whatever it costs.
_NEWS_WORK = cython.declare(cython.double, 3)  # Storing and following one change, in arcs that Dijkstra looks at.
# One repair moves the share this far toward its own verdict. A few may then lose while the labels get their play.
_TRUST = cython.declare(cython.double, 0.25)
_REGROWTH = cython.declare(cython.double, 1.02)  # With each overhaul, so that a repair gets another try some day.


class Choice:
    def __init__(self) -> None:
        self.share = _FIRST_SHARE

    def most_news(self, arcs: cython.Py_ssize_t) -> cython.double:
        return max(self.share * arcs, _LEAST_NEWS)

    def note_repair(
        self, news: cython.Py_ssize_t, work: cython.double, solve_work: cython.double, arcs: cython.Py_ssize_t
    ) -> cython.void:
        """A repair that won can only raise the share, since the cost of each change falls as they get more."""
        work += _NEWS_WORK * news
        even: cython.double = min(news * solve_work / work / (arcs + 1), _MOST_SHARE)
        if work > solve_work or even > self.share:
            self.share *= pow(even / self.share, _TRUST)
        self.expects_overhaul = False

    def note_overhaul(self, changes: cython.longlong, arcs: cython.Py_ssize_t) -> cython.void:
        self.share = min(self.share * _REGROWTH, _MOST_SHARE)
        self.expects_overhaul = changes > 2 * self.most_news(arcs)
