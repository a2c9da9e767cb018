"""Links, time, ticks, sources that move, targets and routes at once, through a worker's changelog and its queries."""

import math

import numpy as np
import pytest

from tests.commands import flags_of, write_records
from tests.internals.worker import Worker
from tests.model import Model, Row
from tests.strategies import pick

TARGETS = [None, None, [1, 3, 4, "never"], [0, 2, 3]]


def check_queries(worker, model, vertices):
    worker.check_invariants()
    assert set(worker.sources) == set(model.sources)
    assert {vertex for vertex in vertices if worker.knows(vertex)} == model.vertices()
    assert {name: getattr(worker.stats, name) for name in model.graph.counts} == model.graph.counts
    for tree in model.trees():
        model.check_distances(tree, found := worker.distances(tree))
        for vertex, distance in found.items():
            model.check_path(tree, vertex, distance, worker.path(tree, vertex))


@pytest.mark.parametrize("seed", [*range(30), 165])
def test_random_rows_keep_the_promises_through_restarts_and_handovers(tmp_path, seed):
    rng = np.random.default_rng(seed)
    has_ids, nearest, undirected, reverse, routes, has_times = (pick(rng, False, True) for _ in range(6))
    span, tick = (pick(rng, None, 0, 6), pick(rng, None, 0, 3)) if has_times else (None, None)
    vertices = [pick(rng, at, at, f"v{at}") if at > 4 else at for at in range(pick(rng, 6, 10))]
    settings = {"source": vertices[: pick(rng, 1, 3)], "epsilon": pick(rng, 0.1, 1)}
    engine = pick(rng, "lookahead", "lookahead", "tree", "exact")
    settings |= {"nearest": nearest, "undirected": undirected, "reverse": reverse, "routes": routes}
    settings |= {"link": "id" if has_ids else None, "expire_after": span, "tick": tick}
    settings |= {"max_distance": pick(rng, None, None, 9.0), "targets": pick(rng, *TARGETS)}

    def link():
        return Row(pick(rng, *vertices), pick(rng, *vertices), id=int(rng.integers(20)) if has_ids else None)

    roads = [link() for _ in range(14)]
    mapped = {road.id if has_ids else road[:2]: road._replace(w=rng.uniform(1, 9)).record() for road in roads}
    is_coalesced = pick(rng, False, True)
    flags = ["--changing", "--engine", engine, "--coalesce" if is_coalesced else "--no-coalesce"]
    flags += ["--start-from", write_records(tmp_path / "map.jsonl", mapped.values()), *["--time", "at"] * has_times]
    worker, model = Worker(*flags, *flags_of(settings)), Model(edges=mapped.values(), **settings)
    model.follow([], worker.take_deltas())
    for _ in range(25):
        rows, sources, clock = [], set(model.sources), max(model.graph.clock, 0)
        for _ in range(pick(rng, 1, 3, 12)):
            row, time = link(), clock + pick(rng, 0, 0, 0, 1, 2, -3) if has_times else None
            if rng.random() < 0.25:
                vertex = pick(rng, row.u, 0, 1)
                row = Row(vertex, op="remove_source" if vertex in sources else "add_source")
                sources ^= {vertex}
            elif (w := pick(rng, None, 0.0, 4.0, rng.uniform(1, 9), rng.uniform(3.9, 4.1))) is None:
                row = row._replace(op="delete")
            elif has_ids and rng.random() < 0.5:
                row = Row(w=w or math.inf, id=row.id)
            else:
                row = row._replace(w=w)
            rows.append(row._replace(at=time))
            clock = max(clock, time or 0)
        records = [row.record() for row in rows]
        if rng.random() < 0.15:
            worker.send_during_a_handover(records, [(*link()[:2], 4.0) for _ in range(9)])
        else:
            worker.send(records, as_base=rng.random() < 0.1)
        model.follow(rows, worker.take_deltas(), coalesce=is_coalesced and tick is None)
        if rng.random() < 0.1:
            settings["source"] = [0, *(vertex for vertex in (1, 2, 3) if rng.random() < 0.5)]
            settings["targets"] = pick(rng, *TARGETS)
            worker.restart(*flags, *flags_of(settings))
            model.restart(settings["source"], settings["targets"])
        elif rng.random() < 0.15:
            worker.restart()
        model.follow([], worker.take_deltas())
        check_queries(worker, model, vertices)


def test_a_restore_keeps_the_order_in_which_a_vertex_changed_sides():
    worker = Worker("--source", "east", "--source", "west", "--epsilon", 0, "--nearest", "--changing")
    for source, weight in [("east", 5), ("west", 4), ("east", 3)]:
        worker.send([{"u": source, "v": "shop", "w": weight}])
    worker.restart()
    assert (worker.distances()["shop"], worker.nearest("shop")) == (3, "east")
