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
from importlib.util import find_spec
from pathlib import Path
from typing import Any, BinaryIO, cast

import click

from stream_sssp._cli.logs import plural
from stream_sssp._cli.settings import config_path
from stream_sssp._formats.bytes.chunks import Input
from stream_sssp._formats.reader import SetAside
from stream_sssp._formats.rows import BadRow
from stream_sssp._formats.wire.deltas import COLUMNS
from stream_sssp._pipeline.delta_files import DELTA_FILES, DeltaFile
from stream_sssp._storage import stored

log = logging.getLogger(__name__)

_EDGE_SUFFIXES = (".csv", ".tsv", ".gr", ".msgpack", ".sssp")
_SUGGESTED_FORMATS = {".csv": "csv", ".parquet": "parquet", ".jsonl": "jsonl", ".ndjson": "jsonl"}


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


def check_deltas_output(path: str | None, output_format: str = "jsonl") -> None:
    """Deltas never replace an edge file, so `--output *.csv` with the name forgotten loses nothing."""
    suffixes = _EDGE_SUFFIXES + (".parquet",) * (output_format == "parquet")
    if path and Path(path).is_file() and _plain_name(path).endswith(suffixes) and not _holds_deltas(path):
        raise click.UsageError(f"{path} holds no deltas, and replacing it would lose data; remove it first")


def _plain_name(path: str) -> str:
    return path.lower().removesuffix(".gz")


def _holds_deltas(path: str) -> bool:
    with Input(path) as old:
        start = bytes(next(old.chunks(), b"")[:64])
    if start.startswith(b"PAR1"):
        with suppress(ImportError, ValueError, OSError):
            import pyarrow.parquet

            return tuple(pyarrow.parquet.read_schema(path).names[: len(COLUMNS)]) == COLUMNS
    return b'{"source"'.startswith(start[:9]) or start.startswith(",".join(COLUMNS).encode())


def check_output_format(path: str | None, output_format: str) -> None:
    """The name never decides the format, since `--output x.csv` has always meant JSON Lines."""
    suggested = _SUGGESTED_FORMATS.get(Path(_plain_name(path or "")).suffix)
    if suggested not in (None, output_format):
        log.warning("%s gets %s, although its name suggests --output-format %s", path, output_format, suggested)
    if output_format != "parquet":
        return
    if find_spec("pyarrow") is None:
        raise click.UsageError("--output-format parquet needs the `arrow` extra: pip install pyarrow")
    if (path or "").endswith(".gz"):
        raise click.UsageError("Parquet is compressed already, and its readers take no gzip; drop .gz from --output")
    if path in (None, "-") and sys.stdout.isatty():
        raise click.UsageError("Parquet is not for a terminal; give --output")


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

    def writable(self) -> bool:
        return True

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
def open_deltas(path: str | None, output_format: str, details: Sequence[str] = ()) -> Iterator[DeltaFile]:
    """After a failure, the deltas so far are a whole file too. If there are none, the old file stays."""
    with open_output(path) as output:
        file, has_failed = DELTA_FILES[output_format](output, details), True
        try:
            yield file
            has_failed = False
        finally:
            if file.has_deltas or not has_failed:
                file.finish()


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
