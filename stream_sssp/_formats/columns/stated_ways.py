"""Without link ids, turns rows into events, one for each way that they lead."""

import logging
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from stream_sssp._edges.row_columns import (
    ADVANCE,
    AS_KNOWN,
    BACK,
    BACKWARD,
    COPIES,
    COST_WAY,
    DELETE,
    FORWARD,
    HAS_COSTS,
    KEEP,
    LOWER,
    NO_ENDS,
    OP,
    PART,
    TIME,
    TRUNCATE,
    UNSTATED,
    WAYS,
)
from stream_sssp._edges.types import NO_COLUMNS, NO_EDGES, Columns, Edges, Floats, Vertex
from stream_sssp._edges.values import id_column
from stream_sssp._formats.columns.column import Integers, Mask
from stream_sssp._formats.columns.fading import Fading, Pair
from stream_sssp._formats.columns.pair_flags import PairFlags, plain_ids

log = logging.getLogger(__name__)

# What stands between a row's tail and head: each way that its costs opened, or both ways by a flag.
_THERE, _HOME, _TWO_WAY = 1, 2, 4
_USED_UP = (BACK, WAYS, HAS_COSTS, COPIES)
# The parts of what is stored. `COPIES` holds a pair's flags, or its count; `TIME`, its latest row's.
_MAPPED, _CHANGED, _COUNTED, _CLOCK = range(4)


