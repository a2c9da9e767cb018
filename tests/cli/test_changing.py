"""`run` on changing graphs, its questions, and its state."""

import json
import math
import signal
import subprocess
import sys

import msgspec
import numpy as np
import pytest

from benchmarks import streams
from tests import oracle, strategies
from tests.commands import COMMAND, cli, json_lines, start, write_changes, write_csv
from tests.model import Model

ROADS = [("depot", "a", 3), ("a", "b", 4), ("yard", "b", 9)]


def brief(done):
    return [tuple(line.values()) for line in json_lines(done.stdout)]


@pytest.mark.parametrize(
    "feed",
    [
        "u,v,w,op\ndepot,a,9,\na,b,,delete\nx,y,,remove\n",
        "op,u,v,w\nupdate,depot,a,9\nDELETE,a,b\ndelete,x,y,\n",
        '{"u":"depot","v":"a","w":9}\n{"u":"a","v":"b","op":"delete"}\n{"u":"x","v":"y","w":null,"op":"remove"}\n',
    ],
)
def test_a_map_and_a_feed(tmp_path, feed):
    graph = write_csv(tmp_path / "roads.csv", ROADS[:2])
    done = cli("run", "-", "--source", "depot", "--changing", "--start-from", graph, stdin=feed)
    assert [line[1:] for line in brief(done)] == [(0, "a", 3), (0, "b", 7), (1, "a", 9), (1, "b", 13), (2, "b", None)]
    assert "3 events (1 changed nothing), 1 rise, 1 deletion, 5 deltas" in done.stderr
    assert "warning" not in done.stderr


def test_without_the_flag_nobody_is_silently_wrong(tmp_path):
    done = cli("run", "-", "--source", 0, "--batch-size", 1, stdin="0 1 2\n0 1 60\n0 1 70\n0 1 2\n")
    assert done.stderr.count("pass --changing") == 1
    assert "(3 changed nothing)" in done.stderr
    assert ", 2 ignored rises in" in done.stderr
    changes = write_changes(tmp_path / "changes.csv", [(0, 1, 2), (0, 1, math.inf)])
    assert "line 3: op 'delete' is refused" in (refusal := cli("run", changes, "--source", 0, status=1).stderr)
    assert "pass --changing" in refusal
    plain, output = write_csv(tmp_path / "plain.csv", [(0, 1, 2)]), ["--output", tmp_path / "out.sssp"]
    for command in (
        ["score", plain, changes],
        ["predict", changes, *output],
        ["history", "build", changes, "--all-pairs", *output],
        ["pairs", changes, "--prediction", plain, "--pair", 0, 1],
    ):
        assert "inserts only" in cli(*command, status=1).stderr


def check_run(tmp_path, changing, *flags):
    graph, events = changing.start.write_csv(tmp_path / "start.csv"), changing.events.write_csv(tmp_path / "events.csv")
    cli("run", events, "--source", 0, "--changing", "--start-from", graph, "--output", tmp_path / "deltas", *flags)
    lines = msgspec.json.Decoder().decode_lines((tmp_path / "deltas").read_bytes())
    t, vertex, distance = (np.array([line[name] for line in lines], float) for name in ("t", "vertex", "distance"))
    for end in np.linspace(0, changing.events.size, 6).astype(int):
        true = oracle.array_distances(*oracle.array_current(*changing.start.then(changing.events.take(slice(end)))))
        found = np.where(np.arange(len(true)) == 0, 0, np.inf)
        found[vertex[t <= end].astype(int)] = np.nan_to_num(distance[t <= end], nan=np.inf)
        oracle.assert_arrays_within(found, true, 0.1)


@pytest.mark.parametrize("kind", [*streams.ON_A_NETWORK, "churn"])
def test_the_changing_streams(tmp_path, kind):
    rng = np.random.default_rng(1)
    changing = streams.churn(rng, 5000) if kind == "churn" else streams.ON_A_NETWORK[kind](rng, streams.grid(rng, 70))
    check_run(tmp_path, changing, "--prediction", changing.events.write_csv(tmp_path / "yesterday.csv"))


def test_traffic_on_moscow(public_data, tmp_path):
    rng = np.random.default_rng(1)
    check_run(tmp_path, streams.ON_A_NETWORK["traffic"](rng, streams.roads(rng, public_data / "osm-moscow")))


def test_the_latency_feed_as_it_is(public_data):
    done = cli("run", public_data / "seattle-latency" / "rtt.csv.gz", "--source", 0, "--changing")
    changing, deltas = streams.latencies(public_data / "seattle-latency"), json_lines(done.stdout)
    rows = zip(*(column.tolist() for column in changing.start.then(changing.events)), strict=True)
    Model().follow(rows, deltas, every=10_000)


