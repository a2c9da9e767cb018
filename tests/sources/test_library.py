"""Sources that move, targets and routes in the library, with saves, copies and handovers on the way."""

import copy
import math
from functools import partial

import numpy as np
import pytest

from stream_sssp import DistanceTable, EdgeError, FormatError, LocalPipeline, ShortestPaths, TooLargeError
from tests import oracle
from tests.internals.engines import check_invariants
from tests.library import Checked
from tests.model import Model, Row
from tests.strategies import pick

INF = math.inf


@pytest.mark.parametrize("nearest", [True, False], ids=["nearest", "each"])
@pytest.mark.parametrize("seed", range(30))
def test_random_events_keep_the_promises(tmp_path, seed, nearest):
    rng = np.random.default_rng(seed)
    size, epsilon, has_ids = pick(rng, 6, 12), pick(rng, 0, 0.1, 0.1, 1), pick(rng, False, True)
    undirected, reverse, routes = (pick(rng, False, True) for _ in range(3))
    radius, targets = pick(rng, INF, INF, 9.0), pick(rng, None, None, [1, 3, 4, "never"])
    vertices = [pick(rng, at, at, f"v{at}") if at > 4 else at for at in range(size)]
    sources = vertices[: pick(rng, 1, 3, 5)]

    def ends():
        return pick(rng, *vertices), pick(rng, *vertices)

    def link(w):
        u, v = ends()
        return {"u": u, "v": v, "w": w} | ({"id": int(rng.integers(3 * size))} if has_ids else {})

    def weight():
        return pick(rng, INF, 0.0, 4.0, rng.uniform(1, 9), rng.uniform(3.9, 4.1))

    settings = {"undirected": undirected, "reverse": reverse, "routes": routes, "max_distance": radius}
    settings |= {"targets": targets, "link": "id" if has_ids else None, "engine": pick(rng, "lookahead", "exact")}
    checked = Checked(sources, epsilon, nearest=nearest, **settings)
    checked.call("update_many", [link(rng.uniform(1, 9)) for _ in range(2 * size)])
    for _ in range(60):
        sources = set(checked.model.sources)
        match rng.integers(8):
            case 0:
                checked.call("add_source", pick(rng, *vertices))
            case 1:
                checked.call("remove_source", pick(rng, *vertices, *checked.model.sources))
            case choice:
                rows = [link(weight()) for _ in range(20 if choice == 2 else 1)]
                for at in np.flatnonzero(rng.random(len(rows)) < 0.1):
                    vertex = rows[at]["u"]
                    rows[at] = {"u": vertex, "op": "remove_source" if vertex in sources else "add_source"}
                    sources ^= {vertex}
                checked.call("update_many", rows, coalesce=pick(rng, False, True))
        if rng.random() < 0.15:
            pick(rng, partial(checked.save_and_load, tmp_path / "state"), checked.copy, checked.hand_over)()


ROADS = [("north", "a", 2), ("south", "a", 5), ("a", "b", 1), ("south", "c", 1)]


def test_a_matrix_has_the_sources_and_targets_as_given():
    table = DistanceTable(["south", "north", "south"], 0, targets=["c", "b", "nowhere", "b"], edges=ROADS)
    south, north = [1, 6, INF, 6], [INF, 3, INF, 3]
    assert table.matrix().tolist() == [south, north, south]
    deltas = table.update_many(["north"], ["a"], [4])
    assert (deltas.source.tolist(), deltas.vertex.tolist(), deltas.distance.tolist()) == (["north"], ["b"], [5])
    assert (table.distance("north", "a"), table.path("north", "b")) == (4, ["north", "a", "b"])
    table.remove_source("south")
    table.add_source("a")
    assert (table.sources, table.matrix(["b"]).tolist()) == (["north", "a"], [[5], [1]])
    with pytest.raises(ValueError, match="'south' is no source"):
        table.distance("south", "a")


def test_the_deltas_of_a_source_that_comes_or_goes():
    paths = ShortestPaths(["north"], 0, edges=ROADS, nearest=True)
    assert {(d.vertex, d.distance, d.source) for d in paths.add_source("a")} == {("a", 0, "a"), ("b", 1, "a")}
    assert {(d.vertex, d.distance) for d in paths.remove_source("a")} == {("a", 2), ("b", 3)}
    assert {(d.vertex, d.distance) for d in paths.remove_source("north")} == {("north", INF), ("a", INF), ("b", INF)}
    assert (paths.sources, paths.stats.events) == ([], 3)


