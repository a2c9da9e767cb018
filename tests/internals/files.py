"""Reads files as only the commands can, and writes one as no release has yet."""

import threading

import pytest

from stream_sssp._formats.bytes.chunks import Input, Interrupted
from stream_sssp._formats.files import vertices
from stream_sssp._formats.reader import EdgeFile
from stream_sssp._formats.rows import ReadOptions
from stream_sssp._storage import stored


def read_places(path):
    """The ids and the coordinates that `--map` finds in a file."""
    return vertices.read_coordinates(path, None)


def read_ids(path, encoding=None):
    """What `--sources-from` finds in a file."""
    return vertices.read_vertices(path, encoding)


def first_edge(path, seconds):
    """Raises if the reader has not given one by then, because it waits for more input."""
    with Input(path) as source:
        (giving_up := threading.Timer(seconds, source.interrupt)).start()
        try:
            return next(next(iter(EdgeFile(source, ReadOptions()))).edges.rows())
        finally:
            giving_up.cancel()


def is_unfinished_when_stopped_after_a_block(path):
    """Stops the reader as Ctrl-C does."""
    with Input(path) as source:
        blocks = iter(EdgeFile(source, ReadOptions()))
        next(blocks)
        source.interrupt()
        with pytest.raises(Interrupted):
            list(blocks)
        return not source.is_exhausted


def save_history_of_version(path, version):
    stored.save(path, stored.HISTORY._replace(version=version), {})
