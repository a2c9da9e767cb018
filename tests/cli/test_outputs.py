"""`run --output-format`: the same deltas as CSV and as Parquet."""

import csv
import gzip
import io
import json
from datetime import datetime

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.commands import cli, json_lines, write_csv

RISKY = ["=1+1", "+cmd", "-2+3", "@SUM(A1)", " =x", "'quoted"]


def records(*rows):
    return "".join(json.dumps(dict(zip(("u", "v", "w", "at"), row, strict=False))) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("times", "last"), [((1, 2.5, 9), -4), ([f"2026-03-02T08:00:0{second}Z" for second in (1, 2, 9)], "late, and text")]
)
def test_every_format_holds_the_same_deltas(tmp_path, times, last):
    flags = ["run", "-", "--source", 0, "--start-from", write_csv(tmp_path / "map.csv", [(0, 1, 0.1)])]
    flags += ["--time", "at", "--expire-after", 5, "--batch-size", 1]
    feed = records((1, 2, 0.2, times[0]), (2, 3, 1e-7, times[1]), (0, last, 1, times[2]))
    expected = json_lines(cli(*flags, stdin=feed).stdout)
    assert (expected[0]["time"], sum(each["distance"] is None for each in expected)) == (None, 2)
    for name, kind in [("out.csv.gz", "csv"), ("out.parquet", "parquet")]:
        assert "warning" not in cli(*flags, "--output", tmp_path / name, "--output-format", kind, stdin=feed).stderr
    rows = list(csv.DictReader(io.StringIO(gzip.decompress((tmp_path / "out.csv.gz").read_bytes()).decode())))
    assert rows == [{name: "" if value is None else str(value) for name, value in each.items()} for each in expected]
    for each in expected:
        each["vertex"] = type(last)(each["vertex"])
        each["time"] = datetime.fromisoformat(each["time"]) if isinstance(each["time"], str) else each["time"]
    assert pq.read_table(tmp_path / "out.parquet").to_pylist() == expected


def test_text_stays_text_in_a_spreadsheet():
    plain = ['say "a";=b', "null", -5]
    feed = records(*((0, name, 1) for name in RISKY + plain))
    done = cli("run", "-", "--source", 0, "--output-format", "csv", stdin=feed)
    found = [row["vertex"] for row in csv.DictReader(io.StringIO(done.stdout))]
    assert found == ["'" + name for name in RISKY] + list(map(str, plain))


@pytest.mark.parametrize(("kind", "read"), [("csv", pd.read_csv), ("parquet", pd.read_parquet)])
def test_no_deltas_a_failure_and_deletions_each_leave_a_whole_file(tmp_path, kind, read):
    out = tmp_path / f"out.{kind}"
    flags = ["run", "-", "--source", 0, "--output", out, "--output-format", kind]
    cli(*flags, "--time", "at", stdin=records((5, 6, 1, 0)))
    assert (list(read(out)), len(read(out))) == (["source", "t", "vertex", "distance", "time"], 0)
    for feed in ("0 1 2\n0 2 -1\n", "0 2 -1\n"):
        cli(*flags, stdin=feed, status=1)
        assert read(out).to_numpy().tolist() == [[0, 1, 1, 2]]
    cli(*flags, "--delete-from", write_csv(tmp_path / "graph.csv", [(0, 1, 2)]), stdin="0 1 2\n")
    assert read(out).fillna(-1).to_numpy().tolist() == [[0, 0, 1, 2], [0, 1, 1, -1]]


def test_the_name_only_warns_and_edges_are_not_replaced(tmp_path):
    flags = ["run", "-", "--source", 0, "--output"]
    assert "suggests --output-format csv" in cli(*flags, tmp_path / "out.csv", stdin="0 1 2\n").stderr
    assert json_lines((tmp_path / "out.csv").read_text()) == [{"source": 0, "t": 1, "vertex": 1, "distance": 2}]
    pq.write_table(pa.table({"u": [0], "v": [1]}), tmp_path / "edges.parquet")
    write_csv(tmp_path / "edges.csv", [(0, 1, 2)])
    for kind in ("csv", "parquet"):
        assert "would lose data" in cli(*flags, tmp_path / f"edges.{kind}", "--output-format", kind, status=2).stderr
