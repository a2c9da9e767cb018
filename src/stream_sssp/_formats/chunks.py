"""A file or standard input as chunks of bytes, each handed on as soon as it is there."""

import itertools
import os
import select
import stat
import zlib
from collections.abc import Iterator

from stream_sssp._errors import FormatError

CHUNK_BYTES = 1 << 18


class Interrupted(Exception):
    """Reading was stopped on request, perhaps in the middle of a row."""


class Input:
    """An open file, or standard input for `-`. Another thread can interrupt a waiting read."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        is_stdin = path == "-"
        self.name = "standard input" if is_stdin else os.fspath(path)
        self._fd = os.dup(0) if is_stdin else os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        status = os.fstat(self._fd)
        if stat.S_ISDIR(status.st_mode):
            os.close(self._fd)
            raise FormatError(f"{self.name} is a folder, not a file")
        self.size = status.st_size if stat.S_ISREG(status.st_mode) else None
        self.bytes_read = 0
        self.is_exhausted = False
        self._wake, self._waker = os.pipe()

    def __enter__(self) -> "Input":
        return self

    def __exit__(self, *_: object) -> None:
        for fd in (self._fd, self._wake, self._waker):
            os.close(fd)

    def interrupt(self) -> None:
        os.write(self._waker, b"!")

    def chunks(self) -> Iterator[bytes]:
        """The contents, decompressed if they are gzip."""
        head, chunks = peek(self._raw())
        return _gunzip(chunks) if head.startswith(b"\x1f\x8b") else chunks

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


def peek(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """At least the first four bytes, if there are that many, and all of the chunks again."""
    head = b""
    for chunk in chunks:
        head += chunk
        if len(head) >= 4:
            break
    return head, itertools.chain([head], chunks)


def _gunzip(chunks: Iterator[bytes]) -> Iterator[bytes]:
    member = zlib.decompressobj(wbits=31)
    try:
        for data in chunks:
            while True:
                if member.eof:
                    data = (member.unused_data + data).lstrip(b"\0")
                    if not data:
                        break
                    member = zlib.decompressobj(wbits=31)
                out = member.decompress(data, CHUNK_BYTES)
                data = b"" if member.eof else member.unconsumed_tail
                if out:
                    yield out
                elif not data and not member.eof:
                    break
    except zlib.error as error:
        raise FormatError(f"the gzip data is damaged ({error})") from None
    if not member.eof:
        raise FormatError("the gzip data is cut off")
