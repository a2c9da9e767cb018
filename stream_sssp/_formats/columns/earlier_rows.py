"""What earlier rows show of a column's meaning. None of it depends on where blocks end."""

from collections.abc import Iterator

import numpy as np

from stream_sssp._edges.row_columns import BOTH, WAYS
from stream_sssp._edges.types import Edges
from stream_sssp._formats.columns.column import Integers, Table
from stream_sssp._formats.columns.names import plain
from stream_sssp._formats.columns.operations import IF_NO_MARK, deletes_by_code, is_other_business
from stream_sssp._formats.columns.plan import Plan
from stream_sssp._formats.rows import Warn

_WATCHED_ROADS = 200  # A file that lists each way in its own row shows it soon.


class MisnamedColumns:
    """Notices the columns whose values show that their names mislead."""

    def __init__(self, warn: Warn) -> None:
        self._warn = warn
        self._lapsed: set[tuple[Plan, int]] = set()
        self._have_deleted: set[tuple[Plan, int]] = set()
        self._roads: set[tuple[str, str]] = set()
        self._roads_left = _WATCHED_ROADS

    def lapses(self, plan: Plan, table: Table) -> dict[int, int]:
        """By column, the row from which it marks nothing: after `walk` in `action`, a `d` there is no deletion."""
        return dict(self._lapses(plan, table)) if plan.counts or plan.actions else {}

    def _lapses(self, plan: Plan, table: Table) -> Iterator[tuple[int, int]]:
        for at in plan.counts + plan.actions:
            if (plan, at) in self._lapsed:
                yield at, 0
                continue
            words = table.columns[at].words
            others = words.where(lambda word: is_other_business(plan, at, word))  # noqa: B023
            end = table.size if others is None else int(others.argmax())
            deleting = words.where(lambda word: deletes_by_code(plan, at, word))  # noqa: B023
            if deleting is not None and deleting[:end].any():
                self._have_deleted.add((plan, at))
            if others is not None:
                self._lapsed.add((plan, at))
                if (plan, at) in self._have_deleted:
                    doubt = f"{plan.place(at)} holds other things too, but its first rows were taken for deletions"
                    self._warn("lapse", f"{doubt}; {IF_NO_MARK}")
                yield at, end

    def check_oneway(self, plan: Plan, rows: Edges) -> None:
        """Warn if a two-way road has a row for each way, as each row's weight then holds both ways."""
        if not self._roads_left or plan.direction is None or "oneway" not in plain(plan.names[plan.direction]):
            return
        places: Integers = np.flatnonzero(rows.column(WAYS) == BOTH)[: self._roads_left]
        self._roads_left -= len(places)
        for tail, head in zip(map(str, rows.tails[places]), map(str, rows.heads[places]), strict=True):
            if tail != head and (head, tail) in self._roads:
                self._warn(
                    "oneway",
                    f"a two-way road has a row for each way, and {plan.place(plan.direction)} makes each row lead "
                    "both ways; if a row is one way only, pass --back-weight inf",
                )
            self._roads.add((tail, head))
