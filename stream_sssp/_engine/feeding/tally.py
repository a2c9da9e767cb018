# mypy: disable-error-code="attr-defined, has-type"
"""The counts that a stream keeps of its events."""

from typing import Any

import cython
from cython.cimports.stream_sssp._engine.feeding.tally import CHUNK
from cython.cimports.stream_sssp._engine.structures.graph_store import (
    ADDED,
    DELETED,
    IGNORED,
    LATE,
    LOWERED,
    RAISED,
    REPEATED,
    UNKNOWN,
)


class Tally:
    """A stream's counts, named as in `Stats`."""

    def __init__(self, earlier: Any = None) -> None:
        """Goes on from the counts of `earlier`."""
        self.events: int = 0
        self.deltas: int = 0
        self.deletions: int = 0
        self.cut_offs: int = 0
        self.skipped: int = 0
        self.refreshed_rows: int = 0
        self.expected_rows: int = 0
        for name in dir(Tally) if earlier is not None else ():
            if not name.startswith("_"):
                setattr(self, name, getattr(earlier, name))

    def count_weighings(self, outcomes: cython.p_uchar) -> cython.bint:
        """Count a chunk of unpredicted events, if all of them only gave an edge a weight. This loop is vectorized."""
        repeated: cython.uchar = 0
        lowered: cython.uchar = 0
        raised: cython.uchar = 0
        at: cython.int
        for at in range(CHUNK):
            repeated += outcomes[at] == REPEATED
            lowered += outcomes[at] == LOWERED
            raised += outcomes[at] == RAISED
        if repeated + lowered + raised < CHUNK:
            return False
        self.events += CHUNK
        self.unpredicted += CHUNK
        self.unchanged += repeated
        self.rises += raised
        return True

    def count(self, outcome: cython.int, position: cython.int, jump: cython.int) -> cython.void:
        self.events += 1
        self.unchanged += outcome < ADDED
        self.ignored_rises += outcome == IGNORED
        self.late += outcome == LATE
        self.unknown_links += outcome == UNKNOWN
        self.new_edges += outcome == ADDED
        self.rises += outcome == RAISED
        self.deletions += outcome == DELETED
        self.unpredicted += position < 0
        self.predicted += position >= 0
        if jump:
            self.jumps += 1
            self.jump_distance_total += jump
            self.jump_distance_max = max(self.jump_distance_max, jump)
