"""Seeded random cases: settings, a map, and steps. A case is plain JSON, so that any version can be given it.

A step is a call of the library or of local mode, a restart of the library, or one start of `run` or `serve`. Weights
are multiples of 1/8, so their sums are exact, and no distance depends on which of two equal paths was found.
"""

import math
import random

from tests.commands import flags_of

FRONT_ENDS = ("library", "local", "run", "serve")
FORMULA = "length / speed if speed is not None else skip"
_LOCAL_CALLS = {"set_weight": "put", "insert": "put", "update_many": "put_many", "insert_many": "put_many"}
_WILD_TIME = 1e13  # Further from the clock than --max-time-jump allows by default.
_CHURNED_EDGES = 5000  # Enough that their deletion has the graph built anew.


def draw_case(seed, front_end):
    return _Drawing(seed, front_end).case()


class _Drawing:
    def __init__(self, seed, front_end):
        self.seed, self.front_end, self.rng = seed, front_end, random.Random(f"{front_end} {seed}")
        self.vertices = [self.pick(at, at, f"v{at}") if at > 3 else at for at in range(self.pick(5, 9, 40))]
        self.is_changing = self.chance(0.85)
        self.has_ids, self.has_times, self.has_formula = (
            self.is_changing and self.chance(share) for share in (0.45, 0.5, 0.2)
        )
        self.clock = 0

    def pick(self, *choices):
        return self.rng.choice(choices)

    def chance(self, share):
        return self.rng.random() < share

    def case(self):
        settings, roads = self.settings(), self.map()
        case = {"seed": self.seed, "front_end": self.front_end, "settings": settings, "map": roads}
        case["prediction"] = self.pick(None, [[*self.ends().values(), self.weight()] for _ in self.vertices])
        if self.front_end in ("run", "serve"):
            return case | {"steps": [self.start(settings, is_first=not at) for at in range(3)]}
        return case | {"steps": [step for _ in range(self.pick(10, 40)) for step in self.calls(roads)]}

    def settings(self):
        settings = {"source": self.vertices[: self.pick(1, 1, 3)], "epsilon": 0}
        settings |= {name: True for name in ("undirected", "reverse", "nearest", "routes") if self.chance(0.3)}
        choices = {
            "engine": self.pick(None, "exact"),
            "max_distance": self.pick(None, None, None, 9),
            "targets": self.targets(),
            "max_edges": self.pick(*[None] * 7, 3 * len(self.vertices)),
            "max_vertices": self.pick(*[None] * 9, len(self.vertices) - 1),
            "link": "id" if self.has_ids else None,
            "weight": FORMULA if self.has_formula else None,
            "time": "at" if self.has_times else None,
            "expire_after": self.pick(None, 0, 6, 30) if self.has_times else None,
        }
        if self.front_end in ("library", "local"):  # At ε = 0, a prediction is used only if there is no fallback.
            choices["fallback"] = self.pick(None, False)
        if self.front_end != "library":
            choices |= {"changing": self.is_changing, "tick": self.pick(None, 0, 4) if self.has_times else None}
        return settings | {name: value for name, value in choices.items() if value is not None}

    def targets(self):
        return self.pick(None, None, None, [1, 3, "never"], self.vertices[::2])

    # Rows

    def ends(self):
        return {"u": self.rng.choice(self.vertices), "v": self.rng.choice(self.vertices)}

    def weight(self):
        return self.pick(0.0, 4.0, *(self.rng.randint(1, 72) / 8 for _ in range(4)))

    def link(self):
        return self.rng.randrange(3 * len(self.vertices))

    def time(self):
        self.clock += self.pick(0, 0, 1, 2)
        return _WILD_TIME if self.clock > 5 and self.chance(0.004) else self.clock - self.pick(0, 0, 0, 0, 3, 10)

    def weight_cells(self):
        if self.has_formula:
            return {"length": self.rng.randint(1, 20), "speed": self.pick(1, 2, 4, 8)}
        return {"w": self.weight()}

    def map(self):
        has_directions = self.chance(0.4)
        return [
            ({"id": link} if self.has_ids else {})
            | self.ends()
            | self.weight_cells()
            | ({"oneway": self.pick("yes", "no")} if has_directions else {})
            for link in range(self.pick(0, 1, 2) * len(self.vertices))
        ]

    def rows(self, count):
        """Of one table, so all follow one convention."""
        conventions = ["plain", "oneway"]
        if self.is_changing:
            conventions += ["op", "op", *["costs", "diff"] * (not self.has_formula), *["no ends"] * 2 * self.has_ids]
        convention = self.rng.choice(conventions)
        return [self.row(convention) for _ in range(count)]

    def row(self, convention):
        row = ({"id": self.link()} if self.has_ids else {}) | self.ends() | self.weight_cells()
        if self.has_formula and self.chance(0.2):
            row["speed"] = self.pick(0, None)
        elif self.chance(0.01):
            row |= self.pick({"u": ""}, {"speed" if self.has_formula else "w": self.pick(-1, "slow")})
        match convention:
            case "oneway":
                row["oneway"] = self.pick("yes", "no", "-1")
            case "costs":
                row |= {"cost": self.pick(-1, *[row.pop("w")] * 3), "reverse_cost": self.pick(-1, self.weight())}
            case "diff":
                row |= {"w": self.pick(1, 2, 3), "diff": self.pick(1, 1, -1)}
            case "no ends":
                row = {name: cell for name, cell in row.items() if name not in ("u", "v", "length")}
            case "op" if self.chance(0.15):
                row = {"u": row["u"], "op": self.pick("add_source", "remove_source")}
            case "op":
                row["op"] = self.pick("update", "update", "delete")
        return row | ({"at": self.time()} if self.has_times else {})

    def churn(self):
        """Two tables: many edges between new vertices, and their deletion."""
        rows = [
            ({"id": 1000 + at} if self.has_ids else {}) | {"u": 1000 + at, "v": 1001 + at} | self.weight_cells()
            for at in range(_CHURNED_EDGES)
        ]
        timed = {"at": self.clock} if self.has_times else {}
        return [[row | timed | {"op": op} for row in rows] for op in ("update", "delete")]

    # Steps

    def start(self, settings, is_first):
        """A restart may change the sources and the targets."""
        if not is_first and self.chance(0.3):
            sources = [0, *(vertex for vertex in (1, 2, 3) if self.chance(0.5))]
            settings = settings | {"source": sources, "targets": self.targets()}
        flags = [*flags_of(settings), "--batch-size", self.pick(1, 7, 1000), "--no-coalesce"]
        tables = [self.rows(self.pick(3, 20)) for _ in range(self.pick(1, 1, 3))]
        step = {"flags": list(map(str, flags)), "rows": [row for table in tables for row in table]}
        return step | {"is_csv": len(tables) == 1, "sets_bad_rows_aside": self.chance(0.7)}

    def calls(self, roads):
        calls = self.library_calls(roads)
        if self.front_end == "local":  # It has no restart and no `replace`, and coalesces for a whole pipeline or not.
            calls = [
                (_LOCAL_CALLS.get(name, name), arguments, {"time": options["time"]} if "time" in options else {})
                for name, arguments, options in calls
                if name not in ("restart", "replace")
            ]
        return [{"call": name, "arguments": arguments, "options": options} for name, arguments, options in calls]

    def library_calls(self, roads):
        batch, kind = {"coalesce": self.chance(0.4)}, self.rng.random()
        if kind < 0.1:
            return [("restart", [self.pick("save", "copy")], {})]
        if kind < 0.4:
            name = "update_many" if self.is_changing else "insert_many"
            return [(name, [self.rows(self.pick(1, 6, 60))], batch)]
        if not self.is_changing:
            return [("insert", [*self.ends().values(), self.weight()], {})]
        if kind < 0.403:
            return [("update_many", [table], batch) for table in self.churn()]
        if kind < 0.48:  # A refresh of nearly all the map's rows.
            timed = {"at": self.time()} if self.has_times else {}
            rows = [road | self.weight_cells() | timed for road in roads if self.chance(0.9)]
            return [self.pick(("replace", [rows], {}), ("update_many", [rows], {"coalesce": True}))]
        name, arguments, options = self.single_call()
        return [(name, arguments, options | ({"time": self.time()} if self.has_times and name != "advance" else {}))]

    def single_call(self):
        weight, ends = -1 if self.chance(0.02) else self.pick(math.inf, *[self.weight()] * 4), [*self.ends().values()]
        calls = [(self.pick("add_source", "remove_source"), ends[:1], {})]
        calls += [("advance", [self.time()], {})] * self.has_times
        if self.has_ids:
            options = {"ends": self.pick(None, ends), "back_weight": self.pick(None, None, self.weight(), math.inf)}
            links = [self.link() for _ in range(10)]
            calls += [("set_link", [links[0], weight], options)] * 4 + [("delete_link", links[:1], {})]
            calls += [("update_links", [links, [self.weight() for _ in links]], {})]
        else:
            calls += [("set_weight", [*ends, weight], {})] * 4 + [("insert", [*ends, self.weight()], {})]
            calls += [("delete", ends, {})]
        return self.rng.choice(calls)
