"""Arrays inside stored msgpack: little-endian, in the narrowest type that loses nothing."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal

import msgspec
import numpy as np
from numpy.typing import NDArray

from stream_sssp._edges.builders import from_columns
from stream_sssp._edges.types import Edges
from stream_sssp._edges.values import id_column

Dtype = Literal["<u1", "<u2", "<i4", "<i8", "<f4", "<f8"]
_INTEGERS: tuple[tuple[Dtype, int, int], ...] = (("<u1", 0, 255), ("<u2", 0, 65535), ("<i4", -(2**31), 2**31 - 1))
_BLOCK_ROWS = 1 << 15
_FEW = 64  # With fewer values, the search for a narrow type costs more than the bytes.
_PLAIN: dict[np.dtype[Any], Dtype] = {np.dtype("<i4"): "<i4", np.dtype("<i8"): "<i8", np.dtype("<f8"): "<f8"}


class Packed(msgspec.Struct, array_like=True):
    """Numbers; or, with `names`, places in that list of ids."""

    dtype: Dtype
    data: memoryview
    names: list[int | str] | None = None

    def view(self) -> NDArray[Any]:
        places = np.frombuffer(self.data, self.dtype)
        return places if self.names is None else id_column(self.names)[places]


def unpack(dtype: Any, *parts: Packed) -> NDArray[Any]:
    """The parts end to end, in one copy. Ids that include a string come as objects instead of `dtype`."""
    return _joined(dtype, [part.view() for part in parts])


def _joined(dtype: Any, views: Sequence[NDArray[Any]]) -> NDArray[Any]:
    return np.concatenate(views, dtype=object if any(view.dtype == object for view in views) else dtype)


def pack(values: NDArray[Any]) -> Packed:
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
        elif (values.astype(np.float32) == values).all():
            dtype = "<f4"
    return Packed(dtype, np.ascontiguousarray(values, dtype).view(np.uint8).data, names)


class PackedEdges(msgspec.Struct, array_like=True):
    tails: Packed
    heads: Packed
    weights: Packed

    @staticmethod
    def of(edges: Edges) -> "PackedEdges":
        return PackedEdges(pack(edges.tails), pack(edges.heads), pack(edges.weights))

    def view(self) -> Edges:
        """Unchecked, and in the stored types."""
        return Edges(self.tails.view(), self.heads.view(), self.weights.view())


def unpack_edges(packed: PackedEdges, may_delete: bool = False) -> Edges:
    return _checked([packed.view()], may_delete)


def edge_blocks(parts: Iterable[PackedEdges]) -> Iterator[Edges]:
    """The parts' changes in blocks that fit the cache, so that a restore makes no copy of a whole graph."""
    waiting: list[Edges] = []
    size = 0
    for part in map(PackedEdges.view, parts):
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
