"""One shard's state store: restores its graphs from the changelog, and makes the entries that go onto it."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from stream_sssp._edges.types import NO_EDGES, Edges
from stream_sssp._errors import Failure, TooLargeError
from stream_sssp._kafka.input.positions import Position
from stream_sssp._kafka.state.catalog import GraphCatalog
from stream_sssp._kafka.state.changelog import Entry, GraphEntry, Identity, PredictionVersion, add_up
from stream_sssp._kafka.state.identity import RESTART, START_AFRESH
from stream_sssp._kafka.state.replay import Replay
from stream_sssp._pipeline.live_graph import GraphKey, LiveGraph, Result
from stream_sssp._pipeline.view import Watch
from stream_sssp._stream.checkpoint import Checkpoint, SourcesAndTargets
from stream_sssp._stream.results import Stats
from stream_sssp._stream.stream import Stream

_ENTRY_OVERHEAD = 1024  # What an entry costs beyond its bytes: on the broker, and in time to restore.
_LEAST_DEAD = 1 << 20  # So that a small graph does not write a base every few batches.
_QUICK_WARM_START = 10_000  # A prediction of up to this many edges is solved on the spot, and a longer one on the side.
_NONE_PAIRED = np.empty(0, np.int32)


class StateStore:
    """A new base is due once it would halve the changelog, so the size follows the graphs'."""

    def __init__(self, identity: Identity, catalog: GraphCatalog, watched: Watch) -> None:
        self.identity = identity
        self.position = Position({}, {})
        self.needs_base = False
        """Set when the entries so far no longer add up to just what the graphs hold."""
        self.cold: set[GraphKey] = set()
        """The graphs that run without their warm start so far."""
        self.output_partitions = 1
        self.split_keys: set[str] = set()
        self._stored_splits: set[str] = set()
        self._catalog = catalog
        self._watched = watched
        self._versions: dict[GraphKey, PredictionVersion] = {}
        self._introduced: set[GraphKey] = set()
        self._live_size = self._dead_size = 0.0
        """The changelog's bytes: those that a new base would hold too, and those that it would be rid of."""
        self._items = 0
        """The edges, vertices and map's links that the live bytes stand for."""

    def open_graph(self, key: GraphKey, start: Edges | None = None) -> LiveGraph:
        self._versions[key] = PredictionVersion(self._catalog.prediction(key).fingerprint, 0)
        return self._graph(key, None, start)

    def _graph(self, key: GraphKey, state: Checkpoint | None, start: Edges | None) -> LiveGraph:
        spec, prediction = self._catalog.spec(key), self._catalog.prediction(key).prediction
        if prediction and prediction.edges.size > _QUICK_WARM_START and spec.engine != "exact":
            spec = replace(spec, warm_start=False)
            self.cold.add(key)
        return LiveGraph(key, Stream(spec, prediction, state, start), self._watched)

    def first_graphs(self, owns: Callable[[str], bool]) -> list[LiveGraph]:
        """For a group's first start. Keyed graphs that start empty are opened by their first event."""
        keys = [key for key in self._catalog.starts() if key is None or owns(key)]
        graphs = [self.open_graph(key, self._catalog.read_start(key)) for key in keys]
        return graphs if graphs or self.identity["keyed"] else [self.open_graph(None)]

    def restore(self, replay: Replay) -> list[LiveGraph]:
        """Load each graph, and solve it once."""
        self.output_partitions = replay.output_partitions or self.output_partitions
        self.split_keys = replay.split_keys
        for at, size in enumerate(replay.sizes):
            self.count(size, is_base=at == 0, results=[])
        graphs = []
        while replay.graphs:
            key, entries = replay.graphs.popitem()
            self._check_sources(key, entries[0].first_members)
            self._introduced.add(key)
            self._versions[key], fingerprint = entries[-1].mark, self._catalog.prediction(key).fingerprint
            try:
                state = add_up(entries, self._catalog.spec(key))
                del entries
                if self._versions[key].fingerprint != fingerprint:
                    state, self._versions[key] = state.unpaired(), PredictionVersion(fingerprint, state.stats.events)
                graphs.append(self._graph(key, state, None))
            except TooLargeError:
                raise
            except (ValueError, TypeError, IndexError) as error:
                raise Failure(f"the changelog holds a damaged graph: {error}; {START_AFRESH}") from None
        self._items = sum(_items(graph.stats) + _mapped(graph) for graph in graphs)
        return graphs

    def is_outdated(self, key: GraphKey) -> bool:
        """Whether the catalog has another prediction for the graph."""
        return self._catalog.prediction(key).fingerprint != self._versions[key].fingerprint

    def note_prediction(self, graph: LiveGraph, fingerprint: str) -> None:
        """The graph has gone over to a new prediction. Its place in that is in no entry yet."""
        self._versions[graph.key], self.needs_base = PredictionVersion(fingerprint, graph.stats.events), True

    @property
    def base_is_due(self) -> bool:
        return self.needs_base or self._dead_size > max(self._live_size, _LEAST_DEAD)

    def count(self, size: int, is_base: bool, results: list[Result]) -> None:
        """An entry has been committed. Its graphs have not accepted the results yet."""
        if is_base:
            self._live_size, self._dead_size, self.needs_base = size, 0, False
            return
        written = gained = lost = 0
        for result in results:
            now, before = result.stats, result.graph.stats
            written += len(result.deltas) + (result.step.stored_count if result.step else 0)
            growth = _items(now) - _items(before)
            gained, lost = gained + max(growth, 0), lost + max(-growth, 0)
        live = size * gained / max(written, gained, 1) - self._live_size * lost / max(self._items, lost, 1)
        self._items += gained - lost
        self._live_size += live
        self._dead_size += size - live + _ENTRY_OVERHEAD

    def base(self, position: Position, graphs: Iterable[LiveGraph]) -> Entry:
        self._introduced.clear()
        self._items, entries = 0, []
        for graph in graphs:
            state = graph.stream.state()
            self._items += _items(state.stats) + _mapped(graph)
            entries.append(self._entry(graph, state))
        splits = sorted(self.split_keys.copy())
        return Entry(self.identity, position.offsets, entries, splits, self.output_partitions, _ahead(position))

    def step(self, position: Position, results: list[Result]) -> Entry:
        entries = []
        for result in results:
            spec, published = result.graph.spec, result.published
            state = Checkpoint(result.stats, [result.step.stored if result.step else NO_EDGES], published, _NONE_PAIRED)
            if result.graph.key not in self._introduced:
                state.members = SourcesAndTargets(spec.sources, spec.sources, spec.targets)
            if result.pairs:
                state.paired = result.pairs.positions[result.pairs.positions >= 0]
            entries.append(self._entry(result.graph, state))
            entries[-1].moved = result.sources
        new_splits = self.split_keys - self._stored_splits
        self._stored_splits |= new_splits
        return Entry(None, position.offsets, entries, sorted(new_splits), ahead=_ahead(position))

    def _entry(self, graph: LiveGraph, state: Checkpoint) -> GraphEntry:
        self._introduced.add(graph.key)
        return GraphEntry.of(state, key=graph.key, mark=self._versions[graph.key])

    def _check_sources(self, key: GraphKey, stored: SourcesAndTargets) -> None:
        own = self._catalog.spec(key).sources if self._catalog.has_sources(key) else ()
        what = "the stored state" if key is None else f"the stored state of graph {key!r}"
        RESTART._replace(state=what).check_sources(stored.listed, own)


def _items(stats: Stats) -> int:
    return stats.edges + stats.vertices


def _mapped(graph: LiveGraph) -> int:
    """A base holds the map's links even while they are closed."""
    return graph.stream.table.mapped


def _ahead(position: Position) -> list[tuple[GraphKey, int, int, int]]:
    return [(*place, *reached) for place, reached in position.ahead.items()]
