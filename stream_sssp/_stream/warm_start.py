"""The start of a warm start: numbering a prediction's vertices, and solving it ahead to be stored."""

from collections.abc import Callable, Mapping, Sequence

from stream_sssp._edges.types import NO_EDGES, Edges, Vertex
from stream_sssp._engine.arrays import NO_ARCS, Arcs, Stages
from stream_sssp._engine.learned.stages import solve_stages
from stream_sssp._engine.runtime.threads import side_by_side
from stream_sssp._engine.structures.ids import Ids
from stream_sssp._errors import FormatError
from stream_sssp._storage.predictions import Forecasts, Prediction, sources_key
from stream_sssp._stream.inputs import number_vertices
from stream_sssp._stream.spec import Spec

StoredStages = Mapping[frozenset[str], Callable[[], Stages]]


def _oriented(arcs: Arcs, spec: Spec) -> Arcs:
    return Arcs(arcs.heads, arcs.tails, arcs.weights) if spec.reverse else arcs


def number_prediction(
    prediction: Prediction | None, start: Edges | None, spec: Spec, sources: Sequence[Vertex]
) -> tuple[Ids, Arcs, StoredStages]:
    """Ids with neighbours close together, the predicted arcs, and the stored stages, if they fit."""
    stages: StoredStages = {}
    if prediction is None and start is None:
        return Ids(), NO_ARCS, stages
    edges, solved = prediction or (NO_EDGES, None)
    if solved is None or start is not None:
        known = edges if start is None else Edges.join([edges, start])
        ids, arcs = number_vertices(known, *sources, arrived=False)
        return ids, _oriented(arcs.take(slice(edges.size)), spec), stages
    ids = Ids()
    ids.add_all(solved.vertices, arrived=False)
    if ids.size != len(solved.vertices):
        raise FormatError("the prediction file is malformed: a vertex is listed twice")
    for source in sources:
        ids.add(source, True)
    is_used = spec.warm_start and spec.engine == "lookahead"
    if is_used and solved.undirected == spec.undirected and (solved.reverse == spec.reverse or spec.undirected):
        stages = solved.stages
    return ids, _oriented(solved.arcs, spec), stages


def solve_ahead(edges: Edges, spec: Spec) -> Prediction:
    """The floors are lower bounds whatever epsilon is, so a run with another one can use them too."""
    ids, arcs = number_vertices(edges, *spec.sources, arrived=False)

    def solve(sources: tuple[int | str, ...]) -> Callable[[], Stages]:
        numbers = list(map(ids.find, sources))
        solved = solve_stages(_oriented(arcs, spec), spec.undirected, numbers, ids.size, spec.rules.slack)
        return lambda: solved

    stages = dict(zip(map(sources_key, spec.engine_sources), side_by_side(solve, spec.engine_sources), strict=True))
    return Prediction(edges, Forecasts(ids.all_names(), arcs, spec.undirected, spec.reverse, stages))
