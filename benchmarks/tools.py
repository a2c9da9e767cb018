"""All pairs beside NetworKit's DynAPSP; histories; and loading and scoring predictions."""

from functools import partial

import networkit as nk
import numpy as np

from benchmarks import streams
from benchmarks.measure import EPSILON, Setup, interleaved, ratio, table, timed
from benchmarks.peers import add_edges
from benchmarks.streams import FLAWS, Stream
from stream_sssp import AllPairs, History, read_edges
from tests import oracle
from tests.commands import cli_process

_VERTICES, _SAMPLES, _SAMPLE_EVENTS = 2000, 4, 50


def _dyn_apsp(stream: Stream) -> dict[str, float]:
    """Seconds an insert, from evenly spaced samples."""
    graph, added, seconds = nk.Graph(_VERTICES, weighted=True, directed=True), 0, 0.0
    for sample in range(_SAMPLES):
        start = int((sample + 0.5) * stream.size / _SAMPLES)
        add_edges(graph, stream.take(slice(added, start)))
        solver = nk.distance.DynAPSP(graph)
        solver.run()
        for added in range(start + 1, start + _SAMPLE_EVENTS + 1):
            (event,) = add_edges(graph, stream.take(slice(added - 1, added)))
            seconds += timed(partial(solver.update, event), collect=False)[0]
    for vertex, true in enumerate(oracle.array_distances(*stream.take(slice(added)))):
        found = solver.getDistance(0, vertex)
        oracle.assert_close(np.inf if found > 1e300 else found, true, 1e-6)
    return {"insert": seconds / (_SAMPLES * _SAMPLE_EVENTS)}


def _all_pairs(stream: Stream, eta: int, rng: np.random.Generator) -> dict[str, float]:
    """The prediction reverses each run of eta + 1 edges, so none is off by more than eta."""
    order = np.lexsort((-np.arange(stream.size), np.arange(stream.size) // (eta + 1)))
    build, pairs = timed(lambda: AllPairs(tuple(stream.take(order)), EPSILON))
    edges = list(zip(*(column.tolist() for column in stream), strict=True))
    inserts, queries, step = 0.0, [], 157
    for start in range(0, stream.size, step):
        inserts += timed(lambda start=start: [pairs.insert(*edge) for edge in edges[start : start + step]], False)[0]
        u, targets = edges[start][0], rng.integers(0, _VERTICES, 50).tolist()
        seconds, found = timed(lambda u=u, targets=targets: [pairs.distance(u, v) for v in targets], False)
        queries.append(seconds / len(targets))
        true = np.r_[oracle.array_distances(*stream.take(slice(start + step)), source=u), [np.inf] * _VERTICES]
        oracle.assert_arrays_within(np.array(found), true[targets], EPSILON)
    return {"build": build, "insert": inserts / stream.size, "query": np.mean(queries)}


def _pairs_table(setup: Setup) -> None:
    stream = streams.scatter(setup.rng(), _VERTICES)
    _, first = np.unique(stream.tails * _VERTICES + stream.heads, return_index=True)
    stream = stream.take(np.sort(first))  # NetworKit's solver expects no parallel edges.
    trials = {eta: partial(_all_pairs, stream, eta, setup.rng()) for eta in (1, 10, 100)}
    found = interleaved(min(setup.runs, 3), trials | {"peer": partial(_dyn_apsp, stream)})
    peer = found.pop("peer")["insert"]
    rows = [
        [
            eta,
            f"{own['build']:.1f} s",
            f"{own['insert'] * 1e6:.1f} µs",
            ratio(peer / own["insert"]),
            f"{own['query'] * 1e6:.1f} µs",
        ]
        for eta, own in found.items()
    ]
    title = f"`AllPairs` on scatter with {_VERTICES:,} vertices; DynAPSP takes {peer * 1e6:,.0f} µs an insert"
    table(title, ["η", "Build", "Insert", "Speed-up over DynAPSP", "Mean query"], rows)


def _history_row(label: str, stream: Stream) -> list[str]:
    seconds, history = timed(lambda: History(tuple(stream), 0, EPSILON))
    t = stream.size * 93 // 100
    true = oracle.array_distances(*stream.take(slice(t)))[::50]
    oracle.assert_arrays_within(np.array([history.distance(50 * at, t) for at in range(len(true))]), true, EPSILON)
    return [f"`History` of {label}", f"{seconds:.1f} s"]


def tools(setup: Setup) -> None:
    _pairs_table(setup)
    rows = [_history_row(*setup.network())]
    rows += [_history_row(f"a corridor of {n:,}", streams.corridor(setup.rng(), n)) for n in (20_000, 200_000)]

    stream = streams.scatter(setup.rng(), 125_000)
    today, stored = stream.write_csv(setup.scratch / "today.csv"), setup.scratch / "today.sssp"
    seconds, _ = timed(lambda: cli_process("predict", today, "--output", stored))
    rows.append(["`predict` from a million edges", f"{seconds:.1f} s"])
    loads = {path: lambda path=path: {"seconds": timed(partial(read_edges, path))[0]} for path in (today, stored)}
    text, binary = (figures["seconds"] for figures in interleaved(setup.runs, loads).values())
    rows.append(["Loading them, over loading their CSV", f"{binary:.3f} s / {text:.2f} s, {ratio(binary / text)}"])
    messy = FLAWS["messy"].predict(setup.rng(), stream).write_csv(setup.scratch / "messy.csv")
    scoring, _ = timed(lambda: cli_process("score", messy, today))
    rows.append(["`score` on a million edges, from CSV", f"{scoring:.1f} s"])
    table("Histories and predictions", ["", "Time"], rows)
