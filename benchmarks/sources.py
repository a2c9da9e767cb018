"""Many sources on one graph, sources that move, and routes, all on the traffic stream."""

import os
import subprocess
import time
from functools import partial

import msgspec
import numpy as np

from benchmarks import streams
from benchmarks.changing import trial, true_distances
from benchmarks.measure import EPSILON, Setup, in_a_new_process, interleaved, ratio, table, timed
from benchmarks.memory import resident
from benchmarks.streams import Changing
from stream_sssp import DistanceTable, ShortestPaths
from stream_sssp._formats.wire.deltas import DeltaRecord
from tests import oracle
from tests.commands import COMMAND

_EVENTS = 100_000


def _whole_run(setup: Setup, traffic: Changing, sources: np.ndarray, targets: np.ndarray) -> list[str]:
    folder = setup.scratch
    for name, vertices in (("sources", sources), ("targets", targets)):
        np.savetxt(folder / name, vertices, "%d")
    command = [*COMMAND, "run", traffic.events.write_csv(folder / "feed.csv"), "--changing", "--output", folder / "out"]
    command += ["--start-from", traffic.start.write_csv(folder / "start.csv")]
    command += ["--sources-from", folder / "sources", "--targets-from", folder / "targets"]
    started = time.perf_counter()
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - started
    assert status == 0
    deltas = msgspec.json.Decoder(DeltaRecord).decode_lines((folder / "out").read_bytes())
    latest = {delta.vertex: delta.distance for delta in deltas if delta.source == sources[0]} | {sources[0]: 0}
    found = np.array([latest.get(target, np.inf) for target in targets.tolist()])
    oracle.assert_arrays_within(found, true_distances(traffic, source=sources[0])[targets], EPSILON)
    return [f"{seconds:.1f} s", f"{usage.ru_maxrss / 1e6:.2f} GB"]


def _within_a_radius(traffic: Changing, sources: np.ndarray, radius: float) -> list[str]:
    distances = DistanceTable(sources, EPSILON, edges=tuple(traffic.start), max_distance=radius)
    parts = [traffic.events.take(slice(at, at + _EVENTS // 10)) for at in range(0, _EVENTS, _EVENTS // 10)]
    seconds, _ = timed(lambda: sum(len(distances.update_many(*part)) for part in parts))
    peak, true = resident("VmHWM"), true_distances(traffic, source=sources[0])
    near = np.flatnonzero(true <= radius)
    oracle.assert_arrays_within(np.array([distances.distance(sources[0], each) for each in near]), true[near], EPSILON)
    return [f"{1e6 * seconds / traffic.events.size:.1f} µs an event", f"{peak / 1e9:.2f} GB"]


def _moves(traffic: Changing, sources: np.ndarray, places: np.ndarray) -> list[str]:
    """Against SciPy from all of them at once, with its matrix built."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    paths, now, times = ShortestPaths(sources, EPSILON, edges=tuple(traffic.start), nearest=True), sources.copy(), []
    for at, place in enumerate(places.tolist()):
        move = [{"u": place, "op": "add_source"}, {"u": int(now[at]), "op": "remove_source"}]
        times.append(timed(partial(paths.update_many, move, coalesce=True), False)[0])
        now[at] = place
    matrix = csr_matrix((traffic.start.weights, traffic.start[:2]))
    afresh, true = timed(lambda: dijkstra(matrix, indices=now, min_only=True))
    oracle.assert_arrays_within(np.array([paths.distance(each) for each in range(len(true))]), true, EPSILON)
    seconds = np.mean(times[len(times) // 10 :])  # The first move indexes the arcs by their heads.
    return [f"{1000 * seconds:.2f} ms, {ratio(afresh / seconds)} as fast as SciPy afresh", ""]


def sources(setup: Setup) -> None:
    rng, (place, network) = setup.rng(), setup.network()
    whole = streams.ON_A_NETWORK["traffic"](rng, network)
    traffic, from_0 = Changing(whole.start, whole.events.take(slice(_EVENTS))), true_distances(whole, 0)
    chosen = rng.permutation(np.flatnonzero(from_0 < np.inf))
    radius = float(np.quantile([oracle.array_distances(*whole.start, each) for each in chosen[:20]], 0.01))
    rows = [
        ["`run` with 128 sources and 1,000 targets", *_whole_run(setup, traffic, chosen[:128], chosen[-1000:])],
        [
            "1,000 sources, each with 1% of the vertices in its radius",
            *in_a_new_process(_within_a_radius, traffic, chosen[:1000], radius),
        ],
        ["One of 1,000 `nearest` sources moves", *_moves(traffic, chosen[:1000], chosen[1000:1300])],
    ]
    table(f"Many sources on the {place}, over {_EVENTS:,} readings", ["", "Time", "Peak memory"], rows)
    true = true_distances(whole)
    found = interleaved(setup.runs, {routes: partial(trial, whole, true, routes=routes) for routes in (False, True)})
    rows = [
        [name, f"{found[routes]['seconds']:.2f} s", f"{found[routes]['deltas']:.2f}"]
        for routes, name in ((False, "Without"), (True, "With"))
    ]
    table("Routes, from one source over all the readings", ["", "Time", "Deltas an event"], rows)


def tables(setup: Setup) -> None:
    """128 sources by 1,000 targets after each batch of readings, against a contraction hierarchy."""
    from benchmarks.hierarchies import Hierarchy

    rng, (place, network) = setup.rng(), setup.network()
    edges = streams.distinct(network)
    chosen = rng.permutation(np.flatnonzero(oracle.array_distances(*edges) < np.inf))
    depots, customers = chosen[:128], chosen[-1000:]
    building, ours = timed(lambda: DistanceTable(depots, EPSILON, edges=tuple(edges), targets=customers))
    hierarchy = Hierarchy(setup, edges, customers)
    rows = [["Building", f"{building:.1f} s", f"{hierarchy.build_seconds:.1f} s"]]
    for size, count in ((edges.size, 2), (edges.size // 100, 3), (100, 10), (1, 10)):
        times = []
        for _ in range(count):
            read = np.sort(rng.choice(edges.size, size, replace=False))
            batch = edges.take(read)._replace(weights=edges.weights[read] * rng.lognormal(0, 0.3, size))
            own, _ = timed(partial(ours.update_many, *batch, coalesce=True), False)
            customizing, (asking, true) = hierarchy.update(read, batch.weights), hierarchy.distances(depots.tolist())
            oracle.assert_arrays_within(1.001 * ours.matrix(), true, EPSILON + 0.003)  # Its weights are rounded.
            times.append((own, customizing + asking))
        rows.append([f"A batch of {size:,}", *(f"{1000 * each:,.1f} ms" for each in np.median(times[1:], axis=0))])
    table(f"A table of 128 by 1,000 on the {place}", ["", "Ours", "Hierarchy"], rows)
