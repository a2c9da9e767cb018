"""Links, formulas and time through `run`, `history` and `demo`."""

import csv
import math

import numpy as np
import pandas as pd
import pytest

from stream_sssp import EdgeError, History
from tests import oracle
from tests.commands import cli, json_lines
from tests.model import Model, Row


def folded(deltas, table):
    for delta in deltas:
        table[delta["vertex"]] = delta["distance"]
    return {vertex: distance for vertex, distance in table.items() if distance is not None}


def exact_run(source, *arguments):
    done = cli("run", *arguments, "--source", source, "--epsilon", 0)
    assert "warning" not in done.stderr
    return json_lines(done.stdout)


def test_limas_speeds_give_its_own_travel_times(public_data):
    feed, links = public_data / "lima" / "link_performance.csv", public_data / "lima" / "link.csv"
    flags = [feed, "--changing", "--start-from", links, "--start-weight", "length / 5280 / free_speed * 60"]
    deltas = exact_run(1, *flags, "--weight", "length / 5280 / speed * 60")
    with feed.open() as file:
        rows = [(int(r["from_node_id"]), int(r["to_node_id"]), float(r["travel_time"])) for r in csv.DictReader(file)]
    found = folded(deltas, {1: 0})
    # The file has five decimals, for the speeds too, so each link may be off by a unit in the last.
    least, most = (oracle.distances([(u, v, w + off) for u, v, w in rows], 1) for off in (-1e-5, 1e-5))
    assert found.keys() == least.keys()
    assert all(least[vertex] <= distance <= most[vertex] for vertex, distance in found.items())
    free = folded([delta for delta in deltas if not delta["t"]], {1: 0})
    assert sum(free[vertex] < least[vertex] for vertex in found) > 100


def test_seattle_as_forty_whole_graphs(public_data):
    file = public_data / "seattle-latency" / "rtt.csv.gz"
    deltas = exact_run(0, file, "--time", "slice", "--tick", 0, "--expire-after", 0)
    graphs, table, t = pd.read_csv(file).groupby("slice"), {0: 0}, 0
    assert len(graphs) == 40
    for time, graph in graphs:
        own, t = [delta for delta in deltas if delta["time"] == time], t + len(graph)
        assert {delta["t"] for delta in own} <= {t}
        assert len({delta["vertex"] for delta in own}) == len(own)
        edges = graph[["from", "to", "latency"]].itertuples(index=False)
        oracle.assert_within(folded(own, table), oracle.distances(edges, 0), 0)


def test_the_demos_speeds_give_its_rush_hour(tmp_path):
    cli("demo", "--write", tmp_path)
    flags = ["--start-from", tmp_path / "roads.csv", "--link", "link_id", "--weight", "length / (speed / 3.6)"]
    done = cli("run", tmp_path / "speeds.csv", *flags, "--time", "time", "--tick", "90m", "--source", 0, "--undirected")
    assert "warning" not in done.stderr
    deltas, table = json_lines(done.stdout), {0: 0}
    clear, rush = (pd.read_csv(tmp_path / name, usecols=range(3)) for name in ("today.csv", "rush-hour.csv"))
    clear = clear.groupby(["from", "to"], as_index=False).min()
    ends = sorted({delta["t"] for delta in deltas})
    assert len(ends) > 2
    for t in ends:
        rows = pd.concat([clear, rush[:t]]).fillna(math.inf)
        u, v, w = oracle.array_current(*(rows[name].to_numpy() for name in rows))
        true = oracle.array_distances(np.r_[u, v], np.r_[v, u], np.r_[w, w])
        found = folded([delta for delta in deltas if delta["t"] == t], table)
        found = np.array([found.get(vertex, math.inf) for vertex in range(len(true))])
        oracle.assert_arrays_within(found, 0.99 * true, 1.1 * 1.01 / 0.99 - 1)  # Lengths and speeds are rounded.


SPAN, TICK = 25, 10


class Town:
    """A map of links, and a feed with disorder, unknown and new links, deletions and missing readings."""

    def __init__(self, folder, seed, tick, size=450):
        rng = np.random.default_rng(seed)
        self.roads = pd.DataFrame({"id": range(30), "u": rng.integers(0, 8, 30), "v": rng.integers(0, 8, 30)})
        self.roads["w"] = rng.integers(20, 40, 30)
        self.roads.to_csv(folder / "roads.csv", index=False)
        self.flags = ["--source", 0, "--start-from", folder / "roads.csv", "--link", "id", "--time", "at"]
        self.flags += ["--weight", "w if w != 0 else skip", "--expire-after", SPAN, *["--tick", tick] * bool(tick)]
        self.rows = []
        for at in range(size):
            ends = rng.integers(0, 10, 2).tolist() if rng.random() < 0.2 else [None, None]
            weight, op = (None, "delete") if rng.random() < 0.1 else (int(rng.integers(0, 30)), None)
            time = at // 3 - int(rng.choice([0, 0, 0, 4, 40]))
            self.rows.append((int(rng.integers(0, 40)), *([None, None] if op else ends), weight, op, time))
        self.model = Model(edges=self.roads.to_dict("records"), link="id", expire_after=SPAN, tick=tick)

    def text(self, rows):
        lines = (",".join("" if cell is None else str(cell) for cell in row) + "\n" for row in rows)
        return "id,u,v,w,op,at\n" + "".join(lines)

    def events(self, rows):
        """Those that the formula does not skip."""
        return [Row(u, v, w, op, link, time) for link, u, v, w, op, time in rows if w != 0]


