"""Reads a changelog partition's records back into entries."""

import msgspec

from stream_sssp._errors import FormatError
from stream_sssp._kafka.input.positions import Ahead
from stream_sssp._kafka.state.changelog import VERSION, Entry, GraphEntry, Identity, peek_identity
from stream_sssp._pipeline.live_graph import GraphKey


def needs_earlier_records(key: bytes | None, value: bytes | None) -> bool:
    """Whether this is a changelog record other than the first of a base."""
    try:
        version, part, _ = msgspec.msgpack.decode(key or b"", type=tuple[int, int, int])
    except msgspec.DecodeError:
        return False
    return version <= VERSION and (part > 0 or peek_identity(value or b"") is None)


class Replay:
    """Takes a changelog partition's records in order."""

    def __init__(self) -> None:
        self.identity: Identity | None = None
        self.offsets: dict[int, int] = {}
        self.ahead: Ahead = {}
        self.graphs: dict[GraphKey, list[GraphEntry]] = {}
        self.split_keys: set[str] = set()
        self.base_offset = self.output_partitions = 0
        self.base_time = 0.0
        """When the base was written, for the reader to fill in."""
        self.sizes: list[int] = []
        """The bytes of the base, and of each entry since."""
        self._parts: list[bytes] = []
        self._first_offset = 0

    def add(self, offset: int, key: bytes | None, value: bytes | None) -> None:
        try:
            version, *place = msgspec.msgpack.decode(key or b"", type=list[int])
            if version > VERSION:
                raise FormatError(f"format version {version} is from a later release; upgrade stream-sssp")
            part, parts = place
            if part != len(self._parts) or value is None:
                raise FormatError("part of an entry is missing")
            if not self._parts:
                self._first_offset = offset
            self._parts.append(value)
            if len(self._parts) == parts:
                self._fold(b"".join(self._parts))
        except FormatError as error:
            raise FormatError(f"offset {offset}: {error}") from None
        except (ValueError, msgspec.DecodeError):
            raise FormatError(f"offset {offset}: this record is no changelog entry") from None

    def _fold(self, data: bytes) -> None:
        entry = msgspec.msgpack.decode(data, type=Entry)
        self._parts = []
        if entry.identity is not None:
            self.identity, self.graphs, self.sizes, self.base_offset = entry.identity, {}, [], self._first_offset
        elif self.identity is None:
            raise FormatError("the start of the state has been deleted")
        self.offsets |= entry.offsets
        self.ahead = {(key, partition): (offset, count) for key, partition, offset, count in entry.ahead}
        self.split_keys.update(entry.split_keys)
        self.output_partitions = entry.output_partitions or self.output_partitions
        self.sizes.append(len(data))
        for graph in entry.graphs:
            self.graphs.setdefault(graph.key, []).append(graph)
