"""The model accepts right deltas, and notices each way in which they can be wrong."""

from math import inf

import pytest

from tests.model import Model, Row

PATH = [(0, 1, 10), (1, 2, 10)]
FIRST, SECOND = (1, 1, 10), (2, 2, 20)
LINKS = [Row(0, 1, 10, id="short"), Row(0, 1, 20, id="long")]
TIMED = [Row(0, 1, 10, at=1), Row(0, 1, 5, at=2)]
TWO_SOURCES = {"source": [0, 9], "nearest": True}

# Settings, rows, right deltas and wrong ones. A delta is (t, vertex, distance), and perhaps its other fields.
CASES = {
    "too short": ({}, PATH, [FIRST, SECOND], [FIRST, (2, 2, 19.9)]),
    "too long": ({}, PATH, [FIRST, (2, 2, 22)], [FIRST, (2, 2, 22.1)]),
    "missing": ({}, PATH, [FIRST, SECOND], [FIRST]),
    "late": ({}, PATH, [FIRST, SECOND], [(2, 1, 10), SECOND]),
    "early": ({}, PATH, [FIRST, SECOND], [FIRST, (1, 2, 20)]),
    "after the last event": ({}, PATH, [FIRST, SECOND], [FIRST, SECOND, (3, 2, 20.5)]),
    "twice in one event": ({}, PATH, [FIRST, SECOND], [FIRST, (2, 2, 22), SECOND]),
    "repeated": ({}, PATH, [FIRST, SECOND], [FIRST, (2, 1, 10), SECOND]),
    "too small a step": ({}, PATH, [(1, 1, 11), (2, 1, 10), SECOND], [(1, 1, 10.1), (2, 1, 10), SECOND]),
    "up before any rise": ({}, PATH, [FIRST, SECOND], [FIRST, (2, 1, 11), SECOND]),
    "without a change": ({}, [PATH[0], PATH[0]], [(1, 1, 11)], [(1, 1, 11), (2, 1, 10)]),
    "not cut off": ({}, [PATH[0], (0, 1, inf)], [FIRST, (2, 1, None)], [FIRST]),
    "a rise that is ignored": ({"changing": False}, [PATH[0], (0, 1, 50)], [FIRST], [FIRST, (2, 1, 50)]),
    "beyond the radius": ({"max_distance": 15}, PATH, [FIRST], [FIRST, SECOND]),
    "within the radius": ({"max_distance": 20}, PATH, [FIRST, SECOND], [FIRST]),
    "no target": ({"targets": [2]}, PATH, [SECOND], [FIRST, SECOND]),
    "the further source": (TWO_SOURCES, [(9, 1, 12), (0, 1, 10)], *([(1, 1, 12, 9), (2, 1, 10, s)] for s in (0, 9))),
    "a source that has left": ({}, [PATH[0], Row(0, op="remove_source")], [FIRST, (2, 1, None)], [FIRST]),
    "the longer link": ({"link": "id", "routes": True}, LINKS, *([(*FIRST, 0, 0, each.id)] for each in LINKS)),
    "no such edge": ({"routes": True}, PATH, *([(*FIRST, 0, 0), (*SECOND, 0, via)] for via in (1, 0))),
    "another time": ({}, TIMED[:1], *([(*FIRST, 0, None, None, time)] for time in (1, 2))),
    "inside a tick": (
        {"tick": 5},
        TIMED,
        [(2, 1, 5, 0, None, None, 2)],
        [(*FIRST, 0, None, None, 1), (2, 1, 5, 0, None, None, 2)],
    ),
    "not expired": (
        {"expire_after": 3},
        [TIMED[0], Row(at=5)],
        [(*FIRST, 0, None, None, 1), (2, 1, None, 0, None, None, 5)],
        [(*FIRST, 0, None, None, 1)],
    ),
}


def records(deltas):
    return [
        dict(zip(("t", "vertex", "distance", "source", "via", "link", "time"), each, strict=False)) for each in deltas
    ]


@pytest.mark.parametrize("fault", CASES)
def test_a_fault_is_noticed(fault):
    settings, rows, right, wrong = CASES[fault]
    assert Model(**settings).follow(rows, records(right)).checks > 0
    with pytest.raises(AssertionError):
        Model(**settings).follow(rows, records(wrong))


def test_coalesced_deltas_all_come_at_the_end():
    assert Model().follow(PATH, records([(2, 1, 10), SECOND]), coalesce=True).distances() == {0: 0, 1: 10, 2: 20}
    with pytest.raises(AssertionError, match="no event or tick ends"):
        Model().follow([PATH[0], (0, 1, 5)], records([FIRST, (2, 1, 5)]), coalesce=True)
