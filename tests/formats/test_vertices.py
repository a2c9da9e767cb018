"""The files of `--sources-from` and `--map`."""

import pytest

from stream_sssp import FormatError
from tests.internals.files import read_ids, read_places

ROWS = "1,2.5,-3\n7,4,5\n"


@pytest.fixture
def write(tmp_path):
    def write(content):
        (tmp_path / "places").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "places"

    return write


@pytest.mark.parametrize(
    "content",
    [
        ROWS,
        "id,x,y\n" + ROWS,
        "Stops in March 2026\n\nid,x,y\n" + ROWS,
        "Stops,,\n" + ROWS,
        "sep=;\n1;2,5;-3\n7;4;5\n",
        "id,x,y\n1.0,2.5,\u22123\nid,x,y\n7.0,4,5\n",
        "Node\tX\tY\t;\n1\t2.5\t-3\t;\n7\t4\t5\t;\n",
        "index,sensor_id,y,x\n0,1,-3,2.5\n1,7,5,4\n",
        ",SensorID,x,y\n0,1,2.5,-3\n1,7,4,5\n",
        "index,x,y,valid\n1,2.5,-3,yes\n7,4,5,no\n",
        "code,zone_id,x,y\n1,9,2.5,-3\n7,9,4,5\n",
        "c places\np aux sp co 2\nv 1 2.5 -3\nv 7 4 5\n",
    ],
)
def test_every_form_gives_the_same_places(write, content):
    vertices, points = read_places(write(content))
    assert (vertices.tolist(), points.tolist()) == ([1, 7], [[2.5, -3], [4, 5]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y\n1,2\n", "line 1: no column holds the vertices' ids"),
        ("index,zone_id,sensor_id,x,y\n0,9,1,2,3\n", "line 1: cannot tell which .* 'zone_id', 'sensor_id'"),
        ("a,b,c\n" + ROWS, "line 1: name the columns"),
        ("1,oops,3\n" + ROWS, "line 1: the coordinate 'oops'"),
        (ROWS + ",1,2\n", "line 3: a vertex id is empty"),
        (ROWS + "NA,1,2\n", "line 3: a vertex id is missing"),
        ("Åre,1,2\n".encode("cp1252"), "line 1: byte 0xc5 .* --encoding"),
    ],
)
def test_refusals(write, content, message):
    with pytest.raises(FormatError, match=f"places, {message}"):
        read_places(write(content))


def test_sources_are_spelled_as_in_edge_files(write):
    assert read_ids(write('# depots\n7.0\n"a, b"\n A\u030are \n')) == [7, "a, b", "\xc5re"]
    with pytest.raises(FormatError, match=r"line 1: byte 0xc5 .* --encoding"):
        read_ids(write("Åre\n".encode("cp1252")))
    assert read_ids(write("Åre\n".encode("cp1252")), "cp1252") == ["Åre"]