def test_the_questions(tmp_path):
    (tmp_path / "depots").write_text("# ours\ndepot\n\nyard\n")
    flags = ["run", "-", "--changing", "--start-from", write_csv(tmp_path / "roads.csv", ROADS)]
    feed = "u,v,w,op\nyard,b,7,\na,b,,delete\nyard,b,,delete\n"
    done = cli(*flags, "--nearest", "--sources-from", tmp_path / "depots", stdin=feed)
    assert brief(done) == [("depot", 0, "a", 3), ("depot", 0, "b", 7), ("yard", 2, "b", 7), (None, 3, "b", None)]
    done = cli(*flags, "--reverse", "--source", "b", "--max-distance", 8, stdin="yard b 5\na b 7\n")
    assert sorted(brief(done)) == [
        *[("b", 0, "a", 4), ("b", 0, "depot", 7), ("b", 1, "yard", 5)],
        *[("b", 2, "a", 7), ("b", 2, "depot", None)],
    ]
    assert "0 or more" in cli(*flags, "--source", "b", "--max-distance", -1, status=2).stderr


def test_nightly_runs_go_on_from_their_state(tmp_path):
    streets, changes = strategies.traffic(1, 300)
    state, graph = tmp_path / "state.sssp", write_csv(tmp_path / "streets.csv", streets)
    model = Model([0, 9], edges=streets)
    for night, sources in enumerate([(0, 9), (9, 0), (0, 9)]):
        flags = ["--source", sources[0], "--source", sources[1], "--start-from", graph, "--state", state]
        rows = changes[100 * night : 100 * night + 100]
        done = cli("run", write_changes(tmp_path / "feed.csv", rows), *flags, "--changing")
        model.follow(rows, json_lines(done.stdout))
    kept = state.read_bytes()
    assert "line 2" in cli("run", "-", *flags, "--changing", stdin="0 1 5\n0 1 -1\n", status=1).stderr
    assert "has changing=True" in cli("run", "-", *flags, status=1).stderr
    assert "has epsilon=0.1" in cli("run", "-", *flags, "--changing", "--epsilon", 0.2, status=1).stderr
    assert state.read_bytes() == kept
    assert "would lose data" in cli("run", "-", "--source", 0, "--state", graph, status=2).stderr
    assert "folder is missing" in cli("run", "-", "--source", 0, "--state", tmp_path / "no" / "state", status=1).stderr


def test_a_stored_forecast_gives_the_same_deltas_for_any_question(tmp_path):
    plan = write_csv(tmp_path / "plan.csv", strategies.corridor(1, 1500))
    cli("predict", plan, "--source", 0, "--output", tmp_path / "plan.sssp")
    for flags in (["--source", 0], ["--source", 700], ["--source", 1500, "--reverse"], ["--source", 0, "--undirected"]):
        stored, solved = (cli("run", plan, *flags, "--prediction", each) for each in (tmp_path / "plan.sssp", plan))
        assert sorted(brief(stored)) == sorted(brief(solved))


def test_ctrl_c_stops_a_long_run_at_a_whole_event_and_keeps_the_state(tmp_path):
    stream = streams.corridor(np.random.default_rng(1), 60_000)
    flags = ["--source", 0, "--engine", "exact", "--state", tmp_path / "state"]
    with start("run", stream.write_csv(tmp_path / "edges.csv"), *flags) as process:
        lines = [process.stdout.readline() for _ in range(60_001)]
        process.send_signal(signal.SIGINT)
        lines += process.stdout.readlines()
        errors = process.stderr.read()
        assert process.wait(30) == 0
    done = int(errors.split("stopped after t=")[1].split(";")[0])
    found = np.zeros(60_001)
    for delta in map(json.loads, lines):
        found[delta["vertex"]] = delta["distance"]
    oracle.assert_arrays_within(found, oracle.array_distances(*stream.take(slice(done))), 0.1)
    assert done < stream.size
    assert not (tmp_path / "state").exists()


@pytest.mark.parametrize(("shape", "megabytes"), [("corridor", 250), ("grid", 400)])
def test_a_batchs_deltas_are_bounded(tmp_path, shape, megabytes):
    """The grid's hundred graphs take about 150 MB themselves."""
    rng = np.random.default_rng(1)
    stream = streams.corridor(rng, 4000) if shape == "corridor" else streams.grid(rng, 120)
    flags = ["--source", 0, "--epsilon", 0]
    if shape == "grid":
        flags = [word for source in range(0, 14_400, 144) for word in ("--source", source)]
    # The command is a small process's child, because Linux counts a parent's memory in the peak of its child.
    measured = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", measured, *COMMAND, "run", stream.write_csv(tmp_path / "edges.csv"), *flags]
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True)
    assert int(done.stderr.split(" deltas")[0].split()[-1].replace(",", "")) > 5_000_000
    assert int(done.stdout) / 1000 < megabytes
