"""`DecrementalPaths`: live distances while a known graph loses edges."""

import math
import threading

import numpy as np

from stream_sssp._engine.backwards import Backwards
from stream_sssp._engine.pairing import Pairing
from stream_sssp._engine.types import Arcs, Edges
from stream_sssp._engine.values import check_id, check_weight
from stream_sssp._errors import EdgeError
from stream_sssp._paths.inputs import EdgesLike, load_edges, number_vertices
from stream_sssp._paths.results import Delta, Stats
from stream_sssp._paths.spec import check_epsilon, check_source


class DecrementalPaths:
    """Distances from `source`, within `1 + epsilon`, as the edges of a known graph are deleted.

    `prediction` is the expected order of deletion; edges that it leaves out are expected last, in their own
    order. It changes speed only. Parallel edges are separate edges here. Without a prediction, or once rebuilds
    cost too much, an exact algorithm takes over, unless `fallback` is false. Calls from several threads take turns.
    """

    def __init__(
        self,
        edges: EdgesLike,
        source: int | str,
        epsilon: float = 0.1,
        prediction: EdgesLike | None = None,
        *,
        fallback: bool = True,
        undirected: bool = False,
    ) -> None:
        epsilon, source = check_epsilon(epsilon), check_source(source)
        self._ids, arcs = number_vertices(load_edges(edges, "edges"), source)
        self._foreseen = 0
        if prediction is not None:
            arcs = self._in_predicted_order(arcs, load_edges(prediction, "prediction"), bool(undirected))
        self._pairing = Pairing(arcs, bool(undirected))
        is_exact = epsilon == 0 or (prediction is None and bool(fallback))
        self._engine = Backwards(
            self._pairing, self._ids.find(source), self._ids.size, epsilon, bool(fallback), is_exact
        )
        self._t = self._deltas = self._unpredicted = 0
        self._lock = threading.Lock()

    def _in_predicted_order(self, arcs: Arcs, prediction: Edges, undirected: bool) -> Arcs:
        tails, heads = (np.array(list(map(self._ids.find, ends.tolist())), np.int32) for ends in prediction[:2])
        pairing = Pairing(arcs, undirected)
        rows = pairing.pair_all(Arcs(tails, heads, prediction.weights)).positions
        self._foreseen = int(np.count_nonzero(rows >= 0))
        return arcs.take(np.concatenate([rows[rows >= 0], np.flatnonzero(~pairing.is_paired())]))

    def delete(self, u: int | str, v: int | str, w: float = 1.0) -> list[Delta]:
        """Delete one edge from `u` to `v` of weight `w`, or raise `EdgeError` if none is left.

        Returns the deltas, which only rise. A vertex that is cut off gets `math.inf`.
        """
        u, v, w = check_id(u), check_id(v), check_weight(w)
        with self._lock:
            tail, head = self._ids.find(u), self._ids.find(v)
            present = self._pairing.peek(tail, head, w)
            if present != w:
                other = "" if present is None else f" of weight {w!r}, though there is one of weight {present!r}"
                raise EdgeError(f"cannot delete: there is no edge from {u!r} to {v!r}{other}")
            self._unpredicted += self._engine.delete(tail, head, w) >= self._foreseen
            self._t += 1
            if not self._engine.log.size:
                return []
            changes = self._engine.log.take()
            self._deltas += len(changes.rows)
            vertices = self._ids.names(changes.vertices).tolist()
            return [Delta(self._t, *change) for change in zip(vertices, changes.distances.tolist(), strict=True)]

    def distance(self, vertex: int | str) -> float:
        """The vertex's distance, or `math.inf` when it is unreachable or unknown."""
        with self._lock:
            return self._engine.distance(self._ids.find(check_id(vertex)))

    def distances(self) -> dict[int | str, float]:
        """The distance of every reachable vertex, the source included."""
        with self._lock:
            values = enumerate(map(self._engine.distance, range(self._ids.size)))
            return {self._ids.name(index): value for index, value in values if value < math.inf}

    @property
    def stats(self) -> Stats:
        with self._lock:
            pairing, engine = self._pairing, self._engine
            return Stats(
                events=self._t,
                deltas=self._deltas,
                vertices=self._ids.size,
                edges=pairing.size - self._t,
                jumps=pairing.jumps,
                jump_distance_max=pairing.jump_distance_max,
                jump_distance_total=pairing.jump_distance_total,
                predicted=self._t - self._unpredicted,
                unpredicted=self._unpredicted,
                rebuilds=engine.rebuilds,
                fallbacks=engine.fallbacks,
                vertices_settled=engine.settled,
            )
