"""The default engine against `exact` on changing graphs, and what the questions cost."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks import streams
from benchmarks.measure import EPSILON, Setup, interleaved, ratio, table, timed
from benchmarks.streams import Changing
from stream_sssp import ShortestPaths
from tests import oracle


def true_distances(changing: Changing, end: int | None = None, source: int | np.ndarray = 0) -> np.ndarray:
    edges = oracle.array_current(*changing.start.then(changing.events.take(slice(end))))
    return oracle.array_distances(*edges, source)


def trial(changing: Changing, true: np.ndarray, batch: int | None = None, **options) -> dict[str, float]:
    """One run, event by event or coalesced by `batch`, checked against the true distances at its end."""
    events, size = changing.events, batch or changing.events.size
    paths = ShortestPaths(**{"source": 0} | options, epsilon=EPSILON, edges=tuple(changing.start))
    parts = [events.take(slice(at, at + size)) for at in range(0, events.size, size)]
    seconds, _ = timed(lambda: [paths.update_many(*part, coalesce=bool(batch)) for part in parts])
    found, distances = np.full(len(true), np.inf), paths.distances()
    found[list(distances)] = list(distances.values())
    required = (found < np.inf) | (true <= options.get("max_distance", np.inf))
    oracle.assert_arrays_within(found[required], true[required], EPSILON)
    return {"seconds": seconds, "deltas": paths.stats.deltas / events.size}


def _streams(setup: Setup) -> Iterator[tuple[str, Changing]]:
    for place, network in setup.networks():
        for kind, make in streams.ON_A_NETWORK.items():
            yield f"{kind}, {place}", make(setup.rng(), network)
    yield "churn", streams.churn(setup.rng())
    if setup.roads_folder and (folder := setup.roads_folder.parent / "seattle-latency").is_dir():
        yield "latency feed", streams.latencies(folder)


def changing(setup: Setup) -> None:
    rows = []
    for name, stream in _streams(setup):
        true, count = true_distances(stream), stream.events.size
        trials = {engine: partial(trial, stream, true, engine=engine) for engine in ("exact", "lookahead")}
        exact, ours = interleaved(1 if stream.start.size > 500_000 else setup.runs, trials).values()
        times = [f"{each['seconds'] / count * 1e6:.2f} µs" for each in (exact, ours)]
        deltas = [f"{each['deltas']:.2f}" for each in (exact, ours)]
        rows.append([name, f"{count:,}", *times, ratio(exact["seconds"] / ours["seconds"]), *deltas])
    header = ["Stream", "Events", "An event: `exact`", "Default", "Speed-up", "Deltas an event: `exact`", "Default"]
    table("Changing graphs", header, rows)


def questions(setup: Setup) -> None:
    """On the first tenth of `rush`, so that `exact` is quick."""
    start, events = streams.ON_A_NETWORK["rush"](setup.rng(), setup.network()[1])
    stream = Changing(start, events.take(slice(events.size // 10)))
    true = true_distances(stream)
    sources = setup.rng().choice(len(true), 1000, replace=False)
    cases = {
        "One source": (true, {}),
        "The nearest of 1,000 sources": (true_distances(stream, source=sources), {"source": sources, "nearest": True}),
        "A radius that holds 1% of the vertices": (true, {"max_distance": np.quantile(true, 0.01, method="lower")}),
    }
    trials = {
        (name, engine): partial(trial, stream, own, engine=engine, **options)
        for name, (own, options) in cases.items()
        for engine in ("exact", "lookahead")
    }
    found = interleaved(setup.runs, trials)
    rows = [[name, *(f"{found[name, engine]['seconds']:.3f} s" for engine in ("exact", "lookahead"))] for name in cases]
    table(f"Questions, over {stream.events.size:,} events of rush", ["", "`exact`", "Default"], rows)
