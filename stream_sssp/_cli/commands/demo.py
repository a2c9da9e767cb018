"""`stream-sssp demo`: the real pipeline on a generated town, checked against exact distances."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import click
import numpy as np

from stream_sssp._cli import options
from stream_sssp._cli.commands.town import DEPOT, Town, make_town
from stream_sssp._cli.lifetime import monitoring, on_stop
from stream_sssp._cli.logs import plural
from stream_sssp._cli.options import Settings
from stream_sssp._cli.progress import progress_bar
from stream_sssp._cli.settings import config_option
from stream_sssp._edges.deltas import take_deltas
from stream_sssp._edges.types import Edges
from stream_sssp._errors import Failure
from stream_sssp._formats.files.vertices import Coordinates
from stream_sssp._formats.wire.deltas import json_lines, records_of
from stream_sssp._paths.shortest import ShortestPaths
from stream_sssp._pipeline.batches import Batch, InputChunk
from stream_sssp._pipeline.live_graph import GraphKey, LiveGraph
from stream_sssp._pipeline.processor import Processor, Sink
from stream_sssp._pipeline.telemetry import Telemetry
from stream_sssp._pipeline.view import Watch
from stream_sssp._storage.predictions import Prediction
from stream_sssp._stream.results import Stats
from stream_sssp._stream.spec import Spec
from stream_sssp._stream.stream import Stream

log = logging.getLogger(__name__)

_CHUNKS = 400
_EVENING = 0.25  # The refreshes' share of --seconds.
_ROWS, _ROWS_ON_THE_MAP = 160, 60
_KMH = 3.6  # In a metre a second.
_RUSH_START, _RUSH_SECONDS = np.datetime64("2026-03-02T07:00:00"), 3 * 3600


@click.command()
@click.option(
    "--http",
    type=options.ADDRESS,
    is_flag=False,
    flag_value="127.0.0.1:8000",
    help="Pace the stream, and show it on a live map until stopped. Alone, it means 127.0.0.1:8000.",
)
@click.option(
    "--seconds", type=options.Between(0), metavar="S", default=60, help="With --http, how long the stream takes."
)
@click.option("--write", metavar="FOLDER", help="Only write the town there as CSV files, to try other commands on.")
@options.setting_option("epsilon")
@options.setting_option("engine")
@config_option()
def demo(**settings: Any) -> None:
    """Watch live distances through a predicted day, a rush hour and whole refreshes. Needs no service or download."""
    town = make_town(_ROWS_ON_THE_MAP if settings["http"] else _ROWS)
    if settings["write"]:
        _write(town, Path(settings["write"]))
        return
    asyncio.run(
        _Demo(town, options.build(Spec, settings, sources=(DEPOT,), undirected=True, changing=True), settings).run()
    )


def _write(town: Town, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    points = _coordinates(town).points.round(5).tolist()
    texts = {
        "yesterday.csv": "from,to,duration\n" + "".join(f"{u},{v},{w}\n" for u, v, w in town.yesterday.rows()),
        "today.csv": "from,to,duration\n" + "".join(f"{u},{v},{w}\n" for u, v, w in town.today.rows()),
        "rush-hour.csv": "from,to,duration,op\n"
        + "".join(f"{u},{v},{w},\n" if w < np.inf else f"{u},{v},,delete\n" for u, v, w in town.rush_hour.rows()),
        "junctions.csv": "id,x,y\n" + "".join(f"{vertex},{x},{y}\n" for vertex, (x, y) in enumerate(points)),
        **_as_links(town),
    }
    for name, text in texts.items():
        if (folder / name).exists() and (folder / name).read_bytes() != text.encode():
            raise Failure(f"{folder / name} exists, and is not the demo's; choose another folder")
        (folder / name).write_text(text)
    log.info("wrote %s to %s; use them with --source %d --undirected", ", ".join(texts), folder, DEPOT)


def _as_links(town: Town) -> dict[str, str]:
    """The town as an agency would publish it: a map in metres and km/h, and the rush hour as speeds by link."""
    lengths = (town.roads.weights * town.speeds / _KMH).round(1)
    ends = [(u, v) for u, v, _ in town.roads.rows()]
    ids = {pair: link for link, pair in enumerate(ends)}
    read = [ids[u, v] for u, v, _ in town.rush_hour.rows()]
    speeds = (_KMH * lengths[read] / town.rush_hour.weights).round(1)
    times = np.linspace(0, _RUSH_SECONDS, len(read), endpoint=False).astype("timedelta64[s]") + _RUSH_START
    roads = zip(range(len(ends)), ends, lengths.tolist(), town.speeds.tolist(), strict=True)
    readings = zip(times.astype(str).tolist(), read, speeds.tolist(), strict=True)
    return {
        "roads.csv": "link_id,from,to,length,speed\n"
        + "".join(f"{link},{u},{v},{length},{speed}\n" for link, (u, v), length, speed in roads),
        "speeds.csv": "time,link_id,speed\n" + "".join(f"{time},{link},{speed}\n" for time, link, speed in readings),
    }


def _coordinates(town: Town) -> Coordinates:
    return Coordinates(np.arange(len(town.points)), town.points * (1.5, -1))


def _only_falling(day: Edges) -> Edges:
    """A road's two events can swap places in a day. As current weights, those would be a rise."""
    road = day.tails * (day.heads.max() + 1) + day.heads
    weights = np.empty(day.size)
    weights[np.argsort(road, kind="stable")] = day.weights[np.lexsort((-day.weights, road))]
    return day.with_weights(weights)


