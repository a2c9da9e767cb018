"""What a row means, be it a table's, a record or a data frame's: no event, one, or one each way.

`Reading` is what lasts through a file, and `Meaning` what follows from one set of column names.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from stream_sssp._edges.types import Edges, Vertex
from stream_sssp._errors import EdgeError
from stream_sssp._formats.columns.directions import FORWARD, Directions, has_two_way
from stream_sssp._formats.columns.names import Columns
from stream_sssp._formats.columns.operations import OUTDATED, Copies, Mark, Marks, has_deletion
from stream_sssp._formats.rows import ReadOptions, Row, Warn

_IF_NO_MARK = "if that column marks no deletions, remove it or name it `label`"


@dataclass
class Reading:
    options: ReadOptions
    warn: Warn
    ends: Callable[[Any, Any], tuple[Vertex, Vertex]]
    """Checks a row's tail and head."""
    weight: Callable[[Any, bool], float]
    """Checks a weight, which may be infinite if the flag is set."""
    open_ways: set[tuple[Vertex, Vertex, bool]] = field(default_factory=set)
    """Among changes, the ways that rows with a cost each way have opened, and so may close."""
    two_way: set[tuple[str, str]] = field(default_factory=set)
    """Among changes, the ends of the two-way rows that stand, as a deletion need not repeat its row's direction."""

    def __post_init__(self) -> None:
        self.copies = Copies(self.options.undirected)


