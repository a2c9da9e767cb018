"""The named columns in which a batch holds what its rows say, beyond two ends and a weight.

A batch's `weights` are those from tail to head: NaN where a row does not lead that way, and infinite where it deletes
or closes. A column is left out where every row has its default.
"""

from typing import Any

import numpy as np

OP = "op"
KEEP, DELETE, OUTDATED = 0, 1, 2  # An outdated row, the old half of an update, does not leave its reader.
ADVANCE = 3  # The row has only a time.
TRUNCATE = 4  # Every link goes.
ADD_SOURCE, REMOVE_SOURCE = 5, 6  # The id is in `tails` and in `heads`.
LOWER = 7  # Like KEEP, but a lighter weight stays. A stream without `changing` turns KEEP into this.
EMPTY_GRAPH = 8  # It stands for a `replace` without rows, and holds that call's time. It is no event.

BACK = "back"  # The weight from head to tail, or NaN.
WAYS = "ways"  # The ways that a flag or a word states.
UNSTATED, FORWARD, BACKWARD, BOTH = range(4)  # A bit for each way.
AS_KNOWN = 4  # Without link ids, a table's deletion that states no way: it takes both of a two-way road.
HAS_COSTS = "has_costs"  # Whether the row has a cost each way, so that NaN closes a way.
COPIES = "copies"  # How many copies of the row come, or go if it is negative; 0 without a count.

LINK = "link"  # An id column. An id of several columns is the text that `links.compose` makes.
NO_ENDS = "no_ends"  # Whether the row lacks its ends. Its tail and head are then any ids.

TIME = "time"  # A number, or a date in seconds since 1970; NaN for a row that counts as read at the clock.
TIME_KIND = "time_kind"
NO_TIME, NUMBER, LOCAL_DATE, ZONED_DATE = range(4)  # A zoned date is held in UTC, and a local one as if it were.
IN_TICK = "in_tick"  # Set by the stream: whether the next event belongs to the same tick.
IN_ROW = "in_row"  # Among events that each lead one way: whether the next one comes from the same row.
COST_WAY = "cost_way"
"""Only in changelogs of version 3, which hold events in the place of rows: whether an event from a row with costs is
that row's FORWARD or BACKWARD way."""
UNWEIGHED = "unweighed"  # Whether the formulas have yet to give the row its weights.
CELL = "cell:"
"""Followed by a name: the cells that a formula reads. Floats, with NaN for an empty cell and 1 and 0 for true and
false; or objects, which are such floats and text. Text that spells a number has been turned into one."""
ABSENT = -np.inf  # The cell of a record that lacks the field, for which the map's then counts.

PART = "part"  # Only in a checkpoint's `ways`: what the row holds. See `links.dump`.

DEFAULTS: dict[str, Any] = {
    PART: np.int8(0),
    OP: np.int8(KEEP),
    BACK: np.float64(np.nan),
    WAYS: np.int8(UNSTATED),
    HAS_COSTS: np.False_,
    COPIES: np.int64(0),
    LINK: np.int64(0),
    NO_ENDS: np.False_,
    TIME: np.float64(np.nan),
    TIME_KIND: np.int8(NO_TIME),
    IN_TICK: np.False_,
    IN_ROW: np.False_,
    COST_WAY: np.int8(UNSTATED),
    UNWEIGHED: np.False_,
}


def default_of(name: str) -> Any:
    return np.float64(ABSENT) if name.startswith(CELL) else DEFAULTS.get(name)
