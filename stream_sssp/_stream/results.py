"""What the library hands back."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from stream_sssp._edges.links import LinkId
from stream_sssp._edges.times import time_values
from stream_sssp._engine.feeding.tally import Tally

T = TypeVar("T")


class Delta(NamedTuple):
    """After `t` events, `vertex` is at `distance`, which is `math.inf` once it is cut off."""

    t: int
    vertex: int | str
    distance: float


class Detailed:
    """Gives a delta's tuple the attributes that its settings call for: `time`, `via`, `link` and `source`."""

    time: int | float | str | None
    via: int | str | None
    link: LinkId | None

    def __new__(cls, *items: Any, **named: Any) -> Self:
        own = {name: named.pop(name) for name in cls._fields if name in named}  # type: ignore[attr-defined]
        self = super().__new__(cls, *items, **own)
        vars(self).update(named)
        return self

    def __repr__(self) -> str:
        return super().__repr__()[:-1] + "".join(f", {name}={value!r}" for name, value in vars(self).items()) + ")"

    def __eq__(self, other: object) -> bool:
        """Against a plain tuple, only the items count."""
        return super().__eq__(other) is True and (not isinstance(other, Detailed) or vars(self) == vars(other))

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return super().__hash__()

    def _asdict(self) -> dict[str, Any]:
        return {**super()._asdict(), **vars(self)}  # type: ignore[misc]

    def _replace(self, **changes: Any) -> Self:
        return type(self)(**self._asdict() | changes)


class DetailedDelta(Detailed, Delta):
    """A `Delta` with a `time`, or with `via` and `link`."""


class NearestDelta(DetailedDelta):
    """A `Delta` that also has the attribute `source`: the nearest one, or None once the vertex is cut off."""

    source: int | str | None

    def __new__(cls, t: int, vertex: int | str, distance: float, source: int | str | None = None, **more: Any) -> Self:
        return super().__new__(cls, t, vertex, distance, source=source, **more)


def detailed(kind: Callable[..., T], items: Sequence[list[Any]], details: dict[str, list[Any]]) -> Iterator[T]:
    """A delta for each row of the columns."""
    rows = zip(zip(*items, strict=True), zip(*details.values(), strict=True), strict=True)
    return (kind(*own, **dict(zip(details, more, strict=True))) for own, more in rows)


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
    time: NDArray[Any] | None = None
    """With times, the clock: floats, or `datetime64` for dates."""
    via: NDArray[Any] | None = None
    link: NDArray[Any] | None = None
    is_zoned: bool = False
    """Whether the dates are in UTC, and not local."""

    def __len__(self) -> int:
        return len(self.t)

    def __iter__(self) -> Iterator[Delta]:
        columns = self.t.tolist(), self.vertex.tolist(), self.distance.tolist()
        if not (details := self._details()):
            return map(Delta, *columns)
        values = {
            name: time_values(each, self.is_zoned) if name == "time" else each.tolist()
            for name, each in details.items()
        }
        return detailed(DetailedDelta if self.source is None else NearestDelta, columns, values)

    def to_pandas(self) -> Any:
        """A pandas frame with the columns `t`, `vertex` and `distance`, and any others that it has."""
        import pandas

        frame = pandas.DataFrame(self._columns())
        return frame.assign(time=frame["time"].dt.tz_localize("UTC")) if self.is_zoned else frame

    def to_polars(self) -> Any:
        """Like `to_pandas`. Where a column's ids are both integers and strings, all become strings."""
        import polars

        frame = polars.DataFrame({name: _of_one_type(column) for name, column in self._columns().items()})
        return frame.with_columns(polars.col("time").dt.replace_time_zone("UTC")) if self.is_zoned else frame

    def to_arrow(self) -> Any:
        """Like `to_polars`, as a `pyarrow.Table`."""
        import pyarrow

        columns = {name: _of_one_type(column) for name, column in self._columns().items()}
        if self.is_zoned:
            columns["time"] = pyarrow.array(self.time, pyarrow.timestamp("us", "UTC"))
        return pyarrow.table(columns)

    def _columns(self) -> dict[str, NDArray[Any]]:
        return {"t": self.t, "vertex": self.vertex, "distance": self.distance, **self._details()}

    def _details(self) -> dict[str, NDArray[Any]]:
        return {
            name: column for name in ("source", "time", "via", "link") if (column := getattr(self, name)) is not None
        }


def _of_one_type(column: NDArray[Any]) -> NDArray[Any] | list[Any]:
    if column.dtype != object:
        return column
    ids: list[Any] = column.tolist()
    if not ids:
        return np.empty(0, str)
    return [each if each is None else str(each) for each in ids] if {str, tuple} & set(map(type, ids)) else ids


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
    """Events that deleted or closed. What expires, or is left out of a `replace`, goes without an event."""
    cut_offs: int = 0
    """Deltas that made a vertex unreachable."""
    new_edges: int = 0
    """Events that added an edge, or a link."""
    unknown_links: int = 0
    """Events without ends for a link that is not there. They are among the `unchanged`, and so are the `late`."""
    skipped: int = 0
    """Rows for which a formula gave `skip`. They are no events."""
    late: int = 0
    expired: int = 0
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
    refreshed_rows: int = 0
    """Rows of large batches that were applied together."""
    expected_rows: int = 0
    """Those of them that came where the batch before had them."""
    swept_vertices: int = 0
    """Vertices that were settled in a learned order, in place of a queue."""
    queued_vertices: int = 0
    """Steps that went through the queue all the same, because that order was wrong."""
    orders_learned: int = 0
    """Times that an order of rows or of vertices was learned anew."""

    @property
    def has_risen(self) -> bool:
        """Whether a weight has risen or an edge has gone."""
        return self.rises + self.deletions > 0


TALLIED = [field.name for field in fields(Stats) if hasattr(Tally, field.name)]
