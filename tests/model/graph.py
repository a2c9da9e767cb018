"""What rows do to the graph, its sources and its clock, as docs/changing.md and docs/time.md describe it."""

import math
from collections import Counter
from typing import NamedTuple

LOWER = "lower"
"""The `op` of a row that only adds an edge or lowers it, as `insert` does. No input spells it."""


class Row(NamedTuple):
    """One event. The fields have the names that the tests' files and records use."""

    u: object = None
    v: object = None
    w: float | None = None
    op: str | None = None
    id: object = None
    at: float | None = None
    back: float | None = None

    @classmethod
    def of(cls, given):
        """From a record, or from a tuple such as `(u, v, w)`."""
        return cls(**given) if isinstance(given, dict) else cls(*given)

    def record(self):
        return {name: value for name, value in self._asdict().items() if value is not None}


class Link(NamedTuple):
    """A weight is None for a direction in which the link does not lead, and infinite for one that is closed."""

    tail: object
    head: object
    forward: float | None
    back: float | None

    def open_ways(self):
        ways = (self.tail, self.head, self.forward), (self.head, self.tail, self.back)
        return {(u, v): w for u, v, w in ways if w is not None and w < math.inf and u != v}


class Graph:
    def __init__(self, sources, edges, has_ids, undirected, expire_after):
        self.sources, self.has_ids, self.undirected = list(sources), has_ids, undirected
        self.clock = -math.inf
        self.counts = Counter(events=0, late=0, unknown_links=0)
        self.changes = 0
        """Grows whenever an open way or the set of sources changes."""
        self.has_risen = False
        self._span = math.inf if expire_after is None else expire_after
        heaviest_first = sorted(map(Row.of, edges), key=lambda row: -row.w)
        self._mapped = {self._name(row): _weighed(None, row) for row in heaviest_first}
        self._links, self._times = dict(self._mapped), {}

    def apply(self, row):
        """Links that the row's time expires stay until `expire` is called, at the end of its tick."""
        self.counts["events"] += 1
        time = self.clock if row.at is None else row.at
        self.clock = max(self.clock, time)
        if row.op == "add_source":
            self.add_source(row.u)
        elif row.op == "remove_source":
            self.remove_source(row.u)
        elif row != Row(at=row.at):
            self._apply_to_link(self._name(row), row, time)

    def add_source(self, vertex):
        if vertex not in self.sources:
            self.sources.append(vertex)
            self.changes += 1

    def remove_source(self, vertex):
        if vertex in self.sources:
            self.sources.remove(vertex)
            self.changes += 1
            self.has_risen = True

    def clear(self, time):
        self.clock = self.clock if time is None else max(self.clock, time)
        for name in list(self._links):
            self._put(name, None)

    def expire(self):
        if self._span < math.inf:
            for name in [name for name in self._times if self._has_expired(name)]:
                del self._times[name]
                self._put(name, self._mapped.get(name))

    def ways(self):
        """{(tail, head): {link: weight}} of all that is open. Without ids, the link is None."""
        ways = {}
        for name, link in self._links.items():
            for ends, weight in self._ways_of(link).items():
                ways.setdefault(ends, {})[name if self.has_ids else None] = weight
        return ways

    def _name(self, row):
        """Without ids, there is one link for each pair of vertices."""
        return row.id if self.has_ids else frozenset(row[:2]) if self.undirected else row[:2]

    def _ways_of(self, link):
        ways = link.open_ways() if link else {}
        if self.undirected and ways:
            return dict.fromkeys([link[:2], (link.head, link.tail)], min(ways.values()))
        return ways

    def _has_expired(self, name):
        return self._times.get(name, -math.inf) > -math.inf and self.clock - self._times[name] > self._span

    def _apply_to_link(self, name, row, time):
        if self._has_expired(name) and name in self._mapped:
            self._put(name, self._mapped[name])
        link = self._links.get(name)
        if time < self._times.get(name, -math.inf) or self.clock - time > self._span:
            self.counts["late"] += 1
        elif row.op == "delete" or (row.w == math.inf and not self.has_ids and row.op != LOWER):
            self._put(name, None)
            self._times[name] = time
        elif row.u is None and link is None:
            self.counts["unknown_links"] += 1
        elif row.op != LOWER or link is None or row.w < link.forward:
            self._put(name, _weighed(link, row))
            self._times[name] = time

    def _put(self, name, link):
        before, after = self._ways_of(self._links.pop(name, None)), self._ways_of(link)
        if link:
            self._links[name] = link
        self.changes += before != after
        self.has_risen |= any(after.get(ends, math.inf) > weight for ends, weight in before.items())


def _weighed(old, row):
    """A row that states no direction leaves a known link its own, and makes a new one lead one way."""
    ends = old[:2] if row.u is None else row[:2]
    if row.back is not None and min(row.w, row.back) < math.inf:
        return Link(*ends, *(weight if weight < math.inf else None for weight in (row.w, row.back)))
    leads = (True, False) if old is None else (old.forward is not None, old.back is not None)
    return Link(*ends, *(row.w if does_lead else None for does_lead in leads))
