"""Warnings that follow from what a stream's rows have done. Each is given once."""

from typing import NamedTuple

from stream_sssp._engine.feeding.runner import EventRunner
from stream_sssp._errors import Once

_ENOUGH_EVENTS = 1000  # Before a stream's end, fewer say little about the rest.
_FEW_TWINS = 10  # So many parallel links may well be meant.
_PAYING_SHARE = 0.5  # A prediction that is given up before this share of it has come gets a warning.


class _Counts(NamedTuple):
    """Those of `Stats` that the warnings need, and how many links have an id."""

    events: int
    late: int
    unknown_links: int
    new_edges: int
    edges: int
    vertices: int
    links: int

    @staticmethod
    def of(runner: EventRunner) -> "_Counts":
        """Within a batch the table is ahead of the counts, so its links are left out."""
        tally, table = runner.tally, runner.table
        links = table.index.present if table.ids is not None and not runner.size else 0
        edges = runner.store.edge_count()
        return _Counts(tally.events, tally.late, tally.unknown_links, tally.new_edges, edges, runner.ids.arrived, links)


class Warnings:
    """Counts run from when it is made. With `has_map`, the feed is expected to touch the graph that was there."""

    def __init__(self, runner: EventRunner, has_map: bool) -> None:
        self._start, self._has_map, self._given = _Counts.of(runner), has_map, Once()

    def new(self, runner: EventRunner, has_prediction: bool, is_final: bool) -> list[str]:
        found, ways = {}, runner.table.ways
        if runner.tally.events - self._start.events >= (1 if is_final else _ENOUGH_EVENTS):
            found = self._of_counts(_Counts.of(runner))
        if has_prediction and "prediction" not in self._given:
            found |= _of_the_prediction(runner)
        if ways.halved and not runner.size:
            found |= _of_deletions(runner)
            if "half" in found:
                ways.stop_noting_halves()
        return [text for kind, text in found.items() if self._given.is_first(kind)] if found else []

    def _of_counts(self, now: _Counts) -> dict[str, str]:
        start = self._start
        events = now.events - start.events
        late, unknown = now.late - start.late, now.unknown_links - start.unknown_links
        gained_edges = now.edges - start.edges
        found = {}
        if 2 * late > events:
            found["late"] = (
                f"{late:,} of {events:,} rows were late, and changed nothing; check that the input is in order of "
                "--time, that no early row has a time far ahead, and that --expire-after is not too short"
            )
        if 2 * unknown > events:
            found["unknown"] = (
                f"{unknown:,} of {events:,} rows named a link that is not known, and changed nothing; "
                "check that --link and --start-link name columns with the same ids"
            )
        # Edges that hang on to the map bring one vertex each at most.
        are_strangers = now.vertices - start.vertices > gained_edges
        if self._has_map and are_strangers and now.new_edges - start.new_edges == events <= gained_edges:
            found["strangers"] = (
                f"all {events:,} events made edges, most between new vertices, so the feed hardly touches the map; "
                "check that both use the same ids (--columns), or pass --link if the feed names links"
            )
        twins = now.links - start.links - max(gained_edges, 0)
        if self._has_map and twins > max(min(events, start.links) // 2, _FEW_TWINS):
            found["twins"] = (
                f"{twins:,} rows made a new link beside an old one, and the lighter of the two counts; "
                "if the feed's ids are not the map's, match by the ends: pass --changing in place of --link"
            )
        return found


def _of_the_prediction(runner: EventRunner) -> dict[str, str]:
    """It gets a warning once every engine has given it up early."""
    engines = [engine for driver in runner.drivers for engine in driver.group.engines]
    if not (engines and all(each.unused_because and each.followed < _PAYING_SHARE * each.expected for each in engines)):
        return {}
    followed = max(engine.followed for engine in engines)
    used = f"was given up after {followed:,} of its events" if followed > 1 else "is not used"
    return {"prediction": f"the prediction {used}, because {engines[0].unused_because}; leaving it out may be faster"}


def _of_deletions(runner: EventRunner) -> dict[str, str]:
    for ends in runner.table.ways.take_halved():
        if runner.graph.has(ends[1], ends[0]):
            tail, head = map(runner.ids.name, reversed(ends) if runner.reverse else ends)
            return {
                "half": f"the edge from {tail!r} to {head!r} is deleted, and the way back of that two-way road stays; "
                "to delete roads whole, name them with --link (link=), or pass --undirected (undirected=True)"
            }
    return {}
