"""The streams that are measured, and flawed predictions of them. The source is always vertex 0."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tests import oracle


class Stream(NamedTuple):
    tails: np.ndarray
    heads: np.ndarray
    weights: np.ndarray

    @property
    def size(self) -> int:
        return len(self.weights)

    def take(self, rows: slice | np.ndarray) -> "Stream":
        return Stream(*(column[rows] for column in self))

    def then(self, later: "Stream") -> "Stream":
        return Stream(*map(np.concatenate, zip(self, later, strict=True)))

    def write_csv(self, path: Path) -> Path:
        rows = zip(*(column.tolist() for column in self), strict=True)
        if np.isinf(self.weights).any():
            lines = (f"{u},{v},{w},\n" if w < np.inf else f"{u},{v},,delete\n" for u, v, w in rows)
            path.write_text("u,v,w,op\n" + "".join(lines))
        else:
            path.write_text("u,v,w\n" + "".join(f"{u},{v},{w}\n" for u, v, w in rows))
        return path


def _two_way(segments: np.ndarray, lengths: np.ndarray) -> Stream:
    return Stream(segments.ravel(), np.fliplr(segments).ravel(), lengths.repeat(2))


def roads(rng: np.random.Generator, folder: Path) -> Stream:
    """Moscow's road segments, opening in random order, both directions together."""
    places, segments = (np.fromfile(folder / f"moscow-roads.{kind}.bin", "<i4").reshape(-1, 2) for kind in ("co", "gr"))
    segments = rng.permutation(segments.astype(np.int64) - 1)
    spans = np.diff(places.astype(float)[segments], axis=1)[:, 0]
    return _two_way(segments, np.hypot(spans[:, 0], spans[:, 1]).clip(min=1))


def places(folder: Path | None) -> np.ndarray:
    """The x and y of each vertex of `roads`, or without a folder, of `grid`."""
    if folder is None:
        return np.c_[np.divmod(np.arange(400 * 400), 400)].astype(float)
    return np.fromfile(folder / "moscow-roads.co.bin", "<i4").reshape(-1, 2).astype(float)


def district(rng: np.random.Generator, folder: Path) -> Stream:
    """`roads` for a city a tenth the size: the vertices that are nearest to vertex 0 by road."""
    city = roads(rng, folder)
    distances = oracle.array_distances(*city)
    is_near = distances <= np.quantile(distances, 0.1, method="lower")
    tails, heads, weights = city.take(is_near[city.tails] & is_near[city.heads])
    numbers = np.cumsum(is_near) - 1
    return Stream(numbers[tails], numbers[heads], weights)


