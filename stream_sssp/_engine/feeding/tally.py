# mypy: disable-error-code="attr-defined, has-type, untyped-decorator"
"""The counts that a stream keeps of its events."""

from typing import Any

import cython
from cython.cimports.stream_sssp._engine.feeding.tally import CHUNK
from cython.cimports.stream_sssp._engine.structures.graph_store import (
    ADDED,
    DELETED,
    IGNORED,
    LATE,
    RAISED,
    REPEATED,
    UNKNOWN,
)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _between(outcomes: cython.p_uchar, events: cython.int, first: cython.uchar, last: cython.uchar) -> cython.uchar:
    found: cython.uchar = 0
    at: cython.int
    for at in range(events):
        found += (outcomes[at] >= first) & (outcomes[at] <= last)
    return found


class Tally:
    """A stream's counts, named as in `Stats`."""

    def __init__(self, earlier: Any = None) -> None:
        """Goes on from the counts of `earlier`."""
        self.events: int = 0
        self.deltas: int = 0
        self.deletions: int = 0
        self.cut_offs: int = 0
        self.skipped: int = 0
        self.late: int = 0
        self.unknown_links: int = 0
        self.new_edges: int = 0
        self.refreshed_rows: int = 0
        self.expected_rows: int = 0
        for name in dir(Tally) if earlier is not None else ():
            if not name.startswith("_"):
                setattr(self, name, getattr(earlier, name))

    def count(self, outcomes: cython.p_uchar, events: cython.Py_ssize_t) -> cython.void:
        """Loops of a fixed length are the fastest: whole chunks, which are vectorized, and then single events."""
        while events >= CHUNK:
            self._count(outcomes, CHUNK)
            outcomes, events = outcomes + CHUNK, events - CHUNK
        while events:
            self._count(outcomes, 1)
            outcomes, events = outcomes + 1, events - 1

    def _count(self, outcomes: cython.p_uchar, events: cython.int) -> cython.void:
        self.events += events
        self.unpredicted += events
        self.unchanged += _between(outcomes, events, REPEATED, UNKNOWN)
        self.ignored_rises += _between(outcomes, events, IGNORED, IGNORED)
        self.late += _between(outcomes, events, LATE, LATE)
        self.unknown_links += _between(outcomes, events, UNKNOWN, UNKNOWN)
        self.new_edges += _between(outcomes, events, ADDED, ADDED)
        self.rises += _between(outcomes, events, RAISED, RAISED)
        self.deletions += _between(outcomes, events, DELETED, DELETED)

    def count_pair(self, position: cython.int, jump: cython.int) -> cython.void:
        """An event's place in the prediction, or -1. `count` takes every event for unpredicted."""
        self.predicted += position >= 0
        self.unpredicted -= position >= 0
        if jump:
            self.jumps += 1
            self.jump_distance_total += jump
            self.jump_distance_max = max(self.jump_distance_max, jump)
