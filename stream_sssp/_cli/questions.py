"""The flags that say what `run` and `serve` compute, and from what."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import click

from stream_sssp._cli import options
from stream_sssp._cli.options import Settings
from stream_sssp._edges.types import Vertex
from stream_sssp._errors import FormatError
from stream_sssp._formats.files.vertices import read_vertices
from stream_sssp._formats.ops import CHANGES, INSERTS, Ops
from stream_sssp._formats.rows import FEED, MapNotes, ReadOptions
from stream_sssp._stream.inputs import for_feed, for_map
from stream_sssp._stream.settings import Section
from stream_sssp._stream.spec import Spec, is_changing

question_options = options.settings_section(
    Section.QUESTION,
    options.source_option(required=False),
    click.option("--sources-from", metavar="FILE", help="More sources: an id on each line."),
    click.option("--target", type=options.VERTEX, multiple=True, help="Only these vertices get deltas. May repeat."),
    click.option("--targets-from", metavar="FILE", help="More targets: an id on each line."),
)
row_options = options.settings_section(Section.ROWS)
_map_options = options.settings_section(
    Section.GRAPH,
    click.option("--start-from", metavar="GRAPH", help="The map: start with its edges, and their deltas at t = 0."),
    click.option(
        "--start-columns", type=options.COLUMNS, help="The map's columns, where it is laid out unlike the stream."
    ),
)
graph_options = options.combined(_map_options, row_options, options.settings_section(Section.TIME))


def ops_of(settings: Settings) -> Ops:
    return CHANGES if is_changing(settings) else INSERTS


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
