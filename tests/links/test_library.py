"""Links, times and expiry in the library, against the model, with saves and copies on the way."""

import math
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from stream_sssp import EdgeError, FormatError, ShortestPaths, TooLargeError
from tests import oracle
from tests.alarms import alarm
from tests.internals.engines import slots_held
from tests.library import Checked
from tests.strategies import pick

INF = math.inf


@pytest.mark.parametrize("has_ids", [True, False], ids=["links", "pairs"])
@pytest.mark.parametrize("seed", range(40))
def test_random_rows_follow_the_model(tmp_path, seed, has_ids):
    rng = np.random.default_rng(seed)
    settings = {"undirected": pick(rng, False, False, True), "reverse": pick(rng, False, True)}
    span, is_timed = pick(rng, (None, False), (None, True), (0, True), (6, True), (30, True))
    names = pick(rng, list(range(14)), [f"link {at}" for at in range(7)] + list(range(7)))

    def ends():
        return tuple(rng.integers(0, 5, 2).tolist())

    def weight():
        return pick(rng, INF, 0.0, 5.0, 5.0, rng.uniform(1, 9), rng.uniform(1, 9))

    roads = [(name, *ends(), rng.uniform(1, 9)) for name in names[:: pick(rng, 2, 100)]]
    edges = [{"id": name, "u": u, "v": v, "w": w} for name, u, v, w in roads]
    checked, now = Checked(edges=edges, link="id" if has_ids else None, expire_after=span, **settings), -20.0
    for _ in range(120):
        now += pick(rng, 0, 1, 2)
        time = now - pick(rng, 0, 0, 0, 3, 10) if is_timed else None
        name, where, w, back = pick(rng, *names), pick(rng, None, ends()), weight(), pick(rng, None, None, weight())
        match rng.integers(10), has_ids:
            case 0, _ if is_timed:
                checked.call("advance", time)
            case 1, True:
                checked.call("delete_link", name, time=time)
            case 2, True:
                rows = [(pick(rng, *names), weight(), time and time + at % 3) for at in range(20)]
                ids, weights, times = zip(*rows, strict=True)
                options = {"coalesce": pick(rng, False, True), "time": times if is_timed else None}
                checked.call("update_links", ids, weights, **options)
            case _, True:
                checked.call("set_link", name, w, where, back_weight=back, time=time)
            case _:
                checked.call("set_weight", *ends(), w, time=time)
        if rng.random() < 0.1:
            checked.save_and_load(tmp_path / "state") if pick(rng, True, False) else checked.copy()


ROADS = [
    {"id": 7, "from": "depot", "to": "a", "length": 1000, "speed": 36},
    {"id": 8, "from": "depot", "to": "a", "length": 1500, "speed": 36},
    {"id": 9, "from": "a", "to": "shop", "length": 200, "speed": 72},
]


def town(**settings):
    return ShortestPaths("depot", 0, edges=ROADS, link="id", weight="length / (speed / 3.6)", **settings)


def test_the_lightest_open_link_counts():
    paths = town()
    assert (paths.distance("shop"), paths.route("shop"), paths.route("depot")) == (110, [7, 9], [])
    assert sorted(paths.set_link(7, INF)) == [(1, "a", 150), (1, "shop", 160)]
    assert (paths.route("shop"), paths.set_link(404, 1), paths.stats.unknown_links) == ([8, 9], [], 1)
    paths.set_link("7", 150)
    paths.delete_link(8)
    assert (paths.route("shop"), paths.route("elsewhere"), paths.stats.deltas) == ([7, 9], None, 2)


def test_a_feed_of_speeds_is_weighed_with_the_maps_lengths(tmp_path):
    town().save(tmp_path / "state")
    paths = ShortestPaths.load(tmp_path / "state")
    paths.update_many([{"id": 7, "speed": 0}, {"id": 404, "speed": 9}, {"id": 9, "speed": 36}])
    assert (paths.distance("shop"), paths.stats.events, paths.stats.unknown_links) == (170, 3, 1)
    with pytest.raises(EdgeError, match=r"row 1: the formula .* gives None.*speed is None"):
        paths.update_many([{"id": 7, "speed": 50}, {"id": 9, "speed": None}])
    assert (paths.distance("shop"), paths.stats.events) == (170, 3)


