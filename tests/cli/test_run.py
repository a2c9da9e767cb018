import csv
import gzip
import json
import re
import signal
from pathlib import Path

import msgspec
import numpy as np
import pytest

from benchmarks import streams
from tests import oracle, strategies
from tests.commands import cli, json_lines, start, write_csv
from tests.model import Model

CONFIGS = Path(__file__).parents[2] / "configs"


def test_deltas_go_to_standard_output_and_the_summary_to_standard_error():
    done = cli("run", "-", "--source", 0, "--epsilon", 0, stdin="0 a 110\n0 a 100\n0 0 120\n0 a 100\n")
    assert json_lines(done.stdout) == [
        {"source": 0, "t": 1, "vertex": "a", "distance": 110},
        {"source": 0, "t": 2, "vertex": "a", "distance": 100},
    ]
    assert "4 events (2 changed nothing), 2 deltas" in done.stderr
    assert "warning" not in done.stderr


@pytest.mark.parametrize("edges", ["", "1 2 3\n"])
def test_a_source_that_never_appears_gets_a_warning(edges):
    done = cli("run", "-", "--source", "depot", stdin=edges)
    assert done.stdout == ""
    assert "warning: the source 'depot' never appeared" in done.stderr


@pytest.mark.parametrize("engine", ["lookahead", "tree", "exact"])
def test_several_sources_with_a_prediction_in_another_format(tmp_path, engine):
    stream = strategies.town(1)
    (tmp_path / "today.jsonl").write_text(
        "".join(json.dumps({"u": str(u), "v": str(v), "w": w}) + "\n" for u, v, w in stream)
    )
    write_csv(tmp_path / "yesterday.csv", strategies.flawed(1, stream, shuffle=9))
    arguments = (
        "run today.jsonl --prediction yesterday.csv --source 0 --source 9 --output out --coalesce --batch-size 50"
    )
    done = cli(*arguments.split(), "--engine", engine, cwd=tmp_path)
    assert " 0 unpredicted" in done.stderr
    deltas = [delta | {"vertex": int(delta["vertex"])} for delta in json_lines((tmp_path / "out").read_text())]
    Model([0, 9], changing=False).follow(stream, deltas, every=None)


def test_a_bad_row_stops_the_run_after_the_earlier_deltas(tmp_path):
    path = write_csv(tmp_path / "edges.csv", [(at, at + 1, 1) for at in range(40_000)] + [(0, 1, -5), (0, -1, 1)])
    done = cli("run", path, "--source", 0, status=1)
    assert len(done.stdout.splitlines()) == 40_000
    assert "edges.csv, line 40002: a weight must be from 0 to 1e15, not -5.0" in done.stderr

    done = cli("run", path, "--source", 0, "--rejects", tmp_path / "bad")
    assert json_lines(done.stdout)[-1] == {"source": 0, "t": 40_001, "vertex": -1, "distance": 1}
    assert [(row["line"], row["row"]) for row in json_lines((tmp_path / "bad").read_text())] == [(40_002, "0,1,-5")]
    assert "1 bad row set aside" in done.stderr


def test_a_graph_past_its_limit_is_refused_at_its_line():
    done = cli("run", "-", "--source", 0, "--max-edges", 2, stdin="0 1\n\n1 2\n0 1\n2 3\n", status=1)
    assert len(done.stdout.splitlines()) == 2
    assert "standard input, line 5: the graph would pass its limit of 2 edges" in done.stderr


def test_an_endless_line_is_refused_without_waiting_for_its_end():
    with start("run", "-", "--source", 0) as process:
        process.stdin.write("x" * (2**20 + 1))
        process.stdin.flush()
        assert process.wait(30) == 1
        assert "longer than 1 MiB" in process.stderr.read()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_live_pipe_gets_each_delta_at_once_and_stops_cleanly(stop):
    with start("run", "-", "--source", 0) as process:
        for at in range(3):
            process.stdin.write(f"{at},{at + 1},2\n" + ("3,4,1" if at == 2 else ""))
            process.stdin.flush()
            assert json.loads(process.stdout.readline())["distance"] == 2 * (at + 1)
        process.send_signal(stop)
        assert process.wait(30) == 0
        assert process.stdout.read() == ""
        assert "3 events" in process.stderr.read()


def test_a_closed_output_ends_the_run_quietly(tmp_path):
    with start("run", write_csv(tmp_path / "edges", strategies.corridor(1, 5000)), "--source", 0) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.wait(30), process.stderr.read().splitlines()[1:]) == (0, [])  # The first line is the plan.


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("run edges", 2, "Missing option '--source'"),
        ("run edges --source 0 --epsilon -1", 2, "epsilon must be"),
        ("run edges --source 0 --engine tree --epsilon 0", 2, "above 0"),
        ("run edges --source 0 --columns 0,1", 2, "count from 1"),
        ("run edges --source 0 --encoding klingon", 2, "unknown text encoding"),
        ("run edges --source 0 --stall-seconds nan", 2, "not a number"),
        ("run edges --source 0 --delimiter :", 2, "one of tab, semicolon"),
        ("run edges --source 0 --http nowhere", 2, "HOST:PORT"),
        ("run edges --source 0 --output ./edges", 2, "would lose data"),
        ("run absent --source 0", 1, "absent: No such file"),
        ("run edges --source 0 --prediction absent", 1, "absent: No such file"),
        ("run . --source 0", 1, "is a folder"),
        ("run edges --source 0 --output /dev/full", 1, "No space left"),
    ],
)
def test_exit_statuses(tmp_path, arguments, status, message):
    write_csv(tmp_path / "edges", [(0, 1, 1)])
    assert message in cli(*arguments.split(), status=status, cwd=tmp_path).stderr


