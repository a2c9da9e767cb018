"""`stream-sssp run`: an edge file in, deltas out."""

import asyncio
import logging
import os
import signal
import stat
import time
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import click

from stream_sssp._cli import options, questions
from stream_sssp._cli.commands.deletions import run_deletions
from stream_sssp._cli.commands.state import open_state
from stream_sssp._cli.commands.summary import sum_up
from stream_sssp._cli.lifetime import (
    FINISHING_SECONDS,
    coordinates_of,
    may_leave_rows,
    monitoring,
    on_stop,
    telemetry_of,
)
from stream_sssp._cli.options import Settings
from stream_sssp._cli.outputs import (
    check_deltas_output,
    check_output_format,
    check_stored_output,
    open_deltas,
    open_rejects,
    refuse_overwrite,
)
from stream_sssp._cli.progress import progress_bar
from stream_sssp._cli.settings import config_option
from stream_sssp._engine.runtime.interrupts import Cancelled
from stream_sssp._formats.bytes.chunks import Input
from stream_sssp._formats.ops import DELETIONS, INSERTS_ONLY
from stream_sssp._formats.reader import EdgeFile, SetAside, read_all, read_prediction
from stream_sssp._formats.rows import ReadOptions
from stream_sssp._pipeline.delta_files import DELTA_FILES, DeltaFile
from stream_sssp._pipeline.file_ends import file_source
from stream_sssp._pipeline.live_graph import GraphKey, LiveGraph
from stream_sssp._pipeline.processor import Processor
from stream_sssp._pipeline.telemetry import Telemetry
from stream_sssp._stream.checkpoint import cell_names
from stream_sssp._stream.settings import flag_of
from stream_sssp._stream.snapshot import Snapshot, save_snapshot
from stream_sssp._stream.spec import Spec
from stream_sssp._stream.stream import Stream

log = logging.getLogger(__name__)

# Coalescing this many events saves the same work as a prediction would, so a file's is then not solved.
_LARGE_BATCH = 2000
_NOT_WITH_DELETIONS = (
    "http",
    "coalesce",
    "changing",
    "start_from",
    "state",
    "nearest",
    "reverse",
    "link",
    "time",
    "target",
    "targets_from",
    "routes",
)


@click.command(
    cls=options.Sectioned, leading=("source", "epsilon", "changing", "start_from", "link", "weight", "output")
)
@click.argument("edges")
@questions.question_options
@questions.graph_options
@options.section(
    "The graph",
    click.option("--state", metavar="FILE", help="Go on from this snapshot if it exists, and replace it at the end."),
    click.option(
        "--delete-from",
        metavar="GRAPH",
        help="Start from the edges in this file, parallel ones apart, and take all of EDGES as deletions.",
    ),
)
@options.section(
    "Output",
    options.output_option,
    click.option(
        "--output-format",
        type=click.Choice(list(DELTA_FILES)),
        default="jsonl",
        help="The deltas' format, whatever the file's name.",
    ),
    click.option("--coalesce/--no-coalesce", default=False, help="One delta a vertex per batch, instead of per event."),
)
@options.section("Reading files", options.file_options, options.rejects_option)
@options.engine_options
@options.monitor_options
@config_option()
def run(**settings: Any) -> None:
    """Turn a file of edges into distance deltas.

    EDGES is CSV or another table, JSON, msgpack, DIMACS, Matrix Market, TNTP, Parquet, Arrow, GraphML, GeoJSON or
    GeoPackage, compressed or not; - is standard input. Deltas go to standard output as JSON Lines, and the summary to
    standard error.

    \b
    A map, and a feed of speeds by link id:
      stream-sssp run speeds.csv --start-from roads.csv --source 0 \\
        --link link_id --weight 'length / speed'
    """
    if not settings["source"] and not settings["sources_from"]:
        raise click.UsageError("Missing option '--source'.")
    settings["ops"] = DELETIONS if settings["delete_from"] else questions.ops_of(settings)
    spec = options.spec_of(settings | questions.members_of(settings))
    options.build(ReadOptions, settings)  # A wrong flag is refused before any file is read.
    _check_files(settings)
    if settings["delete_from"] and (any(map(settings.get, _NOT_WITH_DELETIONS)) or spec.max_distance is not None):
        flags = ", ".join(map(flag_of, _NOT_WITH_DELETIONS))
        raise click.UsageError(f"--delete-from works without {flags} and --max-distance; see --changing")
    settings["coordinates"] = coordinates_of(settings)
    snapshot = open_state(settings["state"], spec) if settings["state"] else None
    telemetry = telemetry_of(settings)

    def count_rejected() -> None:
        telemetry.totals["rejected"] += 1

    with Input(settings["edges"]) as source, open_rejects(settings["rejects"], count_rejected) as set_aside:
        if settings["delete_from"]:
            reading = options.build(ReadOptions, settings, shows_plan=True, formulas=spec.formulas)
            path = settings["prediction"]
            prediction = read_all(path, options.prediction_options(settings), set_aside) if path else None
            graph = read_all(
                settings["delete_from"], replace(reading, ops=INSERTS_ONLY, formulas=spec.start_formulas), set_aside
            )
            with open_deltas(settings["output"], settings["output_format"]) as output:
                run_deletions(EdgeFile(source, reading, set_aside), graph, prediction, spec, output)
            return
        if source.size is not None and settings["coalesce"] and settings["batch_size"] >= _LARGE_BATCH:
            spec = replace(spec, warm_start=not spec.fallback)
        open_stream, map_columns = _stream_opener(spec, snapshot, settings, set_aside)
        file = EdgeFile(source, questions.feed_options(settings, spec, map_columns), set_aside)
        details = [detail.name for detail in spec.details]
        with open_deltas(settings["output"], settings["output_format"], details) as output:
            started = time.perf_counter()
            is_whole = asyncio.run(_process(file, output, open_stream, telemetry, settings, snapshot is None))
    if graph_at_end := telemetry.graphs.get(None):
        sum_up(graph_at_end, time.perf_counter() - started, is_resumed=snapshot is not None)
    if settings["state"] and graph_at_end and is_whole:
        save_snapshot(settings["state"], graph_at_end.stream)
    elif settings["state"]:
        log.warning("the run was stopped before the end of its input, so %s stays as it was", settings["state"])


