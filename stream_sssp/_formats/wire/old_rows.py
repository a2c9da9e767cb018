"""Whether the old row in one of Debezium's events is to be believed.

By default a database logs only the key of a row that is deleted. Debezium fills each other column that may not be null
with its default, or else with 0 or empty text. Such a filler looks like an id, and would delete the wrong edge.
"""

from collections.abc import Sequence
from typing import Any

from stream_sssp._formats.columns.literals import MISSING
from stream_sssp._formats.columns.records import Field
from stream_sssp._formats.wire.envelopes import schema_at
from stream_sssp._formats.wire.keys import in_key

_BLANKS = (0, "", "0", "00000000-0000-0000-0000-000000000000")


class OldRows:
    def __init__(self, naming: Sequence[Field], are_ends: bool) -> None:
        """`naming` are the fields that tell one link from another."""
        self._naming, self._are_ends = naming, are_ends
        self._are_logged: bool | None = None
        """Whether the latest update had its old row."""

    def note_update(self, has_old_row: bool) -> None:
        self._are_logged = has_old_row

    def may_be_filled(self, row: Any, key: Any, schema: Any, is_update: bool) -> bool:
        """Whether a field that names the row may be a filler. `key` is decoded, and `schema` is the row's."""
        if self._are_logged:
            return False
        if self._are_ends and all(field.of(row) in _BLANKS for field in self._naming):
            return True  # Even in the key, which `message.key.columns` may take from columns that are not logged.
        if not isinstance(key, dict):
            return False
        outside = [field for field in self._naming if in_key(key, field) is MISSING]
        fillers = [_is_filler(field.of(row), schema_at(schema, field.path)) for field in outside]
        if not any(fillers):
            return False
        if not (schema or is_update):  # Any value may be its column's default, so none shows that the row is whole.
            return all(fillers) or self._are_logged is False
        # Other types have fillers of their own, such as a date in 1970. Names with two underscores are Debezium's.
        numbers = [name for name, cell in row.items() if type(cell) in (int, float) and name not in key]
        others = (_is_filler(row[name], schema_at(schema, (name,))) for name in numbers if str(name)[:2] != "__")
        return all(fillers) and all(others)


def _is_filler(cell: Any, schema: dict[Any, Any]) -> bool:
    return cell in _BLANKS or cell == schema.get("default", MISSING)
