"""Where a command's output and rejected rows go, and how it learns that it should stop."""

import asyncio
import base64
import json
import logging
import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractAsyncContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any, BinaryIO

import click

from stream_sssp._formats.chunks import Interrupted
from stream_sssp._formats.reader import EdgeFile, SetAside
from stream_sssp._formats.rows import BadRow, Block
from stream_sssp._pipeline.board import Board

log = logging.getLogger(__name__)

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def refuse_overwrite(outputs: Sequence[str | None], inputs: Sequence[str | None]) -> None:
    if inputs.count("-") > 1:
        raise click.UsageError("only one file can come from standard input")
    taken = [Path(path) for path in inputs if path and path != "-"]
    for output in (Path(path) for path in outputs if path and path != "-"):
        if output.exists() and not output.is_file():
            continue
        for other in taken:
            if output.resolve() == other.resolve() or (output.exists() and other.exists() and output.samefile(other)):
                raise click.UsageError(f"{output} is named twice, and writing to it would lose data")
        taken.append(output)


@contextmanager
def open_output(path: str | None) -> Iterator[BinaryIO]:
    """A file, or standard output. If the reader goes away, the command ends quietly."""
    try:
        if path and path != "-":
            with Path(path).open("wb") as file:
                yield file
        else:
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise click.exceptions.Exit(0) from None


@contextmanager
def open_rejects(path: str | None, counted: Callable[[], None] = lambda: None) -> Iterator[SetAside | None]:
    if not path:
        yield None
        return
    count = 0
    with Path(path).open("a", encoding="ascii", buffering=1) as file:

        def set_aside(name: str, row: BadRow) -> None:
            nonlocal count
            raw = {"row": row.raw} if isinstance(row.raw, str) else {"base64": base64.b64encode(row.raw).decode()}
            file.write(json.dumps({"file": name, "line": row.number, "reason": row.reason, **raw}) + "\n")
            count += 1
            counted()

        yield set_aside
    if count:
        log.warning("%s set aside in %s", plural(count, "bad row"), path)


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def on_stop(stop: Callable[[], None]) -> None:
    """Call `stop` on the first SIGINT or SIGTERM. A second one ends the process at once."""
    loop = asyncio.get_running_loop()

    def first(number: signal.Signals) -> None:
        log.info("stopping on %s", number.name)
        for each in _STOP_SIGNALS:
            loop.remove_signal_handler(each)
            signal.signal(each, signal.SIG_DFL)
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
