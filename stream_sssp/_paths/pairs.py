"""`AllPairs`: the distance between any two vertices while edges arrive."""

from typing import Self

from stream_sssp._edges.values import check_id, check_weight
from stream_sssp._engine.offline.all_pairs import OnlineAllPairs
from stream_sssp._engine.structures.ids import Ids
from stream_sssp._paths.offline import Progress, solve_all
from stream_sssp._stream.inputs import EdgesLike, load_edges, number_vertices
from stream_sssp._stream.settings import check_epsilon


class AllPairs:
    """Distances within `1 + epsilon` for any stream. The closer it follows `prediction`, the faster the queries.

    The constructor solves the prediction from every vertex; `max_memory` and `progress` are as in `AllPairsHistory`.
    """

    def __init__(
        self,
        prediction: EdgesLike,
        epsilon: float = 0.1,
        *,
        undirected: bool = False,
        max_memory: int | None = None,
        progress: Progress | None = None,
    ) -> None:
        epsilon = check_epsilon(epsilon)
        self._undirected = bool(undirected)
        self._ids, arcs = number_vertices(load_edges(prediction, "prediction", undirected=undirected), arrived=False)
        arcs = arcs.both_ways() if undirected else arcs
        self._solver = OnlineAllPairs(arcs, solve_all(arcs, self._ids.size, epsilon, False, max_memory, progress))

    def insert(self, u: int | str, v: int | str, w: float = 1.0) -> None:
        """Add the edge from `u` to `v`, or lower its weight, in constant time."""
        u, v, w = check_id(u), check_id(v), check_weight(w)
        if str(u) != str(v):
            tail, head = self._ids.add(u, True), self._ids.add(v, True)
            self._solver.insert(tail, head, w, self._undirected)

    def distance(self, u: int | str, v: int | str) -> float:
        """The distance from `u` to `v` over the edges so far; `math.inf` when unreachable or unknown."""
        u, v = check_id(u), check_id(v)
        return 0.0 if str(u) == str(v) else self._solver.distance(self._ids.find(u), self._ids.find(v))

    def __contains__(self, vertex: int | str) -> bool:
        """Whether the prediction or an arrived edge names the vertex."""
        return bool(self._ids.find(check_id(vertex)) >= 0)

    @property
    def out_of_order(self) -> int:
        """The arrived edges, one per direction, that lie outside the fulfilled start of the prediction.

        A query's time grows with the square of this, up to that of a plain Dijkstra run.
        """
        return self._solver.out_of_order()

    def __copy__(self) -> Self:
        """A copy is independent of its original. The solved prediction, which never changes, is shared."""
        copy = type(self).__new__(type(self))
        copy._undirected, copy._ids, copy._solver = self._undirected, Ids(), self._solver.copy()
        copy._ids.add_all(self._ids.all_names(), arrived=False)
        return copy

    def __deepcopy__(self, _: object) -> Self:
        return self.__copy__()