def test_without_links_a_formula_reads_the_row_that_gave_the_pair_its_weight():
    paths = ShortestPaths("depot", 0, edges=ROADS[::-1], weight="length / speed if speed > 0 else skip")
    deltas = paths.update_many([{"from": "depot", "to": "a", "speed": 0}, {"from": "depot", "to": "a", "speed": 10}])
    assert (paths.distance("a"), deltas.t.tolist(), paths.stats.skipped) == (100, [1, 1], 1)


def test_an_id_of_several_columns_is_a_tuple():
    edges = [{"u": 1, "v": 2, "key": key, "w": 5 + key} for key in (0, 1)]
    paths = ShortestPaths(1, edges=edges, link="u,v,key")
    paths.update_links([(1, "2", 0)], [9])
    assert paths.route(2) == [(1, 2, 1)]
    with pytest.raises(EdgeError, match="a tuple of 3 parts"):
        paths.set_link(1, 2)


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: town().set_weight("depot", "a", 1), "use set_link"),
        (lambda: ShortestPaths(0).set_link(1, 1), "pass link="),
        (lambda: town().update_links([7, 8], [1]), "2 ids, 1 weights"),
        (lambda: town().update_links([7, 1.5], [1, 1]), "row 1: a link id must be"),
        (lambda: town().set_link(7, -1), "from 0 to 1e15"),
        (lambda: town().set_link(7, 1, ends="ab"), "a pair of vertices"),
        (lambda: town().set_link(7, 1, time="01/02/2026"), "day and month could be swapped"),
        (
            lambda: town().update_links([7, 7], [1, 1], time=["2026-01-01", "2026-01-02T00:00Z"]),
            "row 1: .* with a zone",
        ),
        (lambda: town().update_links([7, 7], [1, 1], time=[1.7e9, 1.7e12]), "row 1: .*--max-time-jump"),
        (lambda: town(max_time_jump="1h").update_links([7, 7], [1, 1], time=["2026-01-01", "2026-01-02"]), "wildly"),
    ],
)
def test_bad_calls_name_their_cause(call, reason):
    with pytest.raises(EdgeError, match=reason):
        call()


def test_a_span_with_a_unit_needs_dates():
    with pytest.raises(FormatError, match="--expire-after as a plain number"):
        town(expire_after="15m").set_link(7, 1, time=5)


@pytest.mark.parametrize("zone", [None, UTC])
def test_a_jam_expires_and_deltas_say_when(zone):
    paths, noon, mark = town(expire_after="15m"), datetime(2026, 3, 1, 12, tzinfo=zone), "Z" if zone else ""
    assert [delta.time for delta in paths.set_link(9, 500, time=noon)] == [f"2026-03-01T12:00:00{mark}"]
    assert paths.set_link(9, 1, time=noon - timedelta(seconds=1)) == paths.advance(noon + timedelta(minutes=15)) == []
    deltas = paths.update_links([404], [1], time=f"2026-03-01 12:15:00.5{mark}")
    assert (list(deltas), deltas.time.tolist()) == ([(4, "shop", 110)], [datetime(2026, 3, 1, 12, 15, 0, 500_000)])
    assert (paths.stats.late, paths.stats.expired, paths.clock) == (1, 1, f"2026-03-01T12:15:00.500000{mark}")
    assert deltas.to_pandas()["time"].dt.tz == zone


@pytest.mark.parametrize("kind", ["plain", "timed", "links"])
def test_replace_makes_the_graph_equal_to_the_rows(kind):
    rng, link = np.random.default_rng(1), "id" if kind == "links" else None
    checked = Checked(link=link)
    for turn, size in enumerate([30, 30, 5, 0, 40, 40, 1]):
        rows = [(*rng.integers(0, 8, 2).tolist(), rng.uniform(1, 9)) for _ in range(size)]
        named = [{"id": at, "u": u, "v": v, "w": w} for at, (u, v, w) in enumerate(rows)]
        checked.replace(named, time=turn if kind == "timed" else None)


