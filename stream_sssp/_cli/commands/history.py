"""`stream-sssp history`: build a history of distances, and ask it about the past."""

import logging
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import click
import msgspec
from click.core import ParameterSource

from stream_sssp._cli import options, questions
from stream_sssp._cli.commands.summary import sum_up
from stream_sssp._cli.logs import plural
from stream_sssp._cli.outputs import check_stored_output, open_output, open_rejects, refuse_overwrite
from stream_sssp._cli.progress import counted_progress
from stream_sssp._cli.settings import config_option
from stream_sssp._edges.row_columns import NUMBER
from stream_sssp._edges.times import check_time
from stream_sssp._formats.bytes.chunks import Input
from stream_sssp._formats.ops import INSERTS, INSERTS_ONLY
from stream_sssp._formats.reader import EdgeFile, SetAside, read_all
from stream_sssp._formats.rows import ReadOptions
from stream_sssp._formats.wire.deltas import DeltaRecord, json_lines
from stream_sssp._paths.history import AllPairsHistory
from stream_sssp._pipeline.file_ends import file_source
from stream_sssp._pipeline.history import History
from stream_sssp._pipeline.processor import BATCH_SIZE
from stream_sssp._pipeline.recording import Recording
from stream_sssp._storage import stored
from stream_sssp._stream.checkpoint import cell_names
from stream_sssp._stream.settings import flag_of
from stream_sssp._stream.spec import SPANS

log = logging.getLogger(__name__)

_STREAM_SETTINGS = ("changing", "start_from", "link", "time", *SPANS)
_from_option = click.option(
    "--source", type=options.VERTEX, multiple=True, help="In a history of all pairs, where to measure from. May repeat."
)


@click.group()
def history() -> None:
    """Record how far each vertex was after each event, and look it up."""


@history.command(cls=options.Sectioned)
@click.argument("edges")
@options.section(
    "The history",
    click.option("--output", metavar="FILE", required=True, help="The history to write."),
    click.option("--source", type=options.VERTEX, multiple=True, help="The vertex to measure from."),
    click.option("--all-pairs/--one-source", default=False, help="Measure from every vertex, on all cores."),
    click.option(
        "--decremental/--incremental", default=False, help="All edges exist at first, and are deleted in order."
    ),
    options.setting_option("epsilon"),
    options.max_memory_option,
)
@questions.graph_options
@options.section("Reading files", options.file_options, options.rejects_option)
@config_option()
def build(**settings: Any) -> None:
    """Solve the file EDGES for every time, and save the result."""
    if settings["all_pairs"] and not _is_typed("source"):
        settings["source"] = ()
    if len(settings["source"]) != (0 if settings["all_pairs"] else 1):
        raise click.UsageError("give one --source, or --all-pairs")
    streaming = [name for name in _STREAM_SETTINGS if settings[name] not in (None, False)]
    if settings["all_pairs"] or settings["decremental"]:
        if typed := list(filter(_is_typed, streaming)):
            raise click.UsageError(f"{flag_of(typed[0])} works without --all-pairs and --decremental")
        settings, streaming = settings | dict.fromkeys(streaming), []
    check_stored_output(settings["output"])
    refuse_overwrite([settings["output"], settings["rejects"]], [settings["edges"], settings["start_from"]])
    with open_rejects(settings["rejects"]) as set_aside:
        built = _recorded(settings, set_aside) if streaming else _solved(settings, set_aside)
    built.save(settings["output"])
    log.info("wrote the history of %s to %s", plural(built.events, "event"), settings["output"])


def _is_typed(name: str) -> bool:
    """A shared config may hold settings that are meant for other commands."""
    return click.get_current_context().get_parameter_source(name) is ParameterSource.COMMANDLINE


