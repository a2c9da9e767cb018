"""Answers to queries, from committed state. Each comes as pieces of JSON, so that a long one can be paced."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from stream_sssp._edges.values import id_from_text
from stream_sssp._errors import EdgeError
from stream_sssp._pipeline.live_graph import LiveGraph
from stream_sssp._pipeline.telemetry import Telemetry
from stream_sssp._pipeline.view import View

Parameters = list[tuple[str, str]]

_PAGE, _LARGEST_PAGE = 1000, 10_000
_PIECE = 1 << 14  # Vertices of a path that are serialized at once: a millisecond or two.
_SCANNED = 1 << 18  # Vertices that a listing looks through at once.
_NAMED_SOURCES = 20  # In a refusal.


class Refusal(Exception):
    def __init__(self, status: int, code: str, message: str) -> None:
        super().__init__(message)
        self.status = status
        self.body = {"error": code, "message": message}


class Subject(NamedTuple):
    """The graph that a query is about, and the place of its source among the graph's engines."""

    graph: LiveGraph
    view: View
    engine: int


def head_of(graph: LiveGraph, view: View, **source: Any) -> dict[str, Any]:
    """What every answer starts with."""
    key = {} if graph.key is None else {"graph": graph.key}
    time = {"time": view.clock.value} if has_times(graph) else {}
    return {**key, **source, "t": view.t, **time}


def has_times(graph: LiveGraph) -> bool:
    return bool(graph.spec.time or graph.clock.kind)


def distance(telemetry: Telemetry, parameters: Parameters) -> Iterator[bytes]:
    yield msgspec.json.encode(_look_up(telemetry, parameters)[2])


def path(telemetry: Telemetry, parameters: Parameters) -> Iterator[bytes]:
    (graph, view, engine), index, found = _look_up(telemetry, parameters)
    if found["distance"] is None:
        yield msgspec.json.encode(found | {"path": None} | ({"links": None} if graph.spec.link else {}))
        return
    steps, order = view.path(engine, index), slice(None, None, 1 if graph.spec.reverse else -1)
    links = view.links(engine, steps[:-1])  # Now, since the view may move on between two pieces.
    yield msgspec.json.encode(found)[:-1] + b',"path":['
    yield from _items(steps[order], view.names)
    if links is not None:
        yield b'],"links":['
        yield from _items(links[order], np.asarray)
    yield b"]}"


def _items(values: NDArray[Any], named: Callable[[NDArray[Any]], NDArray[Any]]) -> Iterator[bytes]:
    """The inside of a JSON array."""
    for start in range(0, len(values), _PIECE):
        names = named(np.ascontiguousarray(values[start : start + _PIECE])).tolist()
        yield b"," * bool(start) + msgspec.json.encode(names)[1:-1]


def distances(telemetry: Telemetry, parameters: Parameters) -> Iterator[bytes]:
    """A page of the reachable vertices. A vertex keeps its number while the view lasts, so that is the cursor."""
    given = _given(parameters, "limit", "after")
    graph, view, engine = subject(telemetry, given)
    limit = _number(given.get("limit", str(_PAGE)))
    if limit is None or not 1 <= limit <= _LARGEST_PAGE:
        raise bad_parameter(f"limit= must be from 1 to {_LARGEST_PAGE}")
    epoch, _, place = given.get("after", f"{view.epoch}.0").partition(".")
    if (start := _number(place)) is None:
        raise bad_parameter("after= takes the `next` of the page before")
    if epoch != view.epoch:
        raise Refusal(
            410, "cursor_expired", "the graph has been built anew since that page; start again without after="
        )
    values, reached = view.distances(engine), np.empty(0, np.int32)
    while start < len(values) and len(reached) <= limit:
        more = start + np.flatnonzero(values[start : start + _SCANNED] < np.inf)
        reached, start = np.r_[reached, more[: limit + 1].astype(np.int32)], start + _SCANNED
    page = reached[:limit]
    rows = [{"vertex": v, "distance": d} for v, d in zip(view.names(page).tolist(), values[page].tolist(), strict=True)]
    head = head_of(graph, view) if graph.spec.nearest else head_of(graph, view, source=view.source_ids[engine])
    if view.sources is not None:
        for row, source in zip(rows, view.names(view.sources[page]).tolist(), strict=True):
            row["source"] = source
    following = f"{view.epoch}.{reached[limit]}" if len(reached) > limit else None
    yield msgspec.json.encode(head | {"distances": rows, "next": following})


def _look_up(telemetry: Telemetry, parameters: Parameters) -> tuple[Subject, int, dict[str, Any]]:
    given = _given(parameters, "vertex")
    if "vertex" not in given:
        raise bad_parameter("give vertex=")
    try:
        vertex = id_from_text(given["vertex"])
    except EdgeError as error:
        raise bad_parameter(error.reason) from None
    graph, view, engine = found = subject(telemetry, given)
    index = view.find(vertex)
    if index is None:
        raise Refusal(404, "unknown_vertex", f"there is no edge between this vertex and another at t={view.t}")
    value = float(view.distances(engine)[index])
    source = view.source_ids[engine] if view.sources is None else None
    if view.sources is not None and value < np.inf:
        source = view.name(view.sources[index])
    return (
        found,
        index,
        head_of(graph, view, source=source)
        | {"vertex": view.name(index), "distance": value if value < np.inf else None},
    )


def _given(parameters: Parameters, *own: str) -> dict[str, str]:
    given, known = dict(parameters), (*own, "source", "graph")
    if len(given) < len(parameters) or not given.keys() <= set(known):
        raise bad_parameter(f"give at most one each of {', '.join(f'{name}=' for name in known)}")
    return given


def _number(text: str) -> int | None:
    return int(text) if text.isdecimal() and len(text) < 12 else None


def bad_parameter(message: str) -> Refusal:
    return Refusal(400, "bad_parameter", message)


def subject(telemetry: Telemetry, given: Mapping[str, str]) -> Subject:
    graph = find_graph(telemetry, given)
    assert graph.view is not None
    return Subject(graph, graph.view, _engine(graph, given))


def find_graph(telemetry: Telemetry, given: Mapping[str, str]) -> LiveGraph:
    key = given.get("graph")
    if telemetry.keyed != (key is not None):
        raise bad_parameter(
            "graphs are keyed here: give graph=" if telemetry.keyed else "graphs are not keyed here: drop graph="
        )
    if key in telemetry.graphs:
        return telemetry.graphs[key]
    if not telemetry.ready:
        raise Refusal(503, "not_ready", f"this worker is {telemetry.status}; try again shortly")
    cause = "another worker has it, or it has had no edge yet" if telemetry.keyed else "it is standing by"
    raise Refusal(404, "graph_not_owned", f"this worker does not hold that graph: {cause}")


def _engine(graph: LiveGraph, given: Mapping[str, str]) -> int:
    if graph.spec.nearest:
        if "source" in given:
            raise bad_parameter("distances here are from the nearest source: drop source=")
        return 0
    sources = [str(source) for source in graph.view.source_ids] if graph.view else []
    if "source" not in given and len(sources) == 1:
        return 0
    if not sources:
        raise bad_parameter("the graph has no source now")
    if given.get("source") not in sources:
        shown = ", ".join(sources[:_NAMED_SOURCES]) + ", ..." * (len(sources) > _NAMED_SOURCES)
        raise bad_parameter(f"give source= as one of: {shown}")
    return sources.index(given["source"])
