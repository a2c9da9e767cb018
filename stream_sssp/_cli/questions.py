"""The flags that say what `run` and `serve` compute, and from what."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import click

from stream_sssp._cli import options
from stream_sssp._cli.options import Settings
from stream_sssp._edges.times import check_span
from stream_sssp._edges.types import Vertex
from stream_sssp._errors import FormatError
from stream_sssp._formats.files.vertices import read_vertices
from stream_sssp._formats.formulas.parser import parse
from stream_sssp._formats.ops import CHANGES, INSERTS, Ops
from stream_sssp._formats.rows import FEED, MapNotes, ReadOptions
from stream_sssp._stream.inputs import for_feed, for_map
from stream_sssp._stream.spec import Spec, check_link, check_max_distance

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
    click.option("--target", type=options.VERTEX, multiple=True, help="Only these vertices get deltas. May repeat."),
    click.option("--targets-from", metavar="FILE", help="More targets: an id on each line."),
    nearest_option,
    reverse_option,
    click.option(
        "--routes/--no-routes", default=False, help="Deltas name the next vertex toward the source, and its link."
    ),
    click.option(
        "--max-distance", type=options.Parsed("R", _radius), help="Treat what is further than this as unreachable."
    ),
    options.epsilon_option,
)

_LINK = options.Parsed("COLUMN", partial(check_link, name="it"))
_FORMULA = options.Parsed("FORMULA", lambda value: parse(str(value)).text)
_SPAN = options.Parsed("SPAN", partial(check_span, name="it"))

row_options = options.section(
    "What rows say",
    click.option(
        "--link", type=_LINK, help="The column of a link's id, or several, as in u,v,key. Implies --changing."
    ),
    click.option("--weight", type=_FORMULA, help="The weight, as in 'length / speed'. A name may be the map's column."),
    click.option("--back-weight", type=_FORMULA, help="The weight from head to tail; inf is one-way."),
    click.option("--op-column", metavar="NAME", help="The only column that can mark a deletion; none for no column."),
    click.option(
        "--time",
        metavar="COLUMN",
        help="When a row was read: a number or an ISO 8601 date. On Kafka, @record is the record's timestamp.",
    ),
)
_clock_options = options.section(
    "Time",
    click.option(
        "--expire-after",
        type=_SPAN,
        help="So long after its latest row, such as 15m or 30d, a link is as the map has it. Implies --changing.",
    ),
    click.option(
        "--tick", type=_SPAN, help="Apply the rows of each such interval together; with 0, those of one time."
    ),
    click.option(
        "--max-time-jump",
        type=_SPAN,
        help="A row further ahead of the clock is a bad one.  "
        "[default: 10 years for dates; for numbers, 10 times the clock and at least 1e9]",
    ),
)

_map_options = options.section(
    "The graph",
    changing_option,
    click.option("--start-from", metavar="GRAPH", help="Start with the edges in this file, and their deltas at t = 0."),
    click.option(
        "--start-columns", type=options.COLUMNS, help="That file's columns, where it is laid out unlike the stream."
    ),
    click.option("--start-link", type=_LINK, help="That file's --link, where it differs."),
    click.option("--start-weight", type=_FORMULA, help="That file's --weight, where it differs."),
    click.option("--start-back-weight", type=_FORMULA, help="That file's --back-weight, where it differs."),
    options.undirected_option,
    options.limit_options,
)
graph_options = options.combined(_map_options, row_options, _clock_options)


def ops_of(settings: Settings) -> Ops:
    is_changing = settings["changing"] or settings.get("link") or settings.get("expire_after") is not None
    return CHANGES if is_changing else INSERTS


def members_of(settings: Settings) -> Settings:
    """The settings `source` and `targets`, with those in files."""
    return {"source": _listed(settings, "source"), "targets": _listed(settings, "target") or None}


def _listed(settings: Settings, role: str) -> tuple[Vertex, ...]:
    if not (path := settings[f"{role}s_from"]):
        return tuple(settings[role])
    if not (listed := read_vertices(Path(path), settings["encoding"])):
        raise FormatError(f"{path} names no {role}")
    return (*settings[role], *listed)


def feed_options(settings: Settings, spec: Spec | None, map_columns: Sequence[str] = ()) -> ReadOptions:
    """For a stream's rows. `send` has no spec, and goes by its flags."""
    reading = options.build(
        ReadOptions, settings, ops=ops_of(settings), shows_plan=True, mode=FEED, map_notes=_map_notes(settings)
    )
    if spec is None:
        return replace(reading, formulas=options.formulas_of(settings), map_columns=tuple(map_columns))
    return for_feed(reading, spec, map_columns)


def start_options(settings: Settings, spec: Spec) -> ReadOptions:
    ops = INSERTS._replace(advice="a starting graph holds no changes, so put them in the stream")
    reading = options.side_file_options(settings, "start_columns")
    return for_map(replace(reading, ops=ops, shows_plan=True, map_notes=_map_notes(settings)), spec)


def _map_notes(settings: Settings) -> MapNotes:
    """One for each command's settings, so that its feed's reader sees what its map's reader found."""
    notes: MapNotes = settings.setdefault("map_notes", MapNotes())
    return notes
