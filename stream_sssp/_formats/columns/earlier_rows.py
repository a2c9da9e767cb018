"""All that a row's meaning owes to the rows before it, ids' spellings aside. None of it depends on where blocks end."""

import math
from collections.abc import Iterator

import numpy as np

from stream_sssp._edges.row_columns import BACK, BOTH, COPIES, HAS_COSTS, UNSTATED, WAYS
from stream_sssp._edges.types import Edges, Vertex
from stream_sssp._formats.columns.column import Integers, Table
from stream_sssp._formats.columns.convert import said
from stream_sssp._formats.columns.names import plain
from stream_sssp._formats.columns.operations import IF_NO_MARK, deletes_by_code, is_other_business
from stream_sssp._formats.columns.plan import Plan
from stream_sssp._formats.rows import Warn

_WATCHED_ROADS = 200  # A file that lists each way in its own row shows it soon.


class StandingRows:
    """The rows of a stream of changes that have not been deleted, as far as a later row needs to know them."""

    def __init__(self, undirected: bool) -> None:
        self._undirected = undirected
        self._two_way: set[tuple[str, str]] = set()
        self._open_ways: set[tuple[Vertex, Vertex, bool]] = set()
        self._copies: dict[tuple[str, ...], dict[float, int]] = {}

    def complete_deletions(self, rows: Edges) -> Edges:
        """Converted rows, with infinite weights for the ways that they delete without saying so."""
        if BACK not in rows.columns and not (self._two_way and rows.weights.max(initial=0) == math.inf):
            return rows
        forward, back, has_costs = rows.weights.copy(), said(rows, BACK).copy(), said(rows, HAS_COSTS)
        matters = has_costs if self._undirected else has_costs | ~np.isnan(back) | (forward == math.inf)
        places = np.flatnonzero(matters)
        columns = rows.tails, rows.heads, forward, back, has_costs, said(rows, WAYS)
        weights = [
            self._by_costs(tail, head, there, home) if costs else self._by_flag(tail, head, there, home, ways)
            for tail, head, there, home, costs, ways in zip(*(each[places].tolist() for each in columns), strict=True)
        ]
        forward[places], back[places] = np.reshape(weights, (-1, 2)).T
        return Edges(rows.tails, rows.heads, forward, {**rows.columns, BACK: back})

    def _by_flag(self, tail: Vertex, head: Vertex, forward: float, back: float, ways: int) -> tuple[float, float]:
        """A deletion that states no direction deletes both ways of a two-way row."""
        ends = min(str(tail), str(head)), max(str(tail), str(head))
        if forward < math.inf and back < math.inf:
            self._two_way.add(ends)
        elif math.inf in (forward, back) and ends in self._two_way:
            self._two_way.remove(ends)
            return forward, math.inf if ways == UNSTATED else back
        return forward, back

    def _by_costs(self, tail: Vertex, head: Vertex, forward: float, back: float) -> tuple[float, float]:
        """A negative cost deletes a way that an earlier row with these ends opened, and leaves any other alone."""
        there, home = (tail, head, False), (tail, head, True)
        if forward == back == math.inf and (there in self._open_ways or home in self._open_ways):
            forward = back = math.nan  # A way that this row lacked may be another row's.
        return self._way(there, forward), self._way(home, back)

    def _way(self, way: tuple[Vertex, Vertex, bool], weight: float) -> float:
        if weight < math.inf:
            self._open_ways.add(way)
        elif way in self._open_ways:
            self._open_ways.remove(way)
            return math.inf
        return weight

    def apply_counts(self, events: Edges) -> Edges:
        """Events, of which one with a count gets the weight of its edge's latest row that still stands."""
        if COPIES not in events.columns:
            return events
        places, weights = np.flatnonzero(events.columns[COPIES]), events.weights.copy()
        counted = events.take(places)
        copies = counted.columns[COPIES].tolist()
        weights[places] = [self._count(*row, count) for row, count in zip(counted.rows(), copies, strict=True)]
        return events.with_weights(weights)

    def _count(self, tail: Vertex, head: Vertex, weight: float, copies: int) -> float:
        """A retraction takes back its own row, and not one that replaced it. Without a weight, it takes all."""
        ends = str(tail), str(head)
        key = tuple(sorted(ends)) if self._undirected else ends
        standing = self._copies.pop(key, {})
        if weight == math.inf:
            return math.inf
        if copies > 0:
            standing[weight] = standing.pop(weight, 0) + copies
        elif standing.get(weight, 0) + copies > 0:
            standing[weight] += copies
        else:
            standing.pop(weight, None)
        if standing:
            self._copies[key] = standing
        return next(reversed(standing), math.inf)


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
        places: Integers = np.flatnonzero(said(rows, WAYS) == BOTH)[: self._roads_left]
        self._roads_left -= len(places)
        for tail, head in zip(map(str, rows.tails[places]), map(str, rows.heads[places]), strict=True):
            if tail != head and (head, tail) in self._roads:
                self._warn(
                    "oneway",
                    f"a two-way road has a row for each way, and {plan.place(plan.direction)} makes each row lead "
                    "both ways; if a row is one way only, remove that column or name it `label`",
                )
            self._roads.add((tail, head))
