"""A block that is converted whole reads as it would row by row."""

import random

import pytest

from stream_sssp import FormatError
from stream_sssp._formats import chunks, table
from stream_sssp._formats.chunks import Input
from stream_sssp._formats.ops import CHANGES, DELETIONS, INSERTS
from stream_sssp._formats.reader import EdgeFile
from stream_sssp._formats.rows import ReadOptions

ODD_IDS = ["007", "-3", "2.0", "1e+05", "3e5", "1.5", "NA", "\\N", "a", "e\u0301", "", " 4", "9" * 19, "#x", "u"]
ODD_WEIGHTS = ["", "1.", ".5", "1e3", "1e", "1e400", "inf", "-1", "1.250", "0.1234567890123456789", "2e15", "delete"]
ODD_WORDS = ["", "delete", " Remove", "deleted", "add", "-", "-1", "0.5", "12:30", "Undirected", "false", "d", "x"]
SPARE = {
    **dict.fromkeys(("timestamp", "id", "type", "what"), ("7", "2026-01-02")),
    **dict.fromkeys(("diff", "directed", "__deleted", "action", "reverse_cost"), ("0", "1")),
    "op": ("", "delete"),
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
            return str(round(draw.uniform(0, 99), draw.choice([0, 2, 14])))
        return str(draw.randrange(9)) if name in "uv" else draw.choice(SPARE[name])

    rows = [names] * has_header + [list(map(cell, names)) for _ in range(draw.randrange(1, 16))]
    delimiter = draw.choice(",,\t |;")
    return "".join(delimiter.join(row) + "\n" for row in rows)


def outcome(path, ops):
    found = []

    def set_aside(_, row):
        found.append(row)

    with Input(path) as source:
        try:
            for block in EdgeFile(source, ReadOptions(ops=ops), set_aside):
                found.extend(zip(block.numbers, block.edges.rows(), strict=True))
        except FormatError as error:
            found.append(str(error))
    return found


@pytest.mark.parametrize("seed", range(4))
def test_the_fast_paths_agree_with_the_slow_one(tmp_path, monkeypatch, seed):
    draw, path = random.Random(seed), tmp_path / "edges"
    for _ in range(400):
        path.write_text(text := random_table(draw), encoding="utf-8")
        ops = draw.choice([INSERTS, CHANGES, DELETIONS])
        monkeypatch.setattr(chunks, "CHUNK_BYTES", draw.choice([8, 40, 4000]))
        fast = outcome(path, ops)
        with monkeypatch.context() as slow:
            slow.setattr(table._Table, "parse_numbers", lambda *_: None)
            slow.setattr(table._Table, "parse_plain", lambda *_: None)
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
    monkeypatch.setattr(table._Table, "parse_plain", None)
    monkeypatch.setattr(table._Table, "join_quoted", lambda _, lines, __: pytest.fail("slow") if lines else [])
    assert read(start + "3,4,1\n".replace(",", " " if "%" in start else ","))[0] == (3, 4, 1)
