"""The first step of reading: what each column is. It follows from the names and the options, and never from a row."""

import re
from functools import lru_cache
from typing import NamedTuple

from stream_sssp._errors import quoted
from stream_sssp._formats.columns import names as roles
from stream_sssp._formats.columns.names import EdgeColumns, plain

_FREE_TEXT = re.compile(".*(name|label|title|notes?|comments?|description|text)")
_OSMNX = frozenset({"key", "osmid", "reversed"})  # Its files list each way of a road in its own row.


class Plan(NamedTuple):
    """Columns are given by their places in `names`."""

    names: tuple[str, ...]
    tail: int
    head: int
    weight: int | None

    op: int | None = None
    deleted: tuple[int, ...] = ()
    """Flags that are true in a deletion."""
    deleted_at: tuple[int, ...] = ()
    """Times that only a deletion has."""
    counts: tuple[int, ...] = ()
    """How many copies of the row come, or go if it is negative."""
    actions: tuple[int, ...] = ()
    """Those besides `op` that are named like an operation."""
    watched: tuple[int, ...] = ()
    """Those in which a word such as `delete` counts."""

    costs: tuple[int, int] | None = None
    """The cost each way, where there is one for the way back."""
    direction: int | None = None
    """A flag such as `oneway`."""
    true_is_two_way: bool = False
    kinds: tuple[int, ...] = ()
    """Those in which a word such as `Undirected` counts."""

    @property
    def marks(self) -> tuple[int, ...]:
        """The columns whose names say that they mark deletions, from the one that has the first word."""
        return *self.deleted, *self.deleted_at, *(() if self.op is None else (self.op,)), *self.counts, *self.actions

    def place(self, at: int) -> str:
        """A column, for an error."""
        return f"column {quoted(self.names[at]) if self.names[at] else at + 1}"

    def describe(self) -> str:
        """As in `src → dst, weight travel_time, two-way by oneway`."""
        parts = [f"{self._shown(self.tail)} → {self._shown(self.head)}"]
        parts.append("every weight 1" if self.weight is None else f"weight {self._shown(self.weight)}")
        if self.costs and self.costs[0] == self.weight:
            parts.append(f"weight back {self._shown(self.costs[1])}")
        elif ways := self.costs or (self.kinds if self.direction is None else (self.direction, *self.kinds)):
            parts.append(f"two-way by {self._shown(*ways)}")
        if self.marks:
            parts.append(f"deletions by {self._shown(*self.marks)}")
        return ", ".join(parts)

    def _shown(self, *columns: int) -> str:
        names = [self.names[at] or f"column {at + 1}" for at in columns]
        return " and ".join(name if quoted(name)[1:-1] == name else quoted(name) for name in names)


@lru_cache(maxsize=256)  # A caller may pass one small frame after another.
def make_plan(names: tuple[str, ...], edge: EdgeColumns) -> Plan:
    """`edge` holds the columns that `names.choose` found, or that the format fixes."""
    plains = list(map(plain, names))
    spare = {at: name for at, name in enumerate(plains) if at not in edge}

    def named(*patterns: re.Pattern[str]) -> tuple[int, ...]:
        return tuple(at for at, name in spare.items() if any(pattern.fullmatch(name) for pattern in patterns))

    costs = _costs(plains, spare, edge.weight)
    flags = () if costs else named(roles.DIRECTED, roles.UNDIRECTED)
    direction = min(flags, key=lambda at: "oneway" in plains[at], default=None)
    if direction is not None and "oneway" in plains[direction] and not _OSMNX.isdisjoint(map(str.lower, names)):
        direction = None
    return Plan(
        names,
        *edge,
        deleted=named(roles.DELETED),
        deleted_at=named(roles.DELETED_AT),
        counts=named(roles.COUNT),
        actions=named(roles.OPERATION),
        watched=tuple(at for at, name in spare.items() if not _FREE_TEXT.fullmatch(name)),
        costs=costs,
        direction=direction,
        true_is_two_way=direction in named(roles.UNDIRECTED),
        kinds=named(roles.KIND),
    )


def _costs(plains: list[str], spare: dict[int, str], weight: int | None) -> tuple[int, int] | None:
    """The weight and its reverse, or else any such pair, whose signs then say which ways the weight holds."""
    if weight is not None and roles.REVERSE.fullmatch(plains[weight]):
        return None
    backs = {found[1] or found[2]: at for at, name in spare.items() if (found := roles.REVERSE.fullmatch(name))}
    pairs = [(plains.index(name), at) for name, at in backs.items() if name in plains]
    if not pairs and weight is not None and "cost" in backs:
        return weight, backs["cost"]
    return min(pairs, key=lambda pair: pair[0] != weight, default=None)
