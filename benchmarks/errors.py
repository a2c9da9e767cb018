"""The paper's result: how `tree`'s work grows with the prediction's error η. Steps are counts, so one run will do."""

from pathlib import Path

import numpy as np

from benchmarks import streams
from benchmarks.measure import EPSILON, Setup, Truth, table
from benchmarks.streams import Stream
from stream_sssp import ShortestPaths

_LINKS = 5000  # A quarter of the usual corridor, on which the largest errors take minutes.
_ERRORS = (1, 2, 5, 10, 20, 50)
_NAMES = ("tree, without fallback", "exact", "The default, without a prediction", "The default, with it")
_PLOT = Path(__file__).parent.parent / "docs/images/errors.svg"


def _steps(stream: Stream, truth: Truth, engine: str, prediction: Stream | None = None) -> int:
    """After the warm start, event by event."""
    paths = ShortestPaths(0, EPSILON, prediction and tuple(prediction), engine, fallback=engine != "tree")
    deltas = paths.insert_many(*stream)
    truth.check(deltas.t, deltas.vertex, deltas.distance)
    return paths.stats.vertices_settled


def errors(setup: Setup) -> None:
    rng = setup.rng()
    stream = streams.corridor(rng, _LINKS)
    truth, places, figures = Truth(stream), np.arange(stream.size), []
    unaided = [_steps(stream, truth, engine) for engine in ("exact", "lookahead")]
    for most in _ERRORS:
        order = (places + rng.uniform(0, most + 1, stream.size)).argsort()
        tree, default = (_steps(stream, truth, engine, stream.take(order)) for engine in ("tree", "lookahead"))
        figures.append([int(np.abs(order - places).max()), tree, *unaided, default])
    rows = ([f"{each:,}" for each in row] for row in figures)
    table(f"Steps on a corridor of {_LINKS:,} links, by the prediction's error", ["η", *_NAMES], rows)
    _draw(*np.array(figures).T)


def _draw(etas: np.ndarray, *steps: np.ndarray) -> None:
    from matplotlib import rcParams
    from matplotlib.figure import Figure

    rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "errors"})
    axes = (figure := Figure((6.4, 3.9), layout="constrained")).subplots()
    for column, name, style in zip(steps, _NAMES, ("o-", "--", "--", "o-"), strict=True):
        axes.loglog(etas, column / 1e6, style, label=name)
    axes.set_xticks(etas)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")
    axes.set(xlabel="η: the furthest that an edge is from its predicted place", ylabel="Millions of Dijkstra steps")
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    figure.savefig(_PLOT, metadata={"Date": None, "Creator": None})
