import pytest

from stream_sssp import read_edges
from tests.commands import cli, flags_of, json_lines


@pytest.fixture
def read(tmp_path):
    """Writes a file, and returns its edges as rows."""

    def read(content, name="edges", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return list(zip(*(column.tolist() for column in read_edges(tmp_path / name, **options)), strict=True))

    return read


@pytest.fixture
def run_with_rejects(tmp_path):
    """Runs a file with `--rejects`. Returns the deltas as (source, vertex, distance), and the rows set aside."""

    def run(content, *sources):
        file, rejects = tmp_path / "edges", tmp_path / "rejects"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        done = cli(
            "run", file, *flags_of({"source": list(sources)}), "--changing", "--epsilon", 0, "--rejects", rejects
        )
        deltas = [(delta["source"], delta["vertex"], delta["distance"]) for delta in json_lines(done.stdout)]
        return deltas, json_lines(rejects.read_text())

    return run
