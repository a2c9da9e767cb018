"""`stream-sssp history`: build a history of distances, and ask it about the past."""

import logging
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import click
from click.core import ParameterSource

from stream_sssp._cli import options
from stream_sssp._cli.logs import plural
from stream_sssp._cli.outputs import check_stored_output, open_output, open_rejects, refuse_overwrite
from stream_sssp._cli.progress import counted_progress
from stream_sssp._cli.settings import config_option
from stream_sssp._formats.reader import read_all
from stream_sssp._formats.rows import ReadOptions
from stream_sssp._formats.wire.deltas import DeltaRecord, json_lines
from stream_sssp._paths.history import AllPairsHistory, History
from stream_sssp._storage import stored

log = logging.getLogger(__name__)

_from_option = click.option(
    "--source", type=options.VERTEX, multiple=True, help="In a history of all pairs, where to measure from. May repeat."
)


@click.group()
def history() -> None:
    """Record how far each vertex was after each event, and look it up."""


@history.command()
@click.argument("edges")
@click.option("--output", metavar="FILE", required=True, help="The history to write.")
@click.option("--source", type=options.VERTEX, multiple=True, help="The vertex to measure from.")
@click.option("--all-pairs/--one-source", default=False, help="Measure from every vertex, on all cores.")
@click.option("--decremental/--incremental", default=False, help="All edges exist at first, and are deleted in order.")
@options.epsilon_option
@options.undirected_option
@options.max_memory_option
@options.file_options
@options.rejects_option
@config_option()
def build(**settings: Any) -> None:
    """Solve the file EDGES for every time, and save the result."""
    is_typed = click.get_current_context().get_parameter_source("source") is ParameterSource.COMMANDLINE
    if settings["all_pairs"] and not is_typed:  # A shared config may name sources for other commands.
        settings["source"] = ()
    if len(settings["source"]) != (0 if settings["all_pairs"] else 1):
        raise click.UsageError("give one --source, or --all-pairs")
    check_stored_output(settings["output"])
    refuse_overwrite([settings["output"], settings["rejects"]], [settings["edges"]])
    with open_rejects(settings["rejects"]) as set_aside:
        edges = read_all(settings["edges"], options.build(ReadOptions, settings), set_aside)
    shared = {name: settings[name] for name in ("epsilon", "decremental", "undirected")}
    built: History | AllPairsHistory
    if settings["all_pairs"]:
        with counted_progress("Sources") as progress:
            built = AllPairsHistory(edges, max_memory=settings["max_memory"], progress=progress, **shared)
    else:
        built = History(edges, settings["source"][0], **shared)
        ends = (edges.tails, edges.heads)[: 1 + settings["undirected"]]
        if not any(str(built.source) in map(str, column.tolist()) for column in ends):
            log.warning("the source %r never appeared as the start of an edge", built.source)
    built.save(settings["output"])
    log.info("wrote the history of %s to %s", plural(built.events, "event"), settings["output"])


@history.command()
@click.argument("file")
@click.argument("vertices", type=options.VERTEX, nargs=-1, required=True)
@click.option(
    "--at", type=click.IntRange(0), metavar="T", multiple=True, help="After T events. May repeat.  [default: the end]"
)
@_from_option
@config_option()
def query(**settings: Any) -> None:
    """Print the distances of VERTICES at given times, as JSON Lines; null is unreachable."""
    found, sources = _open(settings)
    if any(t > found.events for t in settings["at"]):
        raise click.UsageError(f"--at must be from 0 to {found.events}, the length of the history")
    _print(
        DeltaRecord(source, t, vertex, _from(found, "distance", source)(vertex, t))
        for source in sources
        for vertex in settings["vertices"]
        for t in settings["at"] or [found.events]
    )


@history.command()
@click.argument("file")
@click.argument("vertices", type=options.VERTEX, nargs=-1, required=True)
@_from_option
@config_option()
def timeline(**settings: Any) -> None:
    """Print each change of the distances of VERTICES, as JSON Lines."""
    found, sources = _open(settings)
    _print(
        DeltaRecord(source, t, vertex, distance)
        for source in sources
        for vertex in settings["vertices"]
        for t, distance in _from(found, "timeline", source)(vertex)
    )


def _open(settings: options.Settings) -> tuple[History | AllPairsHistory, list[int | str]]:
    found: History | AllPairsHistory
    sources = list(settings["source"])
    if stored.holds(settings["file"], stored.ALL_PAIRS_HISTORY):
        if not sources:
            raise click.UsageError("this is a history of all pairs, so give --source")
        found = AllPairsHistory.load(settings["file"])
    else:
        found = History.load(settings["file"])
        if any(str(source) != str(found.source) for source in sources):
            raise click.UsageError(f"this history measures from {found.source!r} only")
        sources = [found.source]
    for vertex in (*sources, *settings["vertices"]):
        if vertex not in found:
            log.warning("the vertex %r is not in this history", vertex)
    return found, sources


def _from(found: History | AllPairsHistory, method: str, source: int | str) -> Callable[..., Any]:
    """A method of either kind of history, with its source settled."""
    return partial(getattr(found, method), *([source] if isinstance(found, AllPairsHistory) else []))


def _print(records: Iterable[DeltaRecord]) -> None:
    with open_output(None) as output:
        output.write(json_lines(records))
