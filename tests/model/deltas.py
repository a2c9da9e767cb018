"""What a reader of deltas may rely on, as docs/changing.md and docs/questions.md describe it."""

import math
from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

from tests import oracle
from tests.model.graph import LOWER, Graph, Row


class Delta(NamedTuple):
    t: int
    vertex: object
    distance: float
    source: object
    via: object = None
    link: object = None
    time: float | None = None

    @classmethod
    def of(cls, given, only_source):
        """From a record of a file or a topic, or from any of the library's deltas."""
        read = given.get if isinstance(given, dict) else lambda name, default: getattr(given, name, default)
        delta = cls(*(read(name, only_source if name == "source" else None) for name in cls._fields))
        return delta._replace(distance=math.inf) if delta.distance is None else delta


class Model:
    """Takes the product's settings under their Python names. `source` is one vertex, or a list.

    A *tree* is one set of distances: with `nearest` there is one, whose key is None, and otherwise one for each source.
    """

    def __init__(
        self,
        source=0,
        epsilon=0.1,
        edges=(),
        *,
        changing=True,
        link=None,
        undirected=False,
        reverse=False,
        nearest=False,
        max_distance=None,
        targets=None,
        routes=False,
        expire_after=None,
        tick=None,
    ):
        self.epsilon, self.changing, self.reverse, self.nearest = epsilon, changing, reverse, nearest
        self.targets, self.routes, self.tick = targets, routes, tick
        self.radius = math.inf if max_distance is None else max_distance
        self._listed_sources = source if isinstance(source, list) else [source]
        self.graph = Graph(self._listed_sources, edges, link is not None, undirected, expire_after)
        self.latest = {}
        """{(tree, vertex): its latest delta}, for the vertices that are reachable."""
        if nearest:  # A source that was there from the start has had no delta.
            self.latest = {(None, each): Delta(0, each, 0.0, each) for each in self.sources if self._is_target(each)}
        self.checks, self._is_checked = 0, False
        self._changes_answered = self._changes_solved = None

    @property
    def t(self):
        return self.graph.counts["events"]

    @property
    def sources(self):
        return self.graph.sources

    def trees(self):
        return [None] if self.nearest else list(self.sources)

    def distances(self, source=None):
        """What a reader holds: each vertex's latest distance. Name the source if each has distances of its own."""
        tree = None if self.nearest else self.sources[0] if source is None else source
        found = {vertex: delta.distance for (own, vertex), delta in self.latest.items() if own == tree}
        return found if self.nearest else found | {tree: 0.0}

    def follow(self, rows, deltas, coalesce=False, every=1):
        """Applies the rows, reads the deltas that the product gave for them, and checks all that is promised.

        With `coalesce`, the deltas must all come after the last row. The distances are checked there, and otherwise
        also after each `every`-th event that ends a tick. With `every=None`, batches may have ended anywhere.
        """
        waiting = self._by_event(deltas)
        for is_last in self.ticks(rows):
            if is_last or not coalesce:
                self._read(waiting.pop(self.t, []))
                if is_last or (every and self.t % every == 0):
                    self._check()
        assert not waiting, f"no event or tick ends at the t of {waiting[min(waiting)][0]}"
        return self

    def ticks(self, rows):
        """Applies the rows, unchecked. Yields before them and after each tick: whether no row is left."""
        rows = [Row.of(row) if self.changing else Row.of(row)._replace(op=LOWER) for row in rows]
        yield not rows
        for row, following in pairwise([*rows, None]):
            self.graph.apply(row)
            if following is None or self._ends_tick(following):
                self.graph.expire()
                yield following is None

    def restart(self, sources, targets=None):
        """A restart with other flags adds the sources that they have gained, and removes those that they have lost."""
        for source in self._listed_sources:
            if source not in sources:
                self.graph.remove_source(source)
        for source in sources:
            if source not in self._listed_sources:
                self.graph.add_source(source)
        if targets != self.targets:
            self.graph.changes += 1
            self.graph.has_risen = True  # A dropped target gets a null.
        self._listed_sources, self.targets = list(sources), targets

    def check_distances(self, tree, found, only_targets=False):
        """`found` is {vertex: distance}, for exactly the vertices that must or may be reachable."""
        true = self.true_distances(tree)
        for vertex, distance in found.items():
            assert vertex in true, f"{vertex!r} is cut off at t={self.t}, but has the distance {distance}"
            oracle.assert_close(distance, true[vertex], self.epsilon)
            assert true[vertex] <= (1 + self.epsilon) * self.radius, f"{vertex!r} is beyond the radius at t={self.t}"
        for vertex in true.keys() - found.keys():
            is_excused = true[vertex] > self.radius or (only_targets and not self._is_target(vertex))
            assert is_excused, f"{vertex!r} is at {true[vertex]} at t={self.t}, but has no distance"

    def check_path(self, tree, vertex, distance, path, links=None):
        """`path` and `links` run from the source to the vertex, even with `reverse`."""
        self._solve()
        assert path[0] in (self.sources if tree is None else [tree]) and path[-1] == vertex
        assert all(ends in self._ways for ends in pairwise(path)), f"{path} takes an edge that is absent"
        steps = [self._ways[ends] for ends in pairwise(path)]
        if links is None:
            length = sum(min(step.values()) for step in steps)
        else:
            length = sum(step.get(link, math.inf) for step, link in zip(steps, links, strict=True))
        assert length <= distance * (1 + oracle.ROUNDING), f"the way to {vertex!r} is longer than {distance}"

    def true_distances(self, tree):
        self._solve()
        if tree is not None:
            return self._true[tree]
        reached = set().union(*self._true.values())
        return {vertex: min(own.get(vertex, math.inf) for own in self._true.values()) for vertex in reached}

    def vertices(self):
        self._solve()
        return set(self.sources).union(*self._ways)

    def edge_count(self):
        self._solve()
        return len(self._ways) // (2 if self.graph.undirected else 1)

    def _is_target(self, vertex):
        return self.targets is None or vertex in self.targets

    def _key(self, delta):
        return None if self.nearest else delta.source, delta.vertex

    def _by_event(self, deltas):
        """Only each vertex's own deltas must be in order, since a topic may have several partitions."""
        by_event, last_t = defaultdict(list), {}
        for delta in (Delta.of(given, self._listed_sources[0]) for given in deltas):
            assert last_t.get(self._key(delta), -1) < delta.t, f"{delta} is not later than its vertex's last"
            last_t[self._key(delta)] = delta.t
            by_event[delta.t].append(delta)
        return by_event

    def _ends_tick(self, following):
        if self.tick is None:
            return True
        if following.at is None or following.at <= self.graph.clock:
            return False
        return self.tick == 0 or following.at // self.tick > self.graph.clock // self.tick

    def _read(self, deltas):
        """Takes the deltas of the current event."""
        if deltas:
            assert self._changes_answered != self.graph.changes, f"nothing has changed that would cause {deltas[0]}"
            self._changes_answered, self._is_checked = self.graph.changes, False
        for delta in deltas:
            assert delta.time == (None if self.graph.clock == -math.inf else self.graph.clock), delta
            self._check_step(self.latest.get(self._key(delta)), delta)
            if delta.distance == math.inf:
                del self.latest[self._key(delta)]
            else:
                self.latest[self._key(delta)] = delta

    def _check_step(self, before, delta):
        if delta.distance == math.inf:
            assert before and self.graph.has_risen, f"{delta} cuts off a vertex that cannot have been"
            assert (delta.via, delta.link) == (None, None)
        elif before and before.distance == delta.distance:
            assert before._replace(t=delta.t, time=delta.time) != delta, f"{delta} says nothing new"
        elif before and not self.graph.has_risen:
            is_new_route = (before.via, before.link) != (delta.via, delta.link)
            step = 1 if is_new_route else 1 + self.epsilon / 4
            assert before.distance > delta.distance and before.distance >= step * delta.distance, (before, delta)

    def _check(self):
        self._solve()
        self._changes_answered = self.graph.changes
        if self._is_checked:
            return
        self._is_checked = True
        self.checks += 1
        trees = self.trees()
        for (tree, vertex), delta in self.latest.items():
            assert tree in trees and self._is_target(vertex), f"{delta} is still the latest at t={self.t}"
            assert vertex != tree, f"{delta} is of a source's way to itself"
            assert self._true[delta.source].get(vertex, math.inf) <= delta.distance * (1 + oracle.ROUNDING), delta
            if self.routes and self.targets is None:
                self._check_route(tree, delta)
        for tree in trees:
            self.check_distances(tree, self.distances(tree), only_targets=True)

    def _check_route(self, tree, delta):
        path, links = [delta.vertex], []
        while path[-1] != delta.source:
            assert len(path) <= len(self.latest), f"the route of {delta} is a cycle"
            step = self.latest[tree, path[-1]]
            path.append(step.via)
            links.append(step.link)
        self.check_path(tree, delta.vertex, delta.distance, path[::-1], links[::-1])

    def _solve(self):
        """Finds the true distances from each source, unless nothing has changed since they were found."""
        if self._changes_solved != self.graph.changes:
            self._changes_solved, self._is_checked = self.graph.changes, False
            self._ways = {ends[:: -1 if self.reverse else 1]: links for ends, links in self.graph.ways().items()}
            edges = [(*ends, min(links.values())) for ends, links in self._ways.items()]
            self._true = {source: oracle.distances(edges, source) for source in self.sources}
