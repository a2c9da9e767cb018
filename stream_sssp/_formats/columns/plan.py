"""The first step of reading: what each column is. It follows from the names and the options, and never from a row."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from stream_sssp._errors import EdgeError, quoted
from stream_sssp._formats.columns import names as known
from stream_sssp._formats.columns.names import EdgeColumns, choose, choose_loosely, lists_sources, plain
from stream_sssp._formats.formulas.parser import FormulaError
from stream_sssp._formats.formulas.weighing import Formulas
from stream_sssp._formats.rows import FEED, MAP, NO_ROLES, PREDICTION, Roles

_FREE_TEXT = re.compile(".*(name|label|title|notes?|comments?|description|text)")


class Plan(NamedTuple):
    """Columns are given by their places in `names`."""

    names: tuple[str, ...]
    tail: int | None
    head: int | None
    weight: int | None

    op: int | None = None
    link: tuple[int, ...] = ()
    time: int | None = None
    formulas: tuple[str | None, str | None] = (None, None)
    """For the weight, and for the weight back."""
    cells: tuple[tuple[str, int], ...] = ()
    """The columns that formulas read, under their names there."""
    spare: tuple[int, ...] = ()
    """Those that have none of the roles above."""
    is_feed: bool = False
    """Whether a row may name a source or only a time, and with a link's id may lack its ends."""
    needs_time: bool = False
    lacks: str | None = None
    """Why these columns can name no edge, though they may name a source or a time."""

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
    may_lapse: bool = True
    """Whether its values can show that a count or an action is something else. Not if the user has named it."""

    costs: tuple[int, int] | None = None
    """The cost each way, where there is one for the way back."""
    direction: int | None = None
    """A flag such as `oneway`."""
    true_is_two_way: bool = False
    kinds: tuple[int, ...] = ()
    """Those in which a word such as `Undirected` counts."""
    is_symmetric: bool = False
    """Whether the input says of all its rows that they lead both ways."""
    is_one_way: bool = False
    """Whether each row is about one way only, even a deletion on a two-way road."""

    def without_directions(self) -> "Plan":
        return self._replace(costs=None, direction=None, kinds=())

    def without_marks(self) -> "Plan":
        return self._replace(op=None, deleted=(), deleted_at=(), counts=(), actions=(), watched=())

    @property
    def marks(self) -> tuple[int, ...]:
        """The columns whose names say that they mark deletions, from the one that has the first word."""
        return *self.deleted, *self.deleted_at, *(() if self.op is None else (self.op,)), *self.counts, *self.actions

    def place(self, at: int) -> str:
        """A column, for an error."""
        return f"column {quoted(self.names[at]) if self.names[at] else at + 1}"

    def describe(self) -> str:
        """As in `src → dst, weight travel_time, two-way by oneway`."""
        parts = [f"link {self._shown(*self.link)}"] if self.link else []
        timed = [] if self.time is None else [f"time {self._shown(self.time)}"]
        if self.tail is not None and self.head is None and self.op is not None and not self.link:
            return ", ".join([f"sources {self._shown(self.tail)}, added or removed by {self._shown(self.op)}", *timed])
        if self.tail is None or self.head is None:
            parts.append("no ends")
        else:
            parts.append(f"{self._shown(self.tail)} → {self._shown(self.head)}")
        weight, back = (text and " ".join(text.split()) for text in self.formulas)
        weight = weight if self.weight is None else self._shown(self.weight)
        parts.append(f"weight {weight}" if weight else "every weight 1")
        if back:
            parts.append(f"weight back {back}")
        elif self.is_symmetric:
            parts.append("two-way by the first line")
        elif self.costs and self.costs[0] == self.weight:
            parts.append(f"weight back {self._shown(self.costs[1])}")
        elif ways := self.costs or (self.kinds if self.direction is None else (self.direction, *self.kinds)):
            parts.append(f"two-way by {self._shown(*ways)}")
        if self.marks:
            parts.append(f"deletions by {self._shown(*self.marks)}")
        return ", ".join(parts + timed)

    def _shown(self, *columns: int) -> str:
        names = [self.names[at] or f"column {at + 1}" for at in columns]
        return " and ".join(name if quoted(name)[1:-1] == name else quoted(name) for name in names)


@lru_cache(maxsize=256)  # A caller may pass one small frame after another.
def make_plan(names: tuple[str, ...], edge: EdgeColumns, roles: Roles = NO_ROLES, has_header: bool = True) -> Plan:
    """`edge` holds the columns that `names.choose` found, or that the format fixes.

    With a header, raises `EdgeError` if a formula has an unknown name. The next record may have what one lacks.
    """
    titles = roles.titled(_titles(names, edge))
    if has_header:
        _require(titles, roles)
    cells = {name: titles.index(name) for name in roles.cells if name in titles}
    plains = list(map(plain, names))
    taken = {edge.tail, edge.head, edge.weight, edge.op, edge.time, *edge.link}
    spare = {at: name for at, name in enumerate(plains) if at not in taken}
    unread = {at: name for at, name in spare.items() if titles[at] not in Formulas.of(*roles.formulas).names}
    plan = Plan(
        names,
        edge.tail,
        edge.head,
        None if roles.formulas[0] else edge.weight,
        link=edge.link if roles.mode in (FEED, MAP) else (),
        time=edge.time if roles.mode == FEED else None,
        formulas=roles.formulas,
        cells=tuple(cells.items()),
        spare=tuple(unread),
        is_feed=roles.mode == FEED,
        needs_time=roles.mode == FEED and roles.time is not None,
    )
    plan = _with_marks(plan, unread, edge.op) if roles.op_column is None else _with_named_mark(plan, edge.op)
    return plan if roles.formulas[1] else _with_directions(plan, plains, spare)


