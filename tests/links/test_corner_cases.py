"""Single cases where two features meet, with the answers that the manual gives. `test_properties` draws many more."""

import copy
from datetime import UTC, datetime
from math import inf

import numpy as np
import pytest

from stream_sssp import DistanceTable, EdgeError, ShortestPaths, TooLargeError
from tests.commands import cli, json_lines, write_records
from tests.internals.engines import interrupted_after_the_link_table, slots_held
from tests.internals.worker import Worker
from tests.library import Checked
from tests.links.scenarios import Scenario, make, state_of


def road(cost, reverse_cost, u="a", v="b"):
    return [{"u": u, "v": v, "cost": cost, "reverse_cost": reverse_cost}]


def test_a_late_row_opens_neither_way():
    paths = ShortestPaths("b")
    paths.update_many(road(1, -1), time=10)
    assert (len(paths.update_many(road(1, 1), time=5)), paths.distance("a"), paths.stats.late) == (0, inf, 2)


def test_a_way_back_can_be_late_alone():
    table = DistanceTable(["a", "b"], 0)
    table.set_weight("b", "a", 5, time=10)
    table.update_many(road(1, 1), time=5)
    assert (table.distance("a", "b"), table.distance("b", "a"), table.stats.late) == (1, 5, 1)


def test_both_ways_stay_when_the_row_that_would_expire_them_reads_them_again():
    paths = ShortestPaths("b", 0, expire_after=3)
    paths.update_many(road(1, 1), time=0)
    assert (list(paths.update_many(road(1, 1), time=9)), paths.stats.expired) == ([], 0)


def test_a_late_replace_leaves_the_newer_graph():
    paths = ShortestPaths(0)
    paths.replace([(0, 1, 1), (0, 2, 1)], time=10)
    assert len(paths.replace([(0, 1, 5), (0, 3, 1)], time=5)) == len(paths.replace([], time=6)) == 0
    assert (paths.distances(), paths.stats.late) == ({0: 0, 1: 1, 2: 1}, 2)


def test_a_replace_behind_the_clock_counts_if_no_row_was_newer():
    paths = ShortestPaths(0, edges=[(0, 1, 1)])
    paths.advance(20)
    paths.replace([(0, 2, 1)], time=15)
    assert paths.distances() == {0: 0, 2: 1}


def test_an_empty_replace_has_its_time_and_makes_older_rows_late():
    paths = ShortestPaths(0)
    paths.set_weight(0, 1, 1, time=0)
    assert [(*delta, delta.time) for delta in paths.replace([], time=9)] == [(1, 1, inf, 9)]
    assert paths.set_weight(0, 1, 1, time=7) == paths.set_weight(0, "never seen", 1, time=7) == []
    assert (paths.clock, paths.stats.events, paths.stats.late) == (9, 3, 2)


def test_the_maps_road_is_two_way_again_once_a_replace_has_expired():
    paths = ShortestPaths("b", edges=road(1, 1), expire_after=10)
    paths.replace([("x", "y", 1)], time=0)
    paths.advance(20)
    assert paths.distance("a") == 1
    paths.update_many(road(1, -1), time=21)
    assert paths.distance("a") == inf


def test_a_deletion_without_a_time_has_the_clocks_even_if_its_link_is_unknown():
    paths = ShortestPaths("s", link="id")
    paths.advance(20)
    paths.delete_link(1)
    assert (paths.set_link(1, 1, ("s", "a"), time=15), paths.stats.late) == ([], 1)


@pytest.mark.parametrize("time", [None, 1])
def test_a_self_loop_changes_nothing(time):
    paths = ShortestPaths(0)
    paths.set_weight(5, 5, 1, time=time)
    assert (paths.stats.unchanged, paths.stats.new_edges, paths.stats.vertices) == (1, 0, 1)


def test_a_swapped_source_gives_each_vertex_one_delta():
    paths = ShortestPaths("a", edges=[("a", "x", 1), ("a", "y", 1), ("b", "x", 2)])
    deltas = paths.update_many([{"op": "remove_source", "u": "a"}, {"op": "add_source", "u": "b"}], coalesce=True)
    assert (sorted(deltas), paths.stats.deltas, paths.stats.cut_offs) == ([(2, "x", 2), (2, "y", inf)], 2, 1)


