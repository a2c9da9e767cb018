"""Whole refreshes, and batches of every size, against solving afresh."""

import statistics
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from benchmarks import streams
from benchmarks.measure import EPSILON, Setup, ratio, table, timed
from benchmarks.streams import Stream
from stream_sssp import ShortestPaths
from tests import oracle

_WARM_UP, _TIMED = 3, 9
_SHARES = (0.0001, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1)
_PLOT = Path(__file__).parent.parent / "docs/images/batches.svg"


def _afresh(edges: Stream, size: int) -> tuple[float, np.ndarray]:
    """SciPy's seconds, with its matrix built beforehand, and its distances."""
    matrix = csr_matrix((edges.weights, (edges.tails, edges.heads)), shape=(size, size))
    return timed(lambda: dijkstra(matrix, indices=0), False)


class _Reader:
    """Folds the deltas, and checks them."""

    def __init__(self, paths: ShortestPaths, size: int) -> None:
        self.found, distances = np.full(size, np.inf), paths.distances()
        self.found[list(distances)] = list(distances.values())

    def check(self, deltas, true: np.ndarray) -> None:
        self.found[deltas.vertex] = deltas.distance
        oracle.assert_arrays_within(self.found, true, EPSILON)


def _refreshed(setup: Setup, network: Stream, noise: float, way: str) -> list[str]:
    rng, edges = setup.rng(), streams.distinct(network)
    edges, size = edges.take(rng.permutation(edges.size)), int(max(edges.tails.max(), edges.heads.max())) + 1
    ids = 1_000_000 + 7 * rng.permutation(edges.size)
    if way == "links":
        import pyarrow

        paths = ShortestPaths(0, EPSILON, edges=pyarrow.table(dict(zip("uvw", edges, strict=True), id=ids)), link="id")
    else:
        paths = ShortestPaths(0, EPSILON, edges=tuple(edges))
    calls = {
        "replace": lambda rows: paths.replace(tuple(rows)),
        "links": lambda rows: paths.update_links(ids, rows.weights, True),
    }
    call, reader = calls.get(way, lambda rows: paths.update_many(*rows, coalesce=True)), _Reader(paths, size)
    times, stats = [], []
    for _ in range(_WARM_UP + _TIMED):
        rows = edges._replace(weights=edges.weights * rng.lognormal(0, noise, edges.size))
        if way in ("replace", "shuffled"):
            rows = rows.take(rng.permutation(rows.size) if way == "shuffled" else rng.random(rows.size) >= 0.01)
        rows = Stream(*(column.copy() for column in rows))
        stats.append(paths.stats)
        ours, deltas = timed(lambda rows=rows: call(rows), False)
        theirs, true = _afresh(rows, size)
        reader.check(deltas, true)
        times.append((ours, theirs))
    ours, theirs = map(statistics.median, zip(*times[_WARM_UP:], strict=True))
    queued, deltas = (
        getattr(paths.stats, name) - getattr(stats[_WARM_UP], name) for name in ("queued_vertices", "deltas")
    )
    shares = [f"{count / _TIMED / size:.0%}" for count in (queued, deltas)]
    return [f"{1000 * ours:.1f} ms", f"{1000 * theirs:.1f} ms", ratio(theirs / ours), *shares]


def _cases(setup: Setup) -> Iterator[tuple[str, Stream, float, str]]:
    (place, network), (small_place, small) = setup.networks()
    yield f"{place}, 5% noise", network, 0.05, "arrays"
    yield f"{place}, 30% noise", network, 0.3, "arrays"
    yield f"{place}, 30% noise, through `update_links`", network, 0.3, "links"
    yield f"{place}, 5% noise, through `replace` with 1% of the rows missing", network, 0.05, "replace"
    yield f"{place}, 30% noise, rows in a new order each time", network, 0.3, "shuffled"
    yield f"{small_place}, 30% noise", small, 0.3, "arrays"
    yield "a grid of 400 by 400, 30% noise", streams.grid(setup.rng()), 0.3, "arrays"
    yield "a full mesh of 500 hosts, 5% noise", streams.mesh(setup.rng()), 0.05, "arrays"
    yield "scatter, 300% noise", streams.scatter(setup.rng()), 3, "arrays"


def refreshes(setup: Setup) -> None:
    rows = ([name, *_refreshed(setup, *case)] for name, *case in _cases(setup))
    table("One refresh", ["Graph", "Ours", "SciPy", "Speed-up", "Vertices queued", "With a delta"], rows)


def batches(setup: Setup) -> None:
    """Each size starts from the map, with readings of random edges at 30% noise."""
    from benchmarks.hierarchies import Hierarchy

    rng, (place, network) = setup.rng(), setup.network()
    edges = streams.distinct(network)
    size = int(edges.tails.max()) + 1
    hierarchy, figures = Hierarchy(setup, edges, np.arange(size)), []
    for share in _SHARES:
        now = edges._replace(weights=edges.weights * rng.lognormal(0, 0.3, edges.size))
        paths, rows = ShortestPaths(0, EPSILON, edges=tuple(now)), np.arange(edges.size)
        reader, ours = _Reader(paths, size), []
        for _ in range(count := 60 if share <= 0.01 else 16):
            rows = rng.choice(edges.size, int(share * edges.size), replace=False) if share < 1 else rows
            earlier = now.weights.copy()
            now.weights[rows] = edges.weights[rows] * rng.lognormal(0, 0.3, len(rows))
            seconds, deltas = timed(partial(paths.update_many, *now.take(rows), coalesce=True), False)
            reader.found[deltas.vertex] = deltas.distance
            ours.append(seconds)
        theirs, true = min((_afresh(now, size) for _ in range(3)), key=lambda pair: pair[0])
        reader.check(deltas, true)
        hierarchy.update(np.arange(edges.size), earlier)
        customizing, (asking, found) = hierarchy.update(rows, now.weights[rows]), hierarchy.distances([0])
        assert np.allclose(found[0], true, rtol=1e-3, atol=1)
        figures.append((statistics.mean(ours[count // 2 :]), theirs, customizing + asking))
    rows = [
        [f"{100 * share:g}%", *(f"{1000 * each:.2f} ms" for each in own)]
        for share, own in zip(_SHARES, figures, strict=True)
    ]
    title = f"One batch on the {place}, for all vertices; the hierarchy took {hierarchy.build_seconds:.0f} s to build"
    table(title, ["Weights changed", "Ours", "SciPy", "Hierarchy"], rows)
    if setup.roads_folder:
        _draw(1000 * np.array(figures))


def _draw(milliseconds: np.ndarray) -> None:
    from matplotlib import rcParams
    from matplotlib.figure import Figure

    rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "batches"})
    axes = (figure := Figure((6.4, 3.6), layout="constrained")).subplots()
    for column, name in zip(milliseconds.T, ("stream-sssp", "SciPy, afresh", "Contraction hierarchy"), strict=True):
        axes.loglog(100 * np.array(_SHARES), column, marker="o", label=name)
    for axis, unit in ((axes.xaxis, "%"), (axes.yaxis, " ms")):
        axis.set_major_formatter("{x:g}" + unit)
    axes.set(xlabel="Share of Moscow's weights that a batch changes", ylabel="Time for a batch")
    axes.legend(frameon=False)
    figure.savefig(_PLOT, metadata={"Date": None, "Creator": None})
