"""What `stream-sssp run` says at its end."""

import logging

from stream_sssp._cli.logs import plural
from stream_sssp._pipeline.live_graph import LiveGraph

log = logging.getLogger(__name__)

_MOST_WARNINGS = 5  # About idle sources, of which a file may name thousands.


def sum_up(graph: LiveGraph, seconds: float) -> None:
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
    log.info("%s in %.2f s", ", ".join(parts), seconds)
    for warning in graph.stream.warnings(is_final=True):
        log.warning("%s", warning)
    if idle := graph.idle_sources():
        end, result = ("end", "reaches it") if graph.spec.reverse else ("start", "is reachable from it")
        cause = f"is not the {end} of any edge now" if stats.deletions else f"never appeared as the {end} of an edge"
        for source in idle[:_MOST_WARNINGS]:
            log.warning("the source %r %s, so nothing %s", source, cause, result)
        if len(idle) > _MOST_WARNINGS:
            log.warning("the same holds for %s more", f"{len(idle) - _MOST_WARNINGS:,}")
