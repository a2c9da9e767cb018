"""Lowers the package's built-in limits, so that small inputs reach what only large ones would."""

from contextlib import ExitStack, contextmanager
from unittest import mock

from stream_sssp._pipeline import local

_CONSTANTS = {
    "bytes_per_read": ["_formats.bytes.chunks.CHUNK_BYTES"],
    "map_rows_per_block": ["_formats.maps.graphml.BATCH_ROWS", "_formats.maps.geopackage.BATCH_ROWS"],
    "deltas_per_step": ["_pipeline.live_graph.MOST_DELTAS"],
    "deltas_per_batch": ["_pipeline.batches.MOST_DELTAS"],
    "rows_per_tick": ["_pipeline.batches.MOST_HELD_ROWS"],
    "idle_seconds": ["_pipeline.processor.IDLE_SECONDS"],
    "plain_history_work": ["_paths.offline._PLAIN_WORK"],
}


@contextmanager
def limited(**limits):
    """Tests get the same for their whole length from the fixture `limit`."""
    with ExitStack() as stack:
        for name, value in limits.items():
            for constant in _CONSTANTS[name]:
                stack.enter_context(mock.patch(f"stream_sssp.{constant}", value))
        yield


@contextmanager
def deltas_in_local_batches():
    """Yields a list, which gets the number of deltas in each batch that a `LocalPipeline` writes."""
    sizes, write = [], local._Queues.write

    def counting(queues, batch):
        sizes.append(len(batch.results[0].deltas))
        return write(queues, batch)

    with mock.patch.object(local._Queues, "write", counting):
        yield sizes


def tables_read_line_by_line():
    """A context in which no block of a table is regular enough for the compiled scanner."""
    return mock.patch("stream_sssp._formats.tables.table.scan", return_value=None)


def compacting_often():
    """A context in which a small graph is built anew after almost every deletion."""
    return mock.patch.multiple(
        "stream_sssp._engine.feeding.compaction", _MOST_OVERHEAD=0, _LEAST_GARBAGE=0, _LEAST_DELETIONS=1
    )
