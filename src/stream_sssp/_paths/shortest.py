"""`ShortestPaths`: live distances from one source."""

from typing import Any

from stream_sssp._engine.columns import from_columns
from stream_sssp._engine.types import MAX_EDGES, MAX_VERTICES
from stream_sssp._engine.values import check_id
from stream_sssp._paths.inputs import EdgesLike, load_edges
from stream_sssp._paths.results import Delta, Deltas, Stats
from stream_sssp._paths.spec import Spec
from stream_sssp._paths.stream import Stream


class ShortestPaths:
    """Distances from `source` while edges arrive, each from the true one to `1 + epsilon` times it.

    `prediction` is the expected sequence of edges: a file's path, a list of `(u, v, w)`, or a tuple of
    three arrays. It changes speed only. `engine` is `"lookahead"`, `"tree"` or `"exact"`, and
    `fallback=False` keeps a learned engine on its own algorithm whatever that costs.

    A refused edge raises `EdgeError` and changes nothing. Calls from several threads take turns.
    """

    def __init__(
        self,
        source: int | str,
        epsilon: float = 0.1,
        prediction: EdgesLike | None = None,
        engine: str = "lookahead",
        *,
        fallback: bool = True,
        undirected: bool = False,
        max_vertices: int = MAX_VERTICES,
        max_edges: int = MAX_EDGES,
    ) -> None:
        spec = Spec((source,), epsilon, engine, bool(fallback), bool(undirected), max_vertices, max_edges)
        self._stream = Stream(spec, None if prediction is None else load_edges(prediction, "prediction"))
        self._engine = self._stream.engines[0]
        self._single = self._stream.single_events()
        self._lock = self._single.turns

    def insert(self, u: int | str, v: int | str, w: float = 1.0) -> list[Delta]:
        """Add the edge from `u` to `v`, or lower its weight. Returns the deltas that it causes."""
        return self._single.insert(u, v, w)

    def insert_many(self, tails: Any, heads: Any, weights: Any = None, *, coalesce: bool = False) -> Deltas:
        """Add edges in order, from arrays or sequences; all of them, or none if one is refused.

        With `coalesce`, the guarantee holds at the batch's end only, and a vertex gets at most one delta.
        """
        edges = from_columns(tails, heads, weights)
        with self._lock:
            applied = self._stream.apply(edges, coalesce)
            return self._stream.deltas(applied.before, applied.changes[0])

    def distance(self, vertex: int | str) -> float:
        """The vertex's latest delta, or `math.inf` when it is unreachable or unknown."""
        with self._lock:
            distance: float = self._engine.distance(self._stream.ids.find(check_id(vertex)))
            return distance

    def distances(self) -> dict[int | str, float]:
        """The distance of every reachable vertex, the source included."""
        with self._lock:
            vertices, values = self._stream.distances(self._engine)
        return dict(zip(vertices.tolist(), values.tolist(), strict=True))

    def path(self, vertex: int | str) -> list[int | str] | None:
        """A path of arrived edges that is no longer than `distance(vertex)`, or None when there is none."""
        with self._lock:
            ids = self._stream.ids
            index = ids.find(check_id(vertex))
            if self._engine.distance(index) == float("inf"):
                return None
            return [ids.name(step) for step in self._engine.path(index)]

    @property
    def stats(self) -> Stats:
        with self._lock:
            return self._stream.stats()