def _learning(before: Stats, after: Stats) -> str:
    """The summary's lines on the refreshes between the two; none if the demo was stopped before them."""
    rows, expected, swept, queued, orders = (
        getattr(after, name) - getattr(before, name)
        for name in ("refreshed_rows", "expected_rows", "swept_vertices", "queued_vertices", "orders_learned")
    )
    if not (rows and swept):
        return ""
    return (
        f"refreshes    each predicted by the one before, with {plural(orders, 'order')} learned:\n"
        f"             {expected / rows:.1%} of {rows:,} rows came where expected, and needed no look-up\n"
        f"             {swept / (swept + queued):.1%} of {swept + queued:,} steps came in order, and needed no queue\n"
    )


class _Demo(Sink):
    """The source and the sink. The sink folds the deltas, and compares them with exact distances after each batch."""

    def __init__(self, town: Town, spec: Spec, settings: Settings) -> None:
        self.town, self.spec, self.settings = town, spec, settings
        self.telemetry = Telemetry(Watch.MAP if settings["http"] else Watch.NONE)
        self.day = Edges.join([_only_falling(town.today), town.rush_hour])
        self.events = Edges.join([self.day, *town.evening])
        self.stop = asyncio.Event()
        self.exact = ShortestPaths(DEPOT, 0, engine="exact", undirected=True)
        self.found = np.where(np.arange(len(town.points)) == DEPOT, 0, np.inf)
        self.true = self.found.copy()
        self.worst = 0.0
        self.checks = self.t = 0
        self.first_lines: list[bytes] = []

    async def run(self) -> None:
        town, telemetry = self.town, self.telemetry
        click.echo(f"A town of {len(town.points):,} junctions: its roads open one by one, and then get faster.")
        click.echo(f"A plan predicts those {town.plan.size:,} events, though not quite their order.")
        click.echo(f"Then {town.rush_hour.size:,} readings bring a rush hour, and a bridge closes for a while.")
        click.echo(f"In the evening, {len(town.evening)} refreshes each give all {town.roads.size:,} roads a new time.")
        size = self.day.size // _CHUNKS
        parts = [self.day.take(slice(start, start + size)) for start in range(0, self.day.size, size)]
        by_event = Processor(self._open_graph, telemetry, coalesce=False, batch_size=self.day.size // 100)
        by_refresh = Processor(self._open_graph, telemetry, coalesce=True, batch_size=town.roads.size)
        telemetry.lags[self] = lambda: by_event.backlog + by_refresh.backlog
        on_stop(lambda _: self.stop.set())
        async with monitoring(telemetry, self.settings["http"], _coordinates(town)):
            graph = await by_event.off_loop(self._open_graph, None)
            by_event.adopt(graph)
            by_refresh.adopt(graph)
            telemetry.status = "running"
            with progress_bar("Today", lambda: (self.t, self.events.size), always=True):
                await by_event.run(self._paced(parts, 1 - _EVENING), self)
                at_dusk = graph.stats
                await by_refresh.run(self._paced(town.evening, _EVENING), self)
            self._sum_up(graph, at_dusk)
            if telemetry.watched and not self.stop.is_set():
                log.info("the page stays up; press Ctrl-C to end")
                await self.stop.wait()

    def _open_graph(self, key: GraphKey) -> LiveGraph:
        return LiveGraph(key, Stream(self.spec, Prediction(self.town.plan)), self.telemetry.watched)

    async def _paced(self, parts: list[Edges], share: float) -> AsyncIterator[InputChunk]:
        """Where the demo is watched, they take this share of its time."""
        started, seconds = time.monotonic(), share * self.settings["seconds"] if self.telemetry.watched else 0
        for at, edges in enumerate(parts):
            with suppress(TimeoutError):
                await asyncio.wait_for(self.stop.wait(), started + seconds * at / len(parts) - time.monotonic())
            if self.stop.is_set():
                return
            yield InputChunk(edges, edges.size, lambda *_: "the demo's stream")

    async def write(self, batch: Batch) -> None:
        (result,) = batch.results
        edges = self.events.take(slice(self.t, result.stats.events))
        exact = await asyncio.to_thread(self.exact.update_many, *edges.arrays(), coalesce=True)
        self.true[exact.vertex] = exact.distance
        self.found[result.deltas.vertex] = result.deltas.distance
        self.t = result.stats.events
        self.checks += 1
        if np.any(self.found < self.true) or np.any(self.found > (1 + self.spec.epsilon) * self.true):
            raise Failure(f"a distance left its bound by t={self.t}; this is a bug in stream-sssp")
        reached = (self.true > 0) & (self.true < np.inf)
        self.worst = max(self.worst, (self.found[reached] / self.true[reached]).max(initial=1) - 1)
        self.first_lines += json_lines(
            records_of(take_deltas(result.deltas, slice(3 - len(self.first_lines))))
        ).splitlines()

    def _sum_up(self, graph: LiveGraph, at_dusk: Stats) -> None:
        stats = graph.stats
        for line in self.first_lines:
            click.echo(line)
        click.echo(
            f"...\n"
            f"deltas       {stats.deltas:,} from {plural(stats.events, 'event')}\n"
            f"changes      {plural(stats.rises, 'rise')} and {plural(stats.deletions, 'deletion')}, "
            f"which cut off {plural(stats.cut_offs, 'junction')}\n"
            f"the plan     used for {plural(graph.followed, 'event')}, with {plural(stats.jumps, 'jump')} "
            f"and {plural(stats.rebuilds, 'rebuild')}\n"
            f"{_learning(at_dusk, stats)}"
            f"worst error  {self.worst:.4%} in {plural(self.checks, 'check')} against exact distances; "
            f"the bound is {self.spec.epsilon * 100:g}%"
        )
