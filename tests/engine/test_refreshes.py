"""Whole refreshes: the learned orders of rows and of vertices may be as wrong as they like."""

import math
from contextlib import suppress

import numpy as np
import pytest

from stream_sssp import ShortestPaths
from tests import oracle
from tests.alarms import alarm
from tests.internals.engines import check_invariants
from tests.library import Checked
from tests.strategies import pick


def streets(rng, side, both_ways=True):
    cells = np.arange(side * side).reshape(side, side)
    here, there = np.r_[cells[:, :-1].ravel(), cells[:-1].ravel()], np.r_[cells[:, 1:].ravel(), cells[1:].ravel()]
    tails, heads = (np.r_[here, there], np.r_[there, here]) if both_ways else (here, there)
    rows = rng.permutation(len(tails))
    return tails[rows], heads[rows], rng.uniform(1, 10, len(tails))


@pytest.mark.parametrize("seed", range(48))
def test_refreshes_between_other_events_keep_the_promises(tmp_path, seed):
    rng = np.random.default_rng(seed)
    undirected, reverse, routes, nearest, has_ids, is_text = (pick(rng, False, False, True) for _ in range(6))
    epsilon, radius, sources = pick(rng, 0, 0.1, 0.1), pick(rng, math.inf, math.inf, 20), [0, 17, 40][: pick(rng, 1, 3)]
    tails, heads, usual = streets(rng, 8, not undirected)
    usual[:4] = 0
    name = (lambda vertex: f"v{vertex}") if is_text else int
    tails, heads, sources = ([name(each) for each in column] for column in (tails, heads, sources))
    settings = {"undirected": undirected, "reverse": reverse, "routes": routes, "max_distance": radius}
    settings |= {"link": "id"} if has_ids else {}
    checked, swept = Checked(sources, epsilon, nearest=nearest, paths_every=5, **settings), 0
    for _ in range(30):
        rows = np.flatnonzero(rng.random(len(usual)) >= pick(rng, 0, 0, 0.05, 0.98))
        rows = pick(rng, rows, rows, np.roll(rows, 50), rng.permutation(rows), np.r_[rows, rows[:5]])
        new = usual[rows] * rng.lognormal(0, pick(rng, 0, 0.05, 0.3, 3), len(rows))
        replaces = len(rows) > 50 and rng.random() < 0.4
        new[rng.random(len(rows)) < pick(rng, 0, 0, 0.03)] = math.inf
        batch = [
            {"id": row, "u": tails[row], "v": heads[row], "w": w} for row, w in zip(rows.tolist(), new, strict=True)
        ]
        checked.replace(batch) if replaces else checked.call("update_many", batch, coalesce=len(rows) > 50)
        check_invariants(checked.paths)
        swept = max(swept, checked.paths.stats.swept_vertices)
        if rng.random() < 0.1:
            checked.save_and_load(tmp_path / "state") if rng.random() < 0.5 else checked.hand_over()
    assert swept


def refresh(paths, rng, edges, noise, rows=slice(None), call="update_many"):
    """Returns what the counts gained."""
    tails, heads, weights = (column[rows] for column in edges)
    weights, before = weights * rng.lognormal(0, noise, len(weights)), vars(paths.stats)
    paths.replace((tails, heads, weights)) if call == "replace" else paths.update_many(tails, heads, weights, True)
    true = oracle.array_distances(tails, heads, weights)
    oracle.assert_arrays_within(np.array([paths.distance(vertex) for vertex in range(len(true))]), true, 0.1)
    return {name: count - before[name] for name, count in vars(paths.stats).items()}


@pytest.fixture
def city():
    rng = np.random.default_rng(0)
    edges = streets(rng, 60)
    paths = ShortestPaths(0, edges=edges)
    for _ in range(2):
        refresh(paths, rng, edges, 0.05)
    return paths, rng, edges


def test_both_orders_are_learned_from_the_refresh_before(city):
    gained = refresh(*city, 0.05)
    assert gained["expected_rows"] == gained["refreshed_rows"] == gained["events"] == len(city[2][0])
    assert (gained["swept_vertices"], gained["orders_learned"]) == (3600, 0)
    assert gained["queued_vertices"] < 180


