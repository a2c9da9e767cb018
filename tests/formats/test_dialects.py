"""The field's own formats, and the containers that they come in."""

import bz2
import gzip
import io
import json
import lzma
import os
import re
import sys
import tarfile
import zipfile
from contextlib import suppress

import cramjam
import pyarrow
import pytest
from pyarrow import ipc, parquet

from stream_sssp import FormatError
from tests.internals.files import first_edge, is_unfinished_when_stopped_after_a_block

EDGES = [(1, 2, 2.5), (2, 4, 6.0)]
BOTH_WAYS = [(1, 2, 2.5), (2, 1, 2.5), (2, 4, 6.0), (4, 2, 6.0)]
BODY = "1 2 2.5\n2 4 6\n"
CSV = b"u,v,w\n1,2,2.5\n2,4,6\n"
RECORDS = [{"source": u, "target": v, "weight": w} for u, v, w in EDGES]
TABLE = pyarrow.Table.from_pylist(RECORDS)
MATRIX = "%%MatrixMarket matrix coordinate real general\n% a note\n4 4 2\n" + BODY
METADATA = "<NUMBER OF NODES> 4\n<FIRST THRU NODE> 1\n<NUMBER OF LINKS> 2\n<END OF METADATA>\n\n"
TNTP = (
    METADATA
    + "~ \tInit node \tTerm node \tCapacity \tLength \tFree Flow Time \t;\n\t1\t2\t90\t7\t2.5\t;\n2 4 90 8 6;\n"
)


def zipped(files):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def tarred(files):
    with tarfile.open(fileobj=(data := io.BytesIO()), mode="w") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return data.getvalue()


def columnar(writer, table=TABLE):
    with writer(data := io.BytesIO(), table.schema) as out:
        out.write_table(table)
    return data.getvalue()


def zstd(data):
    return bytes(cramjam.zstd.compress(data))


SAME = {
    "matrix market": MATRIX,
    "konect": "% asym posweighted\n% 2 4 4\n" + BODY,
    "konect with times": "% asym posweighted\n1 2 2.5 1700000000\n2 4 6 1700000060\n",
    "tntp": METADATA + "~\tinit_node\tterm_node\tcapacity\tlength\t;\n\t1\t2\t90\t2.5\t;\n~ a note\n\t2\t4\t90\t6\t;\n",
    "networkx": "1 2 {'weight': 2.5}\n2 4 {'weight': 6}\n",
    "networkx, more": "1 2 {'name': 'a, b', 'weight': np.float64(2.5)}\n2 4 {'weight': 6, 'line': <LINE (0 1)>}\n",
    "networkx, commas": "1,2,{'weight': 2.5, 'lanes': [1, 2]}\n2,4,{'weight': 6}\n",
    "json array": json.dumps(RECORDS),
    "json array, indented": "// exported\n" + json.dumps(RECORDS, indent=2),
    "json array of arrays": json.dumps(EDGES).encode("utf-16"),
    "parquet": columnar(parquet.ParquetWriter),
    "arrow": columnar(ipc.new_file),
    "arrow stream": columnar(ipc.new_stream),
    "bzip2": bz2.compress(CSV, 1),
    "bzip2 members": bz2.compress(CSV[:9]) + bz2.compress(CSV[9:]),
    "xz": lzma.compress(CSV),
    "zstd": zstd(CSV[:9]) + zstd(CSV[9:]),
    "zip": zipped({"roads/": "", "roads/e.csv": CSV, "__MACOSX/roads/._e.csv": "x"}),
    "tar.gz": gzip.compress(tarred({"e.csv": CSV})),
    "matrix market in tar.bz2": bz2.compress(tarred({"e.mtx": MATRIX.encode()})),
    "parquet in zip": zipped({"e.parquet": columnar(parquet.ParquetWriter)}),
}


@pytest.mark.parametrize("name", SAME)
def test_every_format_gives_the_same_edges(read, caplog, name):
    assert read(SAME[name]) == EDGES
    assert not caplog.messages


@pytest.mark.parametrize("name", [name for name in SAME if "tar" not in name])
def test_bytes_may_arrive_one_at_a_time(read, limit, name):
    limit(bytes_per_read=1)
    assert read(SAME[name]) == EDGES


@pytest.mark.parametrize("content", [MATRIX.replace("general", "symmetric")[1:], "% sym posweighted\n" + BODY])
def test_a_symmetric_file_leads_both_ways(read, content):
    assert read(content) == BOTH_WAYS
    assert read(content, undirected=True) == EDGES


