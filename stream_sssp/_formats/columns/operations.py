"""How a row says that it deletes its edge: by an operation, a flag, a negative count, or a word in any other column."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from stream_sssp._edges.types import Vertex
from stream_sssp._errors import EdgeError, quoted
from stream_sssp._formats.columns.literals import truth
from stream_sssp._formats.columns.names import COUNT, DELETED, DELETED_AT, OPERATION, Columns, plain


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
OUTDATED = "outdated"
"""The operation of a row that shows an edge as it was before an update, whose own row says all."""
# Too short to mean anything outside a column that is named like an operation.
_CODES = {
    **dict.fromkeys(("i", "c", "a", "+", "+i", "1", "+1", "ins"), "insert"),
    **dict.fromkeys(("u", "+u", "update_postimage", "update_after"), "update"),
    **dict.fromkeys(("d", "-", "-d", "-1", "del", "rm", "drop"), "delete"),
    **dict.fromkeys(("-u", "update_preimage", "update_before"), OUTDATED),
}
_FREE_TEXT = re.compile(".*(name|label|title|notes?|comments?|description|text)")
_NO_TIME = ("", "0", "null", "none", "na", "nan", "nat", "<na>", "\\n", "false")


class Mark(NamedTuple):
    op: object
    column: str = ""
    """The column that says so, unless that is `op`."""
    copies: int = 0
    """With a count: how many copies of the row come, or go if it is negative."""
    is_guess: bool = False
    """Whether the column may well mean something else."""


class Marks:
    """Finds the mark in rows that have these names. `sample` holds the first rows, if they are known."""

    def __init__(self, names: Sequence[str], columns: Columns, sample: Sequence[Sequence[Any]]) -> None:
        self._names, self._op = names, columns.op
        spare = {at: plain(name) for at, name in enumerate(names) if at not in columns}
        self._flags, self._times, self._counts, self._operations = (
            [at for at, name in spare.items() if role.fullmatch(name)]
            for role in (DELETED, DELETED_AT, COUNT, OPERATION)
        )
        for row in sample:  # It may show that a column is no mark, whatever its name.
            with suppress(EdgeError, IndexError):
                self._by_name(row)
        self.named = self._flags + self._times + self._counts + self._operations
        """The columns besides `op` whose names make them marks."""
        self.others = [at for at, name in spare.items() if not _FREE_TEXT.fullmatch(name)]
        """The columns in which a word such as `delete` counts."""

    def of(self, values: Sequence[Any]) -> Mark | None:
        mark = self._by_name(values) if self.named or self._op is not None else None
        if mark is None or mark.op == "insert":
            for at in self.others:
                if type(value := values[at]) is str and value.lower() in DELETIONS:
                    return Mark("delete", self._shown(at), is_guess=at not in self.named)
        return mark

    def _by_name(self, values: Sequence[Any]) -> Mark | None:
        for at in self._flags:
            if truth(values[at], self._names[at]):
                return Mark("delete", self._shown(at))
        for at in self._times:
            if str(values[at]).lower() not in _NO_TIME:
                return Mark("delete", self._shown(at))
        if self._op is not None and (op := values[self._op]) != "":
            return Mark(self._operation(op, self._op) or op)
        for at in self._counts:
            if count := re.fullmatch(r"([+-]?[0-9]{1,18})(\.0+)?", str(values[at])):
                copies = int(count[1])
                return Mark("delete" if copies < 0 else "insert", self._shown(at), copies, is_guess=copies < -1)
            if re.fullmatch(r"[+-]?[0-9]*[.,][0-9]+", str(values[at])):  # It is a difference of some other kind.
                self._counts = [other for other in self._counts if other != at]
        for at in self._operations:
            text = "" if values[at] is None else str(values[at])
            if (op := self._operation(text, at)) in ("insert", "delete", OUTDATED):
                return Mark(op, self._shown(at))
            if text.lower() == "r":
                raise EdgeError(f"'r' in {self._shown(at)} could mean read or remove; write insert or delete")
            if text and op is None:  # The column has other business, so `d` or `-` in it is no deletion.
                self._operations = [other for other in self._operations if other != at]
        return None

    def _operation(self, value: object, at: int) -> str | None:
        word = value.lower() if isinstance(value, str) else ""
        if word == "r" and self._names[at] == "__op":  # Debezium's first reading of a table.
            return "insert"
        return word if word in ("add", "set", "remove") and at == self._op else WORDS.get(word) or _CODES.get(word)

    def _shown(self, at: int) -> str:
        return f"column {quoted(self._names[at]) if self._names[at] else at + 1}"


def has_deletion(values: Iterable[Any]) -> bool:
    return not DELETIONS.isdisjoint(value.lower() for value in values if type(value) is str)


class Copies:
    """The rows that counts have left standing. A retraction takes back its own row, and not one that replaced it."""

    def __init__(self, undirected: bool) -> None:
        self._undirected = undirected
        self._edges: dict[tuple[str, ...], dict[float, int]] = {}

    def count(self, tail: Vertex, head: Vertex, weight: float | None, copies: int) -> float:
        """The edge's weight afterwards: that of its latest standing row. Without a weight, all of its rows go."""
        ends = str(tail), str(head)
        key = tuple(sorted(ends)) if self._undirected else ends
        standing = self._edges.pop(key, {})
        if weight is None:
            return math.inf
        if copies > 0:
            standing[weight] = standing.pop(weight, 0) + copies
        elif standing.get(weight, 0) + copies > 0:
            standing[weight] += copies
        else:
            standing.pop(weight, None)
        if standing:
            self._edges[key] = standing
        return next(reversed(standing), math.inf)
