"""What rows owe to the map and to earlier rows, where links have no ids."""

import copy
import random
from math import inf

import numpy as np
import pandas
import pytest

from stream_sssp import DistanceTable, ShortestPaths, TooLargeError
from tests.internals.engines import slots_held


def frame(**columns):
    return pandas.DataFrame(columns)


@pytest.mark.parametrize(
    ("mapped", "fed"), [((1, 2), (2, 1)), (("1", "2"), (1, 2)), ((1, 2), ("1", "2")), ("ab", "ba")]
)
def test_a_table_deletes_a_two_way_road_whole(mapped, fed):
    table = DistanceTable([5, *mapped], edges=frame(u=[mapped[0], 5], v=[mapped[1], 6], oneway=["no", "yes"]))
    deltas = table.update_many(frame(u=[5, fed[0]], v=[6, fed[1]], op=["delete"] * 2))
    found = [(each.t, str(each.source), str(each.vertex), each.distance) for each in deltas]
    assert found == [(1, "5", "6", inf), (2, *map(str, fed), inf), (3, *map(str, fed[::-1]), inf)]


@pytest.mark.parametrize(("most", "row"), [(1, 0), (2, 1), (3, 2), (4, 2)])
def test_a_refusal_names_the_row_of_either_way(most, row):
    with pytest.raises(TooLargeError) as refusal:
        ShortestPaths(1, max_edges=most).update_many(frame(u=[1, 3, 5], v=[2, 4, 6], oneway=["no", "yes", "no"]))
    assert refusal.value.row == row


def test_arrays_delete_one_way_with_one_warning(caplog):
    table = DistanceTable([1, 2], edges=frame(u=[1, 3, 5], v=[2, 4, 6], w=1, oneway="no"))
    table.update_many([3, 4, 7], [4, 3, 8], [inf] * 3)
    assert not caplog.records
    for tail, head in [(2, 1), (6, 5)]:
        table.update_many([tail], [head], [inf])
    assert (table.distance(1, 2), table.distance(2, 1), table.stats.edges) == (1, inf, 2)
    (warning,) = caplog.messages
    assert "--link" in warning
    assert "undirected=True" in warning


def random_rows(draw, clock):
    """Six rows of one kind: a frame, with times unless `clock` is None, or plain tuples."""
    ends = {name: [draw.choice([1, 2, "a"]) for _ in range(6)] for name in "uv"}
    timed = {} if clock is None else {"at": [clock + at + draw.choice([0, 0, -5]) for at in range(6)]}

    def column(*choices):
        return [draw.choice(choices) for _ in range(6)]

    return draw.choice(
        [
            lambda: frame(**ends, **timed, cost=column(-1, 3), reverse_cost=column(-1, 4)),
            lambda: frame(**ends, **timed, oneway=column("no", "yes", None), op=column("add", "delete")),
            lambda: frame(**ends, **timed, w=column(1, 2, 3), diff=column(1, 1, -1)),
            lambda: list(zip(*ends.values(), column(5, inf), strict=True)),
        ]
    )()


@pytest.mark.parametrize("span", [None, 3])
def test_neither_the_ends_of_batches_nor_a_restore_changes_the_events(span):
    draw, roads = random.Random(1), frame(u=[1, 2], v=[2, "a"], cost=[1, 1], reverse_cost=[1, -1])
    for _ in range(25):
        whole, broken = (DistanceTable([1, 2, "a"], 0, edges=roads, expire_after=span) for _ in range(2))
        for batch in (random_rows(draw, span and 6 * lap) for lap in range(5)):
            found, time = [], "at" if "at" in batch else None
            for at in range(len(batch)):
                broken = copy.copy(broken)
                found += broken.update_many(batch[at : at + 1], time=time)
            assert sorted(whole.update_many(batch, time=time), key=repr) == sorted(found, key=repr)
            assert (whole.stats.events, whole.stats.edges) == (broken.stats.events, broken.stats.edges)


def stored_size(paths, folder):
    paths.save(folder / "state")
    return (folder / "state").stat().st_size


@pytest.mark.parametrize("said", [{"oneway": "no"}, {"reverse_cost": 2}, {"diff": 1}])
@pytest.mark.parametrize("end", ["table", "arrays"])
def test_nothing_is_remembered_of_what_has_gone(tmp_path, said, end):
    """The snapshot is as small as that of a graph which never had an edge, but for its counts."""
    paths, tails, heads = ShortestPaths(-1), np.arange(5000), np.arange(5000) + 10_000
    paths.update_many(frame(u=tails, v=heads, cost=1, **said))
    if end == "table":
        paths.update_many(frame(u=tails, v=heads, op="delete"))
    else:
        paths.update_many(np.r_[tails, heads], np.r_[heads, tails], np.full(10_000, inf))
    assert stored_size(paths, tmp_path) < stored_size(ShortestPaths(-1), tmp_path) + 100


