"""An edge file as a source."""

import asyncio
from collections.abc import AsyncIterator, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from stream_sssp._formats.bytes.chunks import Interrupted
from stream_sssp._formats.reader import EdgeFile
from stream_sssp._formats.rows import Block
from stream_sssp._pipeline.batches import InputChunk
from stream_sssp._pipeline.live_graph import GraphKey


async def read_blocks(file: EdgeFile) -> AsyncIterator[Block]:
    """A file's blocks, read on a thread, until it ends or its input is interrupted."""
    blocks: Iterator[Block] = iter(file)
    with ThreadPoolExecutor(1, "reader") as thread:
        try:
            while block := await asyncio.wrap_future(thread.submit(next, blocks, None)):
                yield block
        except Interrupted:
            return
        finally:
            file.input.interrupt()


async def file_source(file: EdgeFile, batch_size: int) -> AsyncIterator[InputChunk]:
    def place(block: Block, _: GraphKey, row: int) -> str:
        return file.place(block.numbers[row])

    def reject(block: Block, row: int, reason: str) -> None:
        file.reject(block.refused(block.numbers[row], reason))

    async for whole in read_blocks(file):
        for start in range(0, whole.edges.size, batch_size):
            block = whole.take(slice(start, start + batch_size))
            chunk = InputChunk(block.edges, block.edges.size, partial(place, block))
            chunk.reject = partial(reject, block) if file.sets_rows_aside else None
            yield chunk
