"""Predicted against actual position, as an image."""

from importlib.util import find_spec

import numpy as np

from stream_sssp._engine.arrays import Indexes
from stream_sssp._errors import Failure

_MOST_POINTS = 50_000


def require_matplotlib() -> None:
    if not find_spec("matplotlib"):
        raise Failure("--plot needs matplotlib: pip install matplotlib")


def plot_positions(positions: Indexes, predicted: int, path: str) -> None:
    from matplotlib.figure import Figure

    shown = np.sort(np.random.default_rng(0).permutation(len(positions))[:_MOST_POINTS])
    paired, unpredicted = shown[positions[shown] >= 0], shown[positions[shown] < 0]
    size = 6 if len(shown) < 5000 else 1
    figure = Figure(figsize=(6, 5.4), layout="constrained")
    axes = figure.subplots()
    axes.plot([1, len(positions)], [1, predicted], color="0.6", linewidth=1, label="same order")
    axes.scatter(paired + 1, positions[paired] + 1, s=size, linewidths=0, label="paired")
    axes.scatter(
        unpredicted + 1, np.full(len(unpredicted), 1.04 * predicted), marker="|", alpha=0.3, label="unpredicted"
    )
    axes.set(xlabel="Actual position", ylabel="Predicted position")
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(path, dpi=110)