def test_the_maps_cells_stay_with_their_links_when_a_deleted_one_is_stored():
    roads = [{"id": at, "u": 0, "v": at, "length": 10 * at, "speed": 1} for at in (1, 2)]
    paths = ShortestPaths(0, 0, edges=roads, link="id", weight="length / speed")
    paths.delete_link(1)
    assert list(copy.copy(paths).update_many([{"id": 2, "speed": 2}])) == [(2, 2, 10)]


def test_a_row_that_cannot_be_weighed_is_bad_only_while_its_link_is_present():
    roads = [{"id": 1, "u": "s", "v": "a", "length": 10, "speed": 1}]
    paths = ShortestPaths("s", edges=roads, link="id", weight="length / speed")
    new, reading = {"id": 9, "u": "s", "v": "b", "length": 5, "speed": 1}, {"id": 9, "speed": 2}
    with pytest.raises(EdgeError, match=r"row 1: .*the map has no length"):
        paths.update_many([new, reading])
    paths.update_many([new, {"id": 9, "op": "delete"}, reading])
    assert (paths.stats.events, paths.stats.unknown_links) == (3, 1)


def test_a_replace_may_swap_a_graph_that_is_at_its_limit():
    paths = ShortestPaths(0, edges=[(0, 1, 1), (1, 2, 1)], max_edges=2, max_vertices=3)
    paths.replace([(0, 3, 1), (3, 4, 1)])
    with pytest.raises(TooLargeError, match="3 vertices"):
        paths.replace([(0, 3, 1), (5, 4, 1)])


@pytest.mark.parametrize(("most", "status"), [(3, 0), (2, 1)])
def test_a_limit_applies_at_the_end_of_a_tick(tmp_path, most, status):
    rows = [{"u": 0, "v": 3 * lap + at, "at": lap} for lap in range(4) for at in range(1, 4 if lap else 3)]
    flags = ["--source", 0, "--time", "at", "--tick", 0, "--expire-after", 0, "--max-edges", most]
    done = cli("run", write_records(tmp_path / "feed.jsonl", rows), *flags, status=status)
    latest = {delta["vertex"]: delta["distance"] for delta in json_lines(done.stdout)}
    assert {vertex for vertex, distance in latest.items() if distance} == ({1, 2} if status else {10, 11, 12})


def test_late_rows_hold_no_memory():
    paths = ShortestPaths(0, expire_after=10)
    paths.advance(10**8)
    for start in range(0, 200_000, 10_000):
        ends = np.arange(start, start + 10_000)
        paths.update_many(ends, ends + 1, np.ones(len(ends)), time=ends)
    assert max(slots_held(paths).values()) < 20_000


@pytest.mark.parametrize("routes", [False, True])
def test_the_lightest_of_very_many_parallel_links_counts(routes):
    rng = np.random.default_rng(1)
    links = [{"id": at, "u": 0, "v": 1, "w": 50 + at / 4} for at in range(200)]
    checked = Checked(epsilon=0.1 * routes, edges=links, link="id", routes=routes)
    for _ in range(1500):
        lightest = checked.paths.route(1) or [0]
        link, weight = rng.choice([*lightest, rng.integers(200)]).item(), rng.uniform(40, 100)
        if rng.random() < 0.1:
            checked.call("delete_link", link)
        else:
            checked.call("set_link", link, weight, (0, 2 if rng.random() < 0.1 else 1))


@pytest.mark.parametrize("seed", range(30))
def test_a_single_call_does_what_a_batch_of_its_row_does(seed):
    scenario = Scenario(seed)
    single, batched = scenario.open(routes=True), scenario.open(routes=True)
    for _ in range(40):
        if scenario.pick(False, False, True):
            call = scenario.call()
            assert make(single, call) == make(batched, call)
        name, arguments, options = scenario.single_call()
        if name in ("set_weight", "insert"):
            many = batched.update_many if name == "set_weight" else batched.insert_many
            deltas = many(*([each] for each in arguments), **options)
        elif name == "set_link" and arguments[2] is None:
            deltas = batched.update_links([arguments[0]], [arguments[1]], **options)
        else:
            deltas = getattr(batched, name)(*arguments, **options)
        assert list(map(repr, getattr(single, name)(*arguments, **options))) == list(map(repr, deltas))
        assert state_of(single) == state_of(batched)


