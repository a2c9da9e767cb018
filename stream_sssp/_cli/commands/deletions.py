"""`stream-sssp run --delete-from`: a known graph loses the edges of a file."""

import logging

import msgspec

from stream_sssp._cli.lifetime import until_stopped
from stream_sssp._cli.logs import plural
from stream_sssp._edges.types import Edges, Vertex
from stream_sssp._errors import EdgeError
from stream_sssp._formats.reader import EdgeFile
from stream_sssp._formats.rows import BadRow
from stream_sssp._formats.wire.deltas import DeltaRecord
from stream_sssp._paths.decremental import DecrementalPaths
from stream_sssp._pipeline.delta_files import DeltaFile
from stream_sssp._stream.spec import Spec

log = logging.getLogger(__name__)


def run_deletions(file: EdgeFile, graph: Edges, prediction: Edges | None, spec: Spec, output: DeltaFile) -> None:
    """Write the starting distances at t = 0, and then each rise."""
    prediction = None if spec.engine == "exact" else prediction
    flags = {"fallback": spec.fallback or spec.engine == "exact", "undirected": spec.undirected}
    paths = {source: DecrementalPaths(graph, source, spec.epsilon, prediction, **flags) for source in spec.sources}
    for source, left in paths.items():
        starts = [DeltaRecord(source, 0, *each) for each in left.distances().items() if each[0] != source]
        if not starts:
            log.warning("nothing is reachable from the source %r", source)
        output.write_records(starts)
    output.flush()
    for block in until_stopped(file):
        for number, edge in zip(block.numbers, block.edges.rows(), strict=True):
            try:
                _delete(paths, edge, output)
            except EdgeError as error:
                file.reject(BadRow(number, error.reason, msgspec.json.encode(edge).decode()))
        output.flush()
    stats = [left.stats for left in paths.values()]
    totals = {noun: sum(getattr(each, f"{noun}s") for each in stats) for noun in ("delta", "rebuild", "fallback")}
    counts = {"deletion": stats[0].events, "jump": stats[0].jumps} | totals
    log.info("%s", ", ".join(plural(count, noun) for noun, count in counts.items()))


def _delete(paths: dict[Vertex, DecrementalPaths], edge: tuple[Vertex, Vertex, float], output: DeltaFile) -> None:
    for source, left in paths.items():
        if deltas := left.delete(*edge):
            output.write_records([DeltaRecord(source, *delta) for delta in deltas])
