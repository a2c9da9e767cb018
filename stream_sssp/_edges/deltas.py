"""What a delta is, as one tuple and as a table.

Each optional field is declared once, on `Deltas`. The engines' logs, the stored distances, the records on Kafka with
their Avro schema, and the output files all follow from `DETAILS`.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from enum import Enum
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from stream_sssp._edges.links import LinkId
from stream_sssp._edges.times import time_values

T = TypeVar("T")


class Holds(Enum):
    """What a detail's values are."""

    TIME = "time"
    VERTEX = "vertex"
    LINK = "link"


class Detail(NamedTuple):
    """A field that deltas have only under some settings."""

    name: str
    holds: Holds
    is_on: Callable[[Any], object]
    """Takes a stream's `Spec`, and says whether its deltas have this field."""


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
    time: NDArray[Any] | None = field(default=None, metadata={"holds": Holds.TIME, "is_on": lambda spec: spec.is_timed})
    """With times, the clock: floats, or `datetime64` for dates."""
    via: NDArray[Any] | None = field(default=None, metadata={"holds": Holds.VERTEX, "is_on": lambda spec: spec.routes})
    """With `routes`, the neighbour toward the source."""
    link: NDArray[Any] | None = field(
        default=None, metadata={"holds": Holds.LINK, "is_on": lambda spec: spec.routes and spec.link}
    )
    """With `routes` and link ids, the link from that neighbour."""
    is_zoned: bool = False
    """Whether the dates are in UTC, and not local."""

    def __len__(self) -> int:
        return len(self.t)

    def __iter__(self) -> Iterator[Delta]:
        columns = self.t.tolist(), self.vertex.tolist(), self.distance.tolist()
        values = detail_values(self)
        if self.source is not None:
            return detailed(NearestDelta, columns, {"source": self.source.tolist(), **values})
        return detailed(DetailedDelta, columns, values) if values else map(Delta, *columns)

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
        sources = {} if self.source is None else {"source": self.source}
        return {"t": self.t, "vertex": self.vertex, "distance": self.distance, **sources, **details_of(self)}


DETAILS = tuple(Detail(each.name, **each.metadata) for each in fields(Deltas) if each.metadata)
"""Their order is that of the records and of the stored columns, so a new one goes last."""
LOGGED_DETAILS = tuple(detail for detail in DETAILS if detail.holds is not Holds.TIME)
"""Those that an engine works out. A `LoggedDelta` has a number for each, in this order."""


def details_of(deltas: Deltas) -> dict[str, NDArray[Any]]:
    """The columns of the details that these deltas have."""
    return {detail.name: column for detail in DETAILS if (column := getattr(deltas, detail.name)) is not None}


def detail_values(deltas: Deltas) -> dict[str, list[Any]]:
    """The same columns, with the values that single deltas and records have."""
    return {
        detail.name: time_values(column, deltas.is_zoned) if detail.holds is Holds.TIME else column.tolist()
        for detail in DETAILS
        if (column := getattr(deltas, detail.name)) is not None
    }


def take_deltas(deltas: Deltas, rows: slice | NDArray[Any]) -> Deltas:
    columns: dict[str, Any] = {name: column[rows] for name, column in deltas._columns().items()}
    return replace(deltas, **columns)


def in_slices(deltas: Deltas, size: int = 1 << 14) -> Iterator[Deltas]:
    for start in range(0, len(deltas), size):
        yield deltas if len(deltas) <= size else take_deltas(deltas, slice(start, start + size))


def _of_one_type(column: NDArray[Any]) -> NDArray[Any] | list[Any]:
    if column.dtype != object:
        return column
    ids: list[Any] = column.tolist()
    if not ids:
        return np.empty(0, str)
    return [each if each is None else str(each) for each in ids] if {str, tuple} & set(map(type, ids)) else ids
