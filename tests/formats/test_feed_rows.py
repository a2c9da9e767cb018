"""What a feed's and a map's rows say about links, cells and times, whatever holds them."""

import io
import json
from contextlib import nullcontext
from datetime import UTC, datetime, timedelta, timezone
from math import inf

import msgpack
import networkx
import pandas
import polars
import pytest

from stream_sssp import DistanceTable, EdgeError, FormatError, ShortestPaths
from tests.commands import cli, flags_of, json_lines
from tests.internals.limits import tables_read_line_by_line
from tests.internals.worker import Worker

FEED = """id,from,to,speed,at,op
7,,,50,10,
8,1,2,slow,11,
9,,,,12,delete
,,,,13,
,5,,,14,add_source
7,,,,15,
"""


def worker(*flags, source=1):
    """Its deltas are exact, and each has the `t` of its own event."""
    return Worker("--source", source, "--epsilon", 0, "--no-coalesce", *flags)


def brief(deltas):
    """The library's deltas, or records, as (t, vertex, distance), with the time if they have one."""
    found = []
    for delta in deltas:
        if not isinstance(delta, dict):
            delta = {name: getattr(delta, name, None) for name in ("t", "vertex", "distance", "time")}
        distance, time = inf if delta["distance"] is None else delta["distance"], delta.get("time")
        found.append((delta["t"], delta["vertex"], distance, *([] if time is None else [time])))
    return sorted(found, key=lambda each: (each[0], str(each[1])))


@pytest.fixture
def saved(tmp_path):
    def saved(content):
        (tmp_path / "rows").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "rows"

    return saved


def feed(data, time=None, **settings):
    """The deltas from the vertex 1. The map has one link, which is out of reach, and a column `length`."""
    roads = [{"id": 0, "link": 0, "u": 8, "v": 9, "length": 1}]
    paths = ShortestPaths(1, 0, edges=roads, start_weight="length", time=time, **settings)
    return paths.update_many(data)


@pytest.mark.parametrize("holder", ["csv", "lines", "json", "parquet", "pandas", "polars", "dicts", "kafka", "packed"])
def test_every_holder_says_the_same(saved, tmp_path, holder):
    (roads := tmp_path / "roads.csv").write_text("id,from,to,length\n7,1,3,100\n9,1,4,40\n")
    settings = {"nearest": True, "link": "id", "start_weight": "length"}
    settings["weight"] = "3 if speed == 'slow' else length + 1 if speed is None else length / speed"
    frame = pandas.read_csv(io.StringIO(FEED))
    columns = polars.read_csv(FEED.encode())
    records = columns.to_dicts()
    if holder in ("kafka", "packed"):
        served = worker("--start-from", roads, "--time", "at", "--input-format", "json", *flags_of(settings))
        served.take_deltas()
        served.send(records if holder == "kafka" else [columns.to_dict(as_series=False)])
        assert not served.dead_letters
        deltas, events = served.take_deltas(), served.stats.events
    else:
        files = {"csv": FEED, "lines": FEED, "json": json.dumps(records), "parquet": frame.to_parquet()}
        objects = {"pandas": frame, "polars": columns, "dicts": records}
        paths = ShortestPaths([1], 0, edges=roads, **settings)
        with tables_read_line_by_line() if holder == "lines" else nullcontext():
            deltas = paths.update_many(saved(files[holder]) if holder in files else objects[holder], time="at")
        events = paths.stats.events
    assert brief(deltas) == [(1, 3, 2, 10), (2, 2, 3, 11), (3, 4, inf, 12), (5, 5, 0, 14), (6, 3, 101, 15)]
    assert events == 6


def test_a_record_that_lacks_a_field_leaves_it_to_the_map(saved):
    roads = [{"id": link, "u": 1, "v": head, "length": 100, "speed": 10} for link, head in [(1, 2), ("a", 3)]]
    paths = ShortestPaths(1, 0, edges=roads, link="id", weight="length / speed")
    deltas = paths.update_many(saved('{"id": 1, "speed": 5}\n{"id": "a", "length": "2.5"}\n'))
    assert brief(deltas) == [(1, 2, 100 / 5), (2, 3, 2.5 / 10)]