def test_rows_that_come_go_or_move_cost_only_themselves(city):
    size = len(city[2][0])
    for _ in range(3):
        gained = refresh(*city, 0.05, np.flatnonzero(city[1].random(size) >= 0.01), "replace")
        assert gained["expected_rows"] > 0.98 * gained["refreshed_rows"]
    assert refresh(*city, 0.05, np.roll(np.arange(size), 5000))["expected_rows"] > 0.97 * size
    gained = refresh(*city, 0.05, city[1].permutation(size))
    assert (gained["expected_rows"] < size / 20, gained["orders_learned"]) == (True, 1)


def test_a_wrong_order_costs_at_most_two_solves(city):
    paths, rng, (tails, heads, _) = city
    steps = [refresh(paths, rng, (tails, heads, np.ones(len(tails))), 4)["vertices_settled"] for _ in range(12)]
    assert max(steps) < 2.2 * 3600
    assert sum(steps) < 1.4 * 12 * 3600


def test_a_refresh_that_changes_little_is_repaired(city):
    paths, rng, (tails, heads, weights) = city
    for turn in range(4):
        weights[turn] *= 2
        gained = refresh(paths, rng, (tails, heads, weights), 0)
    assert (gained["swept_vertices"], gained["unchanged"]) == (0, len(tails) - 1)


def test_wobbling_refreshes_leave_the_routes_alone():
    rng = np.random.default_rng(0)
    tails, heads, weights = streets(rng, 30)
    paths, turns = (
        ShortestPaths(0, edges=(tails, heads, weights), routes=True),
        rng.uniform(0.99, 1.01, (2, len(tails))),
    )
    counts = [len(paths.update_many(tails, heads, weights * turns[at % 2], True)) for at in range(40)]
    assert (sum(counts[20:]), paths.stats.swept_vertices > 30 * 900) == (0, True)


@pytest.mark.parametrize("seconds", [0.002, 0.01, 0.03, 0.06])
def test_an_interrupted_replacement_is_whole_or_absent(seconds):
    rng = np.random.default_rng(0)
    edges = streets(rng, 280)
    paths = ShortestPaths(0, edges=edges)
    before = tuple(column[100:] for column in (*edges[:2], 2 * edges[2]))
    paths.replace(before)
    after, events = tuple(column[:-3000] for column in edges), paths.stats.events
    with suppress(KeyboardInterrupt), alarm(seconds):
        paths.replace(after)
    present = before if paths.stats.events == events else after
    assert (paths.stats.events - events, paths.stats.edges) in [(0, len(before[0])), (len(after[0]), len(after[0]))]
    true = oracle.array_distances(*present)
    oracle.assert_arrays_within(np.array([paths.distance(vertex) for vertex in range(len(true))]), true, 0.1)
    check_invariants(paths)


def test_link_ids_that_come_go_or_move_keep_their_own_weights():
    rng = np.random.default_rng(0)
    tails, heads, weights = streets(rng, 20)
    ids, is_known = 1000 + 7 * rng.permutation(len(tails)), np.arange(len(tails)) >= 40
    rows = [{"id": int(ids[at]), "u": int(tails[at]), "v": int(heads[at]), "w": weights[at]} for at in range(len(ids))]
    paths, order = ShortestPaths(0, 0, edges=rows[40:], link="id"), np.arange(len(ids))
    for turn in range(20):
        order = pick(rng, order, order, np.roll(order, 300), rng.permutation(order))
        named, unknown = order[rng.random(len(order)) >= pick(rng, 0, 0, 0.05)], paths.stats.unknown_links
        weights[named] = rng.uniform(1, 10, len(named))
        paths.update_links(ids[named], weights[named], coalesce=True)
        assert paths.stats.unknown_links - unknown == (~is_known[named]).sum()
        paths.update_many([rows[turn] | {"w": weights[turn]}])  # An id that the last refresh did not find.
        is_known[turn] = True
        true = oracle.array_distances(tails[is_known], heads[is_known], weights[is_known])
        assert [paths.distance(vertex) for vertex in range(len(true))] == pytest.approx(true)
