"""A table's names decide what its columns are, so the way in which its rows arrive changes nothing."""

import io
import json
import os
import random
import threading
from math import inf

import pandas
import polars
import pytest

from stream_sssp import DistanceTable, read_edges
from tests.commands import cli
from tests.internals.limits import limited

BOTH_WAYS = "from,to,cost,oneway\n2,1,1,no\n1,2,9,no\n"
CELLS = {
    "oneway": ("no", "no", "yes", "-1"),
    "type": ("Undirected", "Directed", "road"),
    "reverse_cost": ("-1", "4", "5"),
    "op": ("insert", "update", "delete"),
    "action": ("i", "d", "d", "walk"),
    "diff": ("1", "1", "-1", "0.5"),
    "deleted": ("false", "false", "true"),
}


def from_a_slow_pipe(text, path):
    """No read gets more than four bytes, so each row is converted before the next is known."""
    os.mkfifo(path)
    writer = threading.Thread(target=path.write_text, args=(text,))
    writer.start()
    with limited(bytes_per_read=4):
        columns = read_edges(path, changing=True)
    writer.join()
    path.unlink()
    return list(zip(*(column.tolist() for column in columns), strict=True))


def effect_of(rows):
    """The events and every change of distance."""
    table = DistanceTable([1, 2, 3], 0)
    deltas = table.update_many(rows)
    return sorted(deltas), table.stats.events, table.stats.unchanged


def random_table(draw):
    cells = {"u": "123", "v": "123", "cost": "678", **{name: CELLS[name] for name in draw.sample(sorted(CELLS), 2)}}
    rows = [list(cells), *([draw.choice(choices) for choices in cells.values()] for _ in range(8))]
    return "".join(",".join(row) + "\n" for row in rows)


def test_a_file_a_slow_pipe_records_and_frames_give_the_same_edges(read, tmp_path):
    draw = random.Random(1)
    for text in [BOTH_WAYS, *(random_table(draw) for _ in range(100))]:
        edges, frame = read(text, changing=True), pandas.read_csv(io.StringIO(text))
        assert from_a_slow_pipe(text, tmp_path / "pipe") == edges, text
        for each in frame, polars.read_csv(text.encode()):
            assert effect_of(each) == effect_of(edges), text
        assert read(frame.to_parquet(), changing=True) == edges, text
        # In any order of their fields, each of which has its own plan, unless a column can turn out to be misnamed.
        order = list if {"action", "diff"} & set(frame) else lambda fields: draw.sample(list(fields), len(fields))
        records = [dict(order(record.items())) for record in frame.to_dict("records")]
        assert read("\n".join(map(json.dumps, records)), changing=True) == edges, text


@pytest.mark.parametrize("piece", [4, 1000])
def test_a_later_row_warns_of_an_earlier_one_and_does_not_change_it(read, limit, caplog, piece):
    limit(bytes_per_read=piece)
    assert read(BOTH_WAYS) == [(2, 1, 1), (1, 2, 1), (1, 2, 9), (2, 1, 9)]
    assert "a two-way road has a row for each way" in caplog.text
    assert read("u,v,action\n1,2,d\n2,3,walk\n3,4,d\n", changing=True) == [(1, 2, inf), (2, 3, 1), (3, 4, 1)]
    assert "its first rows were taken for deletions" in caplog.text


@pytest.mark.parametrize(
    ("text", "plan"),
    [
        ("src,dst,travel_time,oneway\n1,2,3,no\n", "src → dst, weight travel_time, two-way by oneway"),
        ("u,v,cost,reverse_cost,op\n1,2,3,4,\n", "u → v, weight cost, weight back reverse_cost, deletions by op"),
        ("1 2\n", "column 1 → column 2, every weight 1"),
        ('{"from": 1, "to\\u001b": 2, "w": 3}\n', "from → 'to\\x1b', weight w"),
    ],
)
def test_run_prints_the_plans_of_its_map_and_its_input(tmp_path, text, plan):
    (roads := tmp_path / "roads.csv").write_text(text)
    lines = cli("run", "-", "--source", 1, "--start-from", roads, stdin="u,v,w\n2,3,1\n").stderr.splitlines()
    assert lines[:2] == [f"{roads}: {plan}", "standard input: u → v, weight w"]
