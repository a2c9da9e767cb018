"""A command's life around its stream: the signals that stop it, and the HTTP server that watches it."""

import asyncio
import logging
import signal
from collections.abc import Callable, Iterator
from contextlib import AbstractAsyncContextManager, nullcontext
from typing import Any

from stream_sssp._formats.chunks import Interrupted
from stream_sssp._formats.reader import EdgeFile
from stream_sssp._formats.rows import Block
from stream_sssp._pipeline.board import Board

log = logging.getLogger(__name__)

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def on_stop(stop: Callable[[], None]) -> None:
    """Call `stop` on the first SIGINT or SIGTERM. A second one ends the process at once."""
    loop = asyncio.get_running_loop()

    def first(number: signal.Signals) -> None:
        for each in _STOP_SIGNALS:
            loop.remove_signal_handler(each)
            signal.signal(each, signal.SIG_DFL)
        log.info("stopping on %s", number.name)
        stop()

    for number in _STOP_SIGNALS:
        loop.add_signal_handler(number, first, number)


def until_stopped(file: EdgeFile) -> Iterator[Block]:
    """A file's blocks, for a command without an event loop. SIGINT and SIGTERM act as in `on_stop`."""

    def first(*_: object) -> None:
        for each in _STOP_SIGNALS:
            signal.signal(each, signal.SIG_DFL)
        file.input.interrupt()

    before = [signal.signal(each, first) for each in _STOP_SIGNALS]
    try:
        yield from file
    except Interrupted:
        log.info("stopped on request")
    finally:
        for each, handler in zip(_STOP_SIGNALS, before, strict=True):
            signal.signal(each, handler)


def monitoring(
    board: Board, address: tuple[str, int] | None, road_map: Any = None
) -> AbstractAsyncContextManager[None]:
    if address is None:
        return nullcontext()
    from stream_sssp._monitor.server import serve_http

    return serve_http(board, *address, road_map)
