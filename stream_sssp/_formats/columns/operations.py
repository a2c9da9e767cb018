"""How a row says that it deletes its edge: by an operation, a flag, a negative count, or a word in any other column."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_sssp._edges.row_columns import ADD_SOURCE, DELETE, KEEP, OUTDATED, REMOVE_SOURCE, TRUNCATE
from stream_sssp._errors import EdgeError
from stream_sssp._formats.columns.column import Integers, Table
from stream_sssp._formats.columns.literals import truth
from stream_sssp._formats.columns.plan import Plan
from stream_sssp._formats.ops import Ops
from stream_sssp._formats.rows import Faults, Warn

IF_NO_MARK = "if that column marks no deletions, pass --op-column none, or name the column that does"
SOURCE_OPS = {"add_source": ADD_SOURCE, "remove_source": REMOVE_SOURCE}
TRUNCATION = "truncate"  # Only an envelope can say this, and no cell.


def _phrases(verbs: str) -> set[str]:
    """Each verb alone, and as in `remove_edge` or `LinkDeleted`."""
    nouns = [(noun, joint) for noun in ("edge", "link", "arc") for joint in ("", "_", "-", ".", " ")]
    forms = ["{}", *(f"{noun}{joint}{{}}" for noun, joint in nouns), *(f"{{}}{joint}{noun}" for noun, joint in nouns)]
    return {form.format(verb) for verb in verbs.split() for form in forms}


DELETIONS = frozenset(_phrases("delete deleted deletion remove removed removal retract retracted retraction"))
WORDS = {
    **dict.fromkeys(_phrases("insert inserted insertion add added create created"), "insert"),
    **dict.fromkeys(_phrases("update updated upsert set"), "update"),
    **dict.fromkeys(DELETIONS, "delete"),
}
# Too short to mean anything outside a column that is named like an operation. An outdated row shows an edge as it
# was before an update, whose own row says all.
_CODES = {
    **dict.fromkeys(("i", "c", "a", "+", "+i", "1", "+1", "ins"), "insert"),
    **dict.fromkeys(("u", "+u", "update_postimage", "update_after"), "update"),
    **dict.fromkeys(("d", "-", "-d", "-1", "del", "rm", "drop"), "delete"),
    **dict.fromkeys(("-u", "update_preimage", "update_before"), "outdated"),
}
_COUNT = re.compile(r"([+-]?[0-9]{1,18})(\.0+)?")
_FRACTION = re.compile(r"[+-]?[0-9]*[.,][0-9]+")
_NO_TIME = ("", "0", "null", "none", "na", "nan", "nat", "<na>", "\\n", "false")


class _Operation(NamedTuple):
    """What one cell says that its row does."""

    name: object = None
    column: int | None = None
    """The column that says so, unless that is `op`."""
    copies: int = 0
    is_guess: bool = False
    """Whether the column may well mean something else."""
    fault: str | None = None
    truncates: bool = False


def read_operations(
    plan: Plan, table: Table, ops: Ops, warn: Warn, lapses: Mapping[int, int], faults: Faults
) -> tuple[NDArray[np.int8] | None, Integers | None]:
    """What each row does, and its count of copies. Either is None if no row says."""
    found, places = _find(plan, table, lapses)
    if places is None:
        return None, None
    does, reasons = np.zeros(len(found), np.int8), {}
    for place, operation in enumerate(found[1:], 1):
        try:
            does[place] = _effect(plan, operation, ops)
        except EdgeError as error:
            reasons[place] = error.reason
        if does[place] == DELETE and operation.is_guess and operation.column is not None and place in places:
            warn("mark", f"rows are deleted as {plan.place(operation.column)} says; {IF_NO_MARK}")
    if reasons:
        rows = np.flatnonzero(np.isin(places, list(reasons)))
        faults.update(zip(rows.tolist(), map(reasons.__getitem__, places[rows].tolist()), strict=True))
    copies = [operation.copies for operation in found]
    return does.take(places), np.take(copies, places) if any(copies) else None


def _find(plan: Plan, table: Table, lapses: Mapping[int, int]) -> tuple[list[_Operation], Integers | None]:
    """The operations that occur, and each row's place among them. Place 0 is for a row that has none."""
    found, places = [_Operation()], None

    def place_of(operation: _Operation | None) -> int:
        if operation is None:
            return 0
        found.append(operation)
        return len(found) - 1

    for at in plan.marks:
        if lapses.get(at) != 0:
            codes, distinct = table.columns[at].words
            if any(by_word := [place_of(_by_name(plan, at, word)) for word in distinct]):
                own = np.array(by_word).take(codes)
                own[lapses.get(at, table.size) :] = 0
                places = own if places is None else np.where(places == 0, own, places)
    for at in plan.watched:
        if (deletes := table.columns[at].phrases.where(lambda word: word.lower() in DELETIONS)) is not None:
            places = np.zeros(table.size, np.int64) if places is None else places
            yields = np.array([True] + [operation.name == "insert" for operation in found[1:]])
            places[deletes & yields[places]] = place_of(_Operation("delete", at, is_guess=at not in plan.marks))
    if table.ops:
        places = np.zeros(table.size, np.int64) if places is None else places
        by_name = {name: place_of(_Operation(name, truncates=name == TRUNCATION)) for name in set(table.ops.values())}
        places[list(table.ops)] = [by_name[name] for name in table.ops.values()]
    return found, places


