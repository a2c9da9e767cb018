"""A file's rows as the values of records, from which `serve` reads what `run` would read from the file.

With a link's id, a row is one record. Without, a record is about one way, so a two-way row becomes two; unless a
formula gives the way back, which `serve` then works out again.
"""

import logging
import math
from collections.abc import Callable, Iterator
from itertools import groupby
from typing import Any

import numpy as np

from stream_sssp._edges.links import shown
from stream_sssp._edges.row_columns import (
    ABSENT,
    ADVANCE,
    BACK,
    CELL,
    DELETE,
    HAS_COSTS,
    KEEP,
    LINK,
    NO_ENDS,
    OP,
    TIME,
    TIME_KIND,
    UNWEIGHED,
    ZONED_DATE,
)
from stream_sssp._edges.times import time_array, time_values
from stream_sssp._edges.types import Edges
from stream_sssp._engine.links.one_way import OneWayReader
from stream_sssp._errors import Once, quoted
from stream_sssp._formats.columns.column import Mask
from stream_sssp._formats.columns.finishing import in_order, picked
from stream_sssp._formats.columns.operations import SOURCE_OPS
from stream_sssp._formats.columns.own_fields import FIELDS, ROW_PLAN, field_names
from stream_sssp._formats.columns.plan import Plan
from stream_sssp._formats.formulas.weighing import weigh
from stream_sssp._formats.rows import BadRow, Block, ReadOptions
from stream_sssp._formats.wire.events import CODECS, SKIP, packs_of

log = logging.getLogger(__name__)

Fields = dict[str, Any]
_SOURCE_WORDS = {code: word for word, code in SOURCE_OPS.items()}
_WEIGHING = "weighing"  # A column that says what has become of each row's weight.
_KNOWN, _UNKNOWN, _SKIPPED = range(3)
_PLAIN_PLAN = Plan(("u", "v", "w"), 0, 1, 2)


