"""Other commits of this repository, for comparisons with the checkout."""

import io
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def _git(*arguments):
    return subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True, check=True).stdout


def full_name(commit):
    try:
        return _git("rev-parse", "--verify", "--end-of-options", f"{commit}^{{commit}}").decode().strip()
    except subprocess.CalledProcessError:
        sys.exit(f"This repository has no commit {commit!r}. A shallow clone may need `git fetch --unshallow`.")


def export(commit, folder):
    with tarfile.open(fileobj=io.BytesIO(_git("archive", full_name(commit)))) as archive:
        archive.extractall(folder, filter="data")


def compiled(commit):
    """A folder with the commit's files and its compiled kernels. It is kept for the next time."""
    folder = ROOT / "build" / "commits" / full_name(commit)
    if not (folder / "is-compiled").exists():
        print(f"Compiling {commit}, which takes a minute or two.", flush=True)
        shutil.rmtree(folder, ignore_errors=True)
        export(commit, folder)
        command = [sys.executable, "setup.py", "--quiet", "build_ext", "--inplace"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        if done.returncode:
            sys.exit(f"{commit} does not compile:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
        (folder / "is-compiled").touch()
    return folder