class Meaning:
    def __init__(
        self, names: Sequence[str], columns: Columns, reading: Reading, sample: Sequence[Sequence[Any]] = ()
    ) -> None:
        self.columns = columns
        self._reading, self._ops = reading, reading.options.ops
        self._marks = Marks(names, columns, sample)
        self._directions = directions = Directions(names, columns, sample, reading.warn)
        self.is_plain = not self._marks.named and directions.costs is None and directions.flag is None
        """Whether a row is one event as it stands, as long as `op` and the `watched` columns hold no words."""
        self.watched = sorted({*self._marks.others, *directions.kinds})
        self._is_bare = self.is_plain and not self.watched and columns.op is None
        named = [*columns, *self._marks.named, *(directions.costs or ()), directions.flag]
        self.needed = {at for at in named if at is not None}
        """The columns that are read, besides the watched ones."""

    def takes_at_once(self, edges: Edges) -> bool:
        """Whether rows that were converted together may stand: a deletion may be refused, or have a way back."""
        return bool((self._ops.deleting and not self._reading.two_way) or edges.weights.max(initial=0) < math.inf)

    def says_nothing(self, at: int, values: Iterable[Any]) -> bool:
        """Whether these values of a watched column leave their rows as they stand."""
        words = {value for value in values if type(value) is str}
        return not has_deletion(words) and not (at in self._directions.kinds and has_two_way(words))

    def deletes(self, values: Sequence[Any], op: str | None = None) -> tuple[bool, Mark | None]:
        """Whether the row deletes its edge, and its mark. `op` is one that stood outside the named columns."""
        mark = Mark(op) if op else None if self._is_bare else self._marks.of(values)
        if mark is None or mark.op == OUTDATED:
            return False, mark
        try:
            deletes = self._ops.deletes(mark.op)
        except EdgeError as error:
            if not mark.column:
                raise
            doubt = f"; {_IF_NO_MARK}" if mark.is_guess or mark.copies < 0 else ""
            raise EdgeError(f"{mark.column} says to {mark.op}, and {error.reason}{doubt}") from None
        if deletes and mark.is_guess:
            self._reading.warn("mark", f"rows are deleted as {mark.column} says; {_IF_NO_MARK}")
        return deletes, mark

    def events(self, values: Sequence[Any], deletes: bool, mark: Mark | None) -> list[Row]:
        """Takes what `deletes` returned for the row."""
        reading, columns = self._reading, self.columns
        tail, head = reading.ends(values[columns.tail], values[columns.head])
        if mark is None and self._is_bare and not reading.two_way:
            return [(tail, head, self._weight(values))]
        if mark is not None and mark.op == OUTDATED:
            return []
        forward, back = self._weights(values, deletes and not (mark and mark.copies))
        if self._ops.deleting and self._directions.costs is None:
            back = self._way_back(values, tail, head, forward, back)
        elif self._ops.deleting:
            opened = [(tail, head, is_back) in reading.open_ways for is_back in (False, True)]
            if forward == back == math.inf and any(opened):  # A way that this row lacked may be another row's.
                forward = back = None
            forward, back = self._closing(tail, head, forward, False), self._closing(tail, head, back, True)
        if back is not None and forward is not None and (reading.options.undirected or tail == head):
            forward, back = min(forward, back), None
        rows = [] if forward is None else [(tail, head, forward)]
        rows += [] if back is None else [(head, tail, back)]
        if mark is not None and mark.copies and self._ops.deleting:
            return [(u, v, reading.copies.count(u, v, w if w < math.inf else None, mark.copies)) for u, v, w in rows]
        return rows

    def _weight(self, values: Sequence[Any]) -> float:
        at = self.columns.weight
        return 1.0 if at is None else self._reading.weight(values[at], bool(self._ops.deleting))

    def _weights(self, values: Sequence[Any], deletes: bool) -> tuple[float | None, float | None]:
        """The weight each way, or None where the row does not lead."""
        at, costs = self.columns.weight, self._directions.costs
        if not deletes and at is not None and _is_empty(values[at]) and self._is_retraction(values):
            deletes = True
        if costs is None:
            ways = self._directions.of(values) or FORWARD
        elif _is_empty(values[costs[0]]) and deletes:  # No costs are given, so all of the row goes.
            ways = True, not _is_negative(values[costs[1]])
        else:
            ways = not _is_negative(values[costs[0]]), not (_is_negative(cost := values[costs[1]]) or _is_empty(cost))
        if costs is not None and costs[0] == at and not deletes:
            back = self._reading.weight(values[costs[1]], True) if ways[1] else math.inf
            return self._weight(values) if ways[0] else None, back if back < math.inf else None
        weight = math.inf if deletes else self._weight(values) if any(ways) else None
        return (weight, None) if ways == FORWARD else (weight if ways[0] else None, weight if ways[1] else None)

    def _is_retraction(self, values: Sequence[Any]) -> bool:
        return bool(self._ops.deleting and (mark := self._marks.of(values)) and mark.copies < 0)

    def _way_back(
        self, values: Sequence[Any], tail: Vertex, head: Vertex, forward: float | None, back: float | None
    ) -> float | None:
        """A deletion that states no direction deletes both ways of a two-way row."""
        standing = self._reading.two_way
        if self._reading.options.undirected or (back is None and not standing):
            return back
        ends = min(str(tail), str(head)), max(str(tail), str(head))
        if math.inf not in (forward, back):
            standing.update([ends] if forward is not None and back is not None else [])
        elif ends in standing:
            standing.remove(ends)
            return math.inf if self._directions.of(values) is None else back
        return back

    def _closing(self, tail: Vertex, head: Vertex, weight: float | None, is_back: bool) -> float | None:
        """A negative cost deletes a way that an earlier row with these ends opened, and leaves any other alone."""
        ways, way = self._reading.open_ways, (tail, head, is_back)
        if weight is not None and weight < math.inf:
            ways.add(way)
        elif way in ways:
            ways.remove(way)
            return math.inf
        return weight


def _is_empty(value: Any) -> bool:
    return value is None or (isinstance(value, str) and value in ("", "NULL", "\\N", "NA"))


def _is_negative(cost: Any) -> bool:
    with suppress(TypeError, ValueError, OverflowError):
        return float(cost.replace(",", ".") if isinstance(cost, str) else cost) < 0
    return False
