"""A file or standard input as chunks of bytes, each handed on as soon as it is there."""

import os
import select
import stat
from collections.abc import Iterator
from typing import TypeVar

from stream_sssp._errors import FormatError
from stream_sssp._formats.bytes.containers import unpacked

CHUNK_BYTES = 1 << 18

T = TypeVar("T")


class Interrupted(Exception):
    """Reading was stopped on request, perhaps in the middle of a row."""


class Input:
    """An open file, or standard input for `-`. Another thread can interrupt a waiting read."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        is_stdin = path == "-"
        self.name = "standard input" if is_stdin else os.fspath(path)
        self._is_stdin = is_stdin
        self._fd = os.dup(0) if is_stdin else os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        status = os.fstat(self._fd)
        if stat.S_ISDIR(status.st_mode):
            os.close(self._fd)
            raise FormatError(f"{self.name} is a folder, not a file")
        self.size = status.st_size if stat.S_ISREG(status.st_mode) else None
        self.bytes_read = 0
        self.is_exhausted = self._is_interrupted = False
        self._wake, self._waker = os.pipe()

    def __enter__(self) -> "Input":
        return self

    def __exit__(self, *_: object) -> None:
        for fd in (self._fd, self._wake, self._waker):
            os.close(fd)

    def interrupt(self) -> None:
        self._is_interrupted = True
        os.write(self._waker, b"!")

    def chunks(self) -> Iterator[bytes]:
        """The contents, unpacked if they are compressed or in an archive."""
        yield from unpacked(self._raw(), self.paced)

    def paced(self, items: Iterator[T]) -> Iterator[T]:
        """For what is made from bytes that were read ahead: a file still counts as unfinished, and can be stopped."""
        for item in items:
            self.is_exhausted = False
            if self._is_interrupted and self.size is not None:
                raise Interrupted
            yield item
        self.is_exhausted = True

    def whole(self, head: bytes, chunks: Iterator[bytes]) -> bytes:
        """All of the contents, which start with `head`. A plain file is read again in one go, which spares a copy."""
        if self.size is None or os.pread(self._fd, len(head), 0) != head or self.size >> 30:
            return b"".join(chunks)
        self.bytes_read, self.is_exhausted = self.size, True
        return os.pread(self._fd, self.size, 0)

    def path_if_plain(self, head: bytes) -> str | None:
        """For a library that opens files itself: the path, if the contents that start with `head` lie there as is."""
        is_plain = not self._is_stdin and self.size is not None and os.pread(self._fd, len(head), 0) == head
        return self.name if is_plain else None

    def _raw(self) -> Iterator[bytes]:
        waiting = select.poll()
        waiting.register(self._fd, select.POLLIN)
        waiting.register(self._wake, select.POLLIN)
        while True:
            if self._wake in dict(waiting.poll()):
                raise Interrupted
            chunk = os.read(self._fd, CHUNK_BYTES)
            if not chunk:
                self.is_exhausted = True
                return
            self.bytes_read += len(chunk)
            yield chunk
