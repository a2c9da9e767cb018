"""What `stream-sssp run` says at its end."""

import logging

from stream_sssp._cli.logs import plural
from stream_sssp._edges.types import Vertex
from stream_sssp._pipeline.live_graph import LiveGraph

log = logging.getLogger(__name__)

_MOST_WARNINGS = 5  # About idle sources or absent targets, of which a file may name thousands.


def sum_up(graph: LiveGraph, seconds: float, is_resumed: bool = False) -> None:
    stats = graph.stats
    parts = [f"{plural(stats.events, 'event')} ({stats.unchanged:,} changed nothing)"]
    parts += [plural(stats.rises, "rise"), plural(stats.deletions, "deletion")] if graph.spec.changing else []
    parts += [plural(stats.deltas, "delta")]
    if graph.spec.changing:
        parts += [plural(stats.new_edges, "new link" if graph.spec.link else "new edge")] * bool(stats.new_edges)
    counts = {"unknown link": stats.unknown_links, "skipped row": stats.skipped, "late row": stats.late}
    parts += [plural(count, noun) for noun, count in counts.items() if count]
    parts += [f"{stats.expired:,} expired"] if stats.expired else []
    if graph.prediction_size:
        parts += [
            f"prediction used for {graph.followed:,}"
            if graph.followed > 1 or graph.predicting
            else "prediction not used"
        ]
        parts += [plural(stats.jumps, "jump"), f"{stats.unpredicted:,} unpredicted"]
        parts += [plural(stats.rebuilds, "rebuild"), plural(stats.fallbacks, "fallback")]
    parts += [plural(stats.ignored_rises, "ignored rise")] if stats.ignored_rises else []
    log.info("%s in %.2f s%s", ", ".join(parts), seconds, " (the counts include earlier runs)" * is_resumed)
    for warning in graph.stream.warnings(is_final=True):
        log.warning("%s", warning)
    end, result = ("end", "reaches it") if graph.spec.reverse else ("start", "is reachable from it")
    may_have_been = stats.deletions or stats.expired
    cause = f"is not the {end} of any edge now" if may_have_been else f"never appeared as the {end} of an edge"
    _warn_of(graph.idle_sources(), "source", f"{cause}, so nothing {result}")
    ids = graph.stream.ids
    absent = [target for target in graph.stream.targets or () if not ids.has_arrived(ids.find(target))]
    _warn_of(absent, "target", "is on no edge, so it has no distance")


def _warn_of(vertices: list[Vertex], role: str, trouble: str) -> None:
    for vertex in vertices[:_MOST_WARNINGS]:
        log.warning("the %s %r %s", role, vertex, trouble)
    if len(vertices) > _MOST_WARNINGS:
        log.warning("the same holds for %s more", f"{len(vertices) - _MOST_WARNINGS:,}")
