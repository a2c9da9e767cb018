import csv
import gzip
import io
import json

import msgpack
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream_sssp import FormatError, read_edges

NUMBERED = [(0, 1, 3.5), (1, 2, 1250.25), (2, 7, 4.0)]
BODY = "0,1,3.5\n1,2,1250.25\n2,7,4\n"
CLEAN = "from,to,weight\n" + BODY
EUROPEAN = BODY.replace(",", ";").replace(".", ",")
RECORDS = [{"u": u, "v": v, "w": w} for u, v, w in NUMBERED]


SAME = {
    "clean": CLEAN,
    "no header": BODY,
    "no last newline": CLEAN.strip(),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    **{codec: CLEAN.encode(codec) for codec in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "bom, no header": BODY.encode("utf-8-sig"),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "aligned": CLEAN.replace(",", "   "),
    "tabs and spaces": "0\t1 3.5\n1\t2 1250.25\n2\t7 4\n",
    "padded": CLEAN.replace(",", " , "),
    "decimal commas": "From;To;Weight\n" + EUROPEAN,
    "decimal commas, no header": EUROPEAN,
    "decimal commas, spaces": EUROPEAN.replace(";", " "),
    "decimal commas, quoted": '0,1,"3,5"\n1,2,"1250,25"\n2,7,4\n',
    "sep line": "sep=;\n" + EUROPEAN,
    "header case": " Source ID ,TARGET,Length (km)\n" + BODY,
    "blank rows": "\n,,\n" + CLEAN.replace("\n", "\n \n,,\n"),
    "title": "Road network, exported 2026\n\n" + CLEAN,
    "padded title": "Road network,,\n" + CLEAN,
    "title, no header": "Road network\n" + BODY,
    "title over decimal commas": "Roads, today\n" + EUROPEAN,
    "title over spaces": "Road network 2026\n" + CLEAN.replace(",", " "),
    "comments": "# made by hand\n% and more\n" + CLEAN + "// the end\n",
    "commented header": "# weight to from\n3.5 1 0\n1250.25 2 1\n4 7 2\n",
    "repeated header": "from,to,weight\n0,1,3.5\nfrom,to,weight\n1,2,1250.25\n2,7,4\n",
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "other columns": ',timestamp,w,note,v,u\n0,1700000000,3.5,"two\nlines",1,0\n1,9,1250.25,"a,b",2,1\n2,9,4,5",7,2\n',
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),  # Its bytes are in tests' ids, which all processes must agree on.
    "gzip members": gzip.compress(CLEAN[:20].encode()) + gzip.compress(CLEAN[20:].encode()),
    "jsonl": "".join(json.dumps(record | {"at": 5, "op": "insert"}) + "\n\n" for record in RECORDS),
    "jsonl names": "".join(json.dumps({"source": u, "target": v, "Cost": w}) + "\n" for u, v, w in NUMBERED),
    "jsonl arrays": "".join(json.dumps(edge) + "\n" for edge in NUMBERED),
    "msgpack": b"".join(map(msgpack.packb, RECORDS)),
    "msgpack arrays, gzip": gzip.compress(b"".join(map(msgpack.packb, NUMBERED))),
    "dimacs": "c roads\np sp 8 3\nc\n" + "".join(f"a {u} {v} {w}\n" for u, v, w in NUMBERED),
}


@pytest.mark.parametrize("name", SAME)
def test_every_form_reads_like_the_clean_file(read, name):
    assert read(SAME[name]) == NUMBERED


@pytest.mark.parametrize(
    "name", ["crlf", "utf-16", "gzip members", "other columns", "msgpack", "jsonl", "padded title"]
)
def test_bytes_may_arrive_one_at_a_time(read, limit, name):
    limit(bytes_per_read=1)
    assert read(SAME[name]) == NUMBERED


