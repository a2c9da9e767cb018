"""What the soak feeds its workers. Each stream has its flags, its rows, and a model for its deltas."""

import math
import random

from tests import strategies
from tests.commands import flags_of, write_csv, write_records
from tests.model import Model, Row


class Edges:
    """Traffic readings and closures, by the edges' ends."""

    def __init__(self, seed, folder):
        streets, self._readings = strategies.traffic(seed, 100_000, closed=0.25)
        self.flags = ["--changing", "--start-from", write_csv(folder / "streets.csv", streets)]
        self.model = Model(edges=streets)

    def row(self, at):
        u, v, w = self._readings[at % len(self._readings)]
        return Row(u, v, op="delete") if w == math.inf else Row(u, v, w)


class Links:
    """Links that expire, in ticks, with late rows; and routes to the nearest of some sources that come and go."""

    SPAN, TICK = 150, 5  # The clock moves by 1 an event, so a link expires about as often as it is read again.

    def __init__(self, seed, folder):
        self._rng, self._sources = random.Random(seed), {0}
        self._map = [Row(*street, id=link) for link, street in enumerate(strategies.traffic(seed, 0)[0])]
        settings = {"link": "id", "nearest": True, "routes": True, "expire_after": self.SPAN, "tick": self.TICK}
        start = write_records(folder / "links.jsonl", [row.record() for row in self._map])
        self.flags = ["--start-from", start, "--time", "at", *flags_of(settings)]
        self.model = Model(edges=self._map, **settings)

    def row(self, at):
        return self._source_row(at) if self._rng.random() < 0.03 else self._link_row(at)

    def _source_row(self, at):
        if self._rng.random() < len(self._sources) / 4:
            self._sources.remove(vertex := self._rng.choice(sorted(self._sources)))
            return Row(vertex, op="remove_source", at=at)
        self._sources.add(vertex := self._rng.choice(self._map).u)
        return Row(vertex, op="add_source", at=at)

    def _link_row(self, at):
        """Even links of the map only get weights. The others, a third of them not in the map, also move and go.

        So it does not matter to the graph whether a pause in the input has ended a tick early.
        """
        rng, link = self._rng, self._rng.randrange(len(self._map) * 3 // 2)
        street = self._map[link % len(self._map)]
        time = at - rng.randrange(min(at, 2 * self.SPAN) + 1) * (rng.random() < 0.1)
        weight = math.inf if rng.random() < 0.2 else street.w * rng.lognormvariate(0, 0.3)
        if link < len(self._map) and link % 2 == 0:
            return Row(w=weight, id=link, at=time)
        if rng.random() < 0.15:
            return Row(op="delete", id=link, at=time)
        return Row(street.u, rng.choice(self._map).v if rng.random() < 0.05 else street.v, weight, id=link, at=time)


STREAMS = {"edges": Edges, "links": Links}