class RowWriter:
    """`options` are a feed's. `reject` takes each row that a formula refuses."""

    def __init__(self, options: ReadOptions, encoding: str, packed: bool, reject: Callable[[BadRow], None]) -> None:
        self._options, self._codec, self._packed, self._reject = options, CODECS[encoding], packed, reject
        self._is_changing = bool(options.ops.deleting)
        self._ways = OneWayReader(options.undirected, self._is_changing)
        self._read_names = set(options.roles.names)
        self._infinity = None if packed else "inf" if encoding == "json" else math.inf
        self._uses_op = options.op_column in (None, "op")
        # Under --op-column, `op` is not read. The mark of a flattened delete always is.
        self._deletion = {"op": "delete"} if self._uses_op else {"__deleted": "true"}
        self._warned = Once()

    def weighed(self, block: Block) -> Iterator[Edges]:
        """The good rows, in the pieces that lie between bad ones."""
        rows = block.edges
        if UNWEIGHED not in rows.columns:
            yield rows
            return
        is_unknown = self._lack_weights(rows)
        rows = rows.with_columns({UNWEIGHED: rows.columns[UNWEIGHED] & ~is_unknown})
        rows, skipped, faults = weigh(rows, self._options.formulas, self._is_changing)
        weighing = np.where(is_unknown, _UNKNOWN, _KNOWN)
        if skipped is not None:  # Each stays one record, which says nothing of its ways.
            weighing[skipped] = _SKIPPED
            ways = {BACK: np.where(skipped, np.nan, rows.column(BACK)), HAS_COSTS: rows.column(HAS_COSTS) & ~skipped}
            rows = rows.with_weights(np.where(skipped, 1, rows.weights)).with_columns(ways)
        good = np.delete(np.arange(rows.size), list(faults))
        kept = Block(rows.with_columns({_WEIGHING: weighing}).take(good), picked(block.numbers, good))
        for item in in_order(kept, [block.refused(block.numbers[row], faults[row]) for row in sorted(faults)]):
            if isinstance(item, Block):
                yield item.edges
            else:
                self._reject(item)

    def values(self, rows: Edges, most_bytes: int) -> Iterator[tuple[bytes, int]]:
        """For rows that are `weighed`: each value, and how many events it holds."""
        events, origins = (rows, None) if self._options.link else self._ways.events(rows)
        if not self._options.keeps_fields and events.are_edges().all():
            yield from self._codec.packs(events, most_bytes) if self._packed else self._codec.singles(events)
            return
        records = self._records(rows, events, np.arange(rows.size) if origins is None else origins)
        for (names, shared), run in groupby(records, self._kind):
            if self._packed and shared is not None:
                yield from self._packs(list(run), names, dict(shared), most_bytes)
            else:
                yield from ((self._codec.encode(fields), 1) for fields in run)

    def _lack_weights(self, rows: Edges) -> Mask:
        """The rows whose weight only `serve` can work out: from its map, or by a formula of its own."""
        formulas, is_kept = self._options.formulas, rows.column(OP) == KEEP
        lacks = np.zeros(rows.size, np.bool_)
        if not formulas.weight and ROW_PLAN in rows.columns:
            lacks = is_kept & np.array([bool(plan.formulas[0]) for plan in rows.columns[ROW_PLAN]], np.bool_)
            if lacks.any():
                self._warn("cannot tell which column is the weight, so records have no `w`; give `serve` --weight")
        for name in formulas.names:
            if (is_absent := is_kept & (rows.column(CELL + name) == ABSENT)).any():
                self._warn(f"rows lack {quoted(name)}, so records have no `w`; give `serve` the formula, and a map")
                lacks |= is_absent
        return lacks

    def _records(self, rows: Edges, events: Edges, origins: Any) -> Iterator[Fields]:
        owns, plans = self._own_fields(rows)
        weighing = rows.columns.get(_WEIGHING, np.full(rows.size, _KNOWN)).tolist()
        ops, no_ends, has_costs, backs = (rows.column(name).tolist() for name in (OP, NO_ENDS, HAS_COSTS, BACK))
        whole_rows, before = list(rows.rows()), -1
        advances = (events.column(OP) == ADVANCE).tolist()  # Also true of a timed row that leads no way.
        for row, event, only_advances in zip(origins.tolist(), events.rows(), advances, strict=True):
            op, plan, fields = ops[row], plans[row], dict(owns[row])
            is_whole = bool(self._options.link or (self._options.formulas.back_weight and op == KEEP))
            if only_advances and not (is_whole and self._is_changing):
                op, is_whole = ADVANCE, False
            if is_whole and row == before:
                continue
            before, (tail, head, weight) = row, whole_rows[row] if is_whole else event
            if op > DELETE:
                time = {} if plan.time is None else {(name := field_names(plan)[plan.time]): fields[name]}
                yield time if op == ADVANCE else {"op": _SOURCE_WORDS[op], "u": tail} | time
                continue
            added: Fields = {} if no_ends[row] else {"u": tail, "v": head}
            if tail != whole_rows[row][0]:
                _turn_round(fields, plan)
            deletes = op == DELETE if is_whole else weight == math.inf
            if deletes or weighing[row] != _KNOWN:
                added |= {"w": SKIP} if weighing[row] == _SKIPPED else {}
            elif is_whole:
                added |= self._both_weights(weight, backs[row], has_costs[row] or plan.is_symmetric, plan)
            else:
                added["w"] = weight
            for name, value in added.items():
                if name not in fields or name not in self._read_names:
                    fields[name] = value
                elif fields[name] != value:
                    self._warn(f"the column {name!r} stays as it is, so `serve` needs the same flags")
            yield fields | self._deletion if deletes else fields

    def _both_weights(self, forward: float, back: float, has_costs: bool, plan: Plan) -> Fields:
        """A way that a row does not lead has a negative cost, or by a formula an infinite one."""
        if back < math.inf and not self._options.undirected:
            flag = "--link" if self._options.link else "--back-weight"
            self._warn(f"some rows lead from head to tail, which `serve` reads only with {flag}", logging.INFO)
        if not has_costs:
            forward = back if math.isnan(forward) else forward
        elif math.isnan(forward):
            forward = -1 if plan.costs else math.inf
        weights = {"w": forward if forward < math.inf else self._infinity}
        return weights | {"reverse_w": back if back < math.inf else -1} if has_costs else weights

    def _own_fields(self, rows: Edges) -> tuple[list[Fields], list[Plan]]:
        """With ids and times as they were read, and without an `op` that has done its work."""
        if FIELDS not in rows.columns:
            return [{}] * rows.size, [_PLAIN_PLAN] * rows.size
        owns, plans = rows.columns[FIELDS].tolist(), rows.columns[ROW_PLAN].tolist()
        width, times = len(self._options.link or ()), np.full(rows.size, None)
        links = shown(rows.columns[LINK], width).tolist() if LINK in rows.columns else [()] * rows.size
        for kind in np.unique(kinds := rows.column(TIME_KIND)).tolist():
            times[kinds == kind] = time_values(time_array(rows.column(TIME)[kinds == kind], kind), kind == ZONED_DATE)
        columns = rows.tails, rows.heads, rows.column(NO_ENDS), times
        named_by, names = None, list[str]()
        for fields, plan, link, tail, head, no_ends, time in zip(
            owns, plans, links, *(each.tolist() for each in columns), strict=True
        ):
            if plan is not named_by:
                named_by, names = plan, field_names(plan)
            read = [*zip(plan.link, link if width > 1 else [link], strict=False), (plan.time, time)]
            for at, value in read if no_ends else [*read, (plan.tail, tail), (plan.head, head)]:
                if at is not None:
                    fields[names[at]] = value
            if self._uses_op and plan.op is not None:
                fields.pop(names[plan.op], None)
        return owns, plans

    def _kind(self, fields: Fields) -> tuple[tuple[str, ...], tuple[tuple[str, str], ...] | None]:
        """What a pack's rows have in common: their fields, and those with one value for all. None cannot be packed."""
        if len(fields) == 1 or (fields.get("op") in SOURCE_OPS and "v" not in fields):
            return (), None
        return tuple(fields), tuple(mark for mark in (*self._deletion.items(), ("w", SKIP)) if mark in fields.items())

    def _packs(
        self, run: list[Fields], names: tuple[str, ...], shared: Fields, most_bytes: int
    ) -> Iterator[tuple[bytes, int]]:
        def encode(rows: slice) -> bytes:
            return self._codec.encode({name: [fields[name] for fields in run[rows]] for name in names} | shared)

        return packs_of(encode, len(run), most_bytes)

    def _warn(self, message: str, level: int = logging.WARNING) -> None:
        if self._warned.is_first(message):
            log.log(level, message)


def _turn_round(fields: Fields, plan: Plan) -> None:
    """For the way back, the row's own ends change places. So do its costs, unless a formula reads the row."""
    names = field_names(plan)
    for pair in [(plan.tail, plan.head), *([plan.costs] if plan.costs and plan.weight == plan.costs[0] else [])]:
        one, other = (None if at is None else names[at] for at in pair)
        if one in fields and other in fields:
            fields[one], fields[other] = fields[other], fields[one]