def _check_files(settings: Settings) -> None:
    check_deltas_output(settings["output"], settings["output_format"])
    check_output_format(settings["output"], settings["output_format"])
    if settings["state"]:
        check_stored_output(settings["state"], "--state")
    inputs = [
        settings[name]
        for name in ("edges", "prediction", "delete_from", "start_from", "sources_from", "targets_from", "map")
    ]
    refuse_overwrite([settings["output"] or "-", settings["rejects"], settings["state"]], inputs)


def _stream_opener(
    spec: Spec, snapshot: Snapshot | None, settings: Settings, set_aside: SetAside | None
) -> tuple[Callable[[], Stream], list[str]]:
    """Reads the files now. Returns a function that is called once, and lets go of them; and the map's columns."""
    path, start = settings["prediction"], None
    prediction = read_prediction(path, options.prediction_options(settings), set_aside) if path else None
    if settings["start_from"] and snapshot is None:
        start = read_all(settings["start_from"], questions.start_options(settings, spec), set_aside)
    held = [(snapshot, prediction, start)]

    def open_stream() -> Stream:
        snapshot, prediction, start = held.pop()
        return Stream(spec, prediction, start=start) if snapshot is None else snapshot.stream(spec, prediction)

    return open_stream, snapshot.map_columns if snapshot else cell_names(start.columns if start else {})


async def _process(
    file: EdgeFile,
    sink: DeltaFile,
    open_stream: Callable[[], Stream],
    telemetry: Telemetry,
    settings: Settings,
    is_new: bool,
) -> bool:
    """Returns whether it ended cleanly: at the end of a file, or with all that came through a pipe."""

    def open_graph(key: GraphKey) -> LiveGraph:
        return LiveGraph(key, open_stream(), telemetry.watched)

    def stop(number: signal.Signals) -> None:
        file.input.interrupt()
        if telemetry.status == "starting":
            processor.close()
        elif may_leave_rows(file, number):
            asyncio.get_running_loop().call_later(FINISHING_SECONDS, processor.halt)

    processor = Processor(open_graph, telemetry, settings["coalesce"], settings["batch_size"])
    telemetry.lags[processor] = lambda: processor.backlog
    on_stop(stop)
    async with monitoring(telemetry, settings["http"], settings["coordinates"]):
        try:
            processor.adopt(await processor.off_loop(open_graph, None))
        except Cancelled:
            return False
        telemetry.status = "running"
        if processor.is_closed:
            return False
        if settings["start_from"] or not is_new:
            await processor.write_start(processor.graphs[None], sink, is_new)
        bar = progress_bar("Reading", lambda: (file.input.bytes_read, file.input.size))
        # A bar would garble deltas on the same screen, and those may reach it through a pipe.
        with bar if file.input.size and stat.S_ISREG(os.fstat(sink.fileno()).st_mode) else nullcontext():
            await processor.run(file_source(file, settings["batch_size"]), sink, lambda: file.input.size is None)
    if processor.unprocessed:
        log.warning(
            "stopped after t=%d; later rows had been read, and were not processed", telemetry.graphs[None].stats.events
        )
    return not processor.unprocessed and (file.input.is_exhausted or file.input.size is None)