@pytest.mark.parametrize(
    ("text", "settings", "weights"),
    [
        ("id,cost\n7,inf\n8,3\n", {"link": "id"}, {7: inf, 8: 3}),
        ("7 95\n8 3\n", {"link": "1"}, {7: 95, 8: 3}),
        ("Segment\nA1\nA2\n", {"link": "Segment", "weight": "inf"}, {"A1": inf, "A2": inf}),
        ("id;cost\n7.0;1,5\n", {"link": "id"}, {7: 1.5}),
        ("u,v,key,length\n1,a,0,4\n", {"link": "u,v,key"}, {(1, "a", 0): 4}),
        ('{"id": 7, "w": "Infinity"}', {"link": "id"}, {7: inf}),
    ],
)
def test_files_of_links(saved, text, settings, weights):
    paths, heads = ShortestPaths(1, 0, **settings), dict(zip(weights, "ab", strict=False))
    for link, head in heads.items():
        paths.set_link(link, 1000, ends=(1, head))
    paths.update_many(saved(text))
    assert {link: paths.distance(head) for link, head in heads.items()} == weights
    for link, head in heads.items():  # None has been deleted, and no other has come beside it.
        paths.set_link(link, 2000)
        assert (paths.distance(head), paths.route(head)) == (2000, [link])


@pytest.mark.parametrize(
    ("text", "settings", "cause"),
    [
        ("id,speed\n", {"link": "id", "weight": "length / sped"}, "'sped'; the columns are 'id', 'speed', and the map"),
        ("id,speed\n7,1\n", {"link": "id"}, "name it with --weight"),
        ("id,speed\n7,1\n", {"link": "link"}, "--link gives names.* 'id', 'speed'"),
        ("id,w\n,1\n", {"link": "id"}, "line 2: a link id is empty"),
        ("id,u,v,w\n7,1,,1\n", {"link": "id"}, "line 2: a vertex id is empty"),
        ('{"id": 7, "speed": 1}', {"link": "id"}, "neither ends nor a weight"),
        ('{"w": 7, "t": 1}', {"link": "id", "time": "t"}, "no column 'id', for --link"),
        ("u,v,w\n1,2,3\n", {"time": "t"}, "no column 't', for --time"),
        ("u,v,w,t\n1,2,3,\n", {"time": "t"}, "line 2: the time.* is missing"),
        ("u,v,w,t\n,,3,4\n", {"time": "t"}, "line 2: a vertex id is empty"),
        ("u,v,w,t\n1,2,3,2026-01-02\n1,2,3,03/04/2026\n", {"time": "t"}, "line 3: .* could be swapped"),
        ("u,v,w,t\n1,2,3,inf\n", {"time": "t"}, "neither a number nor"),
        ("u,v,w\n1,2,3\n", {"op_column": "what"}, "no column 'what', for --op-column"),
        ("u,v,w,gone\n1,2,3,true\n", {"op_column": "gone"}, "could mean present or deleted"),
    ],
)
def test_refusals(saved, text, settings, cause):
    with pytest.raises(FormatError, match=cause):
        feed(saved(text), **settings)


def test_a_cell_in_another_encoding_is_a_bad_row(saved):
    with pytest.raises(FormatError, match=r"line 2: .* --encoding"):
        feed(saved("u,v,state\n1,2,fermé\n".encode("cp1252")), weight="inf if state == 'fermé' else 1")


def test_a_formulas_names_may_differ_in_case(read):
    assert read("U;V;KM\n1;2;1.5\n", weight="km * 2") == [(1, 2, 3)]
    assert read("u,v,KM,km\n1,2,1,2\n", weight="km") == [(1, 2, 2)]


