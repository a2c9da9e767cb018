"""The comparison finds no difference where there is none, and finds each kind where one is planted."""

import shutil
from contextlib import closing

import pytest

from tests import commits
from tests.compare.__main__ import compare
from tests.compare.versions import Version

# Each is appended to a copy of the package's `__init__.py`.
PLANTED = {
    "deltas": """
set_weight = DistanceTable.set_weight
DistanceTable.set_weight = lambda table, u, v, w, **given: set_weight(table, u, v, w, **given)[1:]
""",
    "distances": """
distances = ShortestPaths.distances
ShortestPaths.distances = lambda paths: {vertex: 2 * each for vertex, each in distances(paths).items()}
""",
    "counts": """
import dataclasses
stats = DistanceTable.stats.fget
DistanceTable.stats = property(lambda table: dataclasses.replace(stats(table), unchanged=0))
""",
    "refused": """
def refuse(*arguments, **options):
    raise EdgeError("planted")
DistanceTable.add_source = refuse
""",
    "crashed": """
import os
DistanceTable.save = lambda *_: os._exit(3)
""",
}


@pytest.fixture(scope="module")
def current():
    with closing(Version(commits.ROOT)) as version:
        yield version


def changed_copy(folder, code):
    shutil.copytree(commits.ROOT / "stream_sssp", folder / "stream_sssp")
    with (folder / "stream_sssp/__init__.py").open("a") as file:
        file.write(code)
    return closing(Version(folder))


@pytest.mark.parametrize("front_end", ["library", "local", "run"])
def test_a_version_agrees_with_itself(current, capsys, front_end):
    assert compare(front_end, range(4), current, current, None) == []
    summary = capsys.readouterr().out
    assert (" deltas" in summary, "crashes" in summary) == (True, False)


@pytest.mark.parametrize("aspect", PLANTED)
def test_a_planted_difference_is_found_and_shrunk(tmp_path, current, capsys, aspect):
    with changed_copy(tmp_path, PLANTED[aspect]) as earlier:
        assert any(compare("library", [seed], earlier, current, None) for seed in range(20))
    report = capsys.readouterr().out
    assert f"the versions differ in {aspect!r}" in report
    assert "step 3:" not in report


def test_state_that_this_checkout_misreads_is_found(tmp_path, current, capsys):
    """Each version opens its own snapshots rightly."""
    stores_another = """
import pathlib
for kind in (ShortestPaths, DistanceTable):
    def save(paths, file, save=kind.save):
        save(paths, f"{file}.own")
        pathlib.Path(file).write_bytes(b"a format of its own")
    kind.save = save
    kind.load = staticmethod(lambda file, load=kind.load: load(f"{file}.own"))
"""
    with changed_copy(tmp_path, stores_another) as earlier:
        assert any(compare("library", [seed], earlier, current, None) for seed in range(20))
    assert "going on from the earlier commit's state" in capsys.readouterr().out


def test_an_unknown_commit_is_named():
    with pytest.raises(SystemExit, match="no commit 'no-such-commit'"):
        commits.compiled("no-such-commit")
