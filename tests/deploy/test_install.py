"""The package installs and runs away from its checkout."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import stream_sssp
from tests.commands import environment

ROOT = Path(__file__).parents[2]
BUILD_PRODUCTS = shutil.ignore_patterns("*.so", "__pycache__", "*.egg-info")


def run(*command, cwd):
    """The kernels are compiled without optimizing, which takes minutes less."""
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, env=environment(CFLAGS="-O0"), check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def source(tmp_path):
    """Only the files that the Dockerfile copies."""
    folder = tmp_path / "source"
    folder.mkdir()
    for line in re.findall(r"(?m)^COPY (?!--from)(.*) \S+$", (ROOT / "deploy/Dockerfile").read_text()):
        for name in line.split():
            if (ROOT / name).is_dir():
                shutil.copytree(ROOT / name, folder / name, ignore=BUILD_PRODUCTS)
            else:
                shutil.copy(ROOT / name, folder)
    return folder


@pytest.mark.slow
def test_a_wheel_by_the_images_own_steps_in_a_clean_environment(tmp_path, source):
    build_stage = (ROOT / "deploy/Dockerfile").read_text().split("\nFROM ")[1]
    for step in re.findall(r"(?m)^RUN (.*)", build_stage):
        step = re.sub(r"(?<= )/(wheels|opt/venv)", rf"{tmp_path}/\1", step).replace("python -m", f"{sys.executable} -m")
        run("sh", "-c", step, cwd=source)
    in_the_checkout = [tmp_path / "opt/venv/bin/python", "-m", "stream_sssp", "--version"]
    assert "version" in run(*in_the_checkout, cwd=source)
    (source / "stream_sssp/_errors.py").write_text("")
    done = subprocess.run(in_the_checkout, cwd=source, capture_output=True, text=True, check=False)
    assert "work from another folder" in done.stderr
    shutil.rmtree(source)
    assert "worst error" in run(tmp_path / "opt/venv/bin/stream-sssp", "demo", cwd=tmp_path)
    assert list(tmp_path.glob("opt/venv/lib/*/site-packages/stream_sssp/_monitor/page/index.html"))


@pytest.mark.slow
def test_an_sdist(tmp_path, source):
    run(sys.executable, "-m", "build", "--sdist", "--outdir", tmp_path, cwd=source)
    (package,) = tmp_path.glob("*.tar.gz")
    run(
        sys.executable, "-m", "pip", "install", "--no-deps", "--no-cache-dir", "--target", "site", package, cwd=tmp_path
    )
    shutil.rmtree(source)
    where = run(sys.executable, "-c", "import stream_sssp; print(stream_sssp.__file__)", cwd=tmp_path / "site")
    assert where.startswith(str(tmp_path))
    assert "worst error" in run(sys.executable, "-m", "stream_sssp", "demo", cwd=tmp_path / "site")


def test_a_missing_extension_fails_the_import_and_says_why(tmp_path):
    shutil.copytree(
        Path(stream_sssp.__file__).parent, tmp_path / "stream_sssp", ignore=shutil.ignore_patterns("heap.*.so")
    )
    done = subprocess.run([sys.executable, "-c", "import stream_sssp"], cwd=tmp_path, capture_output=True, text=True)
    assert "compiled extensions are missing for this Python (heap)" in done.stderr