def _solved(settings: options.Settings, set_aside: SetAside | None) -> History | AllPairsHistory:
    """Of edges that only come, or only go."""
    ops = INSERTS_ONLY if settings["all_pairs"] or settings["decremental"] else INSERTS
    reading = options.build(ReadOptions, settings, ops=ops, formulas=options.formulas_of(settings))
    edges = read_all(settings["edges"], reading, set_aside)
    shared = {name: settings[name] for name in ("epsilon", "decremental", "undirected")}
    if settings["all_pairs"]:
        with counted_progress("Sources") as progress:
            return AllPairsHistory(edges, max_memory=settings["max_memory"], progress=progress, **shared)
    built = History(edges, settings["source"][0], **shared)
    ends = (edges.tails, edges.heads)[: 1 + settings["undirected"]]
    if not any(str(built.source) in map(str, column.tolist()) for column in ends):
        log.warning("the source %r never appeared as the start of an edge", built.source)
    return built


def _recorded(settings: options.Settings, set_aside: SetAside | None) -> History:
    """Of the deltas that `run` would write."""
    spec, path, started = options.spec_of(settings), settings["start_from"], time.perf_counter()
    start = read_all(path, questions.start_options(settings, spec), set_aside) if path else None
    recording = Recording(spec, start)
    recording.telemetry.warns_of_rises = not spec.changing
    with Input(settings["edges"]) as source:
        file = EdgeFile(
            source, questions.feed_options(settings, spec, cell_names(start.columns if start else {})), set_aside
        )
        recording.run(file_source(file, BATCH_SIZE), source.interrupt)
    sum_up(recording.graph, time.perf_counter() - started)
    return History._recorded(recording)


class _Time(NamedTuple):
    """What `--at` holds when it is no count."""

    value: Any


def _moment(value: Any) -> int | _Time:
    if isinstance(value, str) and value.startswith("@"):
        check_time(value[1:])
        return _Time(value[1:])
    with suppress(ValueError):
        if (count := int(str(value))) >= 0:
            return count
    if check_time(value)[1] == NUMBER:
        raise ValueError(f"a count is a whole number from 0; for the time {value}, write @{value}")
    return _Time(value)


@history.command()
@click.argument("file")
@click.argument("vertices", type=options.VERTEX, nargs=-1, required=True)
@click.option(
    "--at",
    type=options.Parsed("T", _moment),
    multiple=True,
    help="After T events; or at a time: an ISO 8601 date, or @ and a number. May repeat.  [default: the end]",
)
@_from_option
@config_option()
def query(**settings: Any) -> None:
    """Print the distances of VERTICES at given times, as JSON Lines; null is unreachable."""
    found, sources = _open(settings)
    counts = [_count(found, moment) for moment in settings["at"]] or [found.events]
    _print(
        DeltaRecord(source, t, vertex, _from(found, "distance", source)(vertex, t), time=_time(found, t))
        for source in sources
        for vertex in settings["vertices"]
        for t in counts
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
        DeltaRecord(source, t, vertex, distance, time=_time(found, t))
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


def _count(found: History | AllPairsHistory, moment: int | _Time) -> int:
    has_times = isinstance(found, History) and found.has_times
    if isinstance(moment, _Time):
        if not (isinstance(found, History) and has_times):
            raise click.UsageError("this history has no times, so --at takes a count; build one with --time")
        with options.as_usage_error():
            return found.events_at(moment.value)
    if moment > found.events:
        hint = f"; for the time {moment}, write @{moment}" * has_times
        raise click.UsageError(f"--at must be from 0 to {found.events}, the length of the history{hint}")
    return moment


def _time(found: History | AllPairsHistory, t: int) -> Any:
    return found.time_at(t) if isinstance(found, History) and found.has_times else msgspec.UNSET


def _from(found: History | AllPairsHistory, method: str, source: int | str) -> Callable[..., Any]:
    """A method of either kind of history, with its source settled."""
    return partial(getattr(found, method), *([source] if isinstance(found, AllPairsHistory) else []))


def _print(records: Iterable[DeltaRecord]) -> None:
    with open_output(None) as output:
        output.write(json_lines(records))
