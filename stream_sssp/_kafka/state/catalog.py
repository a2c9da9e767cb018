"""Each graph's sources, start and prediction. Predictions stay in memory, so a bad file never replaces a good one."""

import dataclasses
import hashlib
import logging
from typing import NamedTuple

import msgspec

from stream_sssp._edges.types import Edges, Vertex
from stream_sssp._engine.structures.ids import Ids
from stream_sssp._errors import Failure, FormatError, TooLargeError
from stream_sssp._formats.reader import read_all, read_prediction
from stream_sssp._formats.rows import ReadOptions
from stream_sssp._pipeline.live_graph import GraphKey
from stream_sssp._storage.packed import pack
from stream_sssp._storage.predictions import Prediction
from stream_sssp._stream.spec import Spec

log = logging.getLogger(__name__)


class GraphSettings(NamedTuple):
    sources: tuple[Vertex, ...]
    prediction: str | None
    start_from: str | None = None


class LoadedPrediction(NamedTuple):
    prediction: Prediction | None = None
    fingerprint: str = ""


class GraphCatalog:
    """`spec` holds what all graphs share; `default` serves the keys that `graphs` does not name."""

    def __init__(
        self,
        spec: Spec,
        default: GraphSettings,
        graphs: dict[str, GraphSettings],
        reading: ReadOptions,
        start_reading: ReadOptions | None = None,
    ) -> None:
        self.shared = spec
        self._default = default
        self._graphs: dict[GraphKey, GraphSettings] = {
            key: GraphSettings(own.sources or default.sources, own.prediction or default.prediction, own.start_from)
            for key, own in graphs.items()
        }
        self._reading, self._start_reading = reading, start_reading or reading
        self._specs: dict[GraphKey, Spec] = {}
        """The keys that `graphs` does not name share the one under None, since there may be thousands."""
        paths = {graph.prediction for graph in (default, *self._graphs.values())}
        self._predictions = {path: self._load(path) for path in paths if path}

    def has_sources(self, key: GraphKey) -> bool:
        return bool(self._graphs.get(key, self._default).sources)

    def spec(self, key: GraphKey) -> Spec:
        named = key if key in self._graphs else None
        if named not in self._specs:
            self._specs[named] = dataclasses.replace(self.shared, sources=self._graphs.get(key, self._default).sources)
        return self._specs[named]

    def prediction(self, key: GraphKey) -> LoadedPrediction:
        path = self._graphs.get(key, self._default).prediction
        return self._predictions[path] if path else LoadedPrediction()

    def starts(self) -> dict[GraphKey, str]:
        """The files of the graphs that do not start empty."""
        graphs = {None: self._default, **self._graphs}
        return {key: graph.start_from for key, graph in graphs.items() if graph.start_from}

    def read_start(self, key: GraphKey) -> Edges:
        try:
            return read_all(self.starts()[key], self._start_reading)
        except OSError as error:  # As it is, it would pass for trouble with Kafka, and be tried again.
            raise Failure(f"{error.filename}: {error.strerror}") from None

    def reload(self) -> int:
        """Read the prediction files again. Returns how many were bad, and stay as they were."""
        failures = 0
        if not self._predictions:
            log.warning("there is no prediction to load again; restart with --prediction")
        for path, old in self._predictions.items():
            try:
                new = self._load(path)
                if not (new.prediction and new.prediction.edges.size):
                    raise FormatError(f"{path} has no edges")
            except (ValueError, OSError, MemoryError) as error:
                failures += 1
                log.error("the old prediction stays: %s", error, extra={"fields": {"file": path}})
            else:
                self._predictions[path] = new
                outcome = (
                    "the prediction is unchanged" if new.fingerprint == old.fingerprint else "read a new prediction"
                )
                log.info(outcome, extra={"fields": {"file": path, "edges": new.prediction.edges.size}})
        return failures

    def _load(self, path: str) -> LoadedPrediction:
        prediction = read_prediction(path, self._reading)
        edges = prediction.edges
        graphs = [graph for graph in (self._default, *self._graphs.values()) if graph.prediction == path]
        sources = {source for graph in graphs for source in graph.sources}
        if 2 * edges.size + len(sources) > self.shared.max_vertices:
            ids = Ids()
            for source in sources:
                ids.add(source, True)
            ids.add_edges(edges)
            if ids.size > self.shared.max_vertices:
                raise TooLargeError(f"{path} has {ids.size:,} vertices; max_vertices is {self.shared.max_vertices:,}")
        # Changelogs hold this fingerprint, so it must stay the same from release to release.
        packed = msgspec.msgpack.encode(list(map(pack, edges.arrays())))
        return LoadedPrediction(prediction, hashlib.sha256(packed).hexdigest()[:16])