def test_particular_files(read):
    assert read("%%MatrixMarket matrix coordinate pattern symmetric\n2 2 2\n1 1\n2 1\n") == [
        (1, 1, 1),
        (2, 1, 1),
        (1, 2, 1),
    ]
    assert read("a b {}\nb 7 {}\n") == [("a", "b", 1), ("b", 7, 1)]
    assert read("[]") == []
    assert read(json.dumps(RECORDS * 15_000)) == EDGES * 15_000  # One line of over 1 MiB.
    assert read(bz2.compress(CSV + b"7,8,1\n" * 100_000))[-100_001:] == [EDGES[1]] + [(7, 8, 1)] * 100_000


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (MATRIX[:-6], "cut off: its line of sizes declares 2 entries, and it has 1"),
        (MATRIX.replace("general", "skew-symmetric"), "is skew-symmetric"),
        (MATRIX.replace("coordinate", "array"), "dense Matrix Market array"),
        (MATRIX.replace("2.5", "-2.5"), "line 4: a weight must be from 0"),
        (SAME["tntp"].replace("LINKS> 2", "LINKS> 3"), "cut off: its metadata declares 3 links"),
        ("1 2 {'weight': open('x')}\n", "line 1: a weight must be a number"),
        ("1 2 {}\nNew York 2 {}\n", "line 2: .*if ids hold spaces"),
        ('[{"u": 1, "v": 2} {"u": 1, "v": 2}]', "record 2: not valid JSON"),
        (json.dumps({"nodes": [], "links": RECORDS}), "whole graph in one record"),
        ('<?xml version="1.0"?>\n<gexf>\n', "this is XML of the kind 'gexf'"),
        (zipped({"a.csv": CSV, "b.csv": CSV}), r"holds 2 files \('a.csv', 'b.csv'\)"),
        (tarred({"README": b"hello", "b.csv": CSV}), "tar archive holds 2 files"),
        (zipped({"[Content_Types].xml": "", "xl/workbook.xml": ""}), "Excel"),
        *[(SAME[name][:-5], f"{name} data is cut off") for name in ("bzip2", "xz", "zstd")],
        (SAME["parquet"][:-5], "Parquet data is damaged or cut off"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(gzip.compress(CSV))))), "packed more than"),
    ],
    ids=lambda value: value[-30:] if isinstance(value, str) else "bytes",
)
def test_refusals(read, content, message):
    with pytest.raises(FormatError, match=f"edges.*{message}"):
        read(content)


def test_hints_work_when_followed(read):
    with pytest.raises(FormatError) as refusal:
        read(TNTP)
    hints = {name: columns for columns, name in re.findall(r"--columns (\S+) for '(.*?)'", str(refusal.value))}
    assert read(TNTP, columns=hints["Free Flow Time"]) == EDGES
    assert read(TNTP, columns=hints["Length"]) == [(1, 2, 7), (2, 4, 8)]
    assert read(TNTP, columns="init_node,term_node,free_flow_time") == EDGES
    for content, columns in [
        ("1 2 {'length': 9, 'cost': 2.5}\n2 4 {'length': 9, 'cost': 6}\n", "u,v,cost"),
        (columnar(parquet.ParquetWriter, TABLE.rename_columns(["a", "b", "c"])), "a,b,c"),
    ]:
        with pytest.raises(FormatError, match="--columns FROM,TO,WEIGHT"):
            read(content)
        assert read(content, columns=columns) == EDGES
    assert read("New York\t2\t{}\n") == [("New York", 2, 1)]


def test_an_attribute_that_is_named_as_an_end_is_checked_as_an_id(read):
    with pytest.raises(FormatError, match=r"line 1: a vertex id must be .*not float"):
        read("1 2 {'weight': 2.5}\n", columns="2,3")


def test_parquet_without_pyarrow_names_the_extra(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(FormatError, match="Parquet data, which needs the `arrow` extra"):
        read(SAME["parquet"])


def test_a_null_in_parquet_is_a_bad_row_that_can_be_set_aside(run_with_rejects):
    table = pyarrow.table({"u": [2**60 + 1, None, 3], "v": [2, 3, 4], "w": [1.0, 2.0, 3.0]})
    deltas, bad = run_with_rejects(columnar(parquet.ParquetWriter, table), 2**60 + 1, 3)
    assert deltas == [(2**60 + 1, 2, 1), (3, 4, 3)]
    assert [(row["line"], json.loads(row["row"])) for row in bad] == [(2, {"u": None, "v": 3, "w": 2})]


@pytest.mark.parametrize("name", ["zip", "parquet"])
def test_a_file_that_was_read_ahead_can_be_stopped_and_is_then_unfinished(tmp_path, name):
    table = pyarrow.table({"u": range(100_000), "v": range(100_000)})
    content = zipped({"e": b"1,2\n" * 200_000}) if name == "zip" else columnar(parquet.ParquetWriter, table)
    (tmp_path / "edges").write_bytes(content)
    assert is_unfinished_when_stopped_after_a_block(tmp_path / "edges")


@pytest.mark.parametrize(
    "start",
    [
        b"1 2\n",
        b"[1, 2]\n",
        b'[{"u": 1, "v": 2}',
        b"1 2 {}\n",
        b"u,v,diff\n1,2,1\n",
        b"u,v,oneway\n1,2,no\n",
        b"% sym unweighted\n1 2\n",
        "1 2\n".encode("utf-32-le"),
        MATRIX[:-6].encode(),
        SAME["tntp"].partition("~ a note")[0].encode(),
        SAME["arrow stream"][:-8],
        zstd(b"1 2\n"),
    ],
    ids=range(12),
)
def test_a_live_pipe_never_waits(start):
    out, into = os.pipe()
    os.write(into, start)
    try:
        assert first_edge(f"/dev/fd/{out}", seconds=10)[:2] == (1, 2)
    finally:
        os.close(out), os.close(into)


def test_a_banner_behind_colour_codes_gets_a_warning(read, caplog):
    with suppress(ValueError):
        read("\x1b[32m" + MATRIX)
    assert "colour code" in caplog.text
