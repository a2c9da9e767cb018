"""Small inputs that were once read wrongly without a word. Each is now read rightly, or gets a warning."""

import json
import pickle
from math import inf

import msgpack
import networkx
import pandas
import pytest

from stream_sssp import EdgeError, ShortestPaths, read_edges
from tests.commands import cli, json_lines

MAP = "from,to,travel_time\n1,2,60\n2,3,60\n1,3,300\n"
COSTS = "id,source,target,cost,reverse_cost\n7,1,2,{0},{0}\n"
PARALLEL = "id,source,target,cost\n7,1,2,60\n8,1,2,90\n"
RISE, DELETION = "id,source,target,cost\n8,1,2,95\n", "id,source,target,op\n8,1,2,delete\n"
MINUTES = "from,to,travel_time (min)\n1,2,2\n"
INCIDENT = "from,to,travel_time,incident\n1,2,90,reported\n1,2,60,removed\n"
OSMNX = "u,v,key,osmid,oneway,reversed,length,from,to\n2,1,0,900,False,False,20,2,1\n3,2,0,901,True,False,5,2,3\n"


@pytest.fixture
def run(tmp_path):
    """The distances from 1, and the warnings."""

    def run(feed, start=None, flags=""):
        (tmp_path / "feed").write_text(feed)
        if start:
            (tmp_path / "map").write_text(start)
            flags += " --changing --start-from map"
        done = cli("run", "feed", "--source", 1, "--epsilon", 0, *flags.split(), cwd=tmp_path)
        distances = {delta["vertex"]: delta["distance"] for delta in json_lines(done.stdout)}
        return distances, "\n".join(line for line in done.stderr.splitlines() if line.startswith("warning"))

    return run


RIGHT = {
    "a closed pgRouting row": (COSTS.format(-1), COSTS.format(60), "", {2: None}),
    "a two-way road deleted": ("from,to,op\n2,1,delete\n", "from,to,travel_time,oneway\n2,1,60,no\n", "", {2: None}),
    "a parallel link rises": (RISE, PARALLEL, "--link id", {2: 60}),
    "a parallel link goes": (DELETION, PARALLEL, "--link id", {2: 60}),
    "OSMnx's undirected export": (OSMNX, None, "", {2: 20, 3: 25}),
    "GMNS's dir_flag": ("link_id,from_node_id,to_node_id,dir_flag,length\n1,1,2,-1,5\n", None, "", {2: 5}),
    "a difference": ("from,to,travel_time,diff\n1,2,60,0\n1,2,59,-1\n", None, "--changing", {2: 59}),
    "no mark": (INCIDENT, None, "--changing --op-column none", {2: 60}),
    "strings": ('[{"from":"1","to":"2","travel_time":"35"}]', None, "", {"2": 35}),
}


@pytest.mark.parametrize("kind", RIGHT)
def test_read_rightly(run, kind):
    *given, expected = RIGHT[kind]
    assert run(*given)[0] == expected


DOUBTED = {
    "a parallel link rises": (RISE, PARALLEL, "", "--link id"),
    "a parallel link goes": (DELETION, PARALLEL, "", "--link id"),
    "parallel links": (PARALLEL, None, "", "--link"),
    "a blank oneway": ("source,target,length,oneway\n2,1,20,\n1,3,5,yes\n", None, "", "--back-weight"),
    "direction codes": ("a,b,direction,m\n2,1,0,20\n1,3,-1,5\n", None, "--columns a,b,m", "--back-weight"),
    "a row for each way": ("from,to,cost,oneway\n2,1,1,no\n1,2,9,no\n", None, "", "--back-weight inf"),
    "a word that deletes": (INCIDENT, None, "--changing", "--op-column none"),
    "minutes and metres": (MINUTES, "from,to,length\n1,2,1000\n", "", "--start-weight"),
    "minutes and seconds": (MINUTES, "from,to,travel_time (s)\n1,2,60\n", "", "--start-weight"),
    "speeds": ("from,to,speed\n1,2,0\n", MAP, "--columns from,to,speed --start-columns 1,2,3", "length / speed"),
    "closures": ("from,to\n1,2\n", MAP, "", "--weight inf"),
    "speeds by link, without --link": ("link_id,speed\nA7,30.5\nA8,12\n", None, "", "looks like a header"),
    "sources under another header": ("op,vehicle\nadd_source,van\n", MAP, "", "the header op,u"),
    "sources without a header": ("add_source,2\n", MAP, "", "the header op,u"),
    "a source's edges expire": ("u,v,at\n1,2,0\n2,3,9\n", None, "--columns u,v --time at --expire-after 5", "edge now"),
    "other ids than the map's": (
        "id,u,v,w\n" + "".join(f"{at},{at},{at + 1},9\n" for at in range(20)),
        "id,u,v,w\n" + "".join(f"A{at},{at},{at + 1},5\n" for at in range(20)),
        "--link id",
        "--changing in place of --link",
    ),
    "a mistyped target": (MAP, None, "--target 3 --target 33", "the target 33 is on no edge"),
    "a status": ("from,to,travel_time,status\n1,2,60,closed\n", MAP, "", "--weight 'inf if"),
}


