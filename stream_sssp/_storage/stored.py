"""The envelope of stored files: kind, version, length and checksum around one msgpack value.

A file is written under a temporary name and renamed, so readers see the old one or the whole new one.
"""

import os
import secrets
import shutil
import struct
import zlib
from pathlib import Path
from typing import NamedTuple, TypeVar

import msgspec

from stream_sssp._errors import FormatError

MAGIC = b"\x89SSSP\r\n\x1a"
_HEADER = struct.Struct("<8s4sIQ")  # magic, kind, version, length of the value
_CHECKSUM = struct.Struct("<I")  # CRC-32 of the header and the value

Value = TypeVar("Value")


class Kind(NamedTuple):
    tag: bytes
    name: str
    version: int


PREDICTION = Kind(b"PRED", "prediction", 2)
HISTORY = Kind(b"HIST", "history", 2)
ALL_PAIRS_HISTORY = Kind(b"APSP", "history of all pairs", 1)
SNAPSHOT = Kind(b"SNAP", "snapshot", 3)
_NAMES = {kind.tag: kind.name for kind in (PREDICTION, HISTORY, ALL_PAIRS_HISTORY, SNAPSHOT)}


def encode(kind: Kind, value: msgspec.Struct) -> list[bytes]:
    """A file's bytes, in parts."""
    body = msgspec.msgpack.encode(value)
    header = _HEADER.pack(MAGIC, kind.tag, kind.version, len(body))
    return [header, body, _CHECKSUM.pack(zlib.crc32(body, zlib.crc32(header)))]


def save(path: str | os.PathLike[str], kind: Kind, value: msgspec.Struct) -> None:
    parts = encode(kind, value)
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        raise FormatError(f"{os.fspath(path)} is not a regular file, so it cannot be replaced")
    scratch = target.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        with scratch.open("xb") as file:
            if target.exists():
                shutil.copymode(target, scratch)
            file.writelines(parts)
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        scratch.unlink(missing_ok=True)


def head(path: str | os.PathLike[str]) -> bytes:
    """Where a stored file has its magic bytes and its kind's tag."""
    with Path(path).open("rb") as file:
        return file.read(len(MAGIC) + 4)


def holds(path: str | os.PathLike[str], kind: Kind) -> bool:
    return head(path) == MAGIC + kind.tag


def decode(data: bytes, kind: Kind, shape: type[Value]) -> Value:
    """The value in a file's bytes. The caller adds the file's name to an error."""
    if not MAGIC.startswith(data[: len(MAGIC)]):
        raise FormatError(f"not a stream-sssp {kind.name} file")
    if len(data) < _HEADER.size:
        raise FormatError(f"the {kind.name} file is cut off")
    _, tag, version, length = _HEADER.unpack_from(data)
    end = _HEADER.size + length
    if len(data) < end + _CHECKSUM.size:
        raise FormatError(f"the {kind.name} file is cut off: it has {len(data):,} of {end + _CHECKSUM.size:,} bytes")
    if data[end:] != _CHECKSUM.pack(zlib.crc32(memoryview(data)[:end])):
        raise FormatError(f"the {kind.name} file was altered or damaged: its checksum does not match")
    if tag != kind.tag:
        raise FormatError(f"this is a {_NAMES.get(tag, 'different kind of')} file, not a {kind.name}")
    if version > kind.version:
        raise FormatError(f"the file has format version {version}, from a later release; upgrade stream-sssp")
    try:
        return msgspec.msgpack.decode(memoryview(data)[_HEADER.size : end], type=shape)
    except msgspec.DecodeError as error:
        raise FormatError(f"the {kind.name} file is malformed: {error}") from None
