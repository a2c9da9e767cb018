"""A command's life around its stream: the signals that stop it, and the HTTP server that watches it."""

import asyncio
import logging
import math
import signal
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractAsyncContextManager, nullcontext
from typing import Any

import click

from stream_sssp._formats.bytes.chunks import Interrupted
from stream_sssp._formats.files.vertices import Coordinates, read_coordinates
from stream_sssp._formats.reader import EdgeFile
from stream_sssp._formats.rows import Block
from stream_sssp._pipeline.telemetry import Telemetry
from stream_sssp._pipeline.view import Watch

log = logging.getLogger(__name__)

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_SMALL_BLOCK = 32  # Each row may cost a Dijkstra run, and a signal is looked for between blocks.
FINISHING_SECONDS = 0.3  # After a signal, for the rows that have been read.


def on_stop(stop: Callable[[signal.Signals], None]) -> None:
    """Call `stop` on the first SIGINT or SIGTERM. A second one ends the process at once."""
    loop = asyncio.get_running_loop()

    def first(number: signal.Signals) -> None:
        for each in _STOP_SIGNALS:
            loop.remove_signal_handler(each)
            signal.signal(each, signal.SIG_DFL)
        log.info("stopping on %s", number.name)
        stop(number)

    for number in _STOP_SIGNALS:
        loop.add_signal_handler(number, first, number)


def may_leave_rows(file: EdgeFile, number: int) -> bool:
    """Whether a signal ends the work on rows that were read. From a pipe they are nowhere else, so only Ctrl-C does."""
    return number == signal.SIGINT or file.input.size is not None


def until_stopped(file: EdgeFile) -> Iterator[Block]:
    """A file's rows in small blocks, for a command without an event loop. Signals act as they do on `run`."""
    deadline = math.inf

    def first(number: int, _: object) -> None:
        nonlocal deadline
        for each in _STOP_SIGNALS:
            signal.signal(each, signal.SIG_DFL)
        file.input.interrupt()
        deadline = time.monotonic() + FINISHING_SECONDS if may_leave_rows(file, number) else math.inf

    before = [signal.signal(each, first) for each in _STOP_SIGNALS]
    try:
        for edges, numbers, _ in file:
            for start in range(0, edges.size, _SMALL_BLOCK):
                if time.monotonic() > deadline:
                    log.warning("stopped on request, before %s", file.place(numbers[start]))
                    return
                rows = slice(start, start + _SMALL_BLOCK)
                yield Block(edges.take(rows), numbers[rows])
    except Interrupted:
        log.info("stopped on request")
    finally:
        for each, handler in zip(_STOP_SIGNALS, before, strict=True):
            signal.signal(each, handler)


def telemetry_of(settings: Mapping[str, Any]) -> Telemetry:
    if settings["map"] and not settings["http"]:
        raise click.UsageError("--map is drawn on the live page, so give --http too")
    telemetry = Telemetry(Watch.MAP if settings["map"] else Watch(bool(settings["http"])), settings["stall_seconds"])
    telemetry.warns_of_rises = True
    return telemetry


def coordinates_of(settings: Mapping[str, Any]) -> Coordinates | None:
    return read_coordinates(settings["map"], settings["encoding"]) if settings["map"] else None


def monitoring(
    telemetry: Telemetry, address: tuple[str, int] | None, coordinates: Coordinates | None
) -> AbstractAsyncContextManager[None]:
    if address is None:
        return nullcontext()
    from stream_sssp._monitor.server import serve_http

    return serve_http(telemetry, *address, coordinates)
