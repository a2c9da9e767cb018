"""Takes a file's contents out of their compression, and out of an archive that holds one file."""

import bz2
import itertools
import lzma
import re
import sys
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import PurePosixPath
from typing import IO, Any

from stream_sssp._errors import FormatError, quoted

SUFFIXES = re.compile(r"(\.(gz|bz2|xz|zst|zip|tar|tgz))+$")

_PIECE_BYTES = 1 << 18  # The most that is unpacked at a time, however well it was compressed.
_MOST_LAYERS = 4  # More than any real file has; an archive can be made to contain itself.
_BZIP2 = re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)")
_ZSTD = re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18")  # A frame, or one that is to be skipped.
_TAR_NAME = re.compile(rb"[ -~][^\0\n]*\0{4}")
_TAR_MAGIC = slice(257, 262)

Chunks = Iterator[bytes]


def peek(chunks: Chunks, size: int = 4) -> tuple[bytes, Chunks]:
    """At least the first `size` bytes, if there are that many, and all of the chunks again."""
    head = b""
    for chunk in chunks:
        head += chunk
        if len(head) >= size:
            break
    return head, itertools.chain([head], chunks)


def unpacked(chunks: Chunks, paced: Callable[[Chunks], Chunks]) -> Chunks:
    """The innermost contents. Those of an archive, which is read ahead of them, go through `paced`."""
    for _ in range(_MOST_LAYERS + 1):
        head, chunks = peek(chunks)
        if head.startswith(b"BZh") or _TAR_NAME.match(head):  # No other start makes a live pipe wait for more.
            head, chunks = peek(chunks, 10 if head.startswith(b"BZh") else _TAR_MAGIC.stop)
        if head.startswith(b"\x1f\x8b"):
            chunks = _decompressed(chunks, "gzip", _Gzip, zlib.error)
        elif _BZIP2.match(head):
            chunks = _decompressed(chunks, "bzip2", bz2.BZ2Decompressor, OSError)
        elif head.startswith(b"\xfd7zX"):
            chunks = _decompressed(chunks, "xz", lzma.LZMADecompressor, lzma.LZMAError)
        elif _ZSTD.match(head):
            chunks = _unzstd(chunks)
        elif head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            chunks = paced(_only_file(chunks, "zip", _open_zipped))
        elif head[_TAR_MAGIC] == b"ustar" and b"\0" in head[: _TAR_MAGIC.start]:
            chunks = paced(_only_file(chunks, "tar", _open_tarred))
        else:
            return chunks
    raise FormatError(f"this is packed more than {_MOST_LAYERS} times over; unpack it first")


class _Gzip:
    """zlib, with the interface that the other decompressors share."""

    def __init__(self) -> None:
        self._member = zlib.decompressobj(wbits=31)
        self.eof, self.unused_data = False, b""

    def decompress(self, data: bytes, most: int) -> bytes:
        out = self._member.decompress(self._member.unconsumed_tail + data, most)
        self.eof, self.unused_data = self._member.eof, self._member.unused_data
        return out


def _unzstd(chunks: Chunks) -> Chunks:
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd
    return _decompressed(chunks, "zstd", zstd.ZstdDecompressor, zstd.ZstdError)


def _decompressed(chunks: Chunks, name: str, start: Callable[[], Any], fault: type[Exception]) -> Chunks:
    """Members may follow each other, with zeros between them."""
    member = start()
    for data in chunks:
        while True:
            if member.eof:
                if not (data := data.lstrip(b"\0")):
                    break
                member = start()
            try:
                out = member.decompress(data, _PIECE_BYTES)
            except fault as error:
                raise FormatError(f"the {name} data is damaged ({error})") from None
            data = member.unused_data if member.eof else b""
            if out:
                yield out
            elif not member.eof:
                break
    if not member.eof:
        raise FormatError(f"the {name} data is cut off")


def _only_file(chunks: Chunks, kind: str, open_file: Callable[[IO[bytes]], IO[bytes]]) -> Chunks:
    """The archive is copied to a temporary file, so that a second file in it is found before any row is read."""
    with tempfile.TemporaryFile() as archive:
        archive.writelines(chunks)
        archive.seek(0)
        try:
            yield from iter(partial(open_file(archive).read, _PIECE_BYTES), b"")
        except (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, OSError) as error:
            raise FormatError(f"the {kind} archive is damaged or cut off ({error})") from None
        except RuntimeError as error:  # A password, or a method of compression that Python lacks.
            raise FormatError(f"the {kind} archive cannot be opened here ({error}); unpack it first") from None


def _open_zipped(file: IO[bytes]) -> IO[bytes]:
    archive = zipfile.ZipFile(file)
    names = [member.filename for member in archive.infolist() if not member.is_dir()]
    if "[Content_Types].xml" in names or "META-INF/manifest.xml" in names:
        raise FormatError("this is an Excel workbook or another office file, which is not read; export it as CSV")
    return archive.open(_only(names, "zip"))


def _open_tarred(file: IO[bytes]) -> IO[bytes]:
    archive = tarfile.TarFile(fileobj=file)
    member = archive.extractfile(_only([member.name for member in archive if member.isfile()], "tar"))
    assert member is not None
    return member


def _only(names: list[str], kind: str) -> str:
    added_by_macos = ("._", ".DS_Store")
    names = [name for name in names if not PurePosixPath(name).name.startswith(added_by_macos)]
    if not names:
        raise FormatError(f"this {kind} archive holds no file")
    if len(names) > 1:
        listed = ", ".join(map(quoted, names[:6])) + ", and more" * (len(names) > 6)
        raise FormatError(f"this {kind} archive holds {len(names):,} files ({listed}); unpack it, and name one of them")
    return names[0]