def test_a_retraction_of_a_link_gets_a_warning(saved, caplog):
    paths = ShortestPaths(1, edges=[{"id": 7, "u": 1, "v": 2, "w": 1}], link="id")
    assert brief(paths.update_many(saved("id,w,diff\n7,2,1\n7,1,-1\n"))) == [(1, 2, 2), (2, 2, inf)]
    assert "before its replacement" in caplog.text


def test_a_source_needs_changing(saved):
    done = cli("run", saved("u,v,op\n1,,add_source\n"), "--source", 1, status=1)
    assert "'add_source' needs --changing" in done.stderr


def test_only_the_named_column_deletes(read):
    text = "u,v,w,op,what\n1,2,3,delete,fine\n2,3,4,x,removed\n"
    assert read(text, changing=True, op_column="what") == [(1, 2, 3), (2, 3, inf)]
    assert read(text, changing=True, op_column="none") == [(1, 2, 3), (2, 3, 4)]


def test_formulas_replace_the_columns_that_they_stand_for(read):
    text = "u,v,cost,length,oneway\n1,2,9,4,no\n2,3,9,0,yes\n"
    assert read(text, weight="2 * length if length else skip") == [(1, 2, 8), (2, 1, 8)]
    assert read(text, weight="cost", back_weight="length or inf") == [(1, 2, 9), (2, 1, 4), (2, 3, 9)]
    assert read("p sp 2 1\na 1 2 5\n", weight="w / 2") == read("1 2 5\n", weight="w / 2") == [(1, 2, 2.5)]
    assert read("u,v,km,diff\n1,2,1,1\n1,2,2,1\n1,2,2,-1\n", changing=True, weight="km * 9")[-1] == (1, 2, 9)
    with pytest.raises(FormatError, match=r"line 3: the formula .* gives -1"):
        read(text, weight="length - 1")


def test_a_row_that_is_refused_after_it_was_read_keeps_its_line_and_text(saved, tmp_path):
    flags = ["--source", 1, "--link", "id", "--weight", "w - 9", "--rejects", tmp_path / "bad"]
    cli("run", saved("id,u,v,w\n7,1,2,1\n# note\n,1,2,20\n8,1,2,3\n"), *flags)
    bad = sorted((row["line"], row["row"]) for row in json_lines((tmp_path / "bad").read_text()))
    assert bad == [(2, "7,1,2,1"), (4, ",1,2,20"), (5, "8,1,2,3")]


def test_a_map_is_weighed_and_keeps_the_cells_that_its_feed_needs(saved):
    roads = saved("gid,u,v,length,t,oneway\n7,1,2,100,5,no\n8,2,3,,inf,yes\n9,3,4,30,0,no\n")
    formulas = {"weight": "(8 if length is None else length) / speed", "start_weight": "t if t else skip"}
    table = DistanceTable([1, 2, 3, 4], 0, edges=roads, link="id", start_link="gid", **formulas)
    assert [table.distances(source) for source in table.sources] == [{1: 0, 2: 5}, {1: 5, 2: 0}, {3: 0}, {4: 0}]
    table.update_many([{"id": link, "speed": 2} for link in (7, 8, 9)])
    assert table.matrix([1, 2, 3, 4]).tolist() == [
        [0, 50, 54, 69],
        [50, 0, 4, 19],
        [inf, inf, 0, 15],
        [inf, inf, 15, 0],
    ]


def test_a_snapshot_holds_only_the_maps_columns_that_the_formula_reads(tmp_path):
    road = {"id": 7, "u": 1, "v": 2, "length": 5}
    for name, row in {"bare": road, "noted": road | {"speed limit": "none " * 100}}.items():
        ShortestPaths(1, edges=[row], link="id", weight="length / 2").save(tmp_path / name)
    assert (tmp_path / "bare").read_bytes() == (tmp_path / "noted").read_bytes()