@pytest.mark.parametrize(
    ("content", "options", "edges"),
    [
        ("", {}, []),
        ("u,v,w\n", {}, []),
        ("a b\nb 007\n", {}, [("a", "b", 1), ("b", "007", 1)]),
        ("src,dst,timestamp\n1,2,1700000000\n", {}, [(1, 2, 1)]),
        ("1,2,1700000000\n", {"columns": [1, 2, 3]}, [(1, 2, 1.7e9)]),
        ("1 2 9 1700000000\n", {"columns": "2,1"}, [(2, 1, 1)]),
        ("A,B,Minutes\n1,2,3\n", {"columns": ["b", "a", "minutes"]}, [(2, 1, 3)]),
        ("A,B,Minutes\n1,2,3\n", {"columns": [1, 2, 3]}, [(1, 2, 3)]),
        ("alpha,beta\n1,2\n", {"header": True}, [(1, 2, 1)]),
        ("0,1,2\n0,1,2\n0,4,2.5\n", {"header": True}, [(0, 1, 2), (0, 4, 2.5)]),
        (",0,1,2\n0,7,8,2.5\n", {}, [(7, 8, 2.5)]),
        ("s u\nu v\n", {}, [("s", "u", 1), ("u", "v", 1)]),
        ("u,v\n", {"header": False}, [("u", "v", 1)]),
        ("1;2;1,250\n", {}, [(1, 2, 1.25)]),
        ("1;2;1.250\n", {"decimal": "point"}, [(1, 2, 1.25)]),
        ("1;2;1.250\n", {"decimal": ".", "delimiter": ";", "format": "csv"}, [(1, 2, 1.25)]),
        ("Zürich,b,1\n".encode("cp1252"), {"encoding": "cp1252"}, [("Zürich", "b", 1)]),
        ('"#a" "b c" 2\n', {}, [("#a", "b c", 2)]),
        ("c d 3\na c 1\n", {}, [("c", "d", 3), ("a", "c", 1)]),
        ('{"u": "7", "v": 8}\n{"u": 1, "v": 2, "weight": 5}\n', {}, [("7", 8, 1), (1, 2, 5)]),
    ],
)
def test_particular_files(read, content, options, edges):
    assert read(content, **options) == edges


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2 1700000000\n2 3 1700000060\n", "line 1: column 3 .* looks like a timestamp"),
        ("3 4 0\n1 2 1700000000\n2 3 1700000060\n", "line 2: column 3 .* looks like a timestamp"),
        ("a,b,20240101\n", "line 1: column 3 .* looks like a timestamp"),
        ("%%MatrixMarket matrix coordinate real general\n4 5 2\n1 4 5\n", "Matrix Market"),
        ("from,to,time\n1,2,3\n", "line 1: cannot tell whether the weight is 'time'"),
        ("from,to,distance,duration\n1,2,3,4\n", "'distance' or 'duration'"),
        ("alpha,beta\n1,2\n", "line 1: this could be a header or an edge"),
        ("node1,node2\nnode2,node3\n", "line 1: this could be a header or an edge"),
        ("Roads, today\nfrom,to\na,b\n", "line 2: this could be an edge, or a header under a title"),
        ("a,b,c\n1,2,3\n", "line 1: this is neither an edge nor a header"),
        ("1 2 3 4\n", "4 columns and no header"),
        ("1;2;1.250\n", "line 1: .*ambiguous: pass --decimal point"),
        ("1\t2\t1,250\n", "ambiguous: pass --decimal comma"),
        ("a b 1,5\n", "--delimiter"),
        ("u,v,w\nZürich,b,1\n".encode("cp1252"), "line 2: byte 0xfc .* --encoding"),
        (CLEAN + "1,2\n", "line 5: expected 3 columns, found 2"),
        (CLEAN + "1,2,3,4\n5,6\n", "line 5: expected 3 columns, found 4"),
        (CLEAN + "1,2,1_0\n", "line 5: the weight '1_0' is not"),
        (CLEAN + "1,2,-3\n", "line 5: a weight must be from 0"),
        (CLEAN + "1,,3\n", "line 5: a vertex id is empty"),
        (CLEAN + '"1,2,3\n4,5,6\n', "line 5: a quoted cell is never closed"),
        (CLEAN + "x" * (2**20 + 1), "line 5: the line is longer than 1 MiB"),
        ("u,v,op\n1,2,delete\n", "line 2: op 'delete' is refused"),
        ('{"u": 1, "v": 2}\n{"u": 1}\n', "line 2: cannot tell where an edge ends"),
        ('{"u": 1, "v": 2, "w": true}\n', "line 1: a weight must be a number, not bool"),
        ('{"u": 1, "v": 2}\n' + "[" * 100_000, "line 2: not valid JSON"),
        ('[\n{"u": 1, "v": 2}\n', "record 2: the file is cut off"),
        (SAME["msgpack"][:-2], "record 3: the file is cut off"),
        (SAME["msgpack"] + b"\xc1", "record 4: not valid msgpack"),
        (SAME["msgpack"] + msgpack.packb("x" * 2**21), "record 4: the record is longer than 1 MiB"),
        (SAME["gzip"][:-9], "gzip data is cut off"),
        (SAME["gzip"] + b"junk", "gzip data is damaged"),
        ("p sp 3 2\na 1 2 3\n", "cut off: its `p` line declares 2 arcs"),
        ("p sp 99999999999 2\n", "past the limit"),
        (b"PK\x03\x04....", "zip archive is damaged"),
        (b"\xd0\xcf\x11\xe0", "Excel"),
        (b"\x01\x02\x03\x00\x05\n", "binary data"),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_refusals_name_the_file_the_place_and_the_cause(read, content, message):
    with pytest.raises(FormatError, match=f"edges.*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("content", "options", "warning"),
    [
        ('{"u": 1, "v": 2, "minutes": 7}\n' * 2, {}, "has 'minutes' but no field named like a weight"),
        (b"".join(map(msgpack.packb, [*RECORDS, {"u": 1, "v": 2, "wt": 7}])), {}, "has 'wt' but no field"),
        ("[1, 2, 1700000000]\n" * 2, {}, "1700000000 looks like a timestamp"),
        ("name,from,to,w\n#12 bus,a,b,7\n#N/A,a,b,8\nx,a,b,9\n", {}, "line 2: skipped as a comment"),
        ('{"u": 1, "v": 2, "w": 8}\n{"u": 2, "v": 3}\n', {}, "some records have a weight and some have none"),
        ('{"u": 1, "v": 2}\n{"u": 2, "v": 3, "w": 8}\n', {}, "some records have a weight and some have none"),
        ('{"u": 1, "v": 2, "w": 8}\n{"u": 1, "v": 2, "op": "delete", "why": 1}\n', {"changing": True}, None),
        ("0,1,2\n0,4,2.5\n", {}, "pass --header"),
        ("0,1,2\n0,4,2.5\n", {"header": False}, None),
        ("0 1\n0 4\n", {}, None),
        ("a #tag\n#tag b\n", {}, "line 2: skipped as a comment"),
        ("#tag 4\n4 5\n", {}, "line 1: skipped as a comment"),
        ("name,u,v,w\nx,1,2,3\nTotal,1,2,3\n", {}, "looks like a total"),
        ('{"u": 1, "v": 2, "minutes": 7}\n', {"columns": "u,v"}, None),
        ('{"u": 1, "v": 2, "timestamp": 7}\n', {}, None),
        ("a b\n#the end\n", {}, None),
        (SAME["comments"], {}, None),
    ],
)
def test_a_doubtful_reading_gets_one_warning(read, caplog, content, options, warning):
    assert read(content, **options)
    assert [warning in message for message in caplog.messages] == ([True] if warning else [])


def test_bad_rows_are_set_aside_and_good_ones_all_kept(run_with_rejects):
    deltas, bad = run_with_rejects(b'u,v,w\n0,1,1\n1,2,x\n"2,3,1\n3,4,1\n\xff,5,1\n5,6,1\n', 0, 3, 5)
    assert (deltas, [row["line"] for row in bad]) == ([(0, 1, 1), (3, 4, 1), (5, 6, 1)], [3, 4, 6])


@given(
    edges=st.lists(
        st.tuples(*[st.text("ab ,;\"'é#", min_size=1).map("x{}x".format) | st.integers(-9, 9)] * 2, st.floats(0, 900))
    ),
    delimiter=st.sampled_from(",;\t"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_what_the_csv_module_writes_reads_back(tmp_path_factory, edges, delimiter, quoting):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, quoting=quoting).writerows([("u", "v", "w"), *edges])
    path = tmp_path_factory.getbasetemp() / "round-trip.csv"
    path.write_bytes(text.getvalue().encode())
    assert list(zip(*(column.tolist() for column in read_edges(path, decimal="point")), strict=True)) == edges
