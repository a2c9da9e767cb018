"""Warnings that follow from a stream's counts. Each is given once."""

import msgspec

_ENOUGH_EVENTS = 1000  # Before a stream's end, fewer say little about the rest.
_FEW_TWINS = 10  # So many parallel links may well be meant.


class Counts(msgspec.Struct, frozen=True, gc=False):
    """Those of `Stats` that the warnings need, and how many links have an id."""

    events: int
    late: int
    unknown_links: int
    new_edges: int
    edges: int
    vertices: int
    links: int


class Warnings:
    """Counts run from `start`. With `has_map`, the feed is expected to touch the graph that was there."""

    def __init__(self, start: Counts, has_map: bool) -> None:
        self._start, self._has_map = start, has_map
        self.given: set[str] = set()

    def once(self, found: dict[str, str]) -> list[str]:
        """Of some warnings by kind, those whose kind is new."""
        fresh = [text for kind, text in found.items() if kind not in self.given]
        self.given.update(found)
        return fresh

    def has_enough_events(self, events: int, is_final: bool) -> bool:
        return events - self._start.events >= (1 if is_final else _ENOUGH_EVENTS)

    def of_counts(self, now: Counts) -> dict[str, str]:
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
