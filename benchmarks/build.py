"""The time that it takes to build the wheel, from the checkout's files and perhaps from an earlier commit's."""

import resource
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks.measure import Setup, interleaved, ratio, table, timed
from tests import commits


def _copy_checkout(folder: Path) -> None:
    shutil.copytree(commits.ROOT / "stream_sssp", folder / "stream_sssp", ignore=shutil.ignore_patterns("*.so"))
    for name in ("pyproject.toml", "setup.py", "MANIFEST.in", "README.md"):
        shutil.copy(commits.ROOT / name, folder)


def _processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _trial(lay_out_sources: Callable[[Path], None]) -> dict[str, float]:
    """Cython and setuptools are installed already, so no download is timed."""
    command = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--no-build-isolation", "."]
    with tempfile.TemporaryDirectory() as folder:
        lay_out_sources(Path(folder))
        before = _processor_seconds()
        seconds, _ = timed(lambda: subprocess.run(command, cwd=folder, check=True))
        (wheel,) = Path(folder).glob("*.whl")
        return {"processor": _processor_seconds() - before, "seconds": seconds, "megabytes": wheel.stat().st_size / 1e6}


def build(setup: Setup) -> None:
    trials = {"This checkout": partial(_trial, _copy_checkout)}
    if setup.earlier_commit:
        trials[setup.earlier_commit] = partial(_trial, partial(commits.export, setup.earlier_commit))
    found = interleaved(setup.runs, trials)
    rows = [
        [name, f"{each['processor']:.0f} s", f"{each['seconds']:.0f} s", f"{each['megabytes']:.1f} MB"]
        for name, each in found.items()
    ]
    if setup.earlier_commit:
        ours, theirs = found.values()
        rows.append(["Ratio", *(ratio(ours[figure] / theirs[figure]) for figure in ours)])
    table("Building the wheel", ["", "Processor time", "Time", "Size"], rows)
