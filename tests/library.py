"""Runs a `ShortestPaths` or a `DistanceTable` beside the model, and checks its deltas and queries after each call."""

import copy
from functools import partial

from stream_sssp import DistanceTable, ShortestPaths
from tests.internals import engines
from tests.model import LOWER, Model, Row

_UNKNOWN_TO_THE_MODEL = ("prediction", "engine", "fallback")  # They may change the speed, and nothing else.


def _columns(*columns):
    return list(zip(*columns, strict=True))


def _many(*given, coalesce=False):
    """One argument holds rows, and three hold columns."""
    return [Row.of(row) for row in (given[0] if len(given) == 1 else _columns(*given))]


def _update_links(ids, weights, coalesce=False, time=None):
    times = [None] * len(ids) if time is None else time
    return [Row(id=link, w=weight, at=at) for link, weight, at in _columns(ids, weights, times)]


def _set_link(link, weight, ends=None, back_weight=None, time=None):
    return [Row(*(ends or (None, None)), weight, id=link, at=time, back=back_weight)]


# The events that each of the library's calls stands for.
_ROWS_OF = {
    "insert": lambda u, v, w: [Row(u, v, w, LOWER)],
    "insert_many": lambda *given, coalesce=False: [row._replace(op=LOWER) for row in _many(*given)],
    "set_weight": lambda u, v, w, time=None: [Row(u, v, w, at=time)],
    "delete": lambda u, v: [Row(u, v, op="delete")],
    "update_many": _many,
    "set_link": _set_link,
    "delete_link": lambda link, time=None: [Row(op="delete", id=link, at=time)],
    "update_links": _update_links,
    "advance": lambda time: [Row(at=time)],
    "add_source": lambda vertex: [Row(vertex, op="add_source")],
    "remove_source": lambda vertex: [Row(vertex, op="remove_source")],
}


class Checked:
    """Takes the library's own arguments. A list of sources without `nearest` makes a `DistanceTable`.

    Following every vertex's path costs the most, so on long streams that can be left to every `paths_every`-th call.
    """

    def __init__(self, source=0, epsilon=0.1, edges=None, elastic=False, paths_every=1, **settings):
        self._is_table = isinstance(source, list) and not settings.get("nearest")
        if self._is_table:
            settings.pop("nearest", None)
        self.paths = (DistanceTable if self._is_table else ShortestPaths)(source, epsilon, edges=edges, **settings)
        question = {name: value for name, value in settings.items() if name not in _UNKNOWN_TO_THE_MODEL}
        self.model = Model(source, epsilon, edges or (), **question)
        self._paths_every, self._calls = paths_every, 0
        self.model.follow([], self._starting_deltas())
        if elastic:
            engines.make_elastic(self.paths)
        self.check()

    def call(self, name, *arguments, **options):
        """Makes a call, and checks the guarantee after each event for which it is promised. Returns the deltas."""
        deltas = getattr(self.paths, name)(*arguments, **options)
        rows = _ROWS_OF[name](*arguments, **options)
        assert not rows or all(delta.t > self.model.t for delta in deltas)
        self.model.follow(rows, deltas, options.get("coalesce", False))
        self._calls += 1
        self.check(with_paths=self._calls % self._paths_every == 0)
        return deltas

    def replace(self, rows, time=None):
        deltas, graph = self.paths.replace(rows, time=time), self.model.graph
        graph.clear(time)
        op = None if graph.has_ids else LOWER  # Without ids, the lightest of a pair's rows counts.
        self.model.follow([Row.of(row)._replace(op=op) for row in rows], deltas, coalesce=True)
        self.check()

    def copy(self):
        self._go_on_with(copy.copy(self.paths))

    def save_and_load(self, file):
        self.paths.save(file)
        self._go_on_with(self.paths.load(file))

    def hand_over(self):
        self._go_on_with(engines.handed_over(self.paths))

    def _go_on_with(self, paths):
        self.paths = paths
        self.check()

    def check(self, with_paths=True):
        """The queries and the counts agree with the deltas so far, and with the graph."""
        paths, model = self.paths, self.model
        assert set(paths.sources) == set(model.sources)
        assert {name: getattr(paths.stats, name) for name in model.graph.counts} == model.graph.counts
        assert (paths.stats.vertices, paths.stats.edges) == (len(model.vertices()), model.edge_count())
        for tree in model.trees():
            found = self._ask("distances", tree)()
            model.check_distances(tree, found)
            assert self._of_targets(found) == self._of_targets(model.distances(tree))
            if with_paths:
                self._check_paths(tree, found)
        if with_paths:
            engines.check_invariants(paths)

    def _check_paths(self, tree, distances):
        model, parents = self.model, None if self._is_table else self.paths.parents()
        assert parents is None or parents.keys() == distances.keys() - set(model.sources)
        for vertex, distance in distances.items():
            assert self._ask("distance", tree)(vertex) == distance
            path, links = self._way(tree, vertex)
            model.check_path(tree, vertex, distance, path, links)
            if parents is not None:
                assert self.paths.nearest(vertex) == path[0]
                assert vertex in model.sources or parents[vertex] == path[-2]
            if latest := model.latest.get((tree, vertex)):
                assert latest.source == path[0]
                if model.routes and len(path) > 1:
                    assert (latest.via, latest.link) == (path[-2], links and links[-1])

    def _starting_deltas(self):
        """The library gives none for its starting graph, so the model starts from the answers to queries."""
        for tree in self.model.trees():
            for vertex, distance in self._of_targets(self._ask("distances", tree)()).items():
                path, links = self._way(tree, vertex)
                if len(path) > 1:
                    route = {"via": path[-2], "link": links and links[-1]} if self.model.routes else {}
                    yield {"t": 0, "source": path[0], "vertex": vertex, "distance": distance, **route}

    def _way(self, tree, vertex):
        """The vertices, and any links, from the source on."""
        step = -1 if self.model.reverse else 1
        links = self._ask("route", tree)(vertex)[::step] if self.model.graph.has_ids else None
        return self._ask("path", tree)(vertex)[::step], links

    def _ask(self, query, tree):
        return partial(getattr(self.paths, query), tree) if self._is_table else getattr(self.paths, query)

    def _of_targets(self, distances):
        targets = self.model.targets
        return distances if targets is None else {each: distances[each] for each in targets if each in distances}
