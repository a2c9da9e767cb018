"""What the soak feeds its workers. Each stream replays its own events, to hold a reader's deltas to Dijkstra's."""

import math
import random

import msgpack

from tests import oracle, strategies
from tests.commands import write_csv
from tests.kafka.rig import event
from tests.sources.reader import Reader

EPSILON = 0.1


class Edges:
    """Traffic readings and closures, by the edges' ends."""

    def __init__(self, seed, folder):
        streets, self._readings = strategies.traffic(seed, 100_000, closed=0.25)
        self.flags = ["--changing", "--start-from", write_csv(folder / "streets.csv", streets)]
        self._weights = {(u, v): w for u, v, w in streets}
        self._fold = oracle.Fold(0, EPSILON, changing=True)

    def value(self, at):
        return event(*self._readings[at % len(self._readings)])

    def apply(self, at):
        u, v, w = self._readings[at % len(self._readings)]
        self._weights[u, v] = w

    def is_shown_before(self, at):
        """Whether the deltas must be right just before this event, even if none has that `t`."""
        return True

    def add(self, delta):
        self._fold.add(delta["t"], delta["vertex"], delta["distance"])

    def check(self):
        edges = [(*ends, w) for ends, w in self._weights.items() if w < math.inf]
        oracle.assert_within(self._fold.table, oracle.distances(edges, 0), EPSILON)


class Links:
    """Links that expire, in ticks, with late rows; and routes to the nearest of some sources that come and go."""

    SPAN, TICK = 150, 5  # The clock moves by 1 an event, so a link expires about as often as it is read again.

    def __init__(self, seed, folder):
        self._rng, self._rows, self._planned_sources = random.Random(seed), [], {0}
        self._map = dict(enumerate(strategies.traffic(seed, 0)[0]))
        lines = (f"{link},{u},{v},{w!r}\n" for link, (u, v, w) in self._map.items())
        (start := folder / "links.csv").write_text("id,u,v,w\n" + "".join(lines))
        self.flags = ["--link", "id", "--start-from", start, "--nearest", "--routes"]
        self.flags += ["--time", "at", "--expire-after", self.SPAN, "--tick", self.TICK]
        self._latest, self._sources, self._clock = {}, {0}, 0
        self._reader = Reader([0], nearest=True)

    def value(self, at):
        self._rows.append(self._source_row(at) if self._rng.random() < 0.03 else self._link_row(at))
        return msgpack.packb(self._rows[at])

    def _source_row(self, at):
        sources = self._planned_sources
        if self._rng.random() < len(sources) / 4:
            sources.remove(vertex := self._rng.choice(sorted(sources)))
            return {"op": "remove_source", "u": vertex, "at": at}
        sources.add(vertex := self._rng.choice(self._map)[0])
        return {"op": "add_source", "u": vertex, "at": at}

    def _link_row(self, at):
        """Even links of the map only get weights. The others, a third of them not in the map, also move and go."""
        rng, link = self._rng, self._rng.randrange(len(self._map) * 3 // 2)
        u, v, w = self._map[link % len(self._map)]
        row = {"id": link, "at": at - rng.randrange(min(at, 2 * self.SPAN) + 1) * (rng.random() < 0.1)}
        weight = {"w": math.inf if rng.random() < 0.2 else w * rng.lognormvariate(0, 0.3)}
        if link in self._map and link % 2 == 0:
            return row | weight
        if rng.random() < 0.15:
            return row | {"op": "delete"}
        return row | {"u": u, "v": rng.choice(self._map)[1] if rng.random() < 0.05 else v} | weight

    def apply(self, at):
        row = self._rows[at]
        self._clock = max(self._clock, row["at"])
        if "id" not in row:
            (self._sources.add if row["op"] == "add_source" else self._sources.remove)(row["u"])
        elif row["at"] >= self._latest.get(row["id"], row)["at"]:
            self._latest[row["id"]] = row

    def is_shown_before(self, at):
        return at == 0 or self._rows[at]["at"] // self.TICK > self._clock // self.TICK

    def add(self, delta):
        self._reader.add_records([delta])

    def check(self):
        links = dict(self._map)
        for link, row in self._latest.items():
            if self._clock <= row["at"] + self.SPAN:
                u, v, _ = self._map[link % len(self._map)]
                links[link] = row.get("u", u), row.get("v", v), row.get("w", math.inf)
        arcs = [(*edge, link) for link, edge in links.items() if edge[2] < math.inf]
        self._reader.check(arcs, self._sources, EPSILON, routes=True)


STREAMS = {"edges": Edges, "links": Links}
