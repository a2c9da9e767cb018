"""Dotted names, as in `--columns link.from,link.to`, reach into a file's records as they do into Kafka's."""

from collections.abc import Callable
from typing import Any, TypeVar

from stream_sssp._formats.columns.literals import MISSING
from stream_sssp._formats.columns.records import Field
from stream_sssp._formats.rows import ReadOptions

Encoded = TypeVar("Encoded")


def with_nested(decode: Callable[[Encoded], Any], options: ReadOptions) -> Callable[[Encoded], Any]:
    """Like `decode`, but each nested field that the options name is also a field of the record itself."""
    fields = [Field(name) for name in (*(options.columns or ()), *options.roles.names) if "." in name]

    def decode_nested(encoded: Encoded) -> Any:
        record = decode(encoded)
        for field in fields:
            if (value := field.of(record)) is not MISSING:
                record[field.name] = value
        return record

    return decode_nested if fields else decode
