"""NetworKit's DynDijkstra and SciPy's recomputation, beside our engines.

Only the peers' solving calls are timed: not adding edges to their graphs, nor finding what changed.
"""

import networkit as nk
import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from benchmarks.engines import event_times
from benchmarks.measure import Setup, Truth, engine_trial, interleaved, ratio, table, timed
from benchmarks.streams import Stream
from tests import oracle

_SAMPLES, _SAMPLE_EVENTS = 20, 500


def add_edges(graph: nk.Graph, stream: Stream) -> list[nk.dynamics.GraphEvent]:
    events = []
    for u, v, w in zip(*(column.tolist() for column in stream), strict=True):
        graph.addEdge(u, v, w)
        events.append(nk.dynamics.GraphEvent(nk.dynamics.GraphEventType.EDGE_ADDITION, u, v, w))
    return events


def _vertices(stream: Stream) -> int:
    return int(max(stream.tails.max(), stream.heads.max())) + 1


def _check(solver: nk.distance.DynDijkstra, prefix: Stream) -> None:
    true = oracle.array_distances(*prefix)
    found = np.array(solver.getDistances())[: len(true)]
    oracle.assert_arrays_within(np.where(found > 1e300, np.inf, found), true, 1e-6)


def _networkit_by_event(stream: Stream) -> dict[str, float]:
    """The whole stream's time, scaled up from evenly spaced samples."""
    graph, added, seconds = nk.Graph(_vertices(stream), weighted=True, directed=True), 0, 0.0
    for sample in range(_SAMPLES):
        start = int((sample + 0.5) * stream.size / _SAMPLES)
        add_edges(graph, stream.take(slice(added, start)))
        solver = nk.distance.DynDijkstra(graph, 0)
        solver.run()
        for added in range(start + 1, start + _SAMPLE_EVENTS + 1):
            (event,) = add_edges(graph, stream.take(slice(added - 1, added)))
            seconds += timed(lambda solver=solver, event=event: solver.update(event), collect=False)[0]
    _check(solver, stream.take(slice(added)))
    return {"seconds": seconds * stream.size / (_SAMPLES * _SAMPLE_EVENTS)}


def _networkit_by_batch(stream: Stream, batch: int) -> dict[str, float]:
    graph, seconds = nk.Graph(_vertices(stream), weighted=True, directed=True), 0.0
    solver = nk.distance.DynDijkstra(graph, 0)
    solver.run()
    for start in range(0, stream.size, batch):
        events = add_edges(graph, stream.take(slice(start, start + batch)))
        seconds += timed(lambda events=events: solver.updateBatch(events), collect=False)[0]
    _check(solver, stream)
    return {"seconds": seconds}


def _scipy_by_batch(stream: Stream, batch: int) -> dict[str, float]:
    """SciPy has no graph to update, so building its matrix is part of a recomputation. Long runs are sampled."""
    ends = [*range(batch, stream.size, batch), stream.size]
    sample = ends[::-1][:: max(1, len(ends) // 50)]

    def recompute(end: int) -> None:
        matrix = csr_matrix((stream.weights[:end], (stream.tails[:end], stream.heads[:end])), (_vertices(stream),) * 2)
        dijkstra(matrix, indices=0)

    return {
        "seconds": sum(timed(lambda end=end: recompute(end), collect=False)[0] for end in sample)
        * len(ends)
        / len(sample)
    }


def peers(setup: Setup) -> None:
    name, stream = setup.network()
    truth = Truth(stream, every=1000)
    trials = {"by event": lambda: _networkit_by_event(stream), "by batch": lambda: _networkit_by_batch(stream, 1000)}
    predictions = {"perfect": stream, "none": None}
    for flaw, prediction in predictions.items():
        trials["insert", flaw] = lambda p=prediction: {"seconds": event_times(stream, truth, "lookahead", p).sum()}
        trials["many", flaw] = engine_trial(stream, truth, "lookahead", prediction)
        trials["batch", flaw] = engine_trial(stream, truth, "lookahead", prediction, 1000)
    seconds = {trial: figures["seconds"] for trial, figures in interleaved(min(setup.runs, 3), trials).items()}
    rows = [
        [label, f"{seconds[peer]:.1f} s"]
        + [f"{seconds[ours, flaw]:.2f} s, {ratio(seconds[peer] / seconds[ours, flaw])}" for flaw in predictions]
        for label, peer, ours in [
            ("`update` against `insert_many`, not coalesced", "by event", "many"),
            ("`update` against `insert` in a Python loop", "by event", "insert"),
            ("`updateBatch` against coalescing, by 1,000", "by batch", "batch"),
        ]
    ]
    header = ["", "NetworKit", "Ours, perfect prediction", "Ours, no prediction"]
    table(f"NetworKit {nk.__version__}'s DynDijkstra, on {name}", header, rows)

    rows = []
    for batch in (1000, 10_000, 30_000, 100_000, 300_000, stream.size):
        ours = engine_trial(stream, Truth(stream, every=batch), "lookahead", None, batch)
        found = interleaved(setup.runs, {"scipy": lambda batch=batch: _scipy_by_batch(stream, batch), "ours": ours})
        theirs, own = found["scipy"]["seconds"], found["ours"]["seconds"]
        rows.append([f"{batch:,}", f"{theirs:.2f} s", f"{own:.2f} s", "SciPy" if theirs < own else "ours"])
    table(f"SciPy's recomputation per batch, on {name}", ["Batch", "SciPy", "Ours, no prediction", "Faster"], rows)
