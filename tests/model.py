"""A `ShortestPaths` beside a plain dictionary of weights, compared with the oracle after every call."""

import math

from stream_sssp import ShortestPaths
from stream_sssp._engine.live import invariants
from tests import oracle


def check_invariants(stream):
    for engine in stream.engines:
        invariants.check(engine)


def make_elastic(paths):
    """A small graph stays exact by itself. This makes the default engine use play, and recentre often."""
    engine = paths._updater.stream.engines[0]
    if hasattr(engine, "period"):
        engine.least_vertices, engine.period = 0, 0.02
        engine.recentre_next()


class Model:
    def __init__(self, source=0, epsilon=0.1, edges=None, elastic=False, **settings):
        self.paths = ShortestPaths(source, epsilon, edges=edges, **settings)
        self.sources = source if isinstance(source, list) else [source]
        self.epsilon, self.settings, self.t, self.has_risen = epsilon, settings, 0, False
        self.weights = {
            ends: w
            for ends, w in oracle.lightest(edges or [], settings.get("undirected")).items()
            if ends[0] != ends[1]
        }
        self.table = self.paths.distances()
        self.named = {vertex: self.paths.nearest(vertex) for vertex in self.table}
        if elastic:
            make_elastic(self.paths)
        self.check()

    def call(self, name, *arguments, **options):
        """Make a call, and check the guarantee after each event that it promises it for."""
        deltas = list(getattr(self.paths, name)(*arguments, **options))
        is_many = name.endswith("_many")
        rows = list(zip(*arguments, strict=True)) if is_many else [(*arguments, math.inf)[:3]]
        assert all(self.t < delta.t <= self.t + len(rows) for delta in deltas)
        assert len({delta[:2] for delta in deltas}) == len(deltas)
        for at, row in enumerate(rows, 1):
            changed = self.apply(*row, replace=not name.startswith("insert"))
            own = [delta for delta in deltas if delta.t == self.t]
            if options.get("coalesce") and at < len(rows):
                assert not own
                continue
            assert changed or options.get("coalesce") or not own
            self.fold(own)
            self.check_table()
        self.check()

    def apply(self, u, v, w, replace):
        self.t += 1
        old = self.weights.get((u, v), math.inf)
        if u == v or w == old or (w > old and not replace):
            return False
        self.has_risen |= w > old
        for ends in [(u, v), (v, u)] if self.settings.get("undirected") else [(u, v)]:
            self.weights[ends] = w
            if w == math.inf:
                del self.weights[ends]
        return True

    def fold(self, deltas):
        for delta in deltas:
            _, vertex, distance = delta
            before, source = self.table.get(vertex, math.inf), getattr(delta, "source", self.sources[0])
            if distance == before:
                assert source != self.named[vertex]
            elif not self.has_risen:
                assert before >= (1 + self.epsilon / 4) * distance and before > distance
            self.table[vertex], self.named[vertex] = distance, source
            if distance == math.inf:
                del self.table[vertex], self.named[vertex]

    def check_table(self):
        edges = [(*(ends[::-1] if self.settings.get("reverse") else ends), w) for ends, w in self.weights.items()]
        own = {source: oracle.distances(edges, source) for source in self.sources}
        radius = self.settings.get("max_distance")
        for vertex in set().union(self.table, *own.values()):
            true = min(found.get(vertex, math.inf) for found in own.values())
            if vertex in self.table:
                oracle.assert_close(self.table[vertex], true, self.epsilon)
                assert own[self.named[vertex]][vertex] <= self.table[vertex] * (1 + oracle.ROUNDING)
                assert radius is None or true <= (1 + self.epsilon) * radius
            else:
                assert radius is not None and true > radius

    def check(self):
        paths = self.paths
        check_invariants(paths._updater.stream)
        self.check_table()
        assert paths.distances() == self.table
        parents = paths.parents()
        assert parents.keys() == self.table.keys() - set(self.sources)
        for vertex, distance in self.table.items():
            path, source = paths.path(vertex), self.named[vertex]
            ends = (vertex, source) if self.settings.get("reverse") else (source, vertex)
            oracle.assert_path(path, *ends, self.weights, distance)
            assert paths.nearest(vertex) == source
            assert vertex in self.sources or parents[vertex] == path[1 if self.settings.get("reverse") else -2]
        stats = paths.stats
        assert (stats.events, stats.edges) == (self.t, len(self.weights) >> bool(self.settings.get("undirected")))
        assert stats.vertices == len(set(self.sources).union(*self.weights))
