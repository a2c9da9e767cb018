"""What links, formulas and time cost, each beside the same traffic without them."""

import ctypes
import gc
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import streams
from benchmarks.changing import true_distances
from benchmarks.command import run_trial
from benchmarks.measure import EPSILON, Setup, in_a_new_process, interleaved, ratio, table, timed
from benchmarks.memory import resident
from benchmarks.streams import Changing
from stream_sssp import ShortestPaths
from tests import oracle

_FORMULA = "length / (speed / 3.6)"
_BATCH = 50_000
_FEED_SECONDS = 10_800
_SPANS = (3600, _FEED_SECONDS)  # With the second, nothing expires, which leaves the cost of keeping the times.


class Traffic:
    """The traffic stream with an id and a length for each edge, and a time for each reading."""

    def __init__(self, setup: Setup) -> None:
        self.place, network = setup.network()
        self.start, self.events = self.plain = streams.ON_A_NETWORK["traffic"](setup.rng(), network)
        keys = [(each.tails << 32) + each.heads for each in self.plain]
        self.read = keys[0].searchsorted(keys[1])
        """Each reading's row in the map."""
        self.ids = 1_000_000 + 7 * setup.rng().permutation(self.start.size)  # In no order, and with gaps.
        self.lengths = (10 * self.start.weights).round(1)
        self.times = 1_700_000_000 + np.arange(self.events.size) * _FEED_SECONDS // self.events.size

    def true_with_expiry(self, span: int) -> np.ndarray:
        return true_distances(Changing(self.start, self.events.take(self.times >= self.times[-1] - span)))

    def write(self, folder: Path) -> None:
        """Weights and speeds have all their digits, so that neither file is the quicker to parse."""
        ends = {"u": self.start.tails, "v": self.start.heads}
        self.start.write_csv(folder / "start.csv")
        self.events.write_csv(folder / "feed.csv")
        _write(folder / "timed.csv", **dict(zip("uvw", self.events, strict=True)), time=self.times)
        _write(folder / "links.csv", id=self.ids, **ends, w=self.start.weights)
        _write(
            folder / "roads.csv",
            id=self.ids,
            **ends,
            length=self.lengths,
            speed=3.6 * self.lengths / self.start.weights,
        )
        _write(folder / "speeds.csv", id=self.ids[self.read], speed=3.6 * self.lengths[self.read] / self.events.weights)


def _write(path: Path, **columns: np.ndarray) -> None:
    rows = zip(*(map(str, column.tolist()) for column in columns.values()), strict=True)
    path.write_text("\n".join([",".join(columns), *map(",".join, rows), ""]))


def _check(paths: ShortestPaths, true: np.ndarray) -> None:
    found, distances = np.full(len(true), np.inf), paths.distances()
    found[list(distances)] = list(distances.values())
    oracle.assert_arrays_within(found, true, EPSILON)


def _feed(paths: ShortestPaths, columns: tuple[np.ndarray, ...], times: np.ndarray | None = None) -> None:
    """Two columns are links and weights."""
    update = paths.update_links if len(columns) == 2 else paths.update_many
    for rows in (slice(at, at + _BATCH) for at in range(0, len(columns[0]), _BATCH)):
        update(*(column[rows] for column in columns), time=None if times is None else times[rows])


def _library_trial(true: np.ndarray, columns: tuple, times: np.ndarray | None = None, **settings) -> dict[str, float]:
    paths = ShortestPaths(0, EPSILON, **settings)
    seconds, _ = timed(lambda: _feed(paths, columns, times))
    _check(paths, true)
    return {"seconds": seconds, "expired": paths.stats.expired}


def _held_bytes(true: np.ndarray, columns: tuple, settings: dict) -> int:
    """What the process holds for a graph after its feed. The allocator first gives back what is free."""

    def held() -> int:
        gc.collect()
        ctypes.CDLL(None).malloc_trim(0)
        return resident("VmRSS")

    before, paths = held(), ShortestPaths(0, EPSILON, **settings)
    _feed(paths, columns)
    gained = held() - before
    _check(paths, true)
    return gained


def links(setup: Setup) -> None:
    traffic, folder = Traffic(setup), setup.scratch
    traffic.write(folder)
    true, events = true_distances(traffic.plain), tuple(traffic.events)
    by_link = traffic.ids[traffic.read], traffic.events.weights
    plain, linked = {"edges": folder / "start.csv"}, {"edges": folder / "links.csv", "link": "id"}
    run, start = partial(run_trial, folder / "deltas"), ["--changing", "--start-from", folder / "start.csv"]
    roads = ["--start-from", folder / "roads.csv", "--link", "id", "--weight", _FORMULA]
    trials = {
        "library": partial(_library_trial, true, events, **plain),
        "links": partial(_library_trial, true, by_link, **linked),
        "run": partial(run, true, folder / "feed.csv", *start),
        "formula": partial(run, true, folder / "speeds.csv", *roads),
    }
    for span in _SPANS:
        own, flags = traffic.true_with_expiry(span), ["--time", "time", "--expire-after", span]
        trials[f"library {span}"] = partial(_library_trial, own, events, traffic.times, expire_after=span, **plain)
        trials[f"run {span}"] = partial(run, own, folder / "timed.csv", *start, *flags)
    found = interleaved(setup.runs, trials)
    pairs = [
        ("`update_many`, and `update_links`", "library", "links"),
        ("`run` on `u,v,w`, and on link ids and speeds with a formula", "run", "formula"),
    ]
    for span in _SPANS:
        share = found[f"library {span}"]["expired"] / traffic.events.size
        label = f"without, and with times and expiry; {share:.0%} of the readings expire"
        pairs += [(f"`update_many` {label}", "library", f"library {span}"), (f"`run` {label}", "run", f"run {span}")]
    seconds = {name: figures["seconds"] for name, figures in found.items()}
    rows = [
        [label, f"{seconds[first]:.2f} s", f"{seconds[second]:.2f} s", ratio(seconds[second] / seconds[first])]
        for label, first, second in pairs
    ]
    size = f"{traffic.place}: {traffic.start.size:,} links and {traffic.events.size:,} readings"
    table(f"Links and time, on {size}", ["", "First", "Second", "Takes"], rows)

    cases = {
        "Without links": (events, plain),
        "With links": (by_link, linked),
        "With links and a formula": (by_link, linked | {"edges": folder / "roads.csv", "weight": _FORMULA}),
    }
    held = {name: in_a_new_process(_held_bytes, true, *case) / traffic.start.size for name, case in cases.items()}
    rows = [[name, f"{each:.0f}", f"{each - held['Without links']:.0f}"] for name, each in held.items()]
    table("Memory after that feed", ["", "Bytes an edge", "Of which for its link"], rows)