@pytest.mark.parametrize("ids", [(7, 8, 7), (7, 8, 8), ("a", 7, "7")])
def test_a_map_holds_each_link_once(ids):
    with pytest.raises(EdgeError, match=r"row 2: the map has the link .* --link u,v,key"):
        ShortestPaths(1, edges=[{"id": each, "u": 1, "v": 2} for each in ids], link="id")


def test_a_multigraph_as_a_map():
    graph = networkx.MultiGraph([(1, 2, {"m": 5, "oneway": True}), (1, 2, {"m": 7})])
    table = DistanceTable([1, 2], 0, edges=graph, link="u,v,key", weight="m * 2")
    for link, weight in [((1, 2, 0), 10), ((1, 2, 1), 14)]:
        assert (table.route(1, 2), table.distance(1, 2), table.distance(2, 1)) == ([link], weight, weight)
        table.delete_link(link)
    with pytest.raises(EdgeError, match="no column 'km'; the columns are 'u', 'v', 'key', 'm', 'oneway'"):
        ShortestPaths(1, edges=graph, weight="km")


def test_a_link_id_in_a_pandas_index():
    frame = pandas.DataFrame({"id": [7], "u": [1], "v": [2]}).set_index("id")
    assert ShortestPaths(1, edges=frame, link="id").route(2) == [7]


@pytest.mark.parametrize("zone", [None, UTC, timezone(timedelta(hours=2))])
def test_dates_as_text_and_as_a_frames_own(saved, zone):
    moments = [datetime(2026, 3, 4, 5, 6, 7, 250_000, zone), datetime(2026, 3, 5, tzinfo=zone)]
    frame = pandas.DataFrame({"u": [1, 2], "v": [2, 3], "when": moments})
    utc = polars.DataFrame(
        {"u": [1, 2], "v": [2, 3], "when": [each.astimezone(UTC) if zone else each for each in moments]}
    )
    files = frame.to_csv(index=False), frame.to_csv(index=False).replace("2026-03-", "2026/3/"), frame.to_parquet()
    times = [
        each.astimezone(UTC).replace(tzinfo=None).isoformat() + "Z" if zone else each.isoformat() for each in moments
    ]
    for deltas in [*(feed(saved(each), "when") for each in files), feed(frame, "when"), feed(utc, "when")]:
        assert [delta.time for delta in deltas] == times


def test_a_table_without_a_header_has_its_time_by_position(saved):
    assert brief(feed(saved("1 2 1082040961\n"), "3")) == [(1, 2, 1, 1082040961)]


def test_costs_count_on_kafka_only_with_a_link():
    road = {"id": 7, "u": 1, "v": 2, "cost": -1, "reverse_cost": 4, "t": 0}
    served = worker("--source", 2, "--link", "id").send([road])
    assert (served.distances(1), served.distances(2)) == ({1: 0}, {2: 0, 1: 4})
    served.send([{"id": 7, "w": 6}])  # The link leads only back, and is not just closed one way.
    assert (served.distances(1), served.distances(2)) == ({1: 0}, {2: 0, 1: 6})
    served = worker("--source", 2, "--changing", "--time", "t").send([road | {"w": 3}])
    assert (served.distances(1), served.distances(2)) == ({1: 0, 2: 3}, {2: 0})


@pytest.mark.parametrize("encoding", ["json", "msgpack"])
@pytest.mark.parametrize(
    ("key", "link"),
    [
        (b"7", 7),
        (b"A 1", "A 1"),
        (b"1e5", "1e5"),
        ("å".encode(), "å"),
        (b'"A1"', "A1"),
        (b'{"id": 7}', 7),
        (b"Struct{region=a,b,id=7}", 7),
        (b'{"schema": {}, "payload": {"id": 7}}', 7),
        (b'{"schema": {}, "payload": 7}', 7),
        *[(msgpack.packb(each), each) for each in (7, 300, 70_000, "A1")],
        (msgpack.packb({"id": 7}), 7),
    ],
)
def test_a_tombstone_deletes_the_link_in_its_key(encoding, key, link):
    served = worker("--input-format", encoding, "--link", "id", "--time", "t")
    served.send([{"id": link, "u": 1, "v": 2, "w": 3, "t": 5}]).send([None], [key]).send([{"id": link, "w": 4, "t": 6}])
    assert (brief(served.take_deltas()), served.stats.unknown_links) == ([(1, 2, 3, 5), (2, 2, inf, 5)], 1)


