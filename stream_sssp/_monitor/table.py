"""The answer to `/v1/table`: the distance from each source to each target."""

from collections.abc import Iterator

import msgspec

from stream_sssp._edges.types import Vertex
from stream_sssp._edges.values import id_column, id_from_text
from stream_sssp._errors import EdgeError
from stream_sssp._monitor.queries import Parameters, Refusal, bad_parameter, find_graph, head_of
from stream_sssp._pipeline.telemetry import Telemetry

MOST_CELLS = 250_000  # About 5 MB of JSON. They are copied in one turn of the event loop, so that all have one `t`.


def table(telemetry: Telemetry, parameters: Parameters) -> Iterator[bytes]:
    """`source=` and `target=` may repeat, and pick the rows and the columns."""
    graphs = [value for name, value in parameters if name == "graph"]
    if len(graphs) > 1 or not {name for name, _ in parameters} <= {"source", "target", "graph"}:
        raise bad_parameter("give any number of source= and target=, and at most one graph=")
    graph = find_graph(telemetry, {"graph": graphs[0]} if graphs else {})
    view = graph.view
    assert view is not None
    if graph.spec.nearest:
        raise bad_parameter("distances here are from the nearest source: ask /v1/distance or /v1/distances")
    engines = {str(source): at for at, source in enumerate(view.source_ids)}
    sources, targets = _ids(parameters, "source") or view.source_ids, _ids(parameters, "target") or view.targets
    if targets is None:
        raise bad_parameter("there is no --target, so give target= for each column")
    if not engines.keys() >= set(map(str, sources)):
        raise bad_parameter(f"one source= is no source at t={view.t}")
    if len(sources) * len(targets) > MOST_CELLS:
        size = f"{len(sources):,} sources by {len(targets):,} targets"
        raise Refusal(400, "too_large", f"{size} are over {MOST_CELLS:,} cells; pick some with source= or target=")
    numbers = view.find_all(id_column(list(targets)))
    rows = [view.distances_of(engines[str(source)], numbers) for source in sources]
    head = head_of(graph, view) | {"sources": sources, "targets": targets}
    yield msgspec.json.encode(head)[:-1] + b',"distances":['
    for at, row in enumerate(rows):
        yield b"," * bool(at) + msgspec.json.encode(row.tolist())  # An infinite one becomes null.
    yield b"]}"


def _ids(parameters: Parameters, role: str) -> tuple[Vertex, ...]:
    try:
        return tuple(id_from_text(value) for name, value in parameters if name == role)
    except EdgeError as error:
        raise bad_parameter(error.reason) from None
