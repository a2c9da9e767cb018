"""Checks and weighs rows for a stream. Nothing here changes any state."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import msgspec
import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from stream_sssp._edges.row_columns import BACK, CELL, HAS_COSTS, LINK, NO_ENDS, TIME, UNWEIGHED
from stream_sssp._edges.types import Columns, Edges
from stream_sssp._engine.arrays import Indexes
from stream_sssp._engine.feeding.runner import EventRunner
from stream_sssp._engine.links.one_way import as_inserts, states_ways
from stream_sssp._errors import EdgeError, TooLargeError
from stream_sssp._formats.formulas.weighing import Weighed, weigh
from stream_sssp._stream import limits
from stream_sssp._stream.clock import Clock, in_ticks, unbelievable_times
from stream_sssp._stream.opening import needs_edges_held
from stream_sssp._stream.spec import Spec
from stream_sssp._stream.trial import were_present

RowNumbers = NDArray[np.int64]
NO_ROWS: RowNumbers = np.empty(0, np.int64)
Faults = dict[int, str]


class Backlog(NamedTuple):
    """Good rows that a caller has prepared and holds back, so that the stream has not had them yet."""

    clock: Clock
    """After them."""
    rows: Callable[[], Sequence[Edges]] = list
    """They are seldom needed."""


class Prepared(msgspec.Struct, frozen=True, gc=False):
    """A batch of `size` rows that is ready for `Stream.apply`. Rows are known by their places in that batch."""

    rows: Edges
    """The good ones, weighed."""
    size: int
    changing: bool
    replaces: bool = False
    origins: RowNumbers | None = None
    """The place of each good row, unless all are good."""
    skipped: RowNumbers = NO_ROWS
    faults: Faults = {}
    """Why each bad row is bad."""
    overflow: TooLargeError | None = None
    """Set if the graph would pass a limit on its size. The batch must then not be applied."""

    @property
    def places(self) -> RowNumbers:
        """The place of each of `rows`."""
        return np.arange(self.size) if self.origins is None else self.origins

    def place_of(self, good_row: int) -> int:
        """The place of one of `rows`; or past the last of those, the end of the batch."""
        if good_row >= self.rows.size:
            return self.size
        return good_row if self.origins is None else int(self.origins[good_row])

    def check(self, names_row: bool) -> None:
        """For a caller that takes all rows or none."""
        if self.faults:
            raise EdgeError(self.faults[row := min(self.faults)], row if names_row else None)
        if self.overflow:
            raise self.overflow if names_row else TooLargeError(self.overflow.reason)


class Preparer:
    """`cells` are the map's columns that the formulas read, with a cell for each of the table's first links."""

    def __init__(self, spec: Spec, runner: EventRunner, cells: Columns) -> None:
        self._spec, self._runner, self._table, self._cells = spec, runner, runner.table, cells

    def prepare(self, rows: Edges, clock: Clock, changing: bool, replaces: bool, backlog: Backlog | None) -> Prepared:
        spec = self._spec
        if spec.link and LINK not in rows.columns and (rows.are_edges() & ~rows.column(NO_ENDS)).any():
            raise EdgeError(
                "the edges here are links, so a change must name one: use set_link or update_links, or a frame"
            )
        prepared = Prepared(rows, rows.size, changing, replaces)
        if rows.columns:
            prepared = self._without_bad_rows(prepared, clock, backlog)
        if backlog is not None:
            return prepared
        rows = prepared.rows if spec.tick is None else in_ticks(prepared.rows, clock, spec.tick.length)
        if not changing and (
            self._table.holds_edges or (rows.columns and (needs_edges_held(rows) or states_ways(rows)))
        ):
            rows = as_inserts(rows)
        if overflow := limits.overflow_of(spec.oriented(rows), replaces, spec, self._runner):
            overflow = TooLargeError(overflow.reason, prepared.place_of(overflow.row or 0))
        return prepared if rows is prepared.rows and not overflow else replace(prepared, rows=rows, overflow=overflow)

    def _without_bad_rows(self, prepared: Prepared, clock: Clock, backlog: Backlog | None) -> Prepared:
        rows, faults, doubtful = prepared.rows, Faults(), Faults()
        if UNWEIGHED in rows.columns:
            rows, is_skipped, faults = self._weighed(rows, prepared.changing or self._spec.changing)
            prepared = prepared if is_skipped is None else replace(prepared, skipped=np.flatnonzero(is_skipped))
            if faults and self._spec.link and self._cells and NO_ENDS in rows.columns:
                doubtful = {row: faults.pop(row) for row in list(faults) if rows.columns[NO_ENDS][row]}
                rows = _without_weights(rows, list(doubtful))
        named = {name: column for name, column in rows.columns.items() if not name.startswith(CELL)}
        prepared = _without(replace(prepared, rows=Edges(*rows.arrays(), named)), faults)
        if doubtful:
            prepared = _without(prepared, self._of_known_links(prepared, doubtful, backlog))
        wild = unbelievable_times(prepared.rows, clock, self._spec)
        return _without(prepared, {prepared.place_of(row): reason for row, reason in wild.items()})

    def _weighed(self, rows: Edges, may_close: bool) -> Weighed:
        @cache
        def links() -> Indexes:
            return self._table.find(self._spec.oriented(rows))

        def map_cells(name: str) -> NDArray[Any] | None:
            if (cells := self._cells.get(CELL + name)) is None or not len(cells):
                return None
            is_mapped = links().view(np.uint32) < len(cells)
            return cells[links()] if is_mapped.all() else np.where(is_mapped, cells[links() * is_mapped], np.nan)

        return weigh(rows, self._spec.formulas, may_close, map_cells)

    def _of_known_links(self, prepared: Prepared, doubtful: Faults, backlog: Backlog | None) -> Faults:
        """Of the rows without ends that the formulas could not weigh, those whose link is present when they come.

        Those are bad. Any other has no map's row to be weighed by, and is an event that counts as an unknown link.
        """
        spec, table = self._spec, self._table
        earlier = Edges.join(list(backlog.rows()) if backlog else [])
        rows, places = Edges.join([earlier, prepared.rows]), np.array(list(doubtful))
        picked = earlier.size + prepared.places.searchsorted(places)
        names = rows.columns[LINK]
        given_ends = set(map(str, names[~rows.column(NO_ENDS)].tolist()))
        assert table.ids is not None
        if table.ids.find_all(names[picked]).max() < 0 and given_ends.isdisjoint(map(str, names[picked].tolist())):
            return {}  # As with a feed that covers more than its map.
        # A bad row does not move the clock, on which the later rows depend. Each round settles one more row at least.
        is_bad, table_clock = np.zeros(len(picked), np.bool_), Clock(table.clock, table.time_kind)
        while True:
            tried, is_tried = rows, np.ones(rows.size, np.bool_)
            if TIME in rows.columns:
                tried = rows.with_columns({TIME: rows.columns[TIME].copy()})
                tried.columns[TIME][picked[is_bad]] = np.nan
                is_tried[list(unbelievable_times(tried, table_clock, spec))] = False
            tried = tried.take(is_tried)
            tried = tried if spec.tick is None else in_ticks(tried, table_clock, spec.tick.length)
            was_present = np.zeros(rows.size, np.bool_)
            was_present[is_tried] = were_present(spec.oriented(tried), prepared.replaces, self._runner)
            if (was_present[picked] == is_bad).all():
                return {row: doubtful[row] for row in places[is_bad].tolist()}
            is_bad = was_present[picked]


def _without_weights(rows: Edges, places: list[int]) -> Edges:
    is_blank = np.zeros(rows.size, np.bool_)
    is_blank[places] = True
    blank = {BACK: np.where(is_blank, np.nan, rows.column(BACK)), HAS_COSTS: rows.column(HAS_COSTS) & ~is_blank}
    return rows.with_weights(np.where(is_blank, np.nan, rows.weights)).with_columns(blank)


def _without(prepared: Prepared, faults: Faults) -> Prepared:
    """With these rows bad too, and without any that are skipped."""
    if not faults and (prepared.origins is not None or not len(prepared.skipped)):
        return prepared
    is_good = np.ones(prepared.size, np.bool_)
    is_good[list(faults)] = is_good[prepared.skipped] = False
    origins = prepared.places
    kept = is_good[origins]
    return replace(prepared, rows=prepared.rows.take(kept), origins=origins[kept], faults=prepared.faults | faults)
