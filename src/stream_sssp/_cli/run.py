"""`stream-sssp run`: an edge file in, JSON Lines of deltas out."""

import asyncio
import logging
import os
import stat
import time
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, BinaryIO

import click

from stream_sssp._cli import options
from stream_sssp._cli.deletions import run_deletions
from stream_sssp._cli.lifetime import monitoring, on_stop
from stream_sssp._cli.logs import plural
from stream_sssp._cli.options import Settings
from stream_sssp._cli.outputs import check_deltas_output, open_output, open_rejects, refuse_overwrite
from stream_sssp._cli.progress import progress_bar
from stream_sssp._cli.settings import config_option
from stream_sssp._formats.chunks import Input
from stream_sssp._formats.reader import EdgeFile, read_all
from stream_sssp._formats.rows import DELETIONS, INSERTS, ReadOptions
from stream_sssp._pipeline.board import Board
from stream_sssp._pipeline.files import JsonLinesSink, file_source
from stream_sssp._pipeline.graph import GraphKey, LiveGraph
from stream_sssp._pipeline.processor import Processor

log = logging.getLogger(__name__)


@click.command()
@click.argument("edges")
@options.source_option(required=True)
@options.output_option
@click.option("--coalesce/--no-coalesce", default=False, help="One delta a vertex per batch, instead of per event.")
@click.option(
    "--delete-from",
    metavar="GRAPH",
    help="Start from the edges in this file, and take EDGES as deletions. Distances rise, and null is unreachable.",
)
@options.engine_options
@options.file_options
@options.prediction_columns_option
@options.rejects_option
@config_option()
def run(**settings: Any) -> None:
    """Turn a file of edges into distance deltas.

    EDGES is CSV, TSV, a whitespace table, JSON Lines, msgpack or DIMACS, gzipped or not; - is standard
    input. Deltas go to standard output as JSON Lines, and the summary to standard error.
    """
    settings["ops"] = DELETIONS if settings["delete_from"] else INSERTS
    spec, reading = options.spec_of(settings), options.build(ReadOptions, settings)
    inputs = [settings["edges"], settings["prediction"], settings["delete_from"]]
    check_deltas_output(settings["output"])
    refuse_overwrite([settings["output"] or "-", settings["rejects"]], inputs)
    if settings["delete_from"] and (settings["http"] or settings["coalesce"]):
        raise click.UsageError("--delete-from works without --http and --coalesce")
    board = Board(settings["http"] is not None, settings["stall_seconds"])

    def count_rejected() -> None:
        board.totals["rejected"] += 1

    with Input(settings["edges"]) as source, open_rejects(settings["rejects"], count_rejected) as set_aside:
        path = settings["prediction"]
        predictions = [read_all(path, options.prediction_options(settings), set_aside) if path else None]
        file = EdgeFile(source, reading, set_aside)
        if settings["delete_from"]:
            graph = read_all(settings["delete_from"], replace(reading, ops=INSERTS), set_aside)
            run_deletions(file, graph, predictions.pop(), spec, settings["output"])
            return

        def open_graph(key: GraphKey) -> LiveGraph:
            return LiveGraph(key, spec, predictions.pop(), watched=board.watched)

        with open_output(settings["output"]) as output:
            started = time.perf_counter()
            asyncio.run(_process(file, output, open_graph, board, settings))
    _sum_up(board.graphs[None], time.perf_counter() - started)


async def _process(
    file: EdgeFile, output: BinaryIO, open_graph: Callable[[GraphKey], LiveGraph], board: Board, settings: Settings
) -> None:
    processor = Processor(open_graph, board, settings["coalesce"], settings["batch_size"])
    board.lags[processor] = lambda: processor.backlog
    on_stop(file.input.interrupt)
    async with monitoring(board, settings["http"]):
        processor.adopt(await processor.off_loop(open_graph, None))
        board.status = "running"
        bar = progress_bar("Reading", lambda: (file.input.bytes_read, file.input.size))
        # A bar would garble deltas on the same screen, and those may reach it through a pipe.
        with bar if file.input.size and stat.S_ISREG(os.fstat(output.fileno()).st_mode) else nullcontext():
            await processor.run(file_source(file, settings["batch_size"]), JsonLinesSink(output))


def _sum_up(graph: LiveGraph, seconds: float) -> None:
    stats = graph.stats
    parts = [f"{plural(stats.events, 'event')} ({stats.unchanged:,} changed nothing)", plural(stats.deltas, "delta")]
    if graph.prediction_size:
        parts += [plural(stats.jumps, "jump"), f"{stats.unpredicted:,} unpredicted"]
        parts += [plural(stats.rebuilds, "rebuild"), plural(stats.fallbacks, "fallback")]
    log.info("%s in %.2f s", ", ".join(parts), seconds)
    for source in graph.idle_sources():
        log.warning("the source %r never appeared as the start of an edge, so nothing is reachable from it", source)