class StatedWays:
    """Remembers what later rows need to know of the map's and of earlier ones, such as which roads are two-way.

    None of it depends on where batches end. What a row said expires after `span`, as its edges do.
    """

    def __init__(self, undirected: bool, stored: Edges | None = None, span: float = math.inf) -> None:
        self._undirected, self._span, self._clock = undirected, span, -math.inf
        self._mapped: PairFlags | None = None
        self._changed: Fading[int] = Fading(span)
        """The pairs whose flags differ from the map's."""
        self._copies: Fading[dict[float, int]] = Fading(span)
        """For rows with a count: the copies that stand of each weight, the latest last."""
        self._has_warned = undirected
        if stored is not None:
            self._restore(stored)

    def map_edges(self, rows: Edges) -> Edges:
        """The map's edges, each with its row's cells."""
        if BACK in rows.columns:
            there, home = rows.weights < math.inf, rows.columns[BACK] < math.inf
            by_flag = _TWO_WAY * (there & home & (not self._undirected))
            flags = np.where(rows.said(HAS_COSTS), _THERE * there + _HOME * home, by_flag).astype(np.int8)
            if (kept := flags != 0).any():
                self._mapped = PairFlags(rows.tails[kept], rows.heads[kept], flags[kept])
            rows = _each_way(rows, self._undirected)[0]
        return _as_events(rows)

    def events(self, rows: Edges, changing: bool) -> tuple[Edges, Integers | None]:
        """The events of weighed rows, and the row that each came from, unless each row is one event."""
        if not rows.columns and not (changing and self._minds_deletions):
            return rows, None
        if OP in rows.columns and (cuts := np.flatnonzero(rows.columns[OP] == TRUNCATE)).size:
            starts = [0, *(cuts + 1).tolist()]
            parts = [
                self._events(rows.take(slice(start, end)), changing, clears=start > 0)
                for start, end in zip(starts, [*starts[1:], rows.size], strict=True)
            ]
            origins = [
                start + (np.arange(part.size) if own is None else own)
                for start, (part, own) in zip(starts, parts, strict=True)
            ]
            return Edges.join([part for part, _ in parts]), np.concatenate(origins)
        return self._events(rows, changing, clears=False)

    def recall(self, events: Edges) -> None:
        """Remember what another instance did on making these events, from rows with costs and deletions of one way."""
        if (cuts := np.flatnonzero(events.said(OP) == TRUNCATE)).size:
            self.clear()
            self._pass(events.take(slice(cuts[-1] + 1)))
            events = events.take(slice(cuts[-1] + 1, None))
        if self._changed or COST_WAY in events.columns:
            ways, are_open = events.said(COST_WAY), events.weights < math.inf
            places = np.flatnonzero(_is_edge(events) & ((ways != 0) | ~(are_open | self._undirected)))
            picked = events.take(places)
            columns = (each.tolist() for each in (ways[places], are_open[places], *self._map_flags(picked)))
            for pair, moment, way, is_open, own, other in zip(
                _pairs(picked), self._moments(events, places), *columns, strict=True
            ):
                if self._meet(pair, *moment) and not is_open:
                    continue
                if way:
                    ends, mapped, bits = (pair, own, _THERE) if way == FORWARD else (pair[::-1], other, _HOME)
                    flags, bits = self._changed.get(ends, mapped), _THERE | _HOME if self._undirected else bits
                    self._note(ends, flags | bits if is_open else flags & ~bits, mapped)
                else:
                    self._changed.pop(pair, None)
                    self._changed.pop(pair[::-1], None)
        self._pass(events)

    def note_deletion(self, tail: Any, head: Any) -> None:
        """A single call deletes the edge from `tail` to `head`."""
        if self._minds_deletions:
            deletion = Edges(id_column([tail]), id_column([head]), np.array([math.inf]))
            self._complete(deletion)

    def stored(self) -> Edges | None:
        """All that it remembers, in named columns of numbers; None if that is nothing."""
        for memory in (self._changed, self._copies):
            memory.sweep(self._clock)
        rows = [(*pair, 0.0, _CHANGED, flags, self._changed.times.get(pair)) for pair, flags in self._changed.items()]
        for pair, standing in self._copies.items():
            time = self._copies.times.get(pair)
            rows += [(*pair, weight, _COUNTED, count, time) for weight, count in standing.items()]
        if self._clock > -math.inf:
            rows.append((0, 0, 0.0, _CLOCK, 0, self._clock))
        parts = []
        named: Columns
        if mapped := self._mapped:
            size = len(mapped.flags)
            named = {PART: np.full(size, _MAPPED, np.int8), COPIES: mapped.flags.astype(np.int64)}
            parts.append(Edges(mapped.tails, mapped.heads, np.zeros(size), named))
        if rows:
            tails, heads, weights, kinds, numbers, times = map(list, zip(*rows, strict=True))
            named = {PART: np.array(kinds, np.int8), COPIES: np.array(numbers, np.int64), TIME: np.array(times, float)}
            parts.append(Edges(id_column(tails), id_column(heads), np.array(weights), named))
        return Edges.join(parts) if parts else None

    def _restore(self, stored: Edges) -> None:
        is_mapped = stored.said(PART) == _MAPPED
        if (mapped := stored.take(is_mapped)).size:
            self._mapped = PairFlags(mapped.tails, mapped.heads, mapped.said(COPIES).astype(np.int8))
        rest = stored.take(~is_mapped)
        columns = (each.tolist() for each in (rest.weights, rest.said(PART), rest.said(COPIES), rest.said(TIME)))
        for pair, weight, part, number, time in zip(_pairs(rest), *columns, strict=True):
            if part == _CLOCK:
                self._clock = time
                continue
            if part == _CHANGED:
                self._changed[pair] = number
            else:
                self._copies.setdefault(pair, {})[weight] = number
            if not math.isnan(time):
                (self._changed if part == _CHANGED else self._copies).times[pair] = time

    def _moments(self, rows: Edges, places: Integers) -> Iterator[tuple[float, float]]:
        """The time of each row at `places`, and the clock after it. `_clock` stands before the rows."""
        clocks = np.fmax(np.fmax.accumulate(times := rows.said(TIME)), self._clock)[places]
        return zip(np.fmin(times[places], clocks).tolist(), clocks.tolist(), strict=True)

    def _pass(self, rows: Edges) -> None:
        if TIME in rows.columns:
            self._clock = float(np.fmax.reduce(rows.columns[TIME], initial=self._clock))

    def _meet(self, pair: Pair, time: float, clock: float) -> bool:
        """Returns whether flags only add up: a timed deletion may be late, or expire, and must then work again."""
        if clock == -math.inf:
            return False
        self._changed.meet(pair, time, clock)
        self._changed.meet(pair[::-1], time, clock)
        return True

    @property
    def _minds_deletions(self) -> bool:
        """Whether the deletion of a single way has anything to forget, or to warn of."""
        return bool(self._changed or self._copies or (self._mapped and not self._has_warned))

    def clear(self) -> None:
        self._mapped, self._changed, self._copies = None, Fading(self._span), Fading(self._span)

    def _events(self, rows: Edges, changing: bool, clears: bool) -> tuple[Edges, Integers | None]:
        if clears:
            self.clear()
        origins, given = None, rows
        if changing:
            rows = self._complete(rows)
        if BACK in rows.columns:
            events, origins = _each_way(rows := _keeping_times(rows), self._undirected)
            if changing and HAS_COSTS in rows.columns:
                ways = (
                    np.where(events.tails == rows.tails[origins], FORWARD, BACKWARD) * rows.columns[HAS_COSTS][origins]
                )
                events = events.with_columns({COST_WAY: ways.astype(np.int8)})
            rows = events
        if changing and (COPIES in rows.columns or self._copies):
            rows = self._apply_counts(rows)
        self._pass(given)
        return _as_events(rows), origins

    def _complete(self, rows: Edges) -> Edges:
        """The rows, with infinite weights for the ways that they delete without saying so."""
        if BACK not in rows.columns and not ((self._mapped or self._changed) and (rows.weights == math.inf).any()):
            return rows
        forward, back, has_costs, ways = rows.weights, rows.said(BACK), rows.said(HAS_COSTS), rows.said(WAYS)
        matters = has_costs if self._undirected else has_costs | ~np.isnan(back) | (forward == math.inf)
        matters = matters & _is_edge(rows)
        is_directed = matters & ~has_costs & (ways == UNSTATED) & np.isnan(back)
        if not self._changed and not (matters & ~is_directed).any():  # As from arrays: nothing will be remembered.
            if not self._has_warned:
                self._warn_of_halves(deleted := rows.take(is_directed), _is_two_way(*self._map_flags(deleted)))
            return rows
        places = np.flatnonzero(matters)
        picked, is_half = rows.take(places), np.zeros(len(places), np.bool_)
        said = (each[places].tolist() for each in (forward, back, has_costs, ways, is_directed))
        mapped = (each.tolist() for each in self._map_flags(picked))
        weights = []
        for at, (pair, moment, there, home, costs, way, directed, own, other) in enumerate(
            zip(_pairs(picked), self._moments(rows, places), *said, *mapped, strict=True)
        ):
            opposite, adds_up = pair[::-1], self._meet(pair, *moment)
            now = before = self._changed.get(pair, own), self._changed.get(opposite, other)
            if directed:
                is_half[at], now = _is_two_way(*now), before if adds_up else (own, other)
            elif costs:
                there, home, flags = _by_costs(there, home, now[0])
                now = flags, now[1]
            else:
                home, now = _by_flag(there, home, way, *now)
            if adds_up:
                now = now[0] | before[0], now[1] | before[1]
            self._note(opposite, now[1], other)
            self._note(pair, now[0], own)
            weights.append((there, home))
        if not self._has_warned:
            self._warn_of_halves(picked.take(is_directed[places]), is_half[is_directed[places]])
        forward, back = forward.copy(), back.copy()
        forward[places], back[places] = np.reshape(weights, (-1, 2)).T
        return Edges(rows.tails, rows.heads, forward, {**rows.columns, BACK: back})

    def _note(self, pair: Pair, flags: int, mapped: int) -> None:
        if flags == mapped:
            self._changed.pop(pair, None)
        else:
            self._changed[pair] = flags

    def _map_flags(self, rows: Edges) -> tuple[Any, Any]:
        """Those of each row's own pair, and of the opposite one."""
        if self._mapped is None:
            return (np.zeros(rows.size, np.int8),) * 2
        return self._mapped.of(rows.tails, rows.heads), self._mapped.of(rows.heads, rows.tails)

    def _warn_of_halves(self, deleted: Edges, is_two_way: Mask) -> None:
        pairs = dict.fromkeys(_pairs(deleted.take(is_two_way)))
        for tail, head in pairs:
            if (head, tail) not in pairs:
                self._has_warned = True
                log.warning(
                    "the edge from %r to %r is deleted, and the way back of that two-way road stays; to delete roads "
                    "whole, name them with --link (link=), or pass --undirected (undirected=True)",
                    tail,
                    head,
                )
                return

    def _edge(self, tail: Vertex, head: Vertex) -> Pair:
        return (head, tail) if self._undirected and str(head) < str(tail) else (tail, head)

    def _apply_counts(self, events: Edges) -> Edges:
        """Events, of which one with a count gets the weight of its edge's latest row that still stands."""
        copies, weights = events.said(COPIES), events.weights.copy()
        places = np.flatnonzero(((copies != 0) | (weights == math.inf)) & _is_edge(events))
        counted = zip(
            _pairs(events.take(places)),
            weights[places].tolist(),
            copies[places].tolist(),
            self._moments(events, places),
            strict=True,
        )
        weights[places] = [
            self._count(self._edge(*pair), weight, count, moment) for pair, weight, count, moment in counted
        ]
        return events.with_weights(weights)

    def _count(self, edge: Pair, weight: float, copies: int, moment: tuple[float, float]) -> float:
        """A retraction takes back its own row, and not one that replaced it. Without a weight, it takes all."""
        self._copies.meet(edge, *moment)
        standing = self._copies.pop(edge, {})
        if weight == math.inf:
            return math.inf
        if copies > 0:
            standing[weight] = min(standing.pop(weight, 0) + copies, 2**63 - 1)
        elif standing.get(weight, 0) + copies > 0:
            standing[weight] += copies
        else:
            standing.pop(weight, None)
        if standing:
            self._copies[edge] = standing
        return next(reversed(standing), math.inf)


