"""What the fields of a record are, where the options name a link, a formula, a time or an operation's column."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from stream_sssp._formats.columns.literals import MISSING
from stream_sssp._formats.columns.names import names_an_edge, plain
from stream_sssp._formats.columns.plan import Plan, plan_for_record
from stream_sssp._formats.rows import Roles
from stream_sssp._formats.wire.fields import Field

_MOST_SHAPES = 256


@dataclass(frozen=True, eq=False)
class Shape:
    """What holds for all records with the same fields."""

    plan: Plan
    nested: tuple[Field, ...] = ()
    """The columns that follow the record's own fields."""
    gap: str | None = None
    """Why such a record can only be a deletion."""
    doubt: str | None = None

    @cached_property
    def ids(self) -> list[int]:
        """The columns that are arrays in a packed event."""
        return [at for at in (*self.plan.link, self.plan.tail, self.plan.head) if at is not None]

    def values(self, row: dict[Any, Any]) -> list[Any]:
        return [*row.values(), *(field.of(row) for field in self.nested)] if self.nested else list(row.values())


class Shapes:
    """With a link, fields mean what a table's columns mean. Without one, a record is an event for one way."""

    def __init__(self, roles: Roles, fields: tuple[str, ...] | None, is_change: bool) -> None:
        """With `is_change`, the envelope says what a row does, and a field only does if the options name it."""
        self._roles, self._fields, self._is_change = roles, fields, is_change
        self._nested = [Field(name) for name in dict.fromkeys([*(fields or ()), *roles.names]) if "." in name]
        self.named = frozenset(roles.names)
        self._known: dict[tuple[Any, ...], Shape] = {}

    def of(self, row: dict[Any, Any]) -> Shape:
        nested: tuple[Field, ...] = ()
        if self._nested:
            nested = tuple(each for each in self._nested if each.name not in row and each.of(row) is not MISSING)
        if (shape := self._known.get(key := (*row, *nested))) is None:
            if len(self._known) >= _MOST_SHAPES:
                self._known.clear()
            shape = self._known[key] = self._shape([name if type(name) is str else "?" for name in row], nested)
        return shape

    def _shape(self, own: list[str], nested: tuple[Field, ...]) -> Shape:
        roles, names = self._roles, [*own, *(field.name for field in nested)]
        wanted = self._fields or (
            None if roles.link and not _has_added_weight(names) else ("u", "v", "w")[: 3 if "w" in names else 2]
        )
        doubts: list[str] = []
        plan, gap = plan_for_record(names, wanted, roles, doubts.append)
        if roles.op_column is None and (self._is_change or not roles.link):
            plan = plan.without_marks()._replace(op=None if self._is_change else plan.op)
        if not roles.link:
            plan = plan.without_directions()._replace(spare=())
        # After a restart, a worker has not seen the earlier records, so nothing may depend on them.
        plan = plan._replace(counts=(), may_lapse=False, is_one_way=True, lacks=_for_kafka(plan.lacks))
        return Shape(plan, nested, _for_kafka(gap), _for_kafka(next(iter(doubts), None)))


def _has_added_weight(names: list[str]) -> bool:
    """Whether `w` stands beside a row's own `weight`, as `send` writes it."""
    has_rival = "w" in names and any(name != "w" and plain(name) in ("w", "weight") for name in names)
    return has_rival and ({"u", "v"} <= set(names) or not names_an_edge(names, None))


def _for_kafka(reason: str | None) -> str | None:
    return reason and reason.replace("--columns", "--fields").replace("column", "field")