@pytest.mark.parametrize("kind", DOUBTED)
def test_a_warning_names_the_flag(run, kind):
    *given, flag = DOUBTED[kind]
    assert flag in run(*given)[1]


@pytest.mark.parametrize(
    ("feed", "flags"),
    [("a,b\nb,2\n1,a\n", ""), ("a,b\nb,2\n1,2\n", ""), ("a,b\nc,2\n1,2\n", "--no-header"), (MAP, "--target 3")],
)
def test_plain_edges_and_targets_get_no_warning(run, feed, flags):
    assert run(feed, None, flags)[1] == ""


@pytest.mark.parametrize(("name", "fine", "shut"), [("state", "up", "down"), ("active", "true", "false")])
def test_other_words_for_closed(tmp_path, caplog, name, fine, shut):
    for value in fine, shut:
        (tmp_path / "feed").write_text(f"u,v,w,{name}\n1,2,3,{value}\n")
        read_edges(tmp_path / "feed")
        assert ("says that an edge is closed" in caplog.text) == (value == shut)


def test_a_closed_row_is_known_across_state_and_in_the_library(run, tmp_path):
    run(COSTS.format(60), None, "--changing --state state.sssp")
    assert run(COSTS.format(-1), None, "--changing --state state.sssp")[0] == {2: None}
    (tmp_path / "map").write_text(COSTS.format(60))
    paths = ShortestPaths(1, 0, edges=tmp_path / "map")
    paths.update_many(tmp_path / "feed")
    assert paths.distance(2) == inf


def test_an_empty_id_is_a_bad_row():
    assert "a vertex id is empty" in cli("run", "-", "--source", 1, stdin='{"u":"","v":2,"w":3.5}', status=1).stderr


@pytest.mark.parametrize(
    ("flags", "cause"),
    [("--weight=a+", "character 3"), ("--tick=0", "--tick needs --time"), ("--expire-after=1d", "needs --time")],
)
def test_usage_errors(flags, cause):
    assert cause in cli("run", "-", "--source", 1, flags, status=2).stderr


def test_the_plan_names_the_link_the_formula_and_the_time():
    flags = "--link", "id", "--weight", "9 / speed", "--time", "at"
    done = cli("run", "-", "--source", 1, *flags, stdin="id,speed,at\n7,3,0\n")
    assert "standard input: link id, no ends, weight 9 / speed, time at" in done.stderr


def test_a_file_of_sources_goes_on_from_a_state(tmp_path):
    flags = "--source", 1, "--changing", "--nearest", "--state", tmp_path / "vans.sssp"
    assert "earlier runs" not in cli("run", "-", *flags, stdin=MAP).stderr
    done = cli("run", "-", *flags, stdin="op,u\nadd_source,2\n")
    assert {delta["vertex"]: delta["source"] for delta in json_lines(done.stdout)} == {2: 2, 3: 2}
    assert "standard input: sources u, added or removed by op\n4 events" in done.stderr
    assert "the counts include earlier runs" in done.stderr


