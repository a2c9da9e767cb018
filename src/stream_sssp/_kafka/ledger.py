"""One shard's changelog partition: restores graphs from it, and words the entries that go onto it."""

from collections.abc import Iterable

import numpy as np

from stream_sssp._errors import Failure
from stream_sssp._kafka.catalog import Catalog
from stream_sssp._kafka.changelog import Entry, GraphEntry, Identity, Mark, Replay, add_up
from stream_sssp._kafka.identity import START_AFRESH
from stream_sssp._paths.stream import Distances, State
from stream_sssp._pipeline.graph import GraphKey, LiveGraph, Result

_ENTRY_OVERHEAD = 1024  # What an entry costs beyond its bytes: on the broker, and in time to restore.
_LEAST_TAIL = 1 << 20


class Ledger:
    """A new base is due once the entries behind the last one outweigh it, so the size follows the graphs'."""

    def __init__(self, identity: Identity, catalog: Catalog, watched: bool) -> None:
        self.identity = identity
        self.offsets: dict[int, int] = {}
        self.output_partitions = 1
        self.split_keys: set[str] = set()
        self._stored_splits: set[str] = set()
        self._catalog = catalog
        self._watched = watched
        self._marks: dict[GraphKey, Mark] = {}
        self._base_size = self._tail_size = 0

    def open_graph(self, key: GraphKey) -> LiveGraph:
        prediction = self._catalog.prediction(key)
        self._marks[key] = Mark(prediction.fingerprint, 0)
        return LiveGraph(key, self._catalog.spec(key), prediction.edges, watched=self._watched)

    def restore(self, replay: Replay) -> list[LiveGraph]:
        """Load each graph, and solve it once."""
        if replay.identity is None:
            return [] if self.identity.keyed else [self.open_graph(None)]
        self.output_partitions = replay.output_partitions or self.output_partitions
        self.split_keys = replay.split_keys
        for at, size in enumerate(replay.sizes):
            self.count(size, is_base=at == 0)
        graphs = []
        while replay.graphs:
            key, entries = replay.graphs.popitem()
            self._check_sources(entries[-1])
            spec, prediction = self._catalog.spec(key), self._catalog.prediction(key)
            state, self._marks[key] = add_up(entries, spec.sources), entries[-1].mark
            del entries
            if self._marks[key].fingerprint != prediction.fingerprint:
                state, self._marks[key] = state.unpaired(), Mark(prediction.fingerprint, state.stats.events)
            graphs.append(LiveGraph(key, spec, prediction.edges, state, self._watched))
        return graphs

    def refreshed(self, graph: LiveGraph) -> LiveGraph:
        """The graph under the catalog's current prediction."""
        prediction = self._catalog.prediction(graph.key)
        if prediction.fingerprint != self._marks[graph.key].fingerprint:
            graph = graph.with_prediction(prediction.edges)
            self._marks[graph.key] = Mark(prediction.fingerprint, graph.stats.events)
        return graph

    @property
    def base_is_due(self) -> bool:
        return self._tail_size > max(self._base_size, _LEAST_TAIL)

    def count(self, size: int, is_base: bool) -> None:
        if is_base:
            self._base_size, self._tail_size = size, 0
        else:
            self._tail_size += size + _ENTRY_OVERHEAD

    def base(self, offsets: dict[int, int], graphs: Iterable[LiveGraph]) -> Entry:
        entries = [self._entry(graph, graph.stream.state()) for graph in graphs]
        return Entry(self.identity, offsets, entries, sorted(self.split_keys.copy()), self.output_partitions)

    def step(self, offsets: dict[int, int], results: list[Result]) -> Entry:
        entries = []
        for result in results:
            stream, applied = result.graph.stream, result.applied
            published = [Distances(stream.ids.names(each.vertices), each.distances) for each in applied.changes]
            positions = applied.pairs.positions if applied.pairs else np.empty(0, np.int32)
            edges = [stream.named(applied.arcs.take(applied.changed))]
            entries.append(self._entry(result.graph, State(result.stats, edges, published, positions[positions >= 0])))
        new_splits = self.split_keys - self._stored_splits
        self._stored_splits |= new_splits
        return Entry(None, offsets, entries, sorted(new_splits))

    def _entry(self, graph: LiveGraph, state: State) -> GraphEntry:
        return GraphEntry.of(graph.key, graph.stream.spec.sources, self._marks[graph.key], state)

    def _check_sources(self, entry: GraphEntry) -> None:
        sources = list(self._catalog.spec(entry.key).sources) if self._catalog.has_sources(entry.key) else []
        if set(map(str, sources)) != set(map(str, entry.sources)):
            graph = "" if entry.key is None else f" of graph {entry.key!r}"
            raise Failure(
                f"the stored state{graph} has source={entry.sources!r}, and this worker has source={sources!r}; "
                f"restore that setting, or {START_AFRESH}"
            )
