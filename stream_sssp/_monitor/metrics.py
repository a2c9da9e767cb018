"""The Prometheus metrics. They cover all of a worker's graphs together, so no label comes from the data."""

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

from stream_sssp._pipeline.telemetry import RECENT_BATCHES, Telemetry
from stream_sssp._stream.clock import NO_CLOCK, Clock

COUNTERS = {
    "events": "Accepted events.",
    "deltas": "Deltas written.",
    "rejected": "Bad rows set aside and records sent to the dead-letter topic.",
    "unchanged": "Events that left the graph as it was, the ignored rises among them.",
    "ignored_rises": "Events whose heavier weight was ignored, for want of --changing.",
    "rises": "Events that made an edge heavier.",
    "deletions": "Events that deleted an edge.",
    "cut_offs": "Deltas that made a vertex unreachable.",
    "new_edges": "Events that added an edge, or a link.",
    "unknown_links": "Events without ends that named an unknown link, and changed nothing.",
    "skipped": "Rows for which a formula gave `skip`. They are no events.",
    "late": "Events that were older than their link's latest, or had expired already.",
    "expired": "Links that went back to the map's, or left, because of --expire-after.",
    "rebuilds": "Rebuilds by a learned engine.",
    "jumps": "Arrivals that overtook unpaired predicted edges.",
    "predicted": "Arrivals that were paired with a predicted edge.",
    "unpredicted": "Arrivals with no predicted edge to pair with. Keyed graphs count only if they have a prediction.",
    "fallbacks": "Times that a learned engine went over to the algorithm that needs no prediction.",
    "refreshed_rows": "Rows of refreshes: large batches that were applied together.",
    "expected_rows": "Those of them that came where the refresh before had them.",
    "swept_vertices": "Vertices that a sweep settled in a learned order.",
    "queued_vertices": "Vertices that a sweep had to queue, because they were out of that order.",
    "orders_learned": "Times that an order of rows or of vertices was learned anew.",
    "recoveries": "Times that state was restored after a Kafka failure.",
    "failed_reloads": "Predictions that could not be loaded on SIGHUP.",
}

GAUGES = {
    "prediction_rebuilds": "Rebuilds since the current prediction was loaded.",
    "prediction_jumps": "Jumps since the current prediction was loaded.",
    "prediction_jump_distance_max": "The longest jump since the current prediction was loaded.",
    "prediction_jump_distance_mean": "The mean distance of those jumps.",
    "prediction_unpredicted": "Unpredicted arrivals since the current prediction was loaded.",
    "prediction_hit_ratio": "The share of arrivals since then that were paired with a predicted edge.",
    "prediction_in_use": "1 while an engine uses its prediction; 0 without one, or after a fallback.",
    "prediction_edges": "The length of the current prediction.",
    "refresh_expected_ratio": f"The share of rows that came where expected, in the last {RECENT_BATCHES} batches "
    "with a refresh. Absent until the first.",
    "refresh_queued_ratio": f"The share of steps that went through the queue, in the last {RECENT_BATCHES} batches "
    "with a sweep. Absent until the first.",
    "warm_start_seconds": "The time taken to warm-start the engines, including any restored graph.",
    "graphs": "Graphs that this worker holds.",
    "graph_vertices": "Vertices that have an edge, and the sources.",
    "graph_edges": "Distinct edges that are present.",
    "clock": "The greatest time so far, of any graph; a date is in seconds since 1970. Absent until a row has a time.",
    "consumer_lag": "Input records not yet committed; in local mode, events read and still queued. "
    "Rows that wait in open ticks are left out.",
    "ready": "1 when /readyz succeeds.",
}

HISTOGRAMS = {
    "jump_distance": "Unpaired predicted edges that a jump overtook.",
    "rebuild_seconds": "The time of one rebuild.",
    "batch_seconds": "The time from taking a batch to having written it.",
}


def latest_clock(telemetry: Telemetry) -> Clock:
    return max((graph.clock for graph in telemetry.graphs.values()), default=NO_CLOCK)


def gauges(telemetry: Telemetry) -> dict[str, float]:
    graphs = list(telemetry.graphs.values())

    def total(name: str) -> int:
        return sum(getattr(graph.stats, name) for graph in graphs)

    unpredicted = sum(graph.stats.unpredicted for graph in graphs if graph.is_scored)
    clock = latest_clock(telemetry)
    once_known = {
        "clock": None if clock.value is None else clock.time,
        "refresh_expected_ratio": telemetry.expected_share.value,
        "refresh_queued_ratio": telemetry.queued_share.value,
    }
    return {
        **{name: value for name, value in once_known.items() if value is not None},
        "prediction_rebuilds": total("rebuilds"),
        "prediction_jumps": total("jumps"),
        "prediction_jump_distance_max": max((graph.stats.jump_distance_max for graph in graphs), default=0),
        "prediction_jump_distance_mean": total("jump_distance_total") / max(total("jumps"), 1),
        "prediction_unpredicted": unpredicted,
        "prediction_hit_ratio": total("predicted") / max(total("predicted") + unpredicted, 1),
        "prediction_in_use": int(any(graph.predicting for graph in graphs)),
        "prediction_edges": sum(graph.prediction_size for graph in graphs),
        "warm_start_seconds": sum(graph.warm_start_seconds for graph in graphs),
        "graphs": len(graphs),
        "graph_vertices": total("vertices"),
        "graph_edges": total("edges"),
        "consumer_lag": sum(lag() for lag in telemetry.lags.values()),
        "ready": int(telemetry.ready),
    }


class _TelemetryCollector(Collector):
    def __init__(self, telemetry: Telemetry) -> None:
        self._telemetry = telemetry

    def collect(self) -> Iterator[Metric]:
        for name, text in COUNTERS.items():
            yield CounterMetricFamily(f"stream_sssp_{name}", text, self._telemetry.totals[name])
        for name, value in gauges(self._telemetry).items():
            yield GaugeMetricFamily(f"stream_sssp_{name}", GAUGES[name], value)
        for name, text in HISTOGRAMS.items():
            histogram = getattr(self._telemetry, name)
            bounds = [*map(str, histogram.bounds.tolist()), "+Inf"]
            buckets = list(zip(bounds, histogram.counts.cumsum().tolist(), strict=True))
            yield HistogramMetricFamily(f"stream_sssp_{name}", text, buckets, histogram.sum)


def registry(telemetry: Telemetry) -> CollectorRegistry:
    metrics = CollectorRegistry()
    metrics.register(_TelemetryCollector(telemetry))
    ProcessCollector(registry=metrics)
    return metrics
