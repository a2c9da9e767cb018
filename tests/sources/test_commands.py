"""`run` with sources that move, targets and routes; restarts with other flags; and `/v1/table`."""

import csv
import json

import pyarrow.parquet
import pytest

from tests.commands import cli, eventually, feed, flags_of, get_json, json_lines, serving, write_csv
from tests.model import Model, Row
from tests.strategies import ROADS


@pytest.mark.parametrize("nearest", [False, True])
def test_a_restart_applies_what_the_flags_have_gained_and_lost(tmp_path, nearest):
    model = Model([0, 1], edges=ROADS, nearest=nearest, routes=True)
    command = ["run", "-", "--changing", "--routes", "--state", tmp_path / "state", *["--nearest"] * nearest]
    command += ["--start-from", write_csv(tmp_path / "roads.csv", ROADS)]

    def run(sources, targets=None, *rows):
        stdin = "u,v,w,op\n" + "".join(f"{row.u},,,{row.op}\n" for row in rows)
        deltas = json_lines(cli(*command, *flags_of({"source": sources, "targets": targets}), stdin=stdin).stdout)
        model.restart(sources, targets)
        model.follow(rows, deltas)
        return deltas

    run([0, 1], None, Row(6, op="add_source"))
    assert not run([1, 0])
    run([1, 4])
    assert set(model.sources) == {1, 4, 6}
    run([1, 4], [3, 5])
    run([4, 0], [2, 3], Row(6, op="remove_source"))
    run([4, 0])
    assert set(model.sources) == {0, 4}
    assert "has source=[4, 0], and this run has source=[5]" in cli(*command, "--source", 5, status=1).stderr


def test_a_source_moves_only_with_changing():
    done = cli("run", "-", "--source", 0, stdin=json.dumps({"u": 1, "op": "add_source"}), status=1)
    assert "--changing" in done.stderr


def test_the_table_has_sources_by_targets(tmp_path):
    (tmp_path / "targets").write_text("3\n5\nnowhere\n")
    with serving("run", "-", "--source", 0, "--source", 1, "--targets-from", tmp_path / "targets", "--epsilon", 0) as (
        process,
        port,
    ):
        feed(process, port, ROADS)
        whole = {"t": 7, "sources": [0, 1], "targets": [3, 5, "nowhere"], "distances": [[3, None, None], [6, 3, None]]}
        assert get_json(port, "/v1/table") == (200, whole)
        assert get_json(port, "/v1/table?source=1&target=4&target=1")[1]["distances"] == [[1, 0]]
        assert get_json(port, "/v1/path?source=1&vertex=4")[1]["path"] == [1, 4]
        assert get_json(port, "/v1/table?source=2")[1]["error"] == "bad_parameter"


def test_too_large_a_table_is_refused(tmp_path):
    (tmp_path / "targets").write_text("\n".join(map(str, range(130_000))))
    with serving("run", "-", "--source", 0, "--source", 1, "--targets-from", tmp_path / "targets") as (_, port):
        assert get_json(port, "/v1/table")[1]["error"] == "too_large"
        assert len(get_json(port, "/v1/table?source=1")[1]["distances"][0]) == 130_000


@pytest.mark.parametrize("nearest", [[], ["--nearest"]])
def test_queries_and_the_page_answer_without_a_source(tmp_path, nearest):
    (tmp_path / "places").write_text("id,x,y\n0,0,0\n2,1,1\n")
    flags = ["--source", 0, "--changing", "--time", "at", "--map", tmp_path / "places", *nearest]
    with serving("run", "-", *flags) as (process, port):
        process.stdin.write('{"u": 0, "v": 2, "at": 5}\n{"u": 0, "op": "remove_source"}\n')
        process.stdin.flush()
        eventually(lambda: get_json(port, "/page/state?vertex=2")[1]["totals"]["events"] == 2)
        assert get_json(port, "/page/state?vertex=2")[1]["map"]["sources"] == []
        one, listing = (get_json(port, route)[1] for route in ("/v1/path?vertex=2", "/v1/distances"))
        if nearest:
            assert (one["distance"], one["path"], listing["distances"]) == (None, None, [])
        else:
            assert one["message"] == listing["message"] == "the graph has no source now"
            table = {"t": 2, "time": 5, "sources": [], "targets": [2], "distances": []}
            assert get_json(port, "/v1/table?target=2")[1] == table


@pytest.mark.parametrize(
    ("feed", "flags"),
    [
        ("u,op\n1,add_source\n0,remove_source\n", ["--changing", "--weight", "w * 1"]),
        ("op;at;u\nadd_source;1;1\nremove_source;2;0\n", ["--link", "u,v", "--time", "at"]),
        ("id,u,w,op\n,1,,add_source\n,0,,remove_source\n", ["--link", "id"]),
    ],
)
def test_a_table_needs_no_column_of_heads_to_move_sources(tmp_path, feed, flags):
    (tmp_path / "roads").write_text("id,u,v,w\n" + "".join(f"{at},{u},{v},{w}\n" for at, (u, v, w) in enumerate(ROADS)))
    done = cli("run", "-", "--source", 0, "--start-from", tmp_path / "roads", *flags, stdin=feed)
    first, second = (1, 2) if "--time" in flags else (None, None)
    rows = [Row(1, op="add_source", at=first), Row(0, op="remove_source", at=second)]
    Model(edges=ROADS).follow(rows, json_lines(done.stdout))


def test_routes_are_columns_of_csv_and_parquet(tmp_path):
    feed = "id,u,v,w,op\n7,0,1,2,\n=x,1,b,3,\n8,0,1,2,\n7,,,,delete\n8,,,,delete\n"
    flags = ["-", "--source", 0, "--link", "id", "--routes", "--epsilon", 0, "--output-format"]
    routes = [("1", "0", "7"), ("b", "1", "=x"), ("1", "0", "8"), ("1", None, None), ("b", None, None)]
    cli("run", *flags, "parquet", "--output", tmp_path / "deltas.parquet", stdin=feed)
    rows = pyarrow.parquet.read_table(tmp_path / "deltas.parquet").to_pylist()
    assert [(row["vertex"], row["via"], row["link"]) for row in rows] == [
        (v, via and int(via), link) for v, via, link in routes
    ]
    rows = csv.DictReader(cli("run", *flags, "csv", stdin=feed).stdout.splitlines())
    assert [(row["vertex"], row["via"] or None, row["link"].removeprefix("'") or None) for row in rows] == routes


def test_a_history_refuses_sources_that_move(tmp_path):
    flags = ["--source", 0, "--changing", "--output", tmp_path / "past.sssp"]
    done = cli("history", "build", "-", *flags, stdin="u,v,op\n0,1,\n1,,add_source\n", status=1)
    assert "takes no add_source" in done.stderr
    assert not (tmp_path / "past.sssp").exists()
