"""Runs the benchmarks, and prints their tables as Markdown."""

import argparse
import importlib
import os
import platform
import tempfile
from pathlib import Path

from benchmarks.measure import Setup

PARTS = {
    "engines": "engines",
    "seeds": "engines",
    "errors": "errors",
    "changing": "changing",
    "questions": "changing",
    "refreshes": "refreshes",
    "batches": "refreshes",
    "sources": "sources",
    "tables": "sources",
    "links": "links",
    "calls": "calls",
    "command": "command",
    "reading": "reading",
    "peers": "peers",
    "peers_changing": "peers_changing",
    "queries": "queries",
    "memory": "memory",
    "latency": "engines",
    "tree": "engines",
    "kafka": "kafka",
    "kafka_rates": "kafka",
    "tools": "tools",
    "build": "build",
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--roads", type=Path, help="the folder of moscow-roads.*.bin; without it, a grid stands in")
    parser.add_argument("--runs", type=int, default=3, help="interleaved runs behind each median")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--against", metavar="COMMIT", help="for `build`, an earlier commit to build side by side")
    given = parser.parse_args()
    if unknown := set(given.parts) - PARTS.keys():
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    if given.roads and not (given.roads / "moscow-roads.gr.bin").is_file():
        parser.error(f"{given.roads} has no moscow-roads.gr.bin")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, seed {given.seed}")
    with tempfile.TemporaryDirectory() as scratch:
        setup = Setup(given.roads, given.runs, given.seed, Path(scratch), given.against)
        for part in given.parts or PARTS:
            getattr(importlib.import_module(f"benchmarks.{PARTS[part]}"), part)(setup)


if __name__ == "__main__":
    main()