def test_no_input_or_earlier_result_is_lost_to_the_output(tmp_path):
    edges, config, output = write_csv(tmp_path / "edges", [(0, 1, 1)]), tmp_path / "c.toml", tmp_path / "deltas"
    config.write_text("source = 0")
    with edges.open() as file, start("run", "-", "--source", 0, "--output", edges, stdin=file) as process:
        assert process.wait(30) == 2
    with edges.open("a") as file, start("run", edges, "--source", 0, stdout=file) as process:
        assert process.wait(30) == 2
    cli("run", edges, "--config", config, "--output", config, status=2)
    cli("run", edges, "--config", config, "--output", write_csv(tmp_path / "monday.csv", []), status=2)
    for _ in range(2):
        cli("run", edges, "--config", config, "--output", output)
    cli("run", "-", "--source", 0, "--output", output, stdin="a,b,c\n1,2,3\n", status=1)
    assert json_lines(output.read_text()) == [{"source": 0, "t": 1, "vertex": 1, "distance": 1}]
    cli("run", "-", "--source", 0, "--output", output)
    assert output.read_text() == ""


def test_gzipped_output_is_whole_even_after_a_bad_row(tmp_path):
    cli("run", "-", "--source", 0, "--output", tmp_path / "deltas.gz", stdin="0 1 2\n1 2 -1\n", status=1)
    assert json.loads(gzip.decompress((tmp_path / "deltas.gz").read_bytes()))["distance"] == 2


def test_flag_over_variable_over_file():
    def sources(*arguments, **variables):
        edges = "depot,x,1\nmain depot,x,1\n7,x,1\n"
        done = cli("run", "-", "--config", CONFIGS / "local.toml", *arguments, stdin=edges, **variables)
        return [delta["source"] for delta in json_lines(done.stdout)]

    assert sources(STREAM_SSSP_SERVICE_HOST="set by Kubernetes") == ["depot"]
    assert sources(STREAM_SSSP_SOURCE="main depot") == ["main depot"]
    assert sources(STREAM_SSSP_SOURCE='["depot", 7]') == ["depot", 7]
    assert sources("--source", 7, STREAM_SSSP_SOURCE="main depot") == [7]


@pytest.mark.parametrize(
    ("config", "variables", "message"),
    [
        ("epsilom = 1", {}, "settings.toml: epsilom is not a setting; did you mean epsilon?"),
        ("", {"STREAM_SSSP_ENGIN": "tree"}, "STREAM_SSSP_ENGIN is not a setting"),
        ("batch-size = 1.5", {}, "settings.toml: batch-size: '1.5' is not a valid integer"),
        ("epsilon = true", {}, "settings.toml: epsilon: epsilon must be"),
        ("", {"STREAM_SSSP_UNDIRECTED": "perhaps"}, "STREAM_SSSP_UNDIRECTED: 'perhaps' is not a valid boolean"),
        ("source = ", {}, "not valid UTF-8 TOML"),
    ],
)
def test_bad_settings_are_named(tmp_path, config, variables, message):
    (tmp_path / "settings.toml").write_text(config)
    done = cli("run", "-", "--source", 0, "--config", "settings.toml", status=2, cwd=tmp_path, **variables)
    assert message in done.stderr


def test_the_demo_checks_itself():
    done = cli("demo")
    assert 0 < float(re.search(r"worst error +([\d.]+)%", done.stdout)[1]) <= 10
    assert all(word in done.stdout for word in ("deltas", "jumps", "rebuild"))
    planned = re.search(r"predicts those ([\d,]+) events", done.stdout)[1]
    assert int(re.search(r"used for ([\d,]+)", done.stdout)[1].replace(",", "")) >= int(planned.replace(",", ""))
    for what in ("rows came where expected", "steps came in order"):
        assert 80 < float(re.search(rf"([\d.]+)% of [\d,]+ {what}", done.stdout)[1]) < 100
    assert "100%" in done.stderr


def test_a_bikeshare_day_predicted_by_the_day_before(public_data):
    yesterday, today = (public_data / "bikeshare" / f"2014-09-{day}.csv" for day in ("08", "09"))
    source = "Market at Sansome"
    deltas = json_lines(cli("run", today, "--prediction", yesterday, "--source", source).stdout)
    with today.open() as file:
        trips = [(row["start_station"], row["end_station"], float(row["duration"])) for row in csv.DictReader(file)]
    assert len(Model(source, changing=False).follow(trips, deltas).distances()) > 30


def test_all_of_moscow(public_data, tmp_path):
    rng = np.random.default_rng(1)
    stream = streams.roads(rng, public_data / "osm-moscow")
    prediction = streams.FLAWS["gaps"].predict(rng, stream).write_csv(tmp_path / "prediction.csv")
    done = cli("run", stream.write_csv(tmp_path / "roads.csv"), "--source", 0, "--prediction", prediction)
    assert "902,270 events" in done.stderr
    deltas = msgspec.json.Decoder().decode_lines(done.stdout)
    t, vertex, distance = (np.array([delta[name] for delta in deltas]) for name in ("t", "vertex", "distance"))
    for end in (780_000, 840_000, 880_000, stream.size):
        true = oracle.array_distances(*stream.take(slice(end)))
        found = np.where(np.arange(len(true)) == 0, 0, np.inf)
        np.minimum.at(found, vertex[t <= end], distance[t <= end])
        oracle.assert_arrays_within(found, true, 0.1)
