import pytest

from stream_sssp import read_edges


@pytest.fixture
def read(tmp_path):
    """Writes a file, and returns its edges as rows."""

    def read(content, name="edges", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return list(zip(*(column.tolist() for column in read_edges(tmp_path / name, **options)), strict=True))

    return read
