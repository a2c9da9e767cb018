"""What rows owe to the map and to earlier rows, where links have no ids."""

import random
from math import inf

import numpy as np
import pandas
import pytest

from stream_sssp import ShortestPaths
from stream_sssp._edges.builders import from_rows
from stream_sssp._edges.row_columns import ADVANCE, KEEP, OP, TIME
from stream_sssp._formats.columns.stated_ways import StatedWays
from stream_sssp._stream.inputs import load_map, load_rows
from stream_sssp._stream.spec import Spec

SPEC = Spec((1,))


def rows(time=None, **columns):
    return load_rows(pandas.DataFrame(columns), None, None, SPEC, True, time=time)


def seeded(span=inf, **columns):
    ways = StatedWays(False, span=span)
    ways.map_edges(load_map(pandas.DataFrame(columns), SPEC))
    return ways


@pytest.mark.parametrize(
    ("mapped", "fed"), [((1, 2), (2, 1)), (("1", "2"), (1, 2)), ((1, 2), ("1", "2")), ("ab", "ba")]
)
def test_a_table_deletes_a_two_way_road_whole(mapped, fed):
    ways = seeded(u=[mapped[0], 5], v=[mapped[1], 6], oneway=["no", "yes"])
    events, origins = ways.events(rows(u=[5, fed[0]], v=[6, fed[1]], op=["delete"] * 2), True)
    assert list(events.rows()) == [(5, 6, inf), (*fed, inf), (*fed[::-1], inf)]
    assert origins.tolist() == [0, 1, 1]


def test_arrays_delete_one_way_with_one_warning(caplog):
    ways = seeded(u=[1, 3], v=[2, 4], w=1, oneway=["no", "no"])
    ways.events(from_rows([(3, 4, inf), (4, 3, inf), (7, 8, inf)], True), True)
    assert not caplog.records
    for _ in range(2):
        assert list(ways.events(from_rows([(2, 1, inf)], True), True)[0].rows()) == [(2, 1, inf)]
    (warning,) = caplog.messages
    assert "--link" in warning
    assert "undirected=True" in warning


def random_rows(draw, clock):
    ends = {name: [draw.choice([1, 2, "a"]) for _ in range(6)] for name in "uv"}
    timed = {} if clock is None else {"time": "at", "at": [clock + at + draw.choice([0, 0, -5]) for at in range(6)]}

    def column(*choices):
        return [draw.choice(choices) for _ in range(6)]

    return draw.choice(
        [
            lambda: rows(**ends, **timed, cost=column(-1, 3), reverse_cost=column(-1, 4)),
            lambda: rows(**ends, **timed, oneway=column("no", "yes", None), op=column("add", "delete")),
            lambda: rows(**ends, **timed, w=column(1, 2, 3), diff=column(1, 1, -1)),
            lambda: from_rows(list(zip(*ends.values(), column(5, inf), strict=True)), True),
        ]
    )()


@pytest.mark.parametrize("span", [inf, 3])
def test_neither_the_ends_of_batches_nor_a_restore_changes_the_events(span):
    draw = random.Random(1)
    for _ in range(25):
        whole, broken = (seeded(span, u=[1, 2], v=[2, "a"], cost=[1, 1], reverse_cost=[1, -1]) for _ in range(2))
        for batch in (random_rows(draw, None if span == inf else 6 * lap) for lap in range(5)):
            found = []
            for at in range(batch.size):
                broken = StatedWays(False, broken.stored(), span)
                found += broken.events(batch.take(slice(at, at + 1)), True)[0].rows()
            assert list(whole.events(batch, True)[0].rows()) == found


@pytest.mark.parametrize("said", [{"oneway": "no"}, {"reverse_cost": 2}, {"diff": 1}])
@pytest.mark.parametrize("end", ["table", "arrays"])
def test_nothing_is_remembered_of_what_has_gone(said, end):
    ways, tails, heads = StatedWays(False), np.arange(50), np.arange(50) + 100
    ways.events(rows(u=tails, v=heads, cost=1, **said), True)
    assert ways.stored().size == 50
    if end == "table":
        ways.events(rows(u=tails, v=heads, op="delete"), True)
    else:
        ways.events(load_rows(tails, heads, np.full(50, inf), SPEC, True), True)
    assert ways.stored() is None


@pytest.mark.parametrize("said", [{"oneway": "no"}, {"reverse_cost": 2}, {"diff": 1}])
def test_the_window_bounds_what_is_remembered(said):
    ways, ids = StatedWays(False, span=9), np.arange(5000)
    ways.events(rows("at", u=ids, v=ids + 1, cost=1, at=ids, **said), True)
    assert sum(len(each) + len(each.times) for each in (ways._changed, ways._copies)) < 2500
    assert ways.stored().size <= 12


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


def test_other_columns_and_operations_pass_through():
    batch = rows("t", u=[1, None], v=[2, None], oneway=["no", None], t=[5, 6])
    events, origins = StatedWays(False).events(batch, True)
    assert (events.said(OP).tolist(), events.said(TIME).tolist()) == ([KEEP, KEEP, ADVANCE], [5, 5, 6])
    assert origins.tolist() == [0, 0, 1]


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