def test_a_formula_says_when_the_map_lacks_the_link():
    roads = [{"id": "A7", "from": 1, "to": 2, "length": 60, "speed": 2}]
    paths = ShortestPaths(1, edges=roads, link="id", weight="length / speed")
    with pytest.raises(EdgeError, match="the map has no length for this row"):
        paths.update_many([{"id": 7, "from": 1, "to": 2, "speed": 3}])
    with pytest.raises(EdgeError, match=r"speed is None\)$"):
        paths.update_many([{"id": "A7", "speed": None}])


@pytest.mark.parametrize(
    "encode",
    [
        lambda records: "\n".join(map(json.dumps, records)).encode(),
        lambda records: json.dumps(records).encode(),
        lambda records: b"".join(map(msgpack.packb, records)),
    ],
    ids=["lines", "array", "msgpack"],
)
def test_dotted_names_reach_nested_fields(tmp_path, encode):
    records = [
        {"road": {"id": 7, "from": 1, "to": 2}, "read": {"s": 5, "at": 10}},
        {"road": {"id": 8, "from": 2, "to": 3}, "read": {"s": 99, "at": 11}, "read.s": 4},
        {"road": {"id": 9, "from": 3}, "read": {"s": 1, "at": 12}},
    ]
    (tmp_path / "feed").write_bytes(encode(records))
    flags = "--columns", "road.from,road.to", "--link", "road.id", "--time", "read.at", "--weight", "2 * `read.s`"
    done = cli("run", tmp_path / "feed", "--source", 1, "--routes", *flags, status=1)
    found = [(delta["distance"], delta["link"], delta["time"]) for delta in json_lines(done.stdout)]
    assert found == [(10, 7, 10), (18, 8, 11)]
    assert " 3: there is no column 'road.to'" in done.stderr


def test_one_way_of_an_undirected_graph_is_deleted_with_a_warning(caplog):
    paths = ShortestPaths(1, 0, edges=networkx.Graph([(1, 2)]))
    paths.delete(2, 1)
    assert paths.distance(2) == 1
    assert "undirected=True" in caplog.text


@pytest.mark.parametrize("kind", [networkx.Graph, networkx.MultiGraph, networkx.DiGraph])
def test_a_view_of_edges_leads_the_ways_that_its_graph_does(kind):
    graph = kind([(2, 1, {"length": 5})])
    assert ShortestPaths(1, 0, edges=graph.edges(data="length")).distance(2) == (inf if graph.is_directed() else 5)


@pytest.mark.parametrize("name", ["time", "delay", "minutes"])
def test_a_graphs_only_attribute_gets_a_warning(caplog, name):
    graph = networkx.DiGraph([(1, 2, {name: 5})])
    assert ShortestPaths(1, 0, edges=graph, weight=name).distance(2) == 5
    assert not caplog.records
    assert ShortestPaths(1, 0, edges=graph).distance(2) == 1
    assert f"weight='{name}'" in caplog.text


def test_an_unnamed_frame_of_unix_times_is_refused():
    with pytest.raises(EdgeError, match="looks like a timestamp"):
        ShortestPaths(1, edges=pandas.DataFrame([(1, 2, 1_700_000_000), (2, 3, 1_700_000_060)]))


@pytest.mark.parametrize("kind", [pandas.Series, pandas.Index])
def test_sources_from_pandas(kind):
    assert ShortestPaths(kind([1, 3]), 0, nearest=True, edges=[(1, 2, 5), (3, 2, 4)]).distance(2) == 4


def test_paths_pass_through_pickle():
    paths = pickle.loads(pickle.dumps(ShortestPaths(1, 0, edges=[(1, 2, 5)])))
    paths.insert(2, 3, 1)
    assert paths.distance(3) == 6


def test_formulas_weigh_the_graph_that_rows_are_deleted_from(tmp_path):
    (tmp_path / "graph").write_text("u,v,km\n1,2,1\n1,2,4\n")
    flags = "--source", 1, "--epsilon", 0, "--delete-from", tmp_path / "graph", "--weight", "km * 10"
    assert json_lines(cli("run", "-", *flags, stdin="u,v,km\n1,2,1\n").stdout)[-1]["distance"] == 40
