"""What `send` writes, read as `serve` reads it, against the same file read as `run` reads it. No broker is needed."""

import random

import msgpack
import numpy as np
import pytest

from stream_sssp._cli import options, questions
from stream_sssp._cli.commands.send import reading_options, send
from stream_sssp._formats.bytes.chunks import Input
from stream_sssp._formats.reader import EdgeFile
from stream_sssp._formats.wire.event_reader import EventReader
from stream_sssp._formats.wire.row_writer import RowWriter
from stream_sssp._pipeline.live_graph import LiveGraph
from stream_sssp._pipeline.shares import Share
from stream_sssp._stream.stream import Stream
from tests.commands import cli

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


def settings_of(flags):
    return send.make_context("send", ["-", "--brokers", "unused", "--topic", "unused", "--changing", *flags]).params


def blocks(path, reading):
    with Input(path) as source:
        return list(EdgeFile(source, reading))


def sent(path, flags, encoding="msgpack", packed=False, reject=None):
    writer = RowWriter(reading := reading_options(settings_of(flags)), encoding, packed, reject)
    pieces = [rows for block in blocks(path, reading) for rows in writer.weighed(block)]
    return [value for rows in pieces for value, _ in writer.values(rows, 500)]


def deltas(flags, read):
    """`read` gives the rows, under the options that it gets."""
    settings = settings_of(flags)
    spec = options.spec_of(settings | {"source": [0], "epsilon": 0})
    graph, rows = LiveGraph(None, Stream(spec)), read(questions.feed_options(settings, spec))
    share = Share.of(None, rows, np.arange(rows.size), graph.stream, None)
    assert not share.faults
    found = graph.apply(share.events, False).deltas.records()
    return sorted((each.t, str(each.vertex), each.distance, each.time) for each in found)


def as_run(path, flags):
    return deltas(flags, lambda reading: blocks(path, reading)[0].edges)


def as_served(values, flags, encoding):
    def read(reading):
        found = EventReader(encoding, reading.ops, options=reading).read([None] * len(values), values)
        assert not found.faults
        return found.edges

    return deltas(flags, read)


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
