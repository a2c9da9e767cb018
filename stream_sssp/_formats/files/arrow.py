"""Reads Parquet, Feather and Arrow files through pyarrow, which is optional."""

import io
from collections.abc import Callable, Iterator
from typing import Any

from stream_sssp._errors import FormatError
from stream_sssp._formats.objects.frames import FrameReader, arrow_frame
from stream_sssp._formats.rows import BadRow, Block, ReadOptions, Warn

MAGICS = {b"PAR1\x15": "Parquet", b"ARROW1\0": "Arrow", b"FEA1\0": "Feather", b"\xff\xff\xff\xff": "Arrow stream"}
_BATCH_ROWS = 1 << 16


class _Stream(io.RawIOBase):
    """Chunks as a file. A read waits for as many bytes as it asks for, and no more."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._held = chunks, bytearray()

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        while (size < 0 or len(self._held) < size) and (chunk := next(self._chunks, None)) is not None:
            self._held += chunk
        data = bytes(self._held if size < 0 else self._held[:size])
        del self._held[: len(data)]
        return data


def read_arrow(
    kind: str, chunks: Iterator[bytes], whole: Callable[[], bytes], options: ReadOptions, warn: Warn
) -> Iterator[Block | BadRow]:
    try:
        import pyarrow
    except ImportError:
        raise FormatError(
            f"this is a file of {kind} data, which needs the `arrow` extra: pip install pyarrow"
        ) from None
    frames, count = FrameReader(options, warn, is_file=True), 0
    try:
        for batch in _batches(kind, chunks, whole):
            for start in range(0, batch.num_rows, _BATCH_ROWS):
                part = batch.slice(start, _BATCH_ROWS)
                yield from frames.read(arrow_frame(part), count + 1)
                count += part.num_rows
    except (pyarrow.ArrowException, OSError, UnicodeError) as error:
        raise FormatError(f"the {kind} data is damaged or cut off ({error})") from None


def _batches(kind: str, chunks: Iterator[bytes], whole: Callable[[], bytes]) -> Iterator[Any]:
    from pyarrow import BufferReader, feather, ipc, parquet

    if kind == "Parquet":
        yield from parquet.ParquetFile(BufferReader(whole())).iter_batches(_BATCH_ROWS)
    elif kind == "Arrow stream":
        stream = _Stream(chunks)
        yield from ipc.open_stream(stream)
        if stream.read(1):
            raise FormatError("there is more data behind the end of the Arrow stream")
    else:
        yield from feather.read_table(BufferReader(whole())).to_batches()
