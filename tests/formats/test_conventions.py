"""Rows that state their direction, mark a deletion, or spell an id in their own way."""

import json
import unicodedata
from math import inf

import pytest

from stream_sssp import FormatError, ShortestPaths
from tests.commands import cli, json_lines

MIXED = [(1, 2, 6), (5, 2, 3), (2, 5, 3)]
ONE_WAY_THEN_TWO = {
    "pgrouting": "source,target,cost,reverse_cost\n1,2,6,-1\n5,2,3,3\n7,8,-1,-1\n",
    "pgrouting, no cost back": "source,target,cost,reverse_cost\n1,2,6,\n5,2,3,3\n",
    "pgrouting, only back": "source,target,cost,reverse_cost\n2,1,-6,6\n5,2,3,3\n",
    "gephi": "Source,Target,Type,Weight\n1,2,Directed,6\n5,2,Undirected,3\n",
    "gmns": "from_node_id,to_node_id,directed,length\n1,2,TRUE,6\n5,2,FALSE,3\n",
    "gmns in digits": "from_node_id,to_node_id,directed,length\n1,2,1,6\n5,2,0,3\n",
    "dir_flag": "from_node_id,to_node_id,dir_flag,length\n1,2,-1,6\n5,2,0,3\n",
    "oneway": "from,to,length,oneway\n1,2,6,yes\n5,2,3,no\n",
    "bidirectional": "from,to,length,bidirectional\n1,2,6,0\n5,2,3,1\n",
    "json": '{"u": 1, "v": 2, "w": 6, "directed": true}\n{"u": 5, "v": 2, "w": 3, "directed": false}\n',
}


@pytest.mark.parametrize("name", ONE_WAY_THEN_TWO)
def test_a_stated_direction_is_believed(read, name):
    assert read(ONE_WAY_THEN_TWO[name]) == MIXED
    assert read(ONE_WAY_THEN_TWO[name], undirected=True) == MIXED[:2]


@pytest.mark.parametrize(
    ("content", "options", "edges"),
    [
        ("source,target,cost,reverse_cost\n1,2,6,8\n", {}, [(1, 2, 6), (2, 1, 8)]),
        ("source,target,cost,reverse_cost\n1,2,8,6\n", {"undirected": True}, [(1, 2, 6)]),
        ("source,target,len,cost,reverse_cost\n1,2,9,-1,8\n", {"columns": "source,target,len"}, [(2, 1, 9)]),
        ("source,target,cost,reverse_cost\n1,2,6,8\n", {"columns": "target,source,reverse_cost"}, [(2, 1, 8)]),
        ("u,v,key,oneway,length\n1,2,0,False,6\n2,1,0,False,8\n", {}, [(1, 2, 6), (2, 1, 8)]),
        ("Source,Target,Type,Id,Label\n1,2,Undirected,0,\n3,3,Undirected,1,\n", {}, [(1, 2, 1), (2, 1, 1), (3, 3, 1)]),
        ("u,v,w,type\n1,2,6,road\n", {}, [(1, 2, 6)]),
        ("u,v,w,action\n1,2,6,walk\n2,3,1,d\n", {}, [(1, 2, 6), (2, 3, 1)]),
        ("u,v,w,diff\n1,2,6,0.5\n2,3,1,-1\n", {}, [(1, 2, 6), (2, 3, 1)]),
        ("u,v,w,label,via\n1,2,6,delete,DEL\n", {}, [(1, 2, 6)]),
        ("add remove\nremove delete\n", {}, [("add", "remove", 1), ("remove", "delete", 1)]),
    ],
)
def test_particular_rows(read, content, options, edges):
    assert read(content, **options) == edges


def test_a_direction_that_says_neither_is_a_bad_row(read):
    with pytest.raises(FormatError, match="line 2: column 'directed' must be true or false, not 'maybe'"):
        read("u,v,directed\n1,2,maybe\n")