def with_speedups(rng: np.random.Generator, network: Stream) -> Stream:
    """A network at half speed; then 100,000 of its edges, or a ninth if that is fewer, reach full speed."""
    faster = rng.permutation(network.size)[: min(100_000, network.size // 9)]
    return network._replace(weights=2 * network.weights).then(network.take(faster))


def grid(rng: np.random.Generator, side: int = 400) -> Stream:
    """A square grid of two-way streets, opening in random order. Vertex 0 is a corner."""
    cells = np.arange(side * side).reshape(side, side)
    segments = np.concatenate([np.c_[plane[:-1].ravel(), plane[1:].ravel()] for plane in (cells, cells.T)])
    return _two_way(rng.permutation(segments), rng.uniform(1, 10, len(segments)))


def corridor(rng: np.random.Generator, links: int = 20_000) -> Stream:
    """One road, built in order at weight 100. Its links then fall to 30, and then to 10, in random order."""
    starts = np.concatenate([np.arange(links), rng.permutation(links), rng.permutation(links)])
    return Stream(starts, starts + 1, np.array([100.0, 30.0, 10.0]).repeat(links))


def scatter(rng: np.random.Generator, vertices: int = 100_000) -> Stream:
    """Eight random edges a vertex, with weights from 1 to 99."""
    ends = rng.integers(0, vertices, (2, 8 * vertices))
    return Stream(ends[0], ends[1], rng.integers(1, 100, 8 * vertices).astype(float))


def mesh(rng: np.random.Generator, hosts: int = 500) -> Stream:
    """A link from each host to each other one, which takes up to twice as long as their distance in a plane."""
    tails, heads = np.nonzero(~np.eye(hosts, dtype=bool))
    spots = rng.uniform(0, 100, (hosts, 2))
    return Stream(tails, heads, (1 + np.hypot(*(spots[tails] - spots[heads]).T)) * rng.uniform(1, 2, len(tails)))


class Changing(NamedTuple):
    """A starting graph, and events that each set a weight. An infinite one deletes."""

    start: Stream
    events: Stream


def distinct(stream: Stream) -> Stream:
    return stream.take(np.unique(stream.tails * (stream.heads.max() + 1) + stream.heads, return_index=True)[1])


def readings(rng: np.random.Generator, network: Stream, noise: float, peak: float = 1) -> Changing:
    """Each edge is read twice on average, with log-normal noise. Halfway through, all are `peak` times as slow."""
    edges = distinct(network)
    read = edges.take(rng.integers(0, edges.size, 2 * edges.size))
    start = edges._replace(weights=edges.weights * rng.lognormal(0, noise, edges.size))
    jam = 1 + (peak - 1) * np.sin(np.linspace(0, np.pi, read.size)) ** 2
    return Changing(start, read._replace(weights=read.weights * jam * rng.lognormal(0, noise, read.size)))


def closures(rng: np.random.Generator, network: Stream) -> Changing:
    """A tenth of the edges close one after another. Each reopens when one edge in 200 has closed behind it."""
    edges = distinct(network)
    chosen = edges.take(rng.permutation(edges.size)[: edges.size // 10])
    times = np.concatenate([np.arange(chosen.size), np.arange(chosen.size) + edges.size // 200 + 0.5])
    return Changing(edges, chosen._replace(weights=np.full(chosen.size, np.inf)).then(chosen).take(times.argsort()))


def churn(rng: np.random.Generator, vertices: int = 100_000) -> Changing:
    """Half of `scatter` is replaced with the other half, edge by edge. The source keeps its edges."""
    edges = distinct(scatter(rng, vertices))
    others = rng.permutation(np.flatnonzero(edges.tails))
    leaving, coming = others[: len(others) // 2], others[len(others) // 2 : len(others) // 2 * 2]
    events = edges.take(np.stack([coming, leaving], axis=1).ravel())
    events.weights[1::2] = np.inf
    return Changing(edges.take(edges.tails == 0).then(edges.take(leaving)), events)


def latencies(folder: Path) -> Changing:
    """Round-trip times between 99 hosts: the first time slice is the start."""
    slices, tails, heads, weights = np.loadtxt(folder / "rtt.csv.gz", delimiter=",", skiprows=1, unpack=True)
    feed = Stream(tails.astype(np.int64), heads.astype(np.int64), weights)
    return Changing(feed.take(slices == slices[0]), feed.take(slices != slices[0]))


ON_A_NETWORK = {
    "jitter": partial(readings, noise=0.05),
    "traffic": partial(readings, noise=0.3),
    "rush": partial(readings, noise=0.1, peak=2),
    "closures": closures,
}


class Flaws(NamedTuple):
    shuffle: float = 0
    """Edges move by up to this many positions."""
    unpredicted: float = 0
    """This share of the edges is left out."""
    phantom: float = 0
    """This share is also predicted a second time, 10% lighter."""
    drift: float = 0
    """Weights are off by up to this fraction."""

    def predict(self, rng: np.random.Generator, stream: Stream) -> Stream:
        foreseen = np.flatnonzero(rng.random(stream.size) >= self.unpredicted)
        doubled = np.flatnonzero(rng.random(stream.size) < self.phantom)
        rows = np.concatenate([foreseen, doubled])
        scale = np.where(np.arange(len(rows)) < len(foreseen), 1, 0.9)
        weights = stream.weights[rows] * scale * rng.uniform(1 - self.drift, 1 + self.drift, len(rows))
        order = (rows + rng.uniform(0, self.shuffle, len(rows))).argsort(kind="stable")
        return stream.take(rows)._replace(weights=weights).take(order)


FLAWS = {
    "perfect": Flaws(),
    "shuffled": Flaws(shuffle=100),
    "gaps": Flaws(shuffle=100, unpredicted=0.01),
    "messy": Flaws(shuffle=300, unpredicted=0.05, phantom=0.05, drift=0.01),
    "useless": Flaws(shuffle=1e12),
}