def test_each_class_names_the_other_where_that_is_meant(tmp_path):
    with pytest.raises(EdgeError, match="DistanceTable"):
        ShortestPaths("north", edges=ROADS).add_source("south")
    DistanceTable(["north", "south"], edges=ROADS).save(tmp_path / "table")
    with pytest.raises(FormatError, match="DistanceTable"):
        ShortestPaths.load(tmp_path / "table")


@pytest.mark.parametrize("parallel", [False, True], ids=["two ways round", "parallel links"])
def test_a_wobbling_weight_does_not_flip_a_route_for_ever(parallel):
    roads = [(1, 0, 3, 10), (2, 0, 3, 10)] if parallel else [(1, 1, 3, 5), (2, 2, 3, 5), (3, 0, 1, 5), (4, 0, 2, 5)]
    paths = ShortestPaths(
        0, edges=[dict(zip(("id", "u", "v", "w"), each, strict=True)) for each in roads], link="id", routes=True
    )
    counts = [len(paths.set_link(1, roads[0][3] * (1.005 if step % 2 else 0.995))) for step in range(200)]
    assert sum(counts[100:]) == 0
    assert [(delta.vertex, delta.link) for delta in paths.set_link(paths.route(3)[-1], 50)] == [(3, paths.route(3)[-1])]


def test_many_sources_with_a_radius_agree_with_dijkstra():
    rng, side = np.random.default_rng(0), 60
    cells = np.arange(side * side).reshape(side, side)
    tails, heads = np.r_[cells[:, :-1].ravel(), cells[:-1].ravel()], np.r_[cells[:, 1:].ravel(), cells[1:].ravel()]
    weights, sources = rng.uniform(1, 2, len(tails)), rng.choice(side * side, 40, replace=False)
    table = DistanceTable(sources, edges=(tails, heads, weights), undirected=True, max_distance=12)
    for coalesce in (False, True, False):
        rows = rng.choice(len(tails), 3000, replace=False)
        weights[rows] = rng.uniform(0.2, 4, len(rows))
        table.update_many(tails[rows], heads[rows], weights[rows], coalesce)
        for source, found in zip(sources, table.matrix(cells.ravel()), strict=True):
            true = oracle.array_distances(np.r_[tails, heads], np.r_[heads, tails], np.r_[weights, weights], source)
            assert np.isfinite(found[true <= 12]).all()
            oracle.assert_arrays_within(found[found < INF], true[found < INF], 0.1)
    check_invariants(table)


async def test_a_local_pipeline_moves_sources():
    async with LocalPipeline("north", edges=ROADS, changing=True, routes=True) as pipeline:
        await pipeline.add_source("south")
        await pipeline.put("north", "c", 7)
        await pipeline.remove_source("north")
        deltas = await pipeline.drain()
    rows = [Row("south", op="add_source"), Row("north", "c", 7), Row("north", op="remove_source")]
    assert len(Model("north", edges=ROADS, routes=True).follow(rows, deltas).latest) == 3


@pytest.mark.parametrize("expire_after", [None, 5], ids=["plain", "with a table"])
def test_a_new_source_counts_toward_the_limit_on_vertices(expire_after):
    table = DistanceTable([0], edges=[(0, 1, 1)], max_vertices=3, expire_after=expire_after)
    table.add_source(2)
    with pytest.raises(TooLargeError, match="3 vertices"):
        table.add_source(3)
    table.add_source(1)
    assert (table.sources, table.stats.vertices) == ([0, 2, 1], 3)


def test_the_limit_on_vertices_goes_by_the_current_sources():
    table = DistanceTable([0], edges=[(0, 1, 1)], max_vertices=3)
    table.add_source(2)
    table.remove_source(0)
    table.update_many([0, 2, 2], [1, 3, 4], [INF, 1, 1])
    with pytest.raises(TooLargeError, match="3 vertices"):
        table.set_weight(2, 0, 1)


def test_a_copy_publishes_nothing_behind_a_target_that_is_beyond_the_radius():
    table = DistanceTable([0], 1, edges=[(0, "a", 10), ("a", "b", 1)], max_distance=9, targets=["a"])
    assert copy.copy(table).distances(0) == table.distances(0) == {0: 0}


def test_a_copy_names_the_source_that_a_target_last_had():
    roads = [("west", "a", 50), ("a", "shop", 50), ("east", "b", 61), ("b", "shop", 50)]
    paths = ShortestPaths(["west", "east"], nearest=True, targets=["shop"], edges=roads)
    paths.set_weight("east", "b", 62)
    paths.set_weight("east", "b", 49.9)  # Too small a gain for a change of sides.
    assert copy.copy(paths).nearest("shop") == paths.nearest("shop")
