"""Warnings that follow from a stream's counts. Each is given once."""

from stream_sssp._stream.results import Stats

_ENOUGH_EVENTS = 1000  # Before a stream's end, fewer say little about the rest.
_FEW_TWINS = 10  # So many parallel links may well be meant.


class Doubts:
    """Counts run from `start`. With `has_map`, the feed is expected to touch the graph that was there.

    `links` is how many links have an id, at the start and later; 0 where that is not known.
    """

    def __init__(self, start: Stats, has_map: bool, links: int) -> None:
        self._start, self._has_map, self._links = start, has_map, links
        self._said: set[str] = set()

    def new(self, now: Stats, links: int, is_final: bool = False) -> list[str]:
        events = now.events - self._start.events
        if not (now.late or now.unknown_links or self._has_map) or events < (1 if is_final else _ENOUGH_EVENTS):
            return []
        late, unknown, new = (
            getattr(now, name) - getattr(self._start, name) for name in ("late", "unknown_links", "new_edges")
        )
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
        if (
            self._has_map
            and new == events
            and now.edges - self._start.edges >= events
            and _are_strangers(now, self._start)
        ):
            found["strangers"] = (
                f"all {events:,} events made edges, most between new vertices, so the feed hardly touches the map; "
                "check that both use the same ids (--columns), or pass --link if the feed names links"
            )
        twins = links - self._links - max(now.edges - self._start.edges, 0)
        if self._has_map and twins > max(min(events, self._links) // 2, _FEW_TWINS):
            found["twins"] = (
                f"{twins:,} rows made a new link beside an old one, and the lighter of the two counts; "
                "if the feed's ids are not the map's, match by the ends: pass --changing in place of --link"
            )
        fresh = [text for kind, text in found.items() if kind not in self._said]
        self._said.update(found)
        return fresh


def _are_strangers(now: Stats, start: Stats) -> bool:
    """Edges that hang on to the map bring one vertex each at most."""
    return now.vertices - start.vertices > now.edges - start.edges
