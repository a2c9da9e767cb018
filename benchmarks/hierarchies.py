"""Customizable contraction hierarchies, from `routingkit-cch`: the strongest rival on roads."""

import numpy as np
import routingkit_cch as rival

from benchmarks import streams
from benchmarks.measure import Setup, timed
from benchmarks.streams import Stream

_SCALE = 100  # It takes whole numbers of 31 bits. Moscow's longest paths then still fit.


class Hierarchy:
    """Exact distances to `targets`. Building it takes `build_seconds`, once for each set of edges."""

    def __init__(self, setup: Setup, edges: Stream, targets: np.ndarray) -> None:
        tails, heads = edges.tails.tolist(), edges.heads.tolist()
        x, y = streams.places(setup.roads_folder).T.tolist()

        def build() -> None:
            self._hierarchy = rival.CCH(rival.compute_order_inertial(len(x), tails, heads, y, x), tails, heads, False)
            self._updater = rival.CCHMetricPartialUpdater(self._hierarchy)

        self.build_seconds, _ = timed(build)
        self._targets, self._weights = targets.tolist(), whole(edges.weights)
        self._metric = rival.CCHMetric(self._hierarchy, self._weights.tolist())

    def update(self, rows: np.ndarray, weights: np.ndarray) -> float:
        """Returns the seconds of the faster way to do that: in part, or whole. Making its lists is not timed."""
        self._weights[rows] = whole(weights)
        changes, every = dict(zip(rows.tolist(), whole(weights).tolist(), strict=True)), self._weights.tolist()
        seconds = [timed(lambda: self._updater.apply(self._metric, changes), False)[0]] if len(rows) < 50_000 else []
        return min([*seconds, timed(lambda: self._metric.reset(every), False)[0]])

    def distances(self, sources: list[int]) -> tuple[float, np.ndarray]:
        """The seconds, without choosing the targets; and a row for each source."""
        query = rival.CCHOneToMany(self._metric, self._targets)
        seconds, rows = timed(lambda: [query.distances_from(source) for source in sources], False)
        return seconds, np.nan_to_num(np.array(rows, float), nan=np.inf) / _SCALE


def whole(weights: np.ndarray) -> np.ndarray:
    return np.rint(weights * _SCALE).astype(np.int64)