DELETING = {
    **{name: f"{name},u,v,w\nadd,1,2,6\ndelete,1,2,\n" for name in ("op", "action", "Operation", "event", "what")},
    "phrase": "u,v,w,kind\n1,2,6,EDGE_ADDED\n1,2,6,EDGE_REMOVED\n",
    "letters": "u,v,w,change_type\n1,2,6,I\n1,2,6,D\n",
    "debezium": "u,v,w,__op,__deleted\n1,2,6,r,false\n1,2,,d,true\n",
    "flag": "u,v,w,is_deleted\n1,2,6,0\n1,2,6,1\n",
    "time": "u,v,w,deleted_at\n1,2,6,\n1,2,6,2026-03-01\n",
    "count": "u,v,w,time,diff\n1,2,6,0,1\n1,2,6,1,-1\n",
    "count, no weight": "u,v,w,mz_diff\n1,2,6,1\n1,2,,-1\n",
    "headerless": "1,2,6\n1,2,delete\n",
    "headerless, empty weight": "1,2,6,add\n1,2,,delete\n",
    "headerless, with weight": "1 2 6\n1 2 6 remove\n",
    "headerless, leading": "add,1,2,6\ndelete,1,2\n",
    "headerless, signs": "+ 1 2 6\n- 1 2\n",
    "json": '{"u": 1, "v": 2, "w": 6}\n{"u": 1, "v": 2, "action": "remove"}\n',
    "json flag": '{"u": 1, "v": 2, "w": 6, "__deleted": false}\n{"u": 1, "v": 2, "w": null, "__deleted": true}\n',
    "json arrays": '[1, 2, 6]\n[1, 2, "delete"]\n',
    "konect": "% asym dynamic\n1 2 +1 1700000000\n1 2 -1 1700000060\n",
}


@pytest.mark.parametrize("piece", [1, 1000])
@pytest.mark.parametrize("name", DELETING)
def test_a_deletion_is_never_an_insert(read, limit, name, piece):
    limit(bytes_per_read=piece)
    assert read(DELETING[name], changing=True) == [(1, 2, 1 if name == "konect" else 6), (1, 2, inf)]
    with pytest.raises(FormatError, match=r"line [23]: .*refused.*--changing"):
        read(DELETING[name])


@pytest.mark.parametrize(
    ("content", "options", "edges"),
    [
        ("a,b,delete\na,b,6\n", {}, [("a", "b", inf), ("a", "b", 6)]),
        ("1 2\n1 2 delete\n", {}, [(1, 2, 1), (1, 2, inf)]),
        ("1,2,6,9\n1,2,delete\n", {"columns": "1,2,3"}, [(1, 2, 6), (1, 2, inf)]),
        ('{"a": 1, "b": 2, "op": "delete"}\n', {"columns": "a,b,minutes"}, [(1, 2, inf)]),
        ("u,v,type,op\n1,2,Undirected,\n2,1,,delete\n", {}, [(1, 2, 1), (2, 1, 1), (2, 1, inf), (1, 2, inf)]),
        ("u,v,type,op\n1,2,Undirected,\n2,1,Directed,delete\n", {}, [(1, 2, 1), (2, 1, 1), (2, 1, inf)]),
        ("u,v,cost,reverse_cost,op\n1,2,6,-1,\n2,1,8,-1,\n1,2,,,delete\n", {}, [(1, 2, 6), (2, 1, 8), (1, 2, inf)]),
        ("u,v,w,directed,op\n1,2,,false,delete\n", {}, [(1, 2, inf), (2, 1, inf)]),
        ("u,v,w,directed,op\n1,2,,false,delete\n", {"undirected": True}, [(1, 2, inf)]),
        ("u,v,cost,reverse_cost,op\n1,2,,,delete\n3,4,1,-1,delete\n", {}, [(1, 2, inf), (2, 1, inf), (3, 4, inf)]),
        ("u,v,cost,reverse_cost\n1,2,6,-1\n2,1,8,-1\n1,2,-1,-1\n", {}, [(1, 2, 6), (2, 1, 8), (1, 2, inf)]),
        ("u,v,w,_change_type\n1,2,8,update_postimage\n1,2,6,update_preimage\n", {}, [(1, 2, 8)]),
    ],
)
@pytest.mark.parametrize("piece", [4, 1000])
def test_particular_changes(read, limit, piece, content, options, edges):
    limit(bytes_per_read=piece)
    assert read(content, changing=True, **options) == edges


