"""What the manual says of links and time, in plain Python. It shares no code with the package."""

import math
from collections import Counter
from typing import NamedTuple

from tests import oracle


class Link(NamedTuple):
    tail: object
    head: object
    forward: float | None
    """None where it does not lead that way."""
    back: float | None = None


class Links:
    def __init__(self, mapped=None, span=math.inf):
        self.mapped, self.span = dict(mapped or {}), span
        self.links, self.times, self.clock, self.counts = dict(self.mapped), {}, -math.inf, Counter()

    def apply(self, name, weight=None, ends=None, back=None, time=None, expires=True):
        """A weight of None deletes, and a name of None only moves the clock."""
        self.counts["events"] += 1
        time = self.clock if time is None else time
        self.clock = max(self.clock, time)
        has_expired = self.times.get(name, -math.inf) > -math.inf and self.clock - self.times[name] > self.span
        if has_expired and name in self.mapped:
            self.links[name] = self.mapped[name]
        if name is None:
            pass
        elif time < self.times.get(name, -math.inf) or self.clock - time > self.span:
            self.counts["late"] += 1
        elif weight is None:
            self.links.pop(name, None)
            self.times[name] = time
        elif ends is None and name not in self.links:
            self.counts["unknown_links"] += 1
        else:
            self.links[name], self.times[name] = _weighed(self.links.get(name), weight, ends, back), time
        if expires:
            self.expire()

    def expire(self):
        for name, time in list(self.times.items()):
            if time > -math.inf and self.clock - time > self.span:
                del self.times[name]
                self.links.pop(name, None)
                if name in self.mapped:
                    self.links[name] = self.mapped[name]

    def arcs(self, undirected=False):
        """(tail, head, weight, name) for each open way."""
        ways = [(link.tail, link.head, link.forward, name) for name, link in self.links.items()]
        ways += [(link.head, link.tail, link.back, name) for name, link in self.links.items()]
        ways += [(v, u, w, name) for u, v, w, name in ways] if undirected else []
        return [way for way in ways if way[2] is not None and way[2] < math.inf and way[0] != way[1]]

    def distances(self, source, undirected=False, reverse=False):
        return oracle.distances([(v, u, w) if reverse else (u, v, w) for u, v, w, _ in self.arcs(undirected)], source)


def _weighed(old, weight, ends, back):
    ends = ends or old[:2]
    if back is not None and min(weight, back) < math.inf:
        return Link(*ends, *(each if each < math.inf else None for each in (weight, back)))
    leads = (True, False) if old is None else (old.forward is not None, old.back is not None)
    return Link(*ends, *(weight if each else None for each in leads))
