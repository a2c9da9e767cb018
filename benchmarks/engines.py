"""The default engine against `exact`, for each stream and kind of prediction error."""

import time
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks import streams
from benchmarks.measure import EPSILON, Setup, Truth, engine_trial, interleaved, ratio, table, timed
from benchmarks.streams import FLAWS, Stream
from stream_sssp import ShortestPaths
from tests import oracle

COLUMNS = ["none", *reversed(FLAWS)]
_SEEDS = 5


def _streams(setup: Setup):
    found = {"corridor": streams.corridor(setup.rng()), "scatter": streams.scatter(setup.rng())}
    for name, network in reversed(setup.networks()):
        found = {name: network, f"{name} speedups": streams.with_speedups(setup.rng(), network)} | found
    for name, stream in found.items():
        rng = setup.rng()
        yield name, stream, {flaw: flaws.predict(rng, stream) for flaw, flaws in FLAWS.items()} | {"none": None}


def engines(setup: Setup) -> None:
    speeds, costs = [], []
    for name, stream, predictions in _streams(setup):
        truth = Truth(stream)
        trials = {flaw: engine_trial(stream, truth, "lookahead", each) for flaw, each in predictions.items()}
        found = interleaved(setup.runs, {"exact": engine_trial(stream, truth, "exact")} | trials)
        exact = found["exact"]["seconds"]
        speeds.append(
            [name, f"{stream.size:,}", f"{exact:.2f} s", *(ratio(exact / found[at]["seconds"]) for at in COLUMNS)]
        )
        deltas = [found["exact"]["deltas"], found["none"]["deltas"], max(found[flaw]["deltas"] for flaw in FLAWS)]
        costs.append([name, f"{max(found[flaw]['warm'] for flaw in FLAWS):.2f} s", *(f"{each:.2f}" for each in deltas)])
    table("Speed-up of the default engine over `exact`", ["Stream", "Events", "`exact`", *COLUMNS], speeds)
    header = ["Stream", "Slowest warm start", "Deltas an event: `exact`", "No prediction", "The most with one"]
    table("Warm start and output", header, costs)


def _joining(stream: Stream, truth: Truth) -> float:
    """The share of the stream by which the source reaches half of what it will."""
    deltas = ShortestPaths(0, EPSILON).insert_many(*stream)
    truth.check(deltas.t, deltas.vertex, deltas.distance)
    first = np.full(deltas.vertex.max() + 1, np.inf)
    np.minimum.at(first, deltas.vertex, deltas.t.astype(float))
    return np.median(first[first < np.inf]) / stream.size


def seeds(setup: Setup) -> None:
    """One run for each order in which the roads open. The later the source joins the rest, the less is left to save."""
    rows = []
    for seed in range(setup.seed, setup.seed + _SEEDS):
        name, stream = replace(setup, seed=seed).network()
        truth = Truth(stream)
        trials = [("exact", None), ("lookahead", None), ("lookahead", stream)]
        exact, *others = (engine_trial(stream, truth, *trial)()["seconds"] for trial in trials)
        rows.append([seed, f"{_joining(stream, truth):.1%}", f"{exact:.2f} s", *(ratio(exact / own) for own in others)])
    header = ["Seed", "The source joins at", "`exact`", "none", "perfect"]
    table(f"Speed-up of the default engine over `exact` on the {name}, by seed", header, rows)


def event_times(stream: Stream, truth: Truth, engine: str, prediction: Stream | None) -> np.ndarray:
    """The seconds of each `insert` call."""
    paths = ShortestPaths(0, EPSILON, prediction and tuple(prediction), engine)
    seconds, clock = np.empty(stream.size), time.perf_counter
    for at, edge in enumerate(zip(*(column.tolist() for column in stream), strict=True)):
        started = clock()
        paths.insert(*edge)
        seconds[at] = clock() - started
    vertices, distances = map(np.array, zip(*paths.distances().items(), strict=True))
    truth.check(np.zeros(len(vertices)), vertices, distances, final_only=True)
    return seconds


def latency(setup: Setup) -> None:
    rows = []
    for name, stream, predictions in _streams(setup):
        truth, row = Truth(stream), [name]
        for engine, flaw in [("exact", "none"), ("lookahead", "none"), ("lookahead", "perfect")]:
            seconds = event_times(stream, truth, engine, predictions[flaw])
            row.append(f"{np.quantile(seconds, 0.99) * 1e6:,.0f} µs / {seconds.max() * 1e3:,.1f} ms")
        rows.append(row)
    table("One `insert` call: p99 / worst", ["Stream", "`exact`", "Default", "Default, perfect prediction"], rows)


def _sampled_exact(stream: Stream) -> dict[str, float]:
    """`exact` on a corridor, from a hundredth of each phase: within a phase, all events cost the same on average."""
    links, seconds = stream.size // 3, 0.0
    paths = ShortestPaths(0, EPSILON, engine="exact")
    for start in range(0, stream.size, links):
        sample, rest = (stream.take(slice(start + a, start + b)) for a, b in [(0, links // 100), (links // 100, links)])
        seconds += 100 * timed(partial(paths.insert_many, *sample))[0]
        paths.insert_many(*rest, coalesce=True)
    oracle.assert_close(paths.distance(links), 10 * links, EPSILON)
    return {"seconds": seconds}


def tree(setup: Setup) -> None:
    rows = []
    corridors = [(f"corridor of {links:,}", streams.corridor(setup.rng(), links)) for links in (20_000, 200_000)]
    for label, stream in [setup.network(), *corridors]:
        truth, is_long = Truth(stream), stream is corridors[-1][1]
        baseline = partial(_sampled_exact, stream) if is_long else engine_trial(stream, truth, "exact")
        trials = {"exact": baseline, "tree": engine_trial(stream, truth, "tree", stream)}
        found = interleaved(1 if is_long else min(setup.runs, 3), trials)
        exact, warm, arrivals = found["exact"]["seconds"], found["tree"]["warm"], found["tree"]["seconds"]
        ratios = [ratio(warm / exact), ratio(exact / arrivals)]
        exact_cell = f"{exact:.0f} s, sampled" if is_long else f"{exact:.2f} s"
        rows.append([label, exact_cell, f"{warm:.2f} s", ratios[0], f"{arrivals:.2f} s", ratios[1]])
    header = ["Stream", "`exact`", "Warm start", "Over `exact`'s run", "Arrivals", "Speed-up"]
    table("`tree` with a perfect prediction", header, rows)
