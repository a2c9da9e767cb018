"""Compares this checkout with an earlier commit on seeded random streams. Exits with 1 if they differ."""

import argparse
import json
import sys
from collections import Counter
from contextlib import ExitStack, closing

from tests import commits
from tests.broker.kafka import Broker, missing_tools
from tests.compare.cases import FRONT_ENDS, draw_case
from tests.compare.differences import first_difference, shrunk
from tests.compare.versions import Version, play_on_both

# About a minute for each front end, on two cores.
CASES = {"library": 300, "local": 300, "run": 100, "serve": 3}
MOST_SHOWN = 3  # For each front end. Later differences are only listed by their seeds.


def compare(front_end, seeds, earlier, current, broker):
    """Prints the differences and a summary. Returns the seeds that differ."""

    def difference_in(case):
        return first_difference(case, *play_on_both(case, earlier, current, broker))

    totals, differing = Counter(), []
    for seed in seeds:
        case = draw_case(seed, front_end)
        expected, plays = play_on_both(case, earlier, current, broker)
        totals.update(steps=len(expected) - 1)
        for outcome in expected:
            totals.update(deltas=len(outcome.get("deltas", [])), refusals="refused" in outcome)
            totals.update(crashes="crashed" in outcome)
        if difference := first_difference(case, expected, plays):
            differing.append(seed)
            if len(differing) <= MOST_SHOWN:
                if front_end != "serve":  # There, each try would take half a minute.
                    difference = difference_in(shrunk(case, difference_in)) or difference
                print(f"\n{front_end}, seed {seed}: {difference}\n{describe(case)}\n", flush=True)
    verdict = f"these seeds differ: {' '.join(map(str, differing))}" if differing else "no difference"
    counts = ", ".join(f"{count:,} {name}" for name, count in totals.items() if count)
    print(f"{front_end}: {len(seeds):,} cases, {counts}; {verdict}", flush=True)
    return differing


def describe(case):
    parts = {name: case[name] for name in ("settings", "map", "prediction") if case[name]}
    parts |= {f"step {number}": step for number, step in enumerate(case["steps"], 1)}
    return "\n".join(f"  {name}: {json.dumps(part)}" for name, part in parts.items())


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.compare", description=__doc__)
    parser.add_argument("commit", help="it is compiled under build/commits, once")
    parser.add_argument("--only", nargs="+", choices=FRONT_ENDS, default=FRONT_ENDS, help="the front ends to compare")
    parser.add_argument("--cases", type=int, help=f"for each front end; by default {CASES}")
    parser.add_argument("--seed", type=int, default=0, help="that of the first case; the others follow it")
    given = parser.parse_args()
    with ExitStack() as stack:
        roots = commits.compiled(given.commit), commits.ROOT
        earlier, current = (stack.enter_context(closing(Version(root))) for root in roots)
        differing = []
        for front_end in given.only:
            if front_end == "serve" and missing_tools():
                print(f"serve: not compared, because the broker needs {' and '.join(missing_tools())}")
                continue
            broker = stack.enter_context(Broker()) if front_end == "serve" else None
            seeds = range(given.seed, given.seed + (given.cases or CASES[front_end]))
            differing += compare(front_end, seeds, earlier, current, broker)
    sys.exit(bool(differing))


if __name__ == "__main__":
    main()