def _by_name(plan: Plan, at: int, value: Any) -> _Operation | None:
    """What a value says in one of the plan's `marks`."""
    if at == plan.op:
        is_blank = value is None or (isinstance(value, str) and not value)
        return None if is_blank else _Operation(_spelled(plan, at, value) or value)
    if at in plan.deleted:
        try:
            return _Operation("delete", at) if truth(value, plan.names[at]) else None
        except EdgeError as error:
            return _Operation(fault=error.reason)
    if at in plan.deleted_at:
        return None if str(value).lower() in _NO_TIME else _Operation("delete", at)
    if at in plan.counts:
        if not (count := _COUNT.fullmatch(str(value))):
            return None
        copies = int(count[1])
        return _Operation("delete" if copies < 0 else "insert", at, copies, is_guess=copies < -1 and plan.may_lapse)
    text = "" if value is None else str(value)
    if (name := _spelled(plan, at, text)) in ("insert", "delete", "outdated", *SOURCE_OPS):
        return _Operation(name, at)
    if text.lower() == "r":
        return _Operation(fault=f"'r' in {plan.place(at)} could mean read or remove; write insert or delete")
    if text.lower() in ("true", "yes") and not plan.may_lapse:
        return _Operation(fault=f"{text!r} in {plan.place(at)} could mean present or deleted; write insert or delete")
    return None


def _spelled(plan: Plan, at: int, value: object) -> str | None:
    word = value.lower() if isinstance(value, str) else ""
    if word == "r" and plan.names[at] == "__op":  # Debezium's first reading of a table.
        return "insert"
    if word in SOURCE_OPS:
        return word
    return word if word in ("add", "set", "remove") and at == plan.op else WORDS.get(word) or _CODES.get(word)


def _effect(plan: Plan, operation: _Operation, ops: Ops) -> int:
    if operation.fault:
        raise EdgeError(operation.fault)
    if isinstance(operation.name, str) and operation.name == "outdated":
        return OUTDATED
    if operation.truncates:
        return TRUNCATE
    if isinstance(operation.name, str) and operation.name in SOURCE_OPS and plan.is_feed:
        if not ops.deleting:
            raise EdgeError(f"op {operation.name!r} needs --changing")
        return SOURCE_OPS[operation.name]
    try:
        return DELETE if ops.deletes(operation.name) else KEEP
    except EdgeError as error:
        if operation.column is None:
            raise
        doubt = f"; {IF_NO_MARK}" if operation.column in plan.counts + plan.actions or operation.is_guess else ""
        raise EdgeError(f"{plan.place(operation.column)} says to {operation.name}, and {error.reason}{doubt}") from None


def is_other_business(plan: Plan, at: int, value: Any) -> bool:
    """Whether a value shows that one of the plan's `counts` or `actions` is no such thing."""
    text = "" if value is None else str(value)
    if at in plan.counts:
        return int(count[1]) == 0 if (count := _COUNT.fullmatch(text)) else bool(_FRACTION.fullmatch(text))
    return text.lower() not in ("", "r") and _spelled(plan, at, text) is None


def deletes_by_code(plan: Plan, at: int, value: Any) -> bool:
    """Whether a value deletes only because of its column's name, as `d` and -1 do."""
    operation = _by_name(plan, at, value)
    return operation is not None and operation.name == "delete" and str(value).lower() not in DELETIONS