@pytest.mark.parametrize("kind", ["deleted", "expired", "moved", "expired pairs"])
def test_memory_stays_flat_under_churn(kind):
    paths = ShortestPaths(0, link=None if "pairs" in kind else "id", expire_after=1 if "expired" in kind else None)
    for lap in range(150):
        fresh = 1 + 500 * lap + np.arange(500)
        rows = [{"id": at % 500 if kind == "moved" else at, "u": 0, "v": at, "w": 1} for at in fresh.tolist()]
        rows += [{"id": at - 500, "op": "delete"} for at in fresh.tolist()] if kind == "deleted" else []
        paths.update_many(rows, time=lap if "expired" in kind else None)
        held = slots_held(paths)
        assert max(held["vertices"], held["links"], held["pairs"]) < 12_000
    assert set(paths.distances()) >= {0, *fresh.tolist()}
    assert paths.stats.edges == (1000 if "expired" in kind else 500)


def test_links_count_toward_the_limits():
    paths = town(max_edges=4)
    paths.set_link(1, 5, ("a", "b"))
    with pytest.raises(TooLargeError, match="4 edges"):
        paths.set_link(2, 5, ("a", "b"))
    paths.delete_link(1)
    assert paths.set_link(2, 5, ("a", "b")) == [(3, "b", 105)]


def test_after_ctrl_c_the_rest_of_a_batch_is_applied_together():
    count = 60_000
    ids, order = np.arange(count), np.random.default_rng(1).permutation(count)
    edges = [{"id": at, "u": at, "v": at + 1, "w": 100} for at in range(count)]
    paths = ShortestPaths(0, engine="exact", edges=edges, link="id")
    table = paths.distances()
    with pytest.raises(KeyboardInterrupt), alarm(0.2):
        paths.update_links(order, np.full(count, 10.0), time=ids)
    assert paths.stats.events == count
    deltas = paths.update_links([], [])
    assert (deltas.time == deltas.t - 1).all()
    table |= {delta.vertex: delta.distance for delta in deltas}
    assert table == paths.distances()
    oracle.assert_close(table[count], 10 * count, 0.1)


def test_replace_forgets_the_copies_that_were_counted():
    paths = ShortestPaths(1)
    paths.update_many([{"u": 1, "v": 2, "w": 3, "diff": 1}])
    paths.replace([(1, 3, 1)])
    paths.update_many([{"u": 1, "v": 2, "w": 5, "diff": diff} for diff in (1, -1)])
    assert paths.distances() == {1: 0, 3: 1}


def test_only_links_that_double_the_maps_get_a_warning(caplog):
    def road(name, first=0):
        return [{"id": f"{name}{at}", "u": at, "v": at + 1, "w": 5} for at in range(first, first + 1000)]

    paths = ShortestPaths(0, edges=road("map"), link="id")
    paths.replace(road("new"))
    paths.update_many(road("further", 1000))
    assert not caplog.messages
    paths.update_many(road("feed") * 5)
    (warning,) = caplog.messages
    assert warning.startswith("1,000 rows made a new link beside an old one")


def test_a_row_does_not_build_on_what_has_expired():
    paths = ShortestPaths("a", 0, edges=[{"id": 7, "u": "a", "v": "b", "w": 9}], link="id", expire_after=10)
    paths.delete_link(7, time=0)
    assert paths.set_link(7, 4, time=20) == [(2, "b", 4)]
    paths.set_link(7, 4, ends=("a", "c"), time=21)
    paths.set_link(7, 5, time=40)
    assert (paths.distances(), paths.stats.unknown_links) == ({"a": 0, "b": 5}, 0)
    pairs = ShortestPaths("a", 0, expire_after=10)
    pairs.insert("a", "b", 1, time=0)
    assert pairs.insert("a", "b", 5, time=20) == [(2, "b", 5)]


def test_replace_renews_the_deletion_of_a_maps_edge():
    paths = ShortestPaths("a", 0, edges=[("a", "b", 1)], expire_after=10)
    paths.delete("a", "b", time=0)
    paths.replace([("a", "c", 1)], time=20)
    assert paths.distances() == {"a": 0, "c": 1}
