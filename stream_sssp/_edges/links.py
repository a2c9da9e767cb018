"""Link ids. One of several columns is a tuple for users, and one text inside."""

from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np

from stream_sssp._edges.types import IdColumn
from stream_sssp._edges.values import check_id, id_column, id_from_text
from stream_sssp._errors import EdgeError

LinkId = int | str | tuple[int | str, ...]


def compose(parts: Sequence[IdColumn]) -> IdColumn:
    """One id for each row of checked columns. As with vertices, an integer and its plain spelling are the same."""
    if len(parts) == 1:
        return parts[0]
    plain = [part.tolist() if part.dtype != object else [_plain(each) for each in part.tolist()] for part in parts]
    lines = msgspec.json.Encoder().encode_lines(list(zip(*plain, strict=True))).decode()
    return np.array(lines.split("\n")[:-1], object)


def _plain(part: int | str) -> int | str:
    return id_from_text(part) if isinstance(part, str) else part


def composed(link: Sequence[Any]) -> str:
    """As `compose`, for the unchecked parts of one id."""
    return msgspec.json.encode([_plain(check_id(part)) for part in link]).decode()


def decomposed(text: str) -> LinkId:
    return tuple(msgspec.json.decode(text))


def link_column(ids: Any, width: int) -> IdColumn:
    """Checked ids from a caller's sequence or array. With a `width` over 1, each is a tuple or a row."""
    if width == 1 and hasattr(ids, "__array__") and (array := np.asarray(ids)).ndim == 1 and array.dtype.kind == "i":
        return np.ascontiguousarray(array, np.int64)
    if isinstance(ids, str | bytes) or not hasattr(ids, "__iter__"):
        raise EdgeError(f"the link ids must be an array or a sequence, not {type(ids).__name__}")
    rows = np.asarray(ids).tolist() if hasattr(ids, "__array__") else list(ids)
    for number, row in enumerate(rows):
        try:
            if width > 1 and not (isinstance(row, tuple | list) and len(row) == width):
                raise EdgeError(f"a link id here is a tuple of {width} parts")
            for part in row if width > 1 else (row,):
                check_id(part)
        except EdgeError as error:
            raise EdgeError(error.reason.replace("vertex id", "link id"), number) from None
    return id_column(rows) if width == 1 else compose([id_column([row[at] for row in rows]) for at in range(width)])


def shown(ids: IdColumn, width: int) -> IdColumn:
    """Ids as users get them. None stays None."""
    if width == 1:
        return ids
    parts = (each and decomposed(each) for each in ids.tolist())
    return np.fromiter(parts, object, len(ids))
