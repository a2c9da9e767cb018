"""Each graph's sources and prediction. Predictions stay in memory, so a bad file can never replace a good one."""

import dataclasses
import hashlib
import logging
from typing import NamedTuple

import msgspec

from stream_sssp._engine.ids import Ids
from stream_sssp._engine.types import Edges, Vertex
from stream_sssp._errors import FormatError, TooLargeError
from stream_sssp._formats.arrays import PackedEdges
from stream_sssp._formats.reader import read_all
from stream_sssp._formats.rows import ReadOptions
from stream_sssp._paths.spec import Spec
from stream_sssp._pipeline.graph import GraphKey

log = logging.getLogger(__name__)


class GraphSettings(NamedTuple):
    sources: tuple[Vertex, ...]
    prediction: str | None


class Prediction(NamedTuple):
    edges: Edges | None = None
    fingerprint: str = ""


class Catalog:
    """`spec` holds what all graphs share; `default` serves the keys that `graphs` does not name."""

    def __init__(
        self, spec: Spec, default: GraphSettings, graphs: dict[str, GraphSettings], reading: ReadOptions
    ) -> None:
        self.shared = spec
        self._default = default
        self._graphs: dict[GraphKey, GraphSettings] = {
            key: GraphSettings(own.sources or default.sources, own.prediction or default.prediction)
            for key, own in graphs.items()
        }
        self._reading = reading
        paths = {graph.prediction for graph in (default, *self._graphs.values())}
        self._predictions = {path: self._load(path) for path in paths if path}

    def has_sources(self, key: GraphKey) -> bool:
        return bool(self._graphs.get(key, self._default).sources)

    def spec(self, key: GraphKey) -> Spec:
        return dataclasses.replace(self.shared, sources=self._graphs.get(key, self._default).sources)

    def prediction(self, key: GraphKey) -> Prediction:
        path = self._graphs.get(key, self._default).prediction
        return self._predictions[path] if path else Prediction()

    def reload(self) -> int:
        """Read the prediction files again. Returns how many were bad, and stay as they were."""
        failures = 0
        if not self._predictions:
            log.warning("there is no prediction to load again; restart with --prediction")
        for path, old in self._predictions.items():
            try:
                new = self._load(path)
                if not (new.edges and new.edges.size):
                    raise FormatError(f"{path} has no edges")
            except (ValueError, OSError, MemoryError) as error:
                failures += 1
                log.error("the old prediction stays: %s", error, extra={"fields": {"file": path}})
            else:
                self._predictions[path] = new
                outcome = (
                    "the prediction is unchanged" if new.fingerprint == old.fingerprint else "read a new prediction"
                )
                log.info(outcome, extra={"fields": {"file": path, "edges": new.edges.size}})
        return failures

    def _load(self, path: str) -> Prediction:
        edges = read_all(path, self._reading)
        graphs = [graph for graph in (self._default, *self._graphs.values()) if graph.prediction == path]
        sources = {source for graph in graphs for source in graph.sources}
        if 2 * edges.size + len(sources) > self.shared.max_vertices:
            ids = Ids()
            for source in sources:
                ids.add(source, True)
            ids.add_edges(edges, False)
            if ids.size > self.shared.max_vertices:
                raise TooLargeError(f"{path} has {ids.size:,} vertices; max_vertices is {self.shared.max_vertices:,}")
        return Prediction(edges, hashlib.sha256(msgspec.msgpack.encode(PackedEdges.of(edges))).hexdigest()[:16])
