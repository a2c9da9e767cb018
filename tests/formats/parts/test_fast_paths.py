"""A block that is converted whole reads as it would row by row."""

import json
import math
import random

import msgpack
import pytest

from stream_sssp import FormatError
from stream_sssp._formats.bytes import chunks
from stream_sssp._formats.bytes.chunks import Input
from stream_sssp._formats.columns.spellings import Spellings
from stream_sssp._formats.objects import file_records
from stream_sssp._formats.ops import CHANGES, DELETIONS, INSERTS
from stream_sssp._formats.reader import EdgeFile
from stream_sssp._formats.rows import ReadOptions
from stream_sssp._formats.tables import table
from stream_sssp._formats.tables.text_columns import TextColumn

ODD_IDS = ["007", "-3", "2.0", "1e+05", "3e5", "1.5", "NA", "\\N", "a", "e\u0301", "", " 4", "9" * 19, "#x", "u"]
ODD_WEIGHTS = ["", "1.", ".5", "1e3", "1e", "1e400", "inf", "-1", "1.250", "0.1234567890123456789", "2e15", "delete"]
ODD_WEIGHTS += ["Infinity", "infinite", "-0", "1,5", "1E-3", "0x10", "1.2.3", "-", "1 2", "nan", "9" * 70]
ODD_WORDS = ["", "delete", " Remove", "deleted", "add", "-", "-1", "0.5", "12:30", "Undirected", "false", "d", "x"]
ODD_WORDS += ["update_preimage", "edge_removed", "edge_removes", "\xa0delete", "\tdelete", "\x1c", "é", "//"]
SPARE = {
    **dict.fromkeys(("timestamp", "id", "type", "what"), ("7", "2026-01-02")),
    **dict.fromkeys(("diff", "directed", "__deleted", "action", "reverse_cost"), ("0", "1")),
    "op": ("", "delete", "insert", "update"),
}


def random_table(draw):
    names = ["u", "v", *["cost"][: draw.random() < 0.8], *draw.sample(sorted(SPARE), draw.choice([0, 0, 1, 2]))]
    has_header = len(names) > 3 or draw.random() < 0.7
    if has_header:
        draw.shuffle(names)
    oddness = draw.choice([0, 0.02, 0.1])

    def cell(name):
        if draw.random() < oddness:
            return draw.choice(ODD_IDS if name in "uv" else ODD_WEIGHTS if name == "cost" else ODD_WORDS)
        if name == "cost":
            return "inf" if draw.random() < 0.05 else str(round(draw.uniform(0, 99), draw.choice([0, 2, 13, 14])))
        return str(draw.randrange(9)) if name in "uv" else draw.choice(SPARE[name])

    def quoted(text):
        forms = ['"{}"', '"{}"', "{}"] if draw.random() >= oddness else ['"{}', '"{},"', '"{}""x"', ' "{}" ']
        return draw.choice(forms).format(text) if has_quotes else text

    rows = [names] * has_header + [list(map(cell, names)) for _ in range(draw.randrange(1, 16))]
    delimiter, has_quotes = draw.choice(",,\t |;"), draw.random() < 0.4
    return "".join(delimiter.join(map(quoted, row)) + "\n" for row in rows).encode()


def random_records(draw):
    names = ["u", "v", *["cost"][: draw.random() < 0.8], *draw.sample(sorted(SPARE), draw.choice([0, 0, 0, 1]))]
    oddness, spell = draw.choice([0, 0.02, 0.1]), draw.choice([int, str, "n{}".format])
    as_arrays = draw.random() < 0.4

    def value(name):
        if draw.random() < oddness:
            return draw.choice([None, True, 2.0, -1, 1 << 63, math.inf, [1], *ODD_IDS, *ODD_WORDS])
        if name == "cost":
            return draw.choice([draw.randrange(9), draw.random(), 1_700_000_000])
        return spell(draw.randrange(9)) if name in "uv" else draw.choice(SPARE[name])

    def record():
        own = draw.sample(names, draw.choice([2, len(names)])) if draw.random() < oddness else names
        return list(map(value, own)) if as_arrays else {name: value(name) for name in own}

    found = [record() for _ in range(draw.randrange(1, 16))]
    lines = "".join(json.dumps(each) + "\n" for each in found)
    return draw.choice([lines.encode(), json.dumps(found).encode(), b"".join(map(msgpack.packb, found))])


def forbid_splitting(monkeypatch):
    monkeypatch.setattr(table._TableReader, "_join_quoted", lambda _, lines, __: pytest.fail("slow") if lines else [])


def outcome(path, ops):
    found = []

    def set_aside(_, row):
        found.append(row)

    with Input(path) as source:
        file = EdgeFile(source, ReadOptions(ops=ops), set_aside)
        try:
            for block in file:
                found.extend(zip(block.numbers, block.edges.rows(), strict=True))
        except FormatError as error:
            found.append(str(error))
    return found, file._warned


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("make", [random_table, random_records])
def test_the_fast_paths_agree_with_the_slow_one(tmp_path, monkeypatch, make, seed):
    draw, path = random.Random(seed), tmp_path / "edges"
    for _ in range(400):
        path.write_bytes(text := make(draw))
        ops = draw.choice([INSERTS, CHANGES, DELETIONS])
        monkeypatch.setattr(chunks, "CHUNK_BYTES", draw.choice([8, 40, 4000]))
        fast = outcome(path, ops)
        with monkeypatch.context() as slow:
            slow.setattr(table, "scan", lambda *_: None)
            slow.setattr(file_records.FileRecords, "_all_at_once", lambda *_: None)
            slow.setattr(Spellings, "_as_they_are", lambda *_: None)
            assert outcome(path, ops) == fast, text


@pytest.mark.parametrize(
    "start",
    [
        "",
        "u,v,w\n",
        "% sym posweighted\n",
        "%%MatrixMarket matrix coordinate real symmetric\n9 9 1\n",
        "u,v,type\n",
    ],
)
def test_ordinary_files_take_the_compiled_path(read, monkeypatch, start):
    forbid_splitting(monkeypatch)
    assert read(start + "3,4,1\n".replace(",", " " if "%" in start else ","))[0] == (3, 4, 1)


@pytest.mark.parametrize("text", ['"u","v","w"\n"a","b",1\n', '{"u": "a", "v": "b", "w": 1}\n', '[["a", "b", 1]]'])
def test_quoted_cells_and_records_are_read_a_block_at_a_time(read, monkeypatch, text):
    forbid_splitting(monkeypatch)
    monkeypatch.setattr(
        file_records.FileRecords, "_one_by_one", lambda _, __, raws, ___: pytest.fail("slow") if raws else ([], [], [])
    )
    monkeypatch.setattr(Spellings, "_ends", None)
    assert read(text) == [("a", "b", 1)]


@pytest.mark.parametrize(
    "text",
    [
        "u,v,w,op\n1,2,3.5,update\n1,2,3.5,delete\n",
        "op,u,v,w\nADD,1,2,3.5\nd,1,2,\n",
        "u;v;w\n1;2;3,5\n1;2;inf\n",
        "1  2\t3.5\n 1 2 inf\n",
        'link_id,u,v,w,date,street,action\nL7, 1, 2, 3.5,2026-01-02T03:04Z,"Åre, N",set\nL7,1,2,,,,remove\n',
    ],
)
def test_changes_take_the_compiled_path(read, monkeypatch, text):
    forbid_splitting(monkeypatch)
    monkeypatch.setattr(TextColumn, "weight", None)
    assert read(text, changing=True) == [(1, 2, 3.5), (1, 2, math.inf)]
