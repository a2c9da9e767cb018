"""Reading a CSV file of changes, with each way to mark a deletion, and with further columns."""

from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import streams
from benchmarks.measure import Setup, interleaved, ratio, table, timed
from stream_sssp import read_edges

_DELETED_SHARE = 0.1
_ROUNDS = 5  # For each run, as one reading takes only some hundredths of a second.
# A header, a row and a deletion.
_FILES = {
    "plain, without deletions": ("u,v,w", "{u},{v},{w}", None),
    "`inf` weights": ("u,v,w", "{u},{v},{w}", "{u},{v},inf"),
    "`op` in every row": ("u,v,w,op", "{u},{v},{w},update", "{u},{v},{w},delete"),
    "`op` first, and no weight in a deletion": ("op,u,v,w", "update,{u},{v},{w}", "delete,{u},{v},"),
    "`op` in deletions only": ("u,v,w,op", "{u},{v},{w},", "{u},{v},,delete"),
    "a link's id, a date and a status beside the edge": (
        "link_id,u,v,w,date,status",
        "L{u},{u},{v},{w},2026-01-02T03:04:05Z,open",
        None,
    ),
}


def _trial(path: Path, expected: streams.Stream) -> dict[str, float]:
    seconds, found = timed(lambda: read_edges(path, changing=True))
    assert all(map(np.array_equal, found, expected))
    return {"seconds": seconds}


def reading(setup: Setup) -> None:
    name, network = setup.network()
    network = network._replace(weights=network.weights.round(2))  # Longer numbers would hide the other cells' cost.
    deleted = setup.rng().random(network.size) < _DELETED_SHARE
    rows = list(zip(*(column.tolist() for column in (*network, deleted)), strict=True))
    trials, sizes = {}, {}
    for number, (label, (header, row, deletion)) in enumerate(_FILES.items()):
        lines = [(deletion if deletion and goes else row).format(u=u, v=v, w=w) for u, v, w, goes in rows]
        path = setup.scratch / f"reading-{number}.csv"
        sizes[label] = path.write_text("\n".join([header, *lines, ""]))
        expected = network._replace(weights=np.where(deleted, np.inf, network.weights)) if deletion else network
        trials[label] = partial(_trial, path, expected)
    seconds = {label: figures["seconds"] for label, figures in interleaved(_ROUNDS * setup.runs, trials).items()}
    plain = next(iter(seconds.values()))
    table(
        f"Reading {network.size:,} rows of CSV ({name})",
        ["File", "Bytes a row", "Time a row", "Against plain"],
        [
            [label, round(sizes[label] / network.size), f"{1e9 * taken / network.size:.0f} ns", ratio(taken / plain)]
            for label, taken in seconds.items()
        ],
    )
