"""Seeded settings and tables for a graph so small that rows keep meeting each other."""

import math
import random

from stream_sssp import DistanceTable, EdgeError, TooLargeError

VERTICES = [0, 1, 2, "a", "b"]
COUNTS = (
    *("events", "edges", "vertices", "new_edges", "unchanged", "ignored_rises", "rises", "deletions"),
    *("unknown_links", "skipped", "late", "expired"),
)
FORMULA = "length / speed if speed is not None else skip"


class Scenario:
    """Whatever is not given is drawn. `lateness` lists how far a row's time may lie behind the newest."""

    def __init__(self, seed, is_timed=None, may_expire=True, lateness=(0, 0, 0, 2, 7), has_ids=None):
        self.rng, self._lateness, self.clock = random.Random(seed), lateness, 10
        self.has_ids = self.pick(False, False, True) if has_ids is None else has_ids
        self.is_timed = self.pick(False, True, True) if is_timed is None else is_timed
        self.has_formula = self.pick(False, False, True)
        self.settings = {
            "undirected": self.pick(False, False, False, True),
            "reverse": self.pick(False, True),
            "link": "id" if self.has_ids else None,
            "weight": FORMULA if self.has_formula else None,
            "expire_after": self.pick(None, 0, 4, 12) if self.is_timed and may_expire else None,
        }
        directions = self.pick("oneway", "oneway" if self.has_formula else "costs", "plain")
        self.map = [self._row(directions) | {"id": at} for at in range(self.pick(0, 3, 5))]
        self.map = [{name: cell for name, cell in row.items() if name != "id" or self.has_ids} for row in self.map]

    def pick(self, *choices):
        return self.rng.choice(choices)

    def open(self, sources=VERTICES, **settings):
        return DistanceTable(sources, 0, edges=self.map or None, **self.settings, **settings)

    def table(self, most_rows=8):
        """Rows that follow one convention."""
        conventions = ["plain", "oneway", "op", "oneway and op"]
        conventions += ["costs", "costs and op", "diff"] * (not self.has_formula) + ["no ends"] * 2 * self.has_ids
        convention = self.rng.choice(conventions)
        return [self._timed(self._row(convention)) for _ in range(self.rng.randint(1, most_rows))]

    def _timed(self, row):
        self.clock += self.pick(0, 1, 2)
        return row | {"at": self.clock - self.pick(*self._lateness)} if self.is_timed else row

    def _row(self, convention):
        row = {"u": self.pick(*VERTICES), "v": self.pick(*VERTICES)} | {"id": self.rng.randrange(8)}
        row |= {"length": self.rng.randint(1, 9), "speed": self.pick(1, 2, 4)} if self.has_formula else {}
        if "costs" in convention:
            row |= {"cost": self.pick(-1, 1, 2, 3), "reverse_cost": self.pick(-1, 4, 5)}
        elif not self.has_formula:
            row["w"] = self.pick(1, 2, 3)
        if "oneway" in convention:
            row["oneway"] = self.pick("yes", "no", "no", "-1", *[None] * ("op" in convention))
        if "op" in convention:
            row["op"] = self.pick("update", "delete")
        if convention == "diff":
            row["diff"] = self.pick(1, 1, -1)
        if convention == "no ends":
            row = {name: cell for name, cell in row.items() if name not in ("u", "v", "length")}
            row |= {"speed": self.pick(1, 2, None)} if self.has_formula else {}
        return {name: cell for name, cell in row.items() if name != "id" or self.has_ids}

    def single_call(self):
        """The name, the arguments and the options of a call that is one event."""
        weight, ends = self.pick(math.inf, 1, 6), (self.pick(*VERTICES), self.pick(*VERTICES))
        options = {"time": self._timed({})["at"]} if self.is_timed else {}
        if not self.has_ids:
            return self.pick(("set_weight", (*ends, weight), options), ("insert", (*ends, 2), options))
        link = self.rng.randrange(8)
        return self.pick(
            ("set_link", (link, weight, self.pick(None, ends)), options), ("delete_link", (link,), options)
        )

    def call(self):
        options = {"time": "at"} if self.is_timed else {}
        name = self.pick(*["update_many"] * 5, "replace", "single", "single")
        return self.single_call() if name == "single" else (name, (self.table(),), options)


def make(paths, call):
    """Returns None, or the class of the refusal and its row."""
    name, arguments, options = call
    try:
        getattr(paths, name)(*arguments, **options)
    except (EdgeError, TooLargeError) as error:
        return type(error), error.row
    return None


def graph_of(paths):
    return paths.stats.edges, [paths.distances(source) for source in paths.sources]


def state_of(paths):
    return graph_of(paths), paths.clock, {name: getattr(paths.stats, name) for name in COUNTS}
