"""What one call costs under each option, beside a plain `set_weight` with the same readings."""

from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial

import numpy as np

from benchmarks import streams
from benchmarks.changing import true_distances
from benchmarks.measure import EPSILON, Setup, interleaved, ratio, table, timed
from benchmarks.streams import Changing
from stream_sssp import DistanceTable, ShortestPaths
from tests import oracle

_CALLS = 100_000
_TABLE_SOURCES, _TABLE_TARGETS = 3, 100
_FIRST_TIME = 1_700_000_000


def _trial(open_paths: Callable[[], object], call: str, rows: list[tuple], times: list, true: np.ndarray) -> dict:
    paths = open_paths()
    method = getattr(paths, call)

    def feed() -> None:
        if times:
            for row, time in zip(rows, times, strict=True):
                method(*row, time=time)
        else:
            for row in rows:
                method(*row)

    seconds, _ = timed(feed)
    distances = paths.distances(0) if isinstance(paths, DistanceTable) else paths.distances()
    found = np.full(len(true), np.inf)
    found[list(distances)] = list(distances.values())
    oracle.assert_arrays_within(found, true, EPSILON)
    return {"seconds": seconds / len(rows)}


def _times_of_calls(setup: Setup, network: streams.Stream) -> dict[str, float]:
    start, events = streams.ON_A_NETWORK["traffic"](setup.rng(), network)
    events = events.take(slice(_CALLS))
    true, keys = true_distances(Changing(start, events)), [(each.tails << 32) + each.heads for each in (start, events)]
    by_ends = list(zip(*(column.tolist() for column in events), strict=True))
    by_link = list(zip(keys[0].searchsorted(keys[1]).tolist(), events.weights.tolist(), strict=True))
    links = np.rec.fromarrays([np.arange(start.size), *start], names="id,u,v,w")
    numbers = list(range(_FIRST_TIME, _FIRST_TIME + events.size))
    dates = [datetime.fromtimestamp(each, UTC).isoformat() for each in numbers]
    places = setup.rng().choice(start.tails, _TABLE_SOURCES - 1 + _TABLE_TARGETS, replace=False).tolist()
    sources, targets = [0, *places[_TABLE_TARGETS:]], places[:_TABLE_TARGETS]
    plain = partial(ShortestPaths, 0, EPSILON, edges=tuple(start))
    cases = {
        "`set_weight`": (plain, "set_weight", by_ends, []),
        "With a number for its time": (plain, "set_weight", by_ends, numbers),
        "With an ISO 8601 date": (plain, "set_weight", by_ends, dates),
        "With routes": (partial(plain, routes=True), "set_weight", by_ends, []),
        f"In a table of {_TABLE_SOURCES} by {_TABLE_TARGETS}": (
            partial(DistanceTable, sources, EPSILON, edges=tuple(start), targets=targets),
            "set_weight",
            by_ends,
            [],
        ),
        "`set_link`": (partial(ShortestPaths, 0, EPSILON, edges=links, link="id"), "set_link", by_link, []),
    }
    found = interleaved(setup.runs, {name: partial(_trial, *case, true) for name, case in cases.items()})
    return {name: figures["seconds"] for name, figures in found.items()}


def calls(setup: Setup) -> None:
    networks = [setup.networks()[1], ("tiny grid", streams.grid(setup.rng(), 30))]
    found = [_times_of_calls(setup, network) for _, network in networks]
    rows = [
        [name, *(f"{1e6 * each[name]:.1f} µs, {ratio(each[name] / each['`set_weight`'])}" for each in found)]
        for name in found[0]
    ]
    table("One call, on traffic", ["", *(name.capitalize() for name, _ in networks)], rows)
