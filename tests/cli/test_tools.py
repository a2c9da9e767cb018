"""predict, score, history, pairs and deletions, from the command line."""

import json

import pytest

from stream_sssp import AllPairsHistory, FormatError, History, read_edges
from tests import strategies
from tests.commands import cli, json_lines, write_csv

EDGES = [("s", "a", 8), ("a", "b", 1), ("s", "a", 2)]


def brief(done):
    return [tuple(line.values()) for line in json_lines(done.stdout)]


def test_a_learned_prediction_beats_one_past_day_and_a_plan_is_worth_using(tmp_path):
    plan = strategies.corridor(1, 2000)
    days = [strategies.flawed(day, plan, shuffle=30, missing=0.02, drift=0.01) for day in range(5)]
    *past, today = (write_csv(tmp_path / f"{day}.csv", stream) for day, stream in enumerate(days))
    assert "from 4 streams" in cli("predict", *past, "--output", tmp_path / "plan.sssp").stderr
    learned, yesterday = (
        json.loads(cli("score", prediction, today, "--source", 0, "--json").stdout)
        for prediction in (tmp_path / "plan.sssp", past[-1])
    )
    assert learned["unpredicted_share"] < yesterday["unpredicted_share"]
    table = cli(
        "score",
        write_csv(past[0], strategies.flawed(9, plan, shuffle=30)),
        write_csv(today, plan),
        "--plot",
        tmp_path / "plot.png",
    ).stdout
    assert "Worth using" in table
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
    assert "Not worth using" in cli("score", write_csv(tmp_path / "reversed.csv", plan[::-1]), today).stdout
    assert cli("run", today, "--source", 0, "--prediction", tmp_path / "plan.sssp").stdout


@pytest.mark.parametrize("kind", ["prediction", "history"])
def test_a_stored_file_that_is_cut_or_altered_anywhere_is_refused_by_name(tmp_path, kind):
    path, edges = tmp_path / "stored.sssp", write_csv(tmp_path / "edges.csv", EDGES)
    cli(*(["predict"] if kind == "prediction" else ["history", "build", "--source", "s"]), edges, "--output", path)
    load, whole = read_edges if kind == "prediction" else History.load, path.read_bytes()
    load(path)
    altered = [whole[:at] + bytes([whole[at] ^ 4]) + whole[at + 1 :] for at in range(len(whole))]
    for damaged in [*(whole[:at] for at in range(len(whole))), *altered, whole + b"\n"]:
        path.write_bytes(damaged)
        with pytest.raises(FormatError, match=r"stored\.sssp: "):
            load(path)


def test_a_failed_prediction_leaves_the_old_file(tmp_path):
    (tmp_path / "old.sssp").write_text("old")
    past = [write_csv(tmp_path / f"{at}.csv", [(at, 9, 1)]) for at in range(2)]
    assert "no edge recurs" in cli("predict", *past, "--output", tmp_path / "old.sssp", status=1).stderr
    assert (tmp_path / "old.sssp").read_text() == "old"


@pytest.mark.parametrize("command", ["predict", "history build --source s"])
def test_a_stored_file_never_replaces_an_edge_file(tmp_path, command):
    monday, tuesday = (write_csv(tmp_path / day, EDGES) for day in ("monday", "tuesday"))
    assert "would lose data" in cli(*command.split(), "--output", monday, tuesday, status=2).stderr
    assert monday.read_text() == tuesday.read_text()
    assert "needs a file" in cli(*command.split(), "--output", "-", tuesday, status=2).stderr


def test_history(tmp_path):
    edges, file = write_csv(tmp_path / "edges.csv", EDGES), tmp_path / "past"
    file.touch(0o600)
    cli("history", "build", edges, "--source", "s", "--output", file)
    assert file.stat().st_mode & 0o777 == 0o600
    assert brief(cli("history", "query", file, "b", "--at", 1, "--at", 2)) == [("s", 1, "b", None), ("s", 2, "b", 9)]
    assert brief(cli("history", "timeline", file, "a")) == [("s", 1, "a", 8), ("s", 3, "a", 2)]
    assert "not in this history" in cli("history", "query", file, "z").stderr
    assert "from 0 to 3" in cli("history", "query", file, "a", "--at", 4, status=2).stderr
    assert "not a stream-sssp history" in cli("history", "query", edges, "a", status=1).stderr

    done = cli("history", "build", edges, "--all-pairs", "--decremental", "--output", file, STREAM_SSSP_SOURCE="s")
    assert "100%" in done.stderr
    assert AllPairsHistory.load(file).decremental
    assert brief(cli("history", "timeline", file, "b", "--source", "a")) == [("a", 0, "b", 1), ("a", 2, "b", None)]
    refusal = cli("history", "build", edges, "--all-pairs", "--max-memory", 10, "--output", file, status=1)
    assert "raise max_memory" in refusal.stderr


def test_pairs(tmp_path):
    prediction = write_csv(tmp_path / "prediction.csv", EDGES[:2])
    done = cli(
        "pairs", write_csv(tmp_path / "edges.csv", EDGES), "--prediction", prediction, "--pair", "s", "b", "--every", 2
    )
    assert brief(done) == [("s", 2, "b", 9), ("s", 3, "b", 3)]
    assert "warning" not in done.stderr
    arguments = ["pairs", prediction, "--prediction", prediction]
    assert "'typo' is in neither" in cli(*arguments, STREAM_SSSP_PAIR='[["s", "typo"]]').stderr
    assert "an array of pairs" in cli(*arguments, status=2, STREAM_SSSP_PAIR="s b").stderr


def test_deletions(tmp_path):
    arguments = ["run", "-", "--source", "s", "--delete-from", write_csv(tmp_path / "graph.csv", EDGES), "--epsilon", 0]
    done = cli(*arguments, stdin="s a 2\nb a 1\na b 1\n", status=1)
    assert brief(done) == [("s", 0, "a", 2), ("s", 0, "b", 3), ("s", 1, "a", 8), ("s", 1, "b", 9)]
    assert "standard input, line 2: cannot delete: there is no edge from 'b' to 'a'" in done.stderr
    done = cli(*arguments, "--rejects", tmp_path / "bad", stdin="s a 2\nb a 1\na b 1\n")
    assert brief(done)[-1] == ("s", 2, "b", None)
    assert json.loads((tmp_path / "bad").read_text())["line"] == 2
    done = cli(*arguments, stdin="op,u,v,w\ndelete,a,b,1\ninsert,s,a,2\n", status=1)
    assert brief(done)[2:] == [("s", 1, "b", None)]
    assert "line 3: op 'insert' is refused" in done.stderr
