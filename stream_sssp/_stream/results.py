"""What the library hands back."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_sssp._engine.feeding.feed import Tally


class Delta(NamedTuple):
    """After `t` events, `vertex` is at `distance`, which is `math.inf` once it is cut off."""

    t: int
    vertex: int | str
    distance: float


class NearestDelta(Delta):
    """A `Delta` that also has the attribute `source`: the nearest one, or None once the vertex is cut off."""

    source: int | str | None

    def __new__(cls, t: int, vertex: int | str, distance: float, source: int | str | None = None) -> "NearestDelta":
        self = super().__new__(cls, t, vertex, distance)
        self.source = source
        return self

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, source={self.source!r})"

    def __eq__(self, other: object) -> bool:
        """Against a plain `Delta` or tuple, only the three items count."""
        return super().__eq__(other) is True and (not isinstance(other, NearestDelta) or self.source == other.source)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = Delta.__hash__

    def _asdict(self) -> dict[str, Any]:
        return {**super()._asdict(), "source": self.source}

    def _replace(self, **changes: Any) -> "NearestDelta":
        return NearestDelta(**self._asdict() | changes)


@dataclass(frozen=True, eq=False)
class Deltas:
    """A batch's deltas in order of `t`, as three arrays. Iterating gives each as a `Delta`.

    `vertex` holds int64 while every id is an integer, and objects otherwise.
    """

    t: NDArray[np.int64]
    vertex: NDArray[Any]
    distance: NDArray[np.float64]
    source: NDArray[Any] | None = None
    """With `nearest`, the source that each names."""

    def __len__(self) -> int:
        return len(self.t)

    def __iter__(self) -> Iterator[Delta]:
        columns = self.t.tolist(), self.vertex.tolist(), self.distance.tolist()
        return map(Delta, *columns) if self.source is None else map(NearestDelta, *columns, self.source.tolist())

    def to_pandas(self) -> Any:
        """A pandas frame with the columns `t`, `vertex` and `distance`, and `source` if there is one."""
        import pandas

        return pandas.DataFrame(self._columns())

    def to_polars(self) -> Any:
        """Like `to_pandas`. Where a column's ids are both integers and strings, all become strings."""
        import polars

        return polars.DataFrame({name: _of_one_type(column) for name, column in self._columns().items()})

    def to_arrow(self) -> Any:
        """Like `to_polars`, as a `pyarrow.Table`."""
        import pyarrow

        return pyarrow.table({name: _of_one_type(column) for name, column in self._columns().items()})

    def _columns(self) -> dict[str, NDArray[Any]]:
        columns: dict[str, NDArray[Any]] = {"t": self.t, "vertex": self.vertex, "distance": self.distance}
        return columns if self.source is None else columns | {"source": self.source}


def _of_one_type(column: NDArray[Any]) -> NDArray[Any] | list[Any]:
    if column.dtype != object:
        return column
    ids: list[Any] = column.tolist()
    if not ids:
        return np.empty(0, str)
    return [each if each is None else str(each) for each in ids] if str in map(type, ids) else ids


@dataclass(frozen=True, kw_only=True)
class Stats:
    """Counts at one moment. Those about the prediction run from when it was loaded."""

    events: int = 0
    """Accepted events: the current `t`."""
    deltas: int = 0
    unchanged: int = 0
    """Events that left the graph as it was: self-loops, repeats, deletions of absent edges, and `ignored_rises`."""
    ignored_rises: int = 0
    """Inserts that were heavier than their edge, which kept its weight."""
    rises: int = 0
    deletions: int = 0
    cut_offs: int = 0
    """Deltas that made a vertex unreachable."""
    vertices: int = 0
    edges: int = 0
    jumps: int = 0
    """Arrivals that overtook unpaired predicted edges."""
    jump_distance_max: int = 0
    jump_distance_total: int = 0
    predicted: int = 0
    """Arrivals that were paired with a predicted edge."""
    unpredicted: int = 0
    rebuilds: int = 0
    fallbacks: int = 0
    """Times that a learned engine went over to the algorithm that needs no prediction."""
    vertices_settled: int = 0
    """The engine's work since the warm start, in Dijkstra steps."""

    @property
    def has_risen(self) -> bool:
        """Whether a weight has risen or an edge has gone."""
        return self.rises + self.deletions > 0


TALLIED = [field.name for field in fields(Stats) if hasattr(Tally, field.name)]