def fitted(roles: Roles, names: Sequence[str], wanted: tuple[str, ...] | None = None, has_header: bool = True) -> Roles:
    """A prediction is weighed by the stream's formulas only if it has their columns.

    Rows that are passed on stay unweighed if it is open which column is their weight.
    """
    if has_header and lists_sources(names, roles):
        return roles._replace(link=(), formulas=(None, None))
    may_be_open = roles.keeps_fields and any(names) and not roles.formulas[0]
    if may_be_open and not _tells_the_weight(names, wanted, roles, has_header):
        return roles._replace(formulas=("1", roles.formulas[1]))
    if roles.mode == PREDICTION and not set(roles.cells) <= set(roles.titled(names)):
        return roles._replace(formulas=(None, None))
    return roles


def plan_for(
    names: Sequence[str], wanted: tuple[str, ...] | None, roles: Roles, warn: Callable[[str], None] | None = None
) -> Plan:
    """As `names.choose` and then `make_plan`. With `warn`, the names are a record's."""
    roles = fitted(roles, names, wanted, warn is None)
    return make_plan(tuple(names), choose(names, wanted, warn, roles), roles, warn is None)


def _tells_the_weight(names: Sequence[str], wanted: tuple[str, ...] | None, roles: Roles, has_header: bool) -> bool:
    doubts: list[str] = []
    try:
        found = choose(names, wanted, None if has_header else doubts.append, roles)
    except EdgeError:
        return False
    return not doubts and (found.weight is not None or found.tail is not None)


def plan_for_record(
    names: Sequence[str], wanted: tuple[str, ...] | None, roles: Roles, warn: Callable[[str], None]
) -> tuple[Plan, str | None]:
    """The plan, and why a record needs to be a deletion, if it does. In a feed, it may also name no edge at all."""
    try:
        return plan_for(names, wanted, roles, warn), None
    except EdgeError as error:
        reason = error.reason
    with suppress(EdgeError):
        if wanted:
            return plan_for(names, wanted[:2], roles, warn), reason
    if roles.mode != FEED:
        raise EdgeError(reason)
    return make_plan(tuple(names), choose_loosely(names, wanted, roles), roles, False)._replace(lacks=reason), None


def _titles(names: tuple[str, ...], edge: EdgeColumns) -> list[str]:
    """What a formula calls the columns. Without a header, that is `w` for the weight's, and else the position."""
    return list(names) if any(names) else ["w" if at == edge.weight else str(at + 1) for at in range(len(names))]


def _require(titles: list[str], roles: Roles) -> None:
    try:
        for formula in filter(None, Formulas.of(*roles.formulas)):
            formula.require(titles, roles.map_columns)
    except FormulaError as error:
        advice = "\nA map takes formulas of its own from --start-weight and --start-back-weight."
        raise EdgeError(f"{error}{advice * (roles.mode == MAP)}") from None


def _named(columns: dict[int, str], *patterns: re.Pattern[str]) -> tuple[int, ...]:
    return tuple(at for at, name in columns.items() if any(pattern.fullmatch(name) for pattern in patterns))


def _with_marks(plan: Plan, columns: dict[int, str], op: int | None) -> Plan:
    return plan._replace(
        op=op,
        deleted=_named(columns, known.DELETED),
        deleted_at=_named(columns, known.DELETED_AT),
        counts=_named(columns, known.COUNT),
        actions=_named(columns, known.OPERATION),
        watched=tuple(at for at, name in columns.items() if not _FREE_TEXT.fullmatch(name)),
    )


def _with_named_mark(plan: Plan, at: int | None) -> Plan:
    """The column is read as its name says, and as one of operations if that says nothing."""
    if at is None:
        return plan
    name = plain(plan.names[at])
    plan = _with_marks(plan, {at: name}, at if name == "op" else None)._replace(watched=(), may_lapse=False)
    return plan if plan.marks else plan._replace(actions=(at,))


def _with_directions(plan: Plan, plains: list[str], spare: dict[int, str]) -> Plan:
    costs = _costs(plains, spare, plan.weight)
    flags = () if costs else _named(spare, known.DIRECTED, known.UNDIRECTED)
    direction = min(flags, key=lambda at: ("oneway" in plains[at], plains[at] == "dirflag"), default=None)
    # OSMnx lists each way of a road in its own row, except in an undirected graph, which has `from` beside `u`.
    is_undirected = plan.tail is not None and plains[plan.tail] == "from" and "u" in plains
    is_osmnx = not known.OSMNX.isdisjoint(map(str.lower, plan.names))
    if direction is not None and "oneway" in plains[direction] and is_osmnx and not is_undirected:
        direction = None
    return plan._replace(
        costs=costs,
        direction=direction,
        true_is_two_way=direction in _named(spare, known.UNDIRECTED),
        kinds=_named(spare, known.KIND),
    )


def _costs(plains: list[str], spare: dict[int, str], weight: int | None) -> tuple[int, int] | None:
    """The weight and its reverse, or else any such pair, whose signs then say which ways the weight holds."""
    if weight is not None and known.REVERSE.fullmatch(plains[weight]):
        return None
    backs = {found[1] or found[2]: at for at, name in spare.items() if (found := known.REVERSE.fullmatch(name))}
    pairs = [(plains.index(name), at) for name, at in backs.items() if name in plains]
    if not pairs and weight is not None and "cost" in backs:
        return weight, backs["cost"]
    return min(pairs, key=lambda pair: pair[0] != weight, default=None)