@pytest.mark.parametrize("tick", [None, TICK])
def test_nights_with_links_expiry_and_a_wild_time(tmp_path, tick):
    town, state = Town(tmp_path, 1, tick), tmp_path / "state.sssp"
    flags = ["run", "-", *town.flags, "--state", state]
    for night in range(3):
        rows = town.rows[150 * night : 150 * night + 150]
        text = town.text([*rows[:70], (3, None, None, 1, None, 1_700_000_000_000), *rows[70:]])
        if night == 1:
            kept = state.read_bytes()
            assert "line 72: the time 1700000000000 lies wildly far" in cli(*flags, stdin=text, status=1).stderr
            assert state.read_bytes() == kept
        done = cli(*flags, "--rejects", tmp_path / "bad", stdin=text)
        town.model.follow(town.events(rows), json_lines(done.stdout))
    counts = town.model.graph.counts
    assert f"{counts['unknown_links']} unknown links" in done.stderr
    assert f"{sum(row[3] == 0 for row in town.rows)} skipped rows, {counts['late']} late rows" in done.stderr
    assert [bad["line"] for bad in json_lines((tmp_path / "bad").read_text())] == [72] * 3


@pytest.mark.parametrize("flag", [["--link", "id"], ["--time", "at", "--expire-after", 5]])
def test_older_state_cannot_gain_links_or_expiry(tmp_path, flag):
    flags, feed = ["run", "-", "--source", 0, "--changing", "--state", tmp_path / "state"], "id,u,v,w,at\n1,0,1,2,3\n"
    cli(*flags, stdin=feed)
    assert "start afresh" in cli(*flags, *flag, stdin=feed, status=1).stderr


@pytest.mark.parametrize("tick", [None, TICK])
def test_a_history_of_a_changing_stream(tmp_path, tick):
    town, file, feed = Town(tmp_path, 2, tick), tmp_path / "past.sssp", tmp_path / "feed.csv"
    feed.write_text(town.text(town.rows))
    cli("history", "build", feed, *town.flags, "--output", file)
    settings = {"link": "id", "weight": "w if w != 0 else skip", "expire_after": SPAN, "tick": tick}
    built = History(feed, 0, start_from=town.roads, time="at", **settings)
    model = town.model
    moments = [(model.t, model.graph.clock, model.true_distances(0)) for _ in model.ticks(town.events(town.rows))]
    for past in (History.load(file), built):
        for t, clock, true in moments:
            assert past.time_at(t) == (clock if t else None)
            for vertex in range(10):
                oracle.assert_close(past.distance(vertex, t), true.get(vertex, math.inf), 0.1)
        for time in np.arange(-50, 160, 0.5):
            t, _, true = [moment for moment in moments if moment[1] <= time][-1]
            assert past.events_at(time) == t
            oracle.assert_close(past.distance(5, time=time), true.get(5, math.inf), 0.1)
    answers = json_lines(cli("history", "query", file, 5, "--at", 100, "--at", "@100").stdout)
    counts = [100, built.events_at(100)]
    assert [(each["t"], each["time"]) for each in answers] == [(t, built.time_at(t)) for t in counts]
    assert counts[1] > 200


def test_a_count_is_never_taken_for_a_time(tmp_path):
    file, feed = tmp_path / "past.sssp", "u,v,w,at\n0,1,5,2026-03-02 08:00\n0,1,9,2026-03-02 09:00\n7,8,1,2026-03-03\n"
    build, query = ["history", "build", "-", "--output", file], ["history", "query", file, 1, "--at"]
    cli(*build, "--source", 0, "--changing", "--time", "at", stdin=feed)
    at_nine = {"source": 0, "t": 2, "vertex": 1, "distance": 9, "time": "2026-03-02T09:00:00"}
    assert json_lines(cli(*query, "2026-03-02T12:00", "--at", 2).stdout) == [at_nine] * 2
    assert json_lines(cli("history", "timeline", file, 1).stdout)[-1] == at_nine
    assert 8 in History.load(file)
    for at, cause in {"20260302": "from 0 to 3", "1.5": "write @1.5", "@2": "this time is a number"}.items():
        assert cause in cli(*query, at, status=2).stderr
    cli(*build, "--source", 0, "--changing", stdin=feed)
    assert "has no times" in cli(*query, "2026-03-02", status=2).stderr
    assert (file.read_bytes()[12], History.load(file).timeline(1)) == (1, [(1, 5), (2, 9)])  # Its format's version.
    assert "without --all-pairs" in cli(*build, "--all-pairs", "--changing", stdin=feed, status=2).stderr
    cli(*build, "--all-pairs", "--weight", "2 * w", stdin=feed)
    assert json_lines(cli(*query, 3, "--source", 0).stdout)[0]["distance"] == 10


async def test_a_history_is_built_inside_an_event_loop_and_names_a_bad_row():
    edges = [(0, 1, 5), (0, 1, math.inf)]
    assert History(edges, 0, changing=True, time=[10, 20]).distance(1, time=19) == 5
    with pytest.raises(EdgeError, match=r"row 1: the time .* lies wildly far"):
        History(edges, 0, changing=True, time=[10, 1e12])
    for wrong in ({"decremental": True, "changing": True}, {"tick": 0}):
        with pytest.raises(ValueError, match=r"takes no changing|needs time"):
            History(edges, 0, **wrong)
