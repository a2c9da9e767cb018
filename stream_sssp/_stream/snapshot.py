"""A `Stream` in a stored file: its settings, its graph, its distances, and its prediction with the place in it."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
import numpy as np

from stream_sssp._errors import FormatError, TooLargeError
from stream_sssp._storage import stored
from stream_sssp._storage.packed import PackedEdges, unpack_edges
from stream_sssp._storage.predictions import Prediction
from stream_sssp._stream.checkpoint import Checkpoint, SourcesAndTargets, cell_names
from stream_sssp._stream.packed_state import PackedState, unpack_state
from stream_sssp._stream.spec import SETTINGS, TYPES, Spec
from stream_sssp._stream.stream import Stream

_STORED_SETTINGS = [name for name, setting in SETTINGS.items() if setting.in_snapshots]


class _StoredSnapshot(PackedState, kw_only=True):
    spec: dict[str, Any]
    """A setting that an earlier format lacks has its default."""
    prediction: PackedEdges | None


class Snapshot(NamedTuple):
    name: str
    spec: Spec
    prediction: Prediction | None
    state: Checkpoint

    @property
    def map_columns(self) -> list[str]:
        return cell_names(self.state.mapped.columns) if self.state.mapped else []

    def stream(self, spec: Spec, prediction: Prediction | None) -> Stream:
        """Go on under `spec`, which asks the same question. Another prediction than the stored one starts afresh."""
        state = self.state
        if prediction is not self.prediction and not _is_same(prediction, self.prediction):
            state = state.unpaired()
        try:
            return Stream(spec, prediction, state)
        except TooLargeError:
            raise
        except (ValueError, TypeError, IndexError) as error:
            raise FormatError(f"{self.name}: {error}") from None


def _is_same(one: Prediction | None, other: Prediction | None) -> bool:
    return one is not None and other is not None and all(map(np.array_equal, one.edges.arrays(), other.edges.arrays()))


def save_snapshot(path: str | os.PathLike[str], stream: Stream) -> None:
    stored.save(path, stored.SNAPSHOT, _stored(stream))


def encode_snapshot(stream: Stream) -> bytes:
    return b"".join(stored.encode(stored.SNAPSHOT, _stored(stream)))


def _stored(stream: Stream) -> _StoredSnapshot:
    prediction = stream.prediction()
    return _StoredSnapshot.of(
        stream.state(),
        spec={name: getattr(stream.spec, name) for name in _STORED_SETTINGS},
        prediction=None if prediction is None else PackedEdges.of(prediction.edges),
    )


def load_snapshot(path: str | os.PathLike[str]) -> Snapshot:
    return decode_snapshot(Path(path).read_bytes(), os.fspath(path))


def decode_snapshot(data: bytes, name: str) -> Snapshot:
    try:
        found = stored.decode(data, stored.SNAPSHOT, _StoredSnapshot)
        settings = {name: found.spec[name] for name in _STORED_SETTINGS if name in found.spec}
        spec = Spec(**{name: msgspec.convert(value, TYPES[name]) for name, value in settings.items()})
        if found.members is None:  # Version 1
            if len(found.published) != (1 if spec.nearest else len(spec.sources)):
                raise FormatError("the snapshot's distances do not fit its sources")
            found.name_sources(spec.sources)
        state = unpack_state(
            [found], [found.paired], found.members or SourcesAndTargets(spec.sources, spec.sources), spec.nearest
        )
        state.edges = list(state.edges)  # A damaged block is found here, where the error can name the file.
        prediction = None if found.prediction is None else Prediction(unpack_edges(found.prediction, may_delete=True))
    except (ValueError, TypeError, IndexError) as error:
        raise FormatError(f"{name}: {error}") from None
    return Snapshot(name, spec, prediction, state)
