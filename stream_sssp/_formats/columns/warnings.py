"""Warnings about columns that may mean more, or something else, than they are read as. None changes a row."""

import re
from collections.abc import Callable
from typing import Any

from stream_sssp._edges.row_columns import KEEP, OP
from stream_sssp._edges.types import Edges
from stream_sssp._formats.columns.column import Table
from stream_sssp._formats.columns.literals import is_empty, is_negative
from stream_sssp._formats.columns.names import measure_of, plain
from stream_sssp._formats.columns.plan import Plan
from stream_sssp._formats.rows import FEED, MAP, ReadOptions, Warn

_SPEED = re.compile(r".*(speed|velocity).*|kph|kmh|mph")
_LINK_ID = re.compile(r"(link|edge|arc|segment|road|way|osm|g|f)?id|link|segment|key")
_SHUT = frozenset({"closed", "down", "blocked", "inactive", "disabled", "offline", "failed", "suspended"})
_FALSE, _TRUE = frozenset({"false", "f", "no", "n", "0"}), frozenset({"true", "t", "yes", "y", "1"})
_CLOSING = {
    re.compile("(link|edge|road|oper)?(status|state)"): _SHUT,
    re.compile("(is)?(active|open|enabled|up|available|passable)"): _FALSE,
    re.compile(f"(is)?({'|'.join(sorted(_SHUT))})"): _TRUE,
}
_DIRECTION = re.compile("(edge|link|travel|traffic)?(dir|direction)")
_NOT_FORWARD = frozenset({"0", "-1", "2", "b", "both", "tf", "ba", "backward", "reverse"})


class ColumnWarnings:
    def __init__(self, options: ReadOptions, warn: Warn) -> None:
        self._options, self._warn = options, warn
        self._seen: tuple[Plan, list[tuple[int, Callable[[Any], bool], str, str]]] | None = None
        """The latest plan, with its columns to watch: a test for a value, and the kind and wording of the doubt."""

    def check(self, plan: Plan, table: Table, rows: Edges) -> None:
        if self._seen is None or self._seen[0] is not plan:
            self._seen = plan, self._watches(plan)
            self._check_names(plan)
        for watch in list(self._seen[1]):
            at, test, kind, doubt = watch
            if table.columns[at].words.where(test) is not None:
                self._warn(kind, f"{plan.place(at)} {doubt}")
                self._seen[1].remove(watch)
        notes = self._options.map_notes
        is_unweighted = plan.weight is None and not plan.formulas[0] and not plan.lacks and not self._options.columns
        if notes and notes.weight and self._options.mode == FEED and is_unweighted and (rows.column(OP) == KEEP).any():
            self._warn(
                "weight",
                "the map has weights and these rows have none, so each sets its edge's weight to 1; "
                "if they list closures, pass --weight inf, or confirm with --weight 1",
            )

    def _watches(self, plan: Plan) -> list[tuple[int, Callable[[Any], bool], str, str]]:
        found: list[tuple[int, Callable[[Any], bool], str, str]] = []
        reads_ways = not (plan.formulas[1] or self._options.undirected)
        for at in plan.spare:
            name = plain(plan.names[at])
            for pattern, words in _CLOSING.items():
                if pattern.fullmatch(name) and not plan.formulas[0] and at not in plan.marks:
                    doubt = "says that an edge is closed, and is not read; say so in a formula, as in "
                    found.append((at, _among(words), "closed", doubt + "--weight 'inf if status == \"closed\" else w'"))
            if reads_ways and _DIRECTION.fullmatch(name) and plan.direction is None and not plan.costs:
                doubt = "is not read, as its codes differ between publishers; say what they mean with --back-weight"
                found.append((at, _among(_NOT_FORWARD), "direction", doubt))
        if reads_ways and plan.direction is not None and "oneway" in plain(plan.names[plan.direction]):
            doubt = (
                "has empty cells, which state no way back, though in OpenStreetMap no tag means both ways; "
                "for that, pass a formula such as --back-weight 'inf if oneway else length'"
            )
            found.append((plan.direction, is_empty, "blank", doubt))
        if plan.link:
            doubt = (
                "removes a link where it is negative, so with --link a retraction must come before its replacement; "
                "if that column is no count, pass --op-column none"
            )
            found += [(at, is_negative, "count", doubt) for at in plan.counts]
        return found

    def _check_names(self, plan: Plan) -> None:
        options, notes = self._options, self._options.map_notes
        weight = "" if plan.weight is None else plan.names[plan.weight]
        if plan.weight is not None and _SPEED.fullmatch(plain(weight)):
            self._warn(
                "speed",
                f"{plan.place(plan.weight)} is read as a weight, so a slow road is a short one; "
                "turn a speed into a time, as in --weight 'length / speed'",
            )
        if plan.costs and plan.formulas[0] and plan.costs[0] in dict(plan.cells).values():
            self._warn(
                "back",
                f"beside --weight, {plan.place(plan.costs[1])} only says whether a row leads back; "
                "give the weight of that way with --back-weight",
            )
        if notes is None:
            return
        if options.mode == MAP:
            notes.weight = notes.weight or weight or ("?" if plan.weight is not None or plan.formulas[0] else None)
            ids = [name for name in plan.names if _LINK_ID.fullmatch(plain(name))]
            notes.id_column = ids[0] if ids and not options.link else None
            return
        measures = zip(measure_of(weight), measure_of(notes.weight or ""), strict=True)
        if any(own and mapped and own != mapped for own, mapped in measures):
            self._warn(
                "unit",
                f"the weight here is {weight!r} and the map's is {notes.weight!r}, and they are mixed as they stand; "
                "convert one with --weight or --start-weight",
            )
        if notes.has_parallels and options.ops.deleting:
            example = "u,v,key" if notes.id_column in ("key", "osmid") else notes.id_column
            self._warn(
                "parallel",
                "the map has several links between the same two vertices, and a row here replaces or deletes them "
                f"all; to tell them apart, name their id, as in --link {example}",
            )


def _among(words: frozenset[str]) -> Callable[[Any], bool]:
    return lambda value: isinstance(value, str | int) and str(value).lower() in words