def _pairs(rows: Edges) -> Iterator[Pair]:
    return zip(plain_ids(rows.tails), plain_ids(rows.heads), strict=True)


def _is_edge(rows: Edges) -> Mask:
    """False for a row that only moves the clock, names a source or truncates."""
    return np.isin(rows.said(OP), (KEEP, DELETE, LOWER))


def _is_two_way(own: Any, other: Any) -> Any:
    both = _THERE | _HOME
    return ((own | other) & _TWO_WAY != 0) | (own & both == both) | (other & both == both)


def _by_flag(forward: float, back: float, ways: int, own: int, other: int) -> tuple[float, tuple[int, int]]:
    """The weight back, and the new flags. A deletion that states no direction deletes both ways of a two-way row, even
    if only its way back is open."""
    if forward < math.inf and back < math.inf:
        return back, (own if other & _TWO_WAY else own | _TWO_WAY, other)
    if ways == AS_KNOWN and (_is_two_way(own, other) or own & _HOME):
        back = math.inf
    if forward == math.inf:
        own, other = own & _HOME, other & _THERE
    if back == math.inf:
        own, other = own & _THERE, other & _HOME
    return back, (own, other)


def _by_costs(forward: float, back: float, flags: int) -> tuple[float, float, int]:
    """A negative cost deletes a way that an earlier row with these ends opened, and leaves any other alone."""
    if forward == back == math.inf and flags & (_THERE | _HOME):
        forward = back = math.nan  # A way that this row lacked may be another row's.
    opened = _THERE * (forward < math.inf) | _HOME * (back < math.inf)
    closed = flags & ~opened
    return math.inf if closed & _THERE else forward, math.inf if closed & _HOME else back, opened | flags & _TWO_WAY


