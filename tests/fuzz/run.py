"""Fuzzes each parser with atheris, under a cap on memory: `python -m tests.fuzz.run [SECONDS [TARGET ...]]`.

An input that makes one fail is left in build/fuzz. Mend the fault, and add the input to test_findings.py.
"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

FOLDER = Path(__file__).parents[2] / "build" / "fuzz"
MEGABYTES = 1024


def fuzz(name, seconds):
    import atheris

    with atheris.instrument_imports(include=["stream_sssp"]):
        from tests.fuzz.targets import TARGETS

    target, seeds = TARGETS[name]
    corpus = FOLDER / name
    corpus.mkdir(parents=True, exist_ok=True)
    for at, seed in enumerate(seeds()):
        (corpus / f"seed-{at}").write_bytes(seed)
    limits = [f"-max_total_time={seconds}", f"-rss_limit_mb={MEGABYTES}", "-timeout=20", "-max_len=20000"]
    with tempfile.TemporaryDirectory() as scratch:
        arguments = [name, str(corpus), f"-artifact_prefix={corpus}-", "-verbosity=0", "-print_final_stats=1", *limits]
        atheris.Setup(arguments, partial(target, Path(scratch) / "input"))
        atheris.Fuzz()


def main(seconds="180", *names):
    if len(names) == 1:
        return fuzz(names[0], int(seconds))
    from tests.fuzz.targets import TARGETS

    # libFuzzer ends its process, so each target gets its own.
    command = [sys.executable, "-m", "tests.fuzz.run", seconds]
    failed = [name for name in names or TARGETS if subprocess.run([*command, name], check=False).returncode]
    return f"failed: {', '.join(failed)}" if failed else None


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
