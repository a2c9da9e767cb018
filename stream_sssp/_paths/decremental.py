"""`DecrementalPaths`: live distances while a known graph loses edges."""

import math
from functools import partial
from typing import Self

import numpy as np

from stream_sssp._edges.deltas import Delta
from stream_sssp._edges.types import Edges
from stream_sssp._edges.values import check_id, check_weight
from stream_sssp._engine.arrays import Arcs
from stream_sssp._engine.offline.decremental import DecrementalTree
from stream_sssp._engine.runtime.lock import Lock
from stream_sssp._engine.structures.pairing import Pairing
from stream_sssp._errors import EdgeError
from stream_sssp._stream.inputs import EdgesLike, load_edges, number_vertices
from stream_sssp._stream.results import TALLIED, Stats
from stream_sssp._stream.settings import check_epsilon, check_source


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
        load = partial(load_edges, undirected=undirected, sources=[source])
        self._ids, arcs = number_vertices(load(edges, "edges"), source)
        self._foreseen = 0
        self._settings = epsilon, bool(fallback), epsilon == 0 or (prediction is None and bool(fallback))
        if prediction is not None:
            arcs = self._in_predicted_order(arcs, load(prediction, "prediction"), bool(undirected))
        self._source = self._ids.find(source)
        self._start(arcs, bool(undirected))

    def _start(self, arcs: Arcs, undirected: bool, original: DecrementalTree | None = None) -> None:
        self._pairing = Pairing(arcs, undirected)
        self._engine = DecrementalTree(self._pairing, self._foreseen, self._source, self._ids.size, *self._settings)
        if original is not None:
            self._engine.take_over(original)
        self._lock = Lock()

    def _in_predicted_order(self, arcs: Arcs, prediction: Edges, undirected: bool) -> Arcs:
        tails, heads = map(self._ids.find_all, (prediction.tails, prediction.heads))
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
            self._engine.finish()
            tail, head = self._ids.find(u), self._ids.find(v)
            present = self._pairing.peek(tail, head, w)
            if present != w:
                other = "" if present is None else f" of weight {w!r}, though there is one of weight {present!r}"
                raise EdgeError(f"cannot delete: there is no edge from {u!r} to {v!r}{other}")
            self._engine.delete(tail, head, w)
            self._engine.finish()
            return self._engine.take_deltas(self._ids, Delta)

    def distance(self, vertex: int | str) -> float:
        """The vertex's distance, or `math.inf` when it is unreachable or unknown."""
        with self._lock:
            self._engine.finish()
            return self._engine.distance(self._ids.find(check_id(vertex)))

    def distances(self) -> dict[int | str, float]:
        """The distance of every reachable vertex, the source included."""
        with self._lock:
            self._engine.finish()
            values = enumerate(map(self._engine.distance, range(self._ids.size)))
            return {self._ids.name(index): value for index, value in values if value < math.inf}

    @property
    def stats(self) -> Stats:
        with self._lock:
            engine, tally = self._engine, self._engine.tally
            return Stats(
                vertices=self._ids.size,
                edges=self._pairing.size - tally.events,
                rebuilds=engine.rebuilds,
                fallbacks=engine.fallbacks,
                vertices_settled=engine.settled,
                **{name: getattr(tally, name) for name in TALLIED},
            )

    def __copy__(self) -> Self:
        """A copy is independent of its original. It goes on with the exact algorithm."""
        with self._lock:
            self._engine.finish()
            copy = type(self).__new__(type(self))
            vars(copy).update(vars(self), _settings=(*self._settings[:2], True))
            copy._start(self._pairing.export(), self._pairing.undirected, self._engine)
        return copy

    def __deepcopy__(self, _: object) -> Self:
        return self.__copy__()
