"""Turns rows as they were read into events: it weighs them, refuses the bad ones, and drops those that are skipped."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_sssp._edges.row_columns import (
    BACK,
    CELL,
    HAS_COSTS,
    IN_ROW,
    KEEP,
    LINK,
    LOWER,
    NO_ENDS,
    OP,
    UNWEIGHED,
)
from stream_sssp._edges.types import Columns, Edges
from stream_sssp._engine.arrays import Indexes
from stream_sssp._engine.links.table import LinkTable
from stream_sssp._formats.columns.stated_ways import StatedWays
from stream_sssp._formats.formulas.weighing import Weighed, weigh
from stream_sssp._stream.clock import Clock, unbelievable_times
from stream_sssp._stream.spec import Spec

Rows = NDArray[np.int64]
NO_ROWS: Rows = np.empty(0, np.int64)


class Screened(NamedTuple):
    """A batch's good rows, weighed. Nothing has changed yet."""

    rows: Edges
    origins: Rows | None
    """Each one's place in the batch, unless they are all of it."""
    skipped: Rows
    faults: dict[int, str]


class Intake:
    """`cells` are the map's columns that the formulas read, with a cell for each of the table's first links."""

    def __init__(self, spec: Spec, cells: Columns, ways: StatedWays) -> None:
        self.cells, self.ways = cells, ways
        self._spec = spec

    @property
    def map_columns(self) -> list[str]:
        return [name.removeprefix(CELL) for name in self.cells]

    def screen(self, rows: Edges, clock: Clock, table: LinkTable | None, changing: bool) -> Screened:
        """`clock` stands after all earlier rows, which need not have been applied."""
        if not rows.columns:
            return Screened(rows, None, NO_ROWS, {})
        skipped, faults = NO_ROWS, dict[int, str]()
        if UNWEIGHED in rows.columns:
            rows, is_skipped, faults = self._weighed(rows, table, changing)
            skipped = NO_ROWS if is_skipped is None else np.flatnonzero(is_skipped)
        named = {name: column for name, column in rows.columns.items() if not name.startswith(CELL)}
        rows, origins = _without(Edges(*rows.arrays(), named), None, [*faults], skipped)
        if wild := unbelievable_times(rows, clock, self._spec):
            faults |= wild if origins is None else {int(origins[row]): reason for row, reason in wild.items()}
            rows, origins = _without(rows, origins, [*wild], NO_ROWS)
        return Screened(rows, origins, skipped, faults)

    def events(self, screened: Screened, changing: bool) -> tuple[Edges, Rows | None]:
        """The events, and the place in the batch that each came from. Without link ids, a row has one for each way."""
        events, origins = screened.rows, screened.origins
        if not self._spec.link:
            events, places = self.ways.events(events, changing)
            if places is not None:
                origins = places if origins is None else origins[places]
                if (in_row := places[1:] == places[:-1]).any():
                    events = events.with_columns({IN_ROW: np.r_[in_row, False]})
        return events, origins

    def _weighed(self, rows: Edges, table: LinkTable | None, changing: bool) -> Weighed:
        @cache
        def links() -> Indexes:
            assert table is not None
            return table.find(self._spec.oriented(rows))

        def map_cells(name: str) -> NDArray[Any] | None:
            if (cells := self.cells.get(CELL + name)) is None or not len(cells):
                return None
            is_mapped = links().view(np.uint32) < len(cells)
            return cells[links()] if is_mapped.all() else np.where(is_mapped, cells[links() * is_mapped], np.nan)

        weighed = weigh(rows, self._spec.formulas, changing, map_cells)
        if not (weighed.faults and self._spec.link and self.cells and NO_ENDS in rows.columns):
            return weighed
        # A row for a link that nobody knows has no map's row to be weighed by. It is no bad row, but counts as unknown.
        assert table is not None
        lacks_ends, names = rows.columns[NO_ENDS], rows.columns[LINK]
        given = np.flatnonzero(~lacks_ends)[::-1]
        first_ends = dict(zip(map(str, names[given].tolist()), given.tolist(), strict=True))
        unknown = [
            row
            for row in weighed.faults
            if lacks_ends[row] and not table.is_present(links()[row]) and first_ends.get(str(names[row]), row) >= row
        ]
        is_unknown = np.zeros(rows.size, np.bool_)
        is_unknown[unknown] = True
        blank = {
            BACK: np.where(is_unknown, np.nan, weighed.rows.said(BACK)),
            HAS_COSTS: weighed.rows.said(HAS_COSTS) & ~is_unknown,
        }
        rows = weighed.rows.with_weights(np.where(is_unknown, np.nan, weighed.rows.weights)).with_columns(blank)
        return Weighed(rows, weighed.skipped, {row: why for row, why in weighed.faults.items() if not is_unknown[row]})


def as_inserts(events: Edges) -> Edges:
    """Rows that a table holds, and a changelog, say for themselves that the lighter weight stays."""
    ops = events.said(OP)
    return events.with_columns({OP: np.where(ops == KEEP, np.int8(LOWER), ops)})


def _without(rows: Edges, origins: Rows | None, bad: list[int], skipped: Rows) -> tuple[Edges, Rows | None]:
    if not bad and not len(skipped):
        return rows, origins
    is_kept = np.ones(rows.size, np.bool_)
    is_kept[bad] = is_kept[skipped] = False
    kept = np.flatnonzero(is_kept)
    return rows.take(kept), kept if origins is None else origins[kept]
