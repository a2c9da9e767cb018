"""What the fields of a record are, where the options name a link, a formula, a time or an operation's column."""

from stream_sssp._formats.columns.names import names_an_edge, plain
from stream_sssp._formats.columns.plan import plan_for_record
from stream_sssp._formats.columns.records import Shape
from stream_sssp._formats.rows import Roles


def topic_shape(roles: Roles, fields: tuple[str, ...] | None, is_change: bool, names: list[str]) -> Shape:
    """With a link, fields mean what a table's columns mean. Without one, a record is an event for one way.

    With `is_change`, the envelope says what a row does, and a field only does if the options name it.
    """
    wanted = fields or (
        None if roles.link and not _has_added_weight(names) else ("u", "v", "w")[: 3 if "w" in names else 2]
    )
    doubts: list[str] = []
    plan, gap = plan_for_record(names, wanted, roles, doubts.append)
    if roles.op_column is None and (is_change or not roles.link):
        plan = plan.without_marks()._replace(op=None if is_change else plan.op)
    if not roles.link:
        plan = plan.without_directions()._replace(spare=())
    # After a restart, a worker has not seen the earlier records, so nothing may depend on them.
    plan = plan._replace(counts=(), may_lapse=False, is_one_way=True, lacks=_for_kafka(plan.lacks))
    return Shape(plan, _for_kafka(gap), _for_kafka(next(iter(doubts), None)), bool(plan.link or plan.formulas[1]))


def _has_added_weight(names: list[str]) -> bool:
    """Whether `w` stands beside a row's own `weight`, as `send` writes it."""
    has_rival = "w" in names and any(name != "w" and plain(name) in ("w", "weight") for name in names)
    return has_rival and ({"u", "v"} <= set(names) or not names_an_edge(names, None))


def _for_kafka(reason: str | None) -> str | None:
    return reason and reason.replace("--columns", "--fields").replace("column", "field")
