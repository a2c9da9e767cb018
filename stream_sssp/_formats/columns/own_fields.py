"""Keeps each row's columns under their own names, for `send` to pass on."""

from typing import Any

import numpy as np

from stream_sssp._edges.types import Columns
from stream_sssp._formats.columns.column import Column, Table
from stream_sssp._formats.columns.plan import Plan

FIELDS, ROW_PLAN = "fields", "plan"  # Columns of objects: each row's dict, and the plan by which it was read.


def field_names(plan: Plan) -> list[str]:
    """A column without a name is called what a formula would call it."""
    read = {at: name for name, at in plan.cells}
    return [name or read.get(at, str(at + 1)) for at, name in enumerate(plan.names)]


def own_fields(plan: Plan, table: Table) -> Columns:
    """Cells are as a formula reads them, so that they no longer depend on the file's decimal mark or types."""
    names, plans = field_names(plan), np.empty(table.size, object)
    plans.fill(plan)
    rows = (dict(zip(names, cells, strict=False)) for cells in zip(*map(_cells, table.columns), strict=True))
    return {FIELDS: np.fromiter(rows, object, table.size), ROW_PLAN: plans}


def _cells(column: Column) -> list[Any]:
    if (integers := column.integers()) is not None:
        return integers.tolist()  # type: ignore[no-any-return]
    return list(map(_plain, column.cells({}).tolist()))


def _plain(cell: float | str) -> int | float | str | None:
    """Text that the encoding has broken is mended, as only a column that nothing reads can still hold it."""
    if isinstance(cell, str):
        return cell if cell.isascii() else cell.encode(errors="replace").decode()
    if cell != cell:
        return None
    return "inf" if cell == np.inf else int(cell) if cell.is_integer() and abs(cell) < 2**53 else cell