@pytest.mark.parametrize("said", [{"oneway": "no"}, {"reverse_cost": 2}, {"diff": 1}])
def test_the_window_bounds_what_is_remembered(tmp_path, said):
    sizes = []
    for ids in (np.arange(4988, 5000), np.arange(5000)):
        paths = ShortestPaths(-1, expire_after=9)
        paths.update_many(frame(u=ids, v=ids + 1, cost=1, at=ids, **said), time="at")
        sizes.append(stored_size(paths, tmp_path))
    assert slots_held(paths)["pairs"] < 2500
    assert sizes[1] < sizes[0] + 100


def fed(paths, *records):
    """The distance of vertex 2 after each."""
    for record in records:
        paths.update_many(pandas.DataFrame([record]), time="at")
        yield paths.distance(2)


@pytest.mark.parametrize("closure", [{"cost": 3, "reverse_cost": -1}, {"op": "delete"}])
def test_a_closure_that_expires_or_is_late_can_be_given_again(closure):
    road = pandas.DataFrame({"u": [2], "v": [1], "cost": [3], "reverse_cost": [4]})
    paths = ShortestPaths(1, 0, edges=road, expire_after=10)
    closed, beat = {"u": 2, "v": 1, **closure}, {"u": 7, "v": 8}
    records = [closed | {"at": 0}, beat | {"at": 11}, closed | {"at": 12}, closed | {"at": 20}, beat | {"at": 25}]
    assert list(fed(paths, *records)) == [inf, 4, inf, inf, inf]
    opened = {"u": 2, "v": 1, "cost": 3, "reverse_cost": 5, "at": 5}
    assert list(fed(ShortestPaths(1, 0), opened, closed | {"at": 4}, closed | {"at": 6})) == [5, 5, inf]


def test_a_retraction_does_not_bring_back_a_row_that_has_expired():
    records = [{"u": 1, "v": 2, "w": w, "diff": diff, "at": at} for w, diff, at in [(3, 1, 0), (5, 1, 20), (5, -1, 21)]]
    assert list(fed(ShortestPaths(1, 0, expire_after=10), *records)) == [3, 5, inf]


def test_a_deletion_takes_a_road_that_is_closed_one_way():
    paths = ShortestPaths(1, 0, back_weight="back", expire_after=10)
    road = {"u": 2, "v": 1, "w": inf, "back": 4, "at": 0}
    assert list(fed(paths, road, road | {"op": "delete"})) == [4, inf]


def test_both_ways_have_their_rows_time_and_a_row_with_only_a_time_follows():
    table = DistanceTable([1, 2])
    deltas = table.update_many(frame(u=[1, None], v=[2, None], oneway=["no", None], t=[5, 6]), time="t")
    assert [(each.t, each.source, each.time) for each in deltas] == [(1, 1, 5), (2, 2, 5)]
    assert (table.stats.events, table.clock) == (3, 6)


@pytest.mark.parametrize("count", [{}, {"diff": -1}])
def test_a_row_that_leads_no_way_still_moves_the_clock(count):
    paths = ShortestPaths(1, 0, expire_after=10)
    nowhere = {"u": 7, "v": 8, "cost": -1, "reverse_cost": -1, "at": 11, **count}
    assert list(fed(paths, {"u": 1, "v": 2, "cost": 3, "at": 0}, nowhere)) == [3, inf]
    assert (paths.clock, paths.stats.events, paths.stats.edges) == (11, 2, 0)


@pytest.mark.parametrize("back", ["inf", "cost"])
def test_a_closure_by_formulas_holds_for_a_way_that_another_row_opened(back):
    road = pandas.DataFrame({"u": [2], "v": [1], "cost": [3], "shut": [0]})
    formulas = {"weight": "inf if shut else cost", "back_weight": back, "start_back_weight": "cost"}
    paths = ShortestPaths(1, 0, edges=road, expire_after=10, **formulas)
    closed, older = {"u": 1, "v": 2, "cost": 3, "shut": 1, "at": 5}, {"u": 1, "v": 2, "cost": 4, "shut": 0, "at": 4}
    assert [paths.distance(2), *fed(paths, closed, older)] == [3, inf, inf]


@pytest.mark.parametrize("back", [None, "inf"])
def test_a_formula_closes_an_edge_in_update_many(back):
    paths = ShortestPaths(1, 0, weight="length / speed", back_weight=back)
    paths.set_weight(1, 2, 5)
    assert list(paths.update_many([{"u": 1, "v": 2, "length": 5, "speed": 0}])) == [(2, 2, inf)]
