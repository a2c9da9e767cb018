"""`stream-sssp pairs`: distances between chosen pairs of vertices while edges arrive."""

import logging
from typing import Any, BinaryIO

import click

from stream_sssp._cli import options
from stream_sssp._cli.lifetime import until_stopped
from stream_sssp._cli.logs import plural
from stream_sssp._cli.outputs import check_deltas_output, open_output, open_rejects, refuse_overwrite
from stream_sssp._cli.progress import counted_progress
from stream_sssp._cli.settings import config_option
from stream_sssp._formats.bytes.chunks import Input
from stream_sssp._formats.reader import EdgeFile, read_all
from stream_sssp._formats.rows import ReadOptions
from stream_sssp._formats.wire.deltas import DeltaRecord, json_lines
from stream_sssp._paths.pairs import AllPairs

log = logging.getLogger(__name__)


@click.command()
@click.argument("edges")
@click.option("--prediction", metavar="FILE", required=True, help="The expected edges, solved ahead from every vertex.")
@click.option(
    "--pair",
    type=options.VERTEX,
    nargs=2,
    metavar="FROM TO",
    multiple=True,
    required=True,
    help="A pair to report. May repeat.",
)
@click.option("--every", type=click.IntRange(1), metavar="N", help="Report after each N events, as well as at the end.")
@options.output_option
@options.setting_option("epsilon")
@options.setting_option("undirected")
@options.max_memory_option
@options.file_options
@options.prediction_columns_option
@options.rejects_option
@config_option()
def pairs(**settings: Any) -> None:
    """Follow the file EDGES, and print the distances between pairs as JSON Lines; null is unreachable."""
    check_deltas_output(settings["output"])
    refuse_overwrite([settings["output"] or "-", settings["rejects"]], [settings["edges"], settings["prediction"]])
    with Input(settings["edges"]) as source, open_rejects(settings["rejects"]) as set_aside:
        prediction = read_all(settings["prediction"], options.prediction_options(settings), set_aside)
        with counted_progress("Sources") as progress:
            limits = {"undirected": settings["undirected"], "max_memory": settings["max_memory"]}
            distances = AllPairs(prediction, settings["epsilon"], progress=progress, **limits)

        def report(output: BinaryIO, t: int) -> None:
            records = [DeltaRecord(u, t, v, distances.distance(u, v)) for u, v in settings["pair"]]
            output.write(json_lines(records))
            output.flush()

        t, reported = 0, None
        with open_output(settings["output"]) as output:
            for block in until_stopped(EdgeFile(source, options.build(ReadOptions, settings), set_aside)):
                for edge in block.edges.rows():
                    distances.insert(*edge)
                    t += 1
                    if settings["every"] and t % settings["every"] == 0:
                        report(output, reported := t)
            if reported != t:
                report(output, t)
    for vertex in dict.fromkeys(vertex for pair in settings["pair"] for vertex in pair if vertex not in distances):
        log.warning("the vertex %r is in neither the stream nor the prediction", vertex)
    log.info("%s, %s out of order at the end", plural(t, "event"), plural(distances.out_of_order, "edge"))
