"""NetworKit's DynDijkstra on traffic, in its own process: after rises it is not always right, and may not return."""

import multiprocessing
from multiprocessing.connection import Connection

import networkit as nk
import numpy as np

from benchmarks import streams
from benchmarks.changing import trial, true_distances
from benchmarks.measure import Setup, ratio, table, timed
from benchmarks.streams import Changing

_SAMPLED_EVENTS, _BATCH, _SECONDS = 20_000, 1000, 60


def _networkit(changing: Changing, batch: int | None, results: Connection) -> None:
    """Sends the seconds an event, and the number of wrong distances. Only the solver's calls are timed."""
    graph = nk.Graph(int(max(changing.start.tails.max(), changing.start.heads.max())) + 1, weighted=True, directed=True)
    for edge in zip(*(column.tolist() for column in changing.start), strict=True):
        graph.addEdge(*edge)
    solver, seconds = nk.distance.DynDijkstra(graph, 0), 0.0
    solver.run()
    rows = list(zip(*(column[:_SAMPLED_EVENTS].tolist() for column in changing.events), strict=True))
    for start in range(0, len(rows), batch or 1):
        events = []
        for u, v, w in rows[start : start + (batch or 1)]:
            graph.setWeight(u, v, w)
            events.append(nk.dynamics.GraphEvent(nk.dynamics.GraphEventType.EDGE_WEIGHT_UPDATE, u, v, w))
        update, argument = (solver.updateBatch, events) if batch else (solver.update, events[0])
        seconds += timed(lambda update=update, argument=argument: update(argument), collect=False)[0]
    found = np.array(solver.getDistances())
    right = np.isclose(np.where(found > 1e300, np.inf, found), true_distances(changing, len(rows)), rtol=1e-6)
    results.send((seconds / len(rows), int(np.count_nonzero(~right))))


def _within_the_limit(changing: Changing, batch: int | None) -> tuple[float, int] | None:
    context = multiprocessing.get_context("spawn")
    results, sender = context.Pipe(duplex=False)
    process = context.Process(target=_networkit, args=(changing, batch, sender))
    process.start()
    try:
        return results.recv() if results.poll(_SECONDS) else None
    finally:
        process.kill()
        process.join()


def peers_changing(setup: Setup) -> None:
    changing = streams.ON_A_NETWORK["traffic"](setup.rng(), setup.network()[1])
    true, rows = true_distances(changing), []
    for label, batch in [("Event by event", None), (f"In batches of {_BATCH:,}", _BATCH)]:
        ours = trial(changing, true, batch)["seconds"] / changing.events.size
        if peer := _within_the_limit(changing, batch):
            rows.append(
                [label, f"{peer[0] * 1e6:,.0f} µs", f"{peer[1]:,}", f"{ours * 1e6:.2f} µs", ratio(peer[0] / ours)]
            )
        else:
            rows.append([label, f"no answer in {_SECONDS} s", "", f"{ours * 1e6:.2f} µs", ""])
    title = f"NetworKit {nk.__version__}'s DynDijkstra on traffic, over the first {_SAMPLED_EVENTS:,} events"
    table(title, ["An event", "NetworKit", "Its wrong distances", "Ours", "Speed-up"], rows)