def test_a_key_of_one_byte_may_be_text_or_msgpack():
    assert "in msgpack its key is 55" in worker("--link", "id").send([None], [b"7"]).warnings[0]
    assert not worker("--link", "id").send([None], [b"\x07"]).warnings


def test_a_tombstone_without_the_id_is_bad_unless_it_follows_its_delete():
    flags, key = ["--link", "id", "--input-format", "json"], b'{"pk": 1}'
    assert "does not hold the link's id" in worker(*flags).send([None], [key]).dead_letters[0]
    served = worker(*flags, "--envelope", "debezium")
    served.send([{"op": "d", "before": {"pk": 1, "id": 7}}, None, None], [key] * 3)
    assert (served.stats.events, list(served.dead_letters)) == (1, [2])
    assert "has the key 'pk', but rows are told apart by id" in served.warnings[0]


@pytest.mark.parametrize("fields", ["src,dst,cost", None])
def test_a_links_id_may_hold_one_of_its_ends(fields):
    key, served = {"src": 1, "slot": 5}, worker("--link", "src,slot", *flags_of({"fields": fields}))
    served.send([key | {"dst": 2, "cost": 3}, key | {"cost": 4}, None], [json.dumps(key).encode()] * 3)
    assert (brief(served.take_deltas()), served.dead_letters) == ([(1, 2, 3), (2, 2, 4), (3, 2, inf)], {})


def test_debezium_with_links():
    row = {"id": 7, "source": 1, "target": 2, "cost": 5, "op": "a column"}
    values = [
        {"op": "u", "before": None, "after": row},
        {"op": "u", "before": row, "after": row | {"id": 8, "cost": 6}},
        {"op": "d", "before": {"id": 8, "source": 0, "target": 0, "cost": 0}, "after": None},
        {"op": "c", "before": None, "after": row},
        {"op": "t", "source": {}},
    ]
    served = worker("--envelope", "debezium", "--link", "id", "--time", "@record").send(values, None, [1500] * 5)
    assert (served.stats.events, served.dead_letters, served.warnings) == (6, {}, [])
    distances = enumerate([5, inf, 6, inf, 5, inf], 1)
    assert brief(served.take_deltas()) == [(t, 2, each, "1970-01-01T00:00:01.500000Z") for t, each in distances]


def test_records_that_are_no_edges():
    served = worker("--changing").send([{"u": 1, "v": 2}, {"op": "add_source", "u": "a"}, {"op": "add_source"}])
    assert (served.distances(1), served.sources, list(served.dead_letters)) == ({1: 0, 2: 1}, [1, "a"], [2])
    served = worker("--changing", "--time", "m.t")
    served.send([{"m": {"t": 5}, "u": 1, "v": 2}, {"m.t": 6}, {"m.t": 7, "a": 1}, {"u": 1, "v": 2}])
    assert (brief(served.take_deltas()), served.stats.events, served.clock) == ([(1, 2, 1, 5)], 2, 6)
    assert sorted(served.dead_letters) == [2, 3]
    served = worker("--changing", "--envelope", "debezium")
    served.send([{"op": "c", "after": {"u": 1, "v": 2, "w": 3}}, {"op": "t", "source": {}}])
    assert brief(served.take_deltas()) == [(1, 2, 3), (2, 2, inf)]


def test_a_null_operation_is_none(read):
    text = '{"u": 1, "v": 2, "w": 3, "op": null}\n{"u": 1, "v": 2, "w": null, "op": "delete"}\n'
    assert read(text, changing=True) == read(text, changing=True, op_column="op") == [(1, 2, 3), (1, 2, inf)]
