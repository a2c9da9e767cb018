"""Where a command's output and rejected rows go, without losing what was there."""

import base64
import gzip
import io
import json
import logging
import os
import stat
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, cast

import click

from stream_sssp._cli.logs import plural
from stream_sssp._cli.settings import config_path
from stream_sssp._formats.bytes.chunks import Input
from stream_sssp._formats.reader import SetAside
from stream_sssp._formats.rows import BadRow
from stream_sssp._storage import stored

log = logging.getLogger(__name__)

_EDGE_SUFFIXES = (".csv", ".tsv", ".gr", ".msgpack", ".sssp")


def refuse_overwrite(outputs: Sequence[str | None], inputs: Sequence[str | None]) -> None:
    if inputs.count("-") > 1:
        raise click.UsageError("only one file can come from standard input")
    taken = {_identity(0 if path == "-" else path) for path in (*inputs, config_path()) if path}
    for output in filter(None, outputs):
        identity = _identity(1 if output == "-" else output)
        if identity is not None and identity in taken:
            name = "standard output" if output == "-" else output
            raise click.UsageError(f"{name} is in use twice, and writing to it would lose data")
        taken.add(identity)


def _identity(file: str | int) -> object:
    """What tells one regular file from another, by its path or descriptor. Pipes and devices have none."""
    with suppress(OSError):
        status = os.fstat(file) if isinstance(file, int) else Path(file).stat()
        return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None
    return None if isinstance(file, int) else Path(file).resolve()


def check_deltas_output(path: str | None) -> None:
    """Deltas never replace an edge file, so `--output *.csv` with the name forgotten loses nothing."""
    if path and Path(path).is_file() and path.lower().removesuffix(".gz").endswith(_EDGE_SUFFIXES):
        with Input(path) as old:
            if not b'{"source"'.startswith(next(old.chunks(), b"")[:9]):
                raise click.UsageError(f"{path} holds no deltas, and replacing it would lose data; remove it first")


def check_stored_output(path: str, flag: str = "--output") -> None:
    """A stored file replaces only another, so `--output *.csv` with the name forgotten loses nothing."""
    if path == "-":
        raise click.UsageError(f"{flag} needs a file here, not standard output")
    if Path(path).is_file() and not path.endswith(".sssp") and not stored.MAGIC.startswith(stored.head(path)[:8]):
        raise click.UsageError(
            f"{path} is no prediction, history or snapshot, and replacing it would lose data; remove it first"
        )


class _OutputFile(io.BufferedIOBase):
    """Keeps the file's old contents until there is something to put in their place."""

    def __init__(self, file: BinaryIO, compress: bool) -> None:
        self._file = file
        self._compress = compress
        self._writer: BinaryIO | gzip.GzipFile | None = None

    def fileno(self) -> int:
        return self._file.fileno()

    def write(self, data: Any) -> int:
        if self._writer is None:
            if _identity(self.fileno()) not in (None, _identity(1)):  # The shell has dealt with standard output.
                self._file.truncate(0)
            self._writer = gzip.GzipFile("", "wb", 1, self._file) if self._compress else self._file
        return self._writer.write(data)

    def flush(self) -> None:
        if self._writer is not None:
            self._writer.flush()

    def close(self) -> None:
        writer, self._writer = self._writer, None
        super().close()
        if writer is not None:
            writer.close()


@contextmanager
def open_output(path: str | None) -> Iterator[BinaryIO]:
    """A file, or standard output. If the reader goes away, the command ends quietly."""
    try:
        if path and path != "-":
            with Path(path).open("ab") as file, _OutputFile(file, path.endswith(".gz")) as output:
                yield cast(BinaryIO, output)
                output.write(b"")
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
    if path == "-" or path.endswith(".gz"):
        raise click.UsageError("--rejects takes a plain file, which it appends to")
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
