"""What rows owe to the map and to earlier rows, where links have no ids."""

import random
from math import inf

import numpy as np
import pandas
import pytest

from stream_sssp._edges.builders import from_rows
from stream_sssp._edges.row_columns import ADVANCE, KEEP, OP, TIME
from stream_sssp._formats.columns.stated_ways import StatedWays
from stream_sssp._stream.inputs import load_map, load_rows
from stream_sssp._stream.spec import Spec

SPEC = Spec((1,))


def rows(time=None, **columns):
    return load_rows(pandas.DataFrame(columns), None, None, SPEC, True, time=time)


def seeded(**columns):
    ways = StatedWays(False)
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


def random_rows(draw):
    ends = {name: [draw.choice([1, 2, "a"]) for _ in range(6)] for name in "uv"}

    def column(*choices):
        return [draw.choice(choices) for _ in range(6)]

    return draw.choice(
        [
            lambda: rows(**ends, cost=column(-1, 3), reverse_cost=column(-1, 4)),
            lambda: rows(**ends, oneway=column("no", "yes", None), op=column("add", "delete")),
            lambda: rows(**ends, w=column(1, 2, 3), diff=column(1, 1, -1)),
            lambda: from_rows(list(zip(*ends.values(), column(5, inf), strict=True)), True),
        ]
    )()


def test_neither_the_ends_of_batches_nor_a_restore_changes_the_events():
    draw = random.Random(1)
    for _ in range(40):
        whole, broken = (seeded(u=[1, 2], v=[2, "a"], cost=[1, 1], reverse_cost=[1, -1]) for _ in range(2))
        for batch in (random_rows(draw) for _ in range(5)):
            found = []
            for at in range(batch.size):
                broken = StatedWays(False, broken.stored())
                found += broken.events(batch.take(slice(at, at + 1)), True)[0].rows()
            assert list(whole.events(batch, True)[0].rows()) == found


@pytest.mark.parametrize("said", [{"oneway": "no"}, {"reverse_cost": 2}, {"diff": 1}])
@pytest.mark.parametrize("end", ["table", "arrays", "expiry"])
def test_nothing_is_remembered_of_what_has_gone(said, end):
    ways, tails, heads = StatedWays(False), np.arange(50), np.arange(50) + 100
    ways.events(rows(u=tails, v=heads, cost=1, **said), True)
    assert ways.stored().size == 50
    if end == "expiry":
        ways.forget(tails, heads)
    elif end == "table":
        ways.events(rows(u=tails, v=heads, op="delete"), True)
    else:
        ways.events(load_rows(tails, heads, np.full(50, inf), SPEC, True), True)
    assert ways.stored() is None


def test_other_columns_and_operations_pass_through():
    batch = rows("t", u=[1, None], v=[2, None], oneway=["no", None], t=[5, 6])
    events, origins = StatedWays(False).events(batch, True)
    assert (events.said(OP).tolist(), events.said(TIME).tolist()) == ([KEEP, KEEP, ADVANCE], [5, 5, 6])
    assert origins.tolist() == [0, 0, 1]
