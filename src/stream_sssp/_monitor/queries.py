"""Answers to distance and path queries, from committed state."""

from collections.abc import Mapping
from typing import Any

from stream_sssp._engine.values import id_from_text
from stream_sssp._errors import EdgeError
from stream_sssp._pipeline.board import Board
from stream_sssp._pipeline.graph import LiveGraph

_PARAMETERS = ("vertex", "source", "graph")


class Refusal(Exception):
    def __init__(self, status: int, code: str, message: str) -> None:
        super().__init__(message)
        self.status = status
        self.body = {"error": code, "message": message}


def answer(board: Board, parameters: list[tuple[str, str]], with_path: bool) -> dict[str, Any]:
    given = dict(parameters)
    if len(given) < len(parameters) or not given.keys() <= set(_PARAMETERS) or "vertex" not in given:
        raise _bad("give vertex=, and at most one each of source= and graph=")
    try:
        vertex = id_from_text(given["vertex"])
    except EdgeError as error:
        raise _bad(error.reason) from None
    graph = _graph(board, given)
    source = _source(graph, given)
    assert graph.view is not None
    index = graph.view.find(vertex)
    if index is None:
        raise Refusal(
            404, "unknown_vertex", f"no edge between this vertex and another has arrived by t={graph.stats.events}"
        )
    distance = graph.view.distance(source, index)
    return {
        **({} if graph.key is None else {"graph": graph.key}),
        "source": graph.stream.spec.sources[source],
        "t": graph.stats.events,
        "vertex": graph.view.name(index),
        "distance": distance if distance < float("inf") else None,
        **({"path": graph.view.path(source, index)} if with_path else {}),
    }


def _bad(message: str) -> Refusal:
    return Refusal(400, "bad_parameter", message)


def _graph(board: Board, given: Mapping[str, str]) -> LiveGraph:
    key = given.get("graph")
    if board.keyed != (key is not None):
        raise _bad("graphs are keyed here: give graph=" if board.keyed else "graphs are not keyed here: drop graph=")
    if key in board.graphs:
        return board.graphs[key]
    if not board.ready:
        raise Refusal(503, "not_ready", f"this worker is {board.status}; try again shortly")
    cause = "another worker has it, or it has had no edge yet" if board.keyed else "it is standing by"
    raise Refusal(404, "graph_not_owned", f"this worker does not hold that graph: {cause}")


def _source(graph: LiveGraph, given: Mapping[str, str]) -> int:
    sources = [str(source) for source in graph.stream.spec.sources]
    if "source" not in given and len(sources) == 1:
        return 0
    if given.get("source") not in sources:
        raise _bad(f"give source= as one of: {', '.join(sources[:20])}{', ...' if len(sources) > 20 else ''}")
    return sources.index(given["source"])