@pytest.mark.parametrize(
    ("rows", "distance"),
    [
        ("1,2,4,5,-1\n1,2,8,5,1\n", 8),
        ("1,2,8,5,1\n1,2,4,5,-1\n", 8),
        ("1,2,4,5,1\n1,2,4,5,-1\n", 4),
        ("1,2,8,5,1\n1,2,4,5,-1\n1,2,8,6,-1\n", inf),
    ],
)
def test_a_retraction_takes_back_its_own_row_only(read, rows, distance):
    paths = ShortestPaths(1, 0)
    paths.update_many(read("u,v,w,time,diff\n1,2,4,0,1\n" + rows, changing=True))
    assert paths.distance(2) == distance


def test_the_way_out_of_a_word_that_marks_nothing(read):
    with pytest.raises(FormatError, match=r"column 'verb' says to delete.*--op-column none"):
        read("u,v,w,verb\n1,2,6,remove\n")
    assert read("u,v,w,label\n1,2,6,remove\n") == read("u,v,w,verb\n1,2,6,remove\n", op_column="none") == [(1, 2, 6)]


@pytest.mark.parametrize("before", [0, 40_000])
@pytest.mark.parametrize("spelling", ["300000.0", "3e+05", "3e5", "3.0E5", "3.000000000000000000e+05"])
def test_a_whole_float_is_its_integer_wherever_it_comes(read, spelling, before):
    assert read("u,v,w\n" + "1000,2000,1\n" * before + f"1,{spelling},2\n")[-1] == (1, 300_000, 2)


@pytest.mark.parametrize("before", [0, 40_000])
@pytest.mark.parametrize(
    ("spelling", "cause"),
    [
        *[(marker, "is missing") for marker in ("NA", "NULL", "\\N", "nan", "None")],
        *[(rounded, "may have lost digits") for rounded in ("1.23457E+11", "9007199254740993.0")],
    ],
)
def test_a_missing_or_rounded_id_is_a_bad_row(read, spelling, cause, before):
    with pytest.raises(FormatError, match=f"line {before + 2}: .*{cause}"):
        read("u,v,w\n" + "1000,2000,1\n" * before + f"1,{spelling},2\n")


def test_names_that_look_like_numbers_or_nulls_stay(read):
    assert read("ZA,NA\nNA,3e5\n") == [("ZA", "NA", 1), ("NA", "3e5", 1)]
    assert read("1.0,1.1\n1.1,1.10\n") == [("1.0", "1.1", 1), ("1.1", "1.10", 1)]


def test_unicode_forms_are_one_vertex_and_a_source_keeps_its_own(read, tmp_path):
    composed, apart = (unicodedata.normalize(form, "Åre") for form in ("NFC", "NFD"))
    expected = [(1, composed, 1), (composed, 2, 1)]
    assert read(f"[1, {json.dumps(composed)}]\n[{json.dumps(apart)}, 2]\n") == expected
    assert read(f"1,{composed}\n{apart},2\n") == expected
    for source in (composed, apart):
        assert ShortestPaths(source, edges=tmp_path / "edges").distances() == {source: 0, 2: 1}
    assert ShortestPaths(1, edges=[(1, composed), (apart, 2)]).distance(2) == inf


def test_the_command_line_hands_on_its_direction_and_its_sources(tmp_path):
    done = cli("run", "-", "--source", "1.0", "--undirected", stdin="u,v,w,directed\n2.0,1.0,6,no\n2.0,3.0,1,no\n")
    assert [(delta["t"], delta["vertex"]) for delta in json_lines(done.stdout)] == [(1, "2.0"), (2, "3.0")]


def test_delete_from_takes_a_marked_row_with_its_weight(tmp_path):
    (tmp_path / "graph").write_text("u,v,w\n1,2,3\n1,2,8\n")
    stdin = "u,v,w,action\n1,2,3,delete\n"
    done = cli("run", "-", "--source", 1, "--epsilon", 0, "--delete-from", tmp_path / "graph", stdin=stdin)
    assert [delta["distance"] for delta in json_lines(done.stdout)] == [3, 8]
