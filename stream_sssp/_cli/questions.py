"""The flags that say what `run` and `serve` compute, and from what."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from stream_sssp._cli import options
from stream_sssp._cli.options import Settings
from stream_sssp._edges.types import Vertex
from stream_sssp._errors import FormatError
from stream_sssp._formats.files.vertices import read_vertices
from stream_sssp._formats.ops import CHANGES, INSERTS, Ops
from stream_sssp._formats.rows import ReadOptions
from stream_sssp._stream.spec import check_max_distance

changing_option = click.option(
    "--changing/--no-changing",
    default=False,
    help="Each event gives its edge's current weight, and op=delete deletes it. Otherwise the lighter weight wins.",
)
nearest_option = click.option(
    "--nearest/--no-nearest", default=False, help="One distance a vertex, from the closest source."
)
reverse_option = click.option(
    "--reverse/--no-reverse", default=False, help="Measure to the source, instead of from it."
)


def _radius(value: Any) -> float | None:
    return check_max_distance(float(value) if isinstance(value, str) else value)


question_options = options.section(
    "The question",
    options.source_option(required=False),
    click.option("--sources-from", metavar="FILE", help="More sources: an id on each line."),
    nearest_option,
    reverse_option,
    click.option(
        "--max-distance", type=options.Parsed("R", _radius), help="Treat what is further than this as unreachable."
    ),
    options.epsilon_option,
)

graph_options = options.section(
    "The graph",
    changing_option,
    click.option("--start-from", metavar="GRAPH", help="Start with the edges in this file, and their deltas at t = 0."),
    click.option(
        "--start-columns", type=options.COLUMNS, help="That file's columns, where it is laid out unlike the stream."
    ),
    options.undirected_option,
    options.limit_options,
)


def ops_of(settings: Settings) -> Ops:
    return CHANGES if settings["changing"] else INSERTS


def sources_of(settings: Settings) -> tuple[Vertex, ...]:
    if not (path := settings["sources_from"]):
        return tuple(settings["source"])
    if not (listed := read_vertices(Path(path), settings["encoding"])):
        raise FormatError(f"{path} names no source")
    return (*settings["source"], *listed)


def start_options(settings: Settings) -> ReadOptions:
    advice = "a starting graph holds no changes, so put them in the stream"
    return replace(
        options.side_file_options(settings, "start_columns"), ops=INSERTS._replace(advice=advice), shows_plan=True
    )
