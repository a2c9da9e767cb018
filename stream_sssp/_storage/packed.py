"""Arrays inside stored msgpack: little-endian, in the narrowest type that loses nothing."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal

import msgspec
import numpy as np
from numpy.typing import NDArray

from stream_sssp._edges.builders import from_columns
from stream_sssp._edges.row_columns import BACK, CELL, LINK, NO_TIME, TIME_KIND, default_of
from stream_sssp._edges.times import KIND_NAMES
from stream_sssp._edges.types import NO_COLUMNS, Edges
from stream_sssp._edges.values import id_column

Dtype = Literal["<u1", "<u2", "<i4", "<i8", "<f4", "<f8"]
_INTEGERS: tuple[tuple[Dtype, int, int], ...] = (("<u1", 0, 255), ("<u2", 0, 65535), ("<i4", -(2**31), 2**31 - 1))
_TEXT = "text of "
_BLOCK_ROWS = 1 << 15
_FEW = 64  # With fewer values, the search for a narrow type costs more than the bytes.
_PLAIN: dict[np.dtype[Any], Dtype] = {np.dtype("<i4"): "<i4", np.dtype("<i8"): "<i8", np.dtype("<f8"): "<f8"}


class Packed(msgspec.Struct, array_like=True):
    """Numbers; or, with `names`, places in that list of ids."""

    dtype: Dtype
    data: memoryview
    names: list[int | str] | None = None

    @property
    def size(self) -> int:
        return self.data.nbytes // int(self.dtype[-1])

    def view(self) -> NDArray[Any]:
        places = np.frombuffer(self.data, self.dtype)
        return places if self.names is None else id_column(self.names)[places]


def unpack(dtype: Any, *parts: Packed) -> NDArray[Any]:
    """The parts end to end, in one copy. Ids that include a string come as objects instead of `dtype`."""
    return _joined(dtype, [part.view() for part in parts])


def _joined(dtype: Any, views: Sequence[NDArray[Any]]) -> NDArray[Any]:
    return np.concatenate(views, dtype=object if any(view.dtype == object for view in views) else dtype)


def pack(values: NDArray[Any]) -> Packed:
    if values.dtype.itemsize == 1 and values.min(initial=0) >= 0:
        return Packed("<u1", values.astype(np.uint8).data)
    if len(values) < _FEW and (plain := _PLAIN.get(values.dtype)):
        return Packed(plain, memoryview(values.tobytes()))
    names = None
    if values.dtype == object:
        places: dict[int | str, int] = {}
        values = np.array([places.setdefault(name, len(places)) for name in values.tolist()], np.int64)
        names = list(places)
    dtype: Dtype = "<f8" if values.dtype.kind == "f" else "<i8"
    if len(values) >= _FEW:
        if dtype == "<i8":
            least, most = values.min(), values.max()
            dtype = next((narrow for narrow, low, high in _INTEGERS if low <= least and most <= high), dtype)
        elif _fits_float32(values):
            dtype = "<f4"
    return Packed(dtype, np.ascontiguousarray(values, dtype).view(np.uint8).data, names)


def _fits_float32(values: NDArray[Any]) -> bool:
    with np.errstate(over="ignore"):
        return np.array_equal(values.astype(np.float32), values, equal_nan=True)


class PackedEdges(msgspec.Struct, array_like=True, omit_defaults=True):
    tails: Packed
    heads: Packed
    weights: Packed
    columns: dict[str, Packed] | None = None
    """Named ones, which only snapshots and changelogs have. Cells with text are the text, and then the numbers."""

    @staticmethod
    def of(edges: Edges) -> "PackedEdges":
        columns = {}
        for name, column in edges.columns.items():
            if name.startswith(CELL) and column.dtype == object:
                is_text = np.array([type(cell) is str for cell in column.tolist()], np.bool_)
                columns[_TEXT + name] = pack(np.where(is_text, column, 0))
                column = np.where(is_text, np.nan, column).astype(np.float64)
            columns[name] = pack(column)
        return PackedEdges(pack(edges.tails), pack(edges.heads), pack(edges.weights), columns or None)

    def view(self) -> Edges:
        """Without its named columns, unchecked, and in the stored types."""
        return Edges(self.tails.view(), self.heads.view(), self.weights.view())


def unpack_edges(packed: PackedEdges, may_delete: bool = False) -> Edges:
    return _checked([packed.view()], may_delete)


def unpack_rows(packed: PackedEdges) -> Edges:
    """Rows with their named columns. A weight may be NaN, for a way that a row does not lead."""
    stored, columns = packed.columns or {}, {}
    weights = unpack(np.float64, packed.weights)
    rows = _checked([packed.view().with_weights(np.where(np.isnan(weights), 0, weights))], True)
    for name, column in stored.items():
        if name.startswith(_TEXT):
            continue
        if (default := default_of(name)) is None:
            raise ValueError(f"it has the unknown column {name!r}")
        values = columns[name] = np.concatenate(
            [view := column.view()], dtype=object if view.dtype == object else default.dtype, casting="unsafe"
        )
        if (
            len(values) != rows.size
            or (values.dtype == object and name != LINK)
            or (name == BACK and (values < 0).any())
            or (name == TIME_KIND and not np.isin(values, (NO_TIME, *KIND_NAMES)).all())
        ):
            raise ValueError(f"its column {name!r} does not fit")
        if _TEXT + name in stored:
            texts = stored[_TEXT + name].view().astype(object)
            columns[name] = np.where(texts == 0, values.astype(object), texts)
    return Edges(rows.tails, rows.heads, weights, columns or NO_COLUMNS)


def edge_blocks(parts: Iterable[PackedEdges]) -> Iterator[Edges]:
    """The parts' changes in blocks that fit the cache, so that a restore makes few copies of a whole graph."""
    waiting: list[Edges] = []
    size = 0
    for packed in parts:
        if packed.columns:
            if waiting:
                yield _checked(waiting, True)
                waiting, size = [], 0
            yield unpack_rows(packed)
            continue
        part = packed.view()
        for start in range(0, part.size, _BLOCK_ROWS):
            waiting.append(part.take(slice(start, start + _BLOCK_ROWS)))
            size += waiting[-1].size
            if size >= _BLOCK_ROWS:
                yield _checked(waiting, True)
                waiting, size = [], 0
    if waiting:
        yield _checked(waiting, True)


def _checked(views: list[Edges], may_delete: bool) -> Edges:
    tails, heads, weights = map(_joined, (np.int64, np.int64, np.float64), zip(*map(Edges.arrays, views), strict=True))
    return from_columns(tails, heads, weights, may_delete)
