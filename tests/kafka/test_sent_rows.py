"""What `send` writes, read as `serve` reads it, against the same file read as `run` reads it. No broker is needed."""

import random

import msgpack
import pytest

from tests.commands import cli, json_lines
from tests.internals.worker import Worker, sent_values

CELLS = {
    "id": range(12),
    **dict.fromkeys(("src", "dst", "u", "v"), (0, 0, 1, 2, 3, "x")),
    **dict.fromkeys(("weight", "speed", "w"), (1, 2.5, 4, 7)),
    "length": (1, 2.5, 9, "inf"),
    "signal": (0, 1, 2, 5, ""),
    **dict.fromkeys(("cost", "reverse_cost"), (-1, 1, 3, 8)),
    "oneway": ("yes", "no", "-1", ""),
    "op": ("", "", "i", "update", "d"),
    "what": ("set", "set", "delete"),
    "deleted": ("false", "false", "true"),
    "at": [f"2026-01-01 10:00:{second:02}.5+01:00" for second in range(60)],
}
SKIPS = "10 / signal if signal is not None else skip"


QUESTION = ["--source", 0, "--epsilon", 0, "--changing", "--no-coalesce"]


def sent(path, flags, encoding="msgpack", packed=False, reject=None):
    return sent_values(path, "--changing", *flags, "--input-format", encoding, *["--packed"] * packed, reject=reject)


def in_order(deltas):
    return sorted((each["t"], str(each["vertex"]), each["distance"], each.get("time")) for each in deltas)


def as_run(path, flags):
    return in_order(json_lines(cli("run", path, *QUESTION, *flags).stdout))


def as_served(values, flags, encoding):
    worker = Worker(*QUESTION, *flags, "--input-format", encoding).send(values)
    assert not worker.dead_letters
    return in_order(worker.take_deltas())


def write(path, header):
    rng = random.Random(header)
    rows = [",".join(str(rng.choice(CELLS[name])) for name in header.split(",")) for _ in range(200)]
    path.write_text("\n".join([header, *rows, ""]))
    return path


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("encoding", ["msgpack", "json"])
@pytest.mark.parametrize(
    ("header", "flags", "without_formulas"),
    [
        ("id,src,dst,weight,oneway,op", ["--link", "id"], None),
        ("id,src,dst,cost,reverse_cost,deleted", ["--link", "id"], None),
        ("id,u,v,length,at", ["--link", "u,v,id", "--time", "at"], None),
        ("id,src,dst,signal,oneway,op", ["--link", "id", "--weight", SKIPS], ["--link", "id"]),
        ("id,u,v,speed,length", ["--link", "id", "--weight", "speed", "--back-weight", "length"], ["--link", "id"]),
        ("src,dst,cost,reverse_cost,op,at", ["--time", "at"], None),
        ("src,dst,signal,oneway,op", ["--weight", SKIPS], []),
        ("src,dst,length,signal", ["--back-weight", "signal if signal else inf"], None),
        ("u,v,length,what,op", ["--op-column", "what"], None),
        ("u,v,w", ["--weight", "2 * w"], None),
    ],
)
def test_serve_reads_what_run_reads(tmp_path, header, flags, without_formulas, encoding, packed):
    path = write(tmp_path / "feed.csv", header)
    values, expected = sent(path, flags, encoding, packed), as_run(path, flags)
    assert len(expected) > 10
    assert as_served(values, flags, encoding) == expected
    if without_formulas is not None:
        assert as_served(values, without_formulas, encoding) == expected


def test_serve_may_weigh_by_a_formula_of_its_own(tmp_path, caplog):
    path, own = write(tmp_path / "feed.csv", "id,src,dst,speed,signal"), ["--link", "id", "--weight", "9 / speed"]
    assert as_served(sent(path, ["--link", "id"]), own, "msgpack") == as_run(path, own)
    assert "cannot tell which column is the weight" in caplog.text


def test_rows_without_ends_or_with_only_a_time_or_a_source(tmp_path):
    (path := tmp_path / "feed.csv").write_text("id;u;v;w;op;at\n7;;;2,5;;1\n;;;;;2\n;a;;;add_source;3\n7;;;;delete;4\n")
    assert list(map(msgpack.unpackb, sent(path, ["--link", "id", "--time", "at"]))) == [
        {"id": 7, "u": None, "v": None, "w": 2.5, "at": 1},
        {"at": 2},
        {"op": "add_source", "u": "a", "at": 3},
        {"id": 7, "u": None, "v": None, "w": None, "at": 4, "op": "delete"},
    ]
    path.write_text("u,v,w,op\na,b,1,\nb,,,add_source\n")
    assert list(map(msgpack.unpackb, sent(path, []))) == [{"u": "a", "v": "b", "w": 1}, {"op": "add_source", "u": "b"}]


def test_a_row_that_the_formula_refuses_is_bad(tmp_path):
    (path := tmp_path / "feed.csv").write_text("u,v,s\n0,1,1\n0,2,-1\n0,3,1\n")
    bad = []
    assert [msgpack.unpackb(value)["v"] for value in sent(path, ["--weight", "s"], reject=bad.append)] == [1, 3]
    assert [(row.number, row.raw) for row in bad] == [(3, "0,2,-1")]
    refused = cli("send", path, "--brokers", "127.0.0.1:1", "--topic", "edges", "--time", "@record", status=2)
    assert "is for `serve`" in refused.stderr