@pytest.mark.parametrize(
    ("times", "clock"),
    [
        ([1, 2.5], 2.5),
        (["2026-03-01", "2026-03-01 10:00:00.25"], "2026-03-01T10:00:00.250000"),
        ([datetime(2026, 3, 1), datetime(2026, 3, 2, 1)], "2026-03-02T01:00:00"),
        ([datetime(2026, 3, 1, tzinfo=UTC), "2026-03-02T01:00:00+01:00"], "2026-03-02T00:00:00Z"),
    ],
)
def test_a_single_call_spells_its_time_and_its_link_as_a_batch_does(times, clock):
    paths = ShortestPaths(0, link="way,part", routes=True)
    deltas = [paths.set_link(("w", at), 1, (at, at + 1), time=time) for at, time in enumerate(times)]
    assert [(delta.time, delta.via, delta.link) for delta in deltas[1]] == [(clock, 1, ("w", 1))]
    with pytest.raises(EdgeError, match=r"wildly far|but the first was"):
        paths.set_link(("w", 0), 2, time=1e14)


def test_a_stale_row_in_a_replace_leaves_what_is_known_of_its_road():
    paths, newer = ShortestPaths("b", 0), {"u": "x", "v": "y", "at": 11}
    paths.update_many(road(1, 1), time=10)
    paths.update_many([{"u": "b", "v": "c", "w": w, "diff": 1} for w in (2, 1)], time=10)
    stale = [{"u": "a", "v": "b", "cost": 1, "reverse_cost": 1, "at": 5}, {"u": "b", "v": "c", "cost": 9, "at": 5}]
    paths.replace([*stale, newer | {"cost": 1}], time="at")
    assert paths.distances() == {"b": 0, "a": 1, "c": 1}
    paths.update_many(road(1, -1), time=12)
    paths.update_many([{"u": "b", "v": "c", "w": 1, "diff": -1}], time=12)
    assert paths.distances() == {"b": 0, "c": 2}


def test_a_late_replace_moves_no_source():
    table = DistanceTable([0])
    table.set_weight(0, 1, 1, time=10)
    table.replace([{"u": 1, "op": "add_source"}], time=5)
    assert (table.sources, table.distance(0, 1), table.stats.late) == ([0], 1, 1)


def test_a_two_way_link_counts_once_in_a_map_as_in_a_feed():
    links = [{"id": at, "u": at, "v": at + 1, "oneway": "no"} for at in range(2)]
    assert ShortestPaths(0, edges=links, link="id", max_edges=2).stats.edges == 4


def test_a_restart_makes_no_vertices_of_a_deletion_that_found_nothing():
    worker = Worker("--source", 0, "--changing", "--back-weight", "back")
    worker.send([{"u": 1, "v": 2, "w": 1, "back": 1, "op": "delete"}]).restart()
    assert (worker.stats.vertices, worker.knows(1)) == (1, False)


def test_all_rows_before_a_refused_one_are_applied_even_in_several_steps(tmp_path, limit):
    limit(deltas_per_step=2, deltas_per_batch=2)
    rows = [{"u": 0, "v": at} for at in range(1, 30)]
    done = cli("run", write_records(tmp_path / "feed.jsonl", rows), "--source", 0, "--max-edges", 20, status=1)
    assert ("line 21" in done.stderr, len(json_lines(done.stdout))) == (True, 20)


def test_rows_that_are_remembered_when_ctrl_c_comes_are_applied_too():
    paths, rows = ShortestPaths(0), [{"u": 0, "v": 1, "w": 3, "diff": 1}]
    with pytest.raises(KeyboardInterrupt), interrupted_after_the_link_table():
        paths.update_many(rows)
    assert (paths.stats.events, paths.distance(1)) == (1, 3)
    assert list(paths.update_many([rows[0] | {"diff": -1}])) == [(1, 1, 3), (2, 1, inf)]