def _keeping_times(rows: Edges) -> Edges:
    """A row that leads no way would be no event. If it has a time, it becomes one that only moves the clock."""
    if TIME not in rows.columns:
        return rows
    is_idle = np.isnan(rows.weights) & np.isnan(rows.columns[BACK]) & ~np.isnan(rows.columns[TIME]) & _is_edge(rows)
    if not is_idle.any():
        return rows
    said = {OP: np.where(is_idle, np.int8(ADVANCE), rows.said(OP)), NO_ENDS: rows.said(NO_ENDS) | is_idle}
    said |= {name: rows.columns[name] * ~is_idle for name in (HAS_COSTS, COPIES) if name in rows.columns}
    return rows.with_weights(np.where(is_idle, math.inf, rows.weights)).with_columns(said)


def _each_way(rows: Edges, undirected: bool) -> tuple[Edges, Integers]:
    """An event for each way that a row leads, and its row. Where both ways are one edge, the lighter counts."""
    weights: Floats = np.column_stack([rows.weights, rows.columns[BACK]])
    is_one = ~np.isnan(weights[:, 0]) & (undirected or rows.tails == rows.heads)
    weights[is_one, 0], weights[is_one, 1] = np.fmin(*weights[is_one].T), np.nan
    leads = ~np.isnan(weights)
    if OP in rows.columns:
        leads[~_is_edge(rows)] = True, False
    ways = np.flatnonzero(leads)
    places, is_back = ways >> 1, (ways & 1) == 1
    events = _as_events(rows, keeps=COPIES).take(places) if rows.size else NO_EDGES
    tails, heads = np.where(is_back, events.heads, events.tails), np.where(is_back, events.tails, events.heads)
    return Edges(tails, heads, weights.take(ways), events.columns), places


def _as_events(rows: Edges, keeps: str | None = None) -> Edges:
    """Without the columns that have done their work. A retraction that leaves an older weight is no deletion."""
    columns = {name: column for name, column in rows.columns.items() if name not in _USED_UP or name == keeps}
    if OP in columns and COPIES in rows.columns and not keeps:
        counted = np.where(rows.weights == math.inf, DELETE, KEEP)
        columns[OP] = np.where(rows.columns[COPIES] < 0, counted, columns[OP]).astype(np.int8)
    return Edges(*rows.arrays(), columns or NO_COLUMNS)
