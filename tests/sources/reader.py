"""A reader of deltas who holds them to what the manual promises of sources, targets and routes."""

import math

from tests import oracle


class Reader:
    def __init__(self, sources, nearest=False):
        self.nearest, self.latest = nearest, {}
        if nearest:  # A source that was there from the start has had no delta.
            self.latest = {(None, source): (0.0, source, None, None) for source in sources}

    def add(self, source, vertex, distance, via=None, link=None):
        key = (None if self.nearest else source, vertex)
        if distance is None or distance == math.inf:
            assert (via, link) == (None, None)
            del self.latest[key]
        else:
            assert self.latest.get(key) != (distance, source, via, link), f"{key} is repeated"
            self.latest[key] = (distance, source, via, link)

    def add_deltas(self, deltas):
        for each in deltas:
            self.add(each.source, each.vertex, each.distance, getattr(each, "via", None), getattr(each, "link", None))

    def add_records(self, records):
        for each in records:
            self.add(each["source"], each["vertex"], each["distance"], each.get("via"), each.get("link"))

    def check(self, arcs, sources, epsilon=0.1, targets=None, routes=False, radius=math.inf):
        """`arcs` are (tail, head, weight, link), as paths from the sources follow them."""
        true = {source: oracle.distances([arc[:3] for arc in arcs], source) for source in sources}
        wanted = {}
        for source, distances in true.items():
            for vertex, distance in distances.items():
                key = (None if self.nearest else source, vertex)
                if (self.nearest or vertex != source) and (targets is None or vertex in targets):
                    wanted[key] = min(distance, wanted.get(key, math.inf))
        found = {key: value for key, value in self.latest.items() if targets is None or key[1] in targets or value[0]}
        assert found.keys() <= wanted.keys(), found.keys() - wanted.keys()
        assert found.keys() >= {key for key, distance in wanted.items() if distance <= radius / (1 + oracle.ROUNDING)}
        for key, (distance, source, _, _) in found.items():
            oracle.assert_close(distance, wanted[key], epsilon)
            assert true[source][key[1]] <= distance * (1 + oracle.ROUNDING)
            if routes and targets is None:
                assert self._route_length(arcs, *key, source) <= distance * (1 + oracle.ROUNDING)

    def _route_length(self, arcs, engine, vertex, source):
        length = 0.0
        for _ in range(len(self.latest) + 1):
            if vertex == source:
                return length
            _, _, via, link = self.latest[engine, vertex]
            length += min(w for u, v, w, name in arcs if (u, v) == (via, vertex) and link in (None, name))
            vertex = via
        raise AssertionError("the route is a cycle")
