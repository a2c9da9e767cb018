"""What a feed's and a map's rows say about links, cells and times, whatever holds them."""

import io
import json
import random
from datetime import UTC, datetime, timedelta, timezone
from math import inf, nan

import msgpack
import networkx
import numpy as np
import pandas
import polars
import pytest

from stream_sssp import EdgeError, FormatError
from stream_sssp._edges import row_columns as said
from stream_sssp._edges.row_columns import ABSENT, ADD_SOURCE, ADVANCE, DELETE, KEEP, TRUNCATE
from stream_sssp._edges.times import check_time
from stream_sssp._formats.bytes.chunks import Input
from stream_sssp._formats.columns.dates import read_dates
from stream_sssp._formats.ops import CHANGES
from stream_sssp._formats.reader import EdgeFile
from stream_sssp._formats.rows import ReadOptions
from stream_sssp._formats.tables import table
from stream_sssp._formats.wire.event_reader import EventReader
from stream_sssp._stream.inputs import for_feed, load_map, load_rows
from stream_sssp._stream.spec import Spec

FEED = """id,from,to,speed,at,op
7,,,50,10,
8,1,2,slow,11,
9,,,,12,delete
,,,,13,
,5,,,14,add_source
7,,,,15,
"""


def listed(rows, name):
    return [None if each != each else each for each in rows.said(name).tolist()]


def reading(time=None, **settings):
    return for_feed(ReadOptions(ops=CHANGES, time=time), Spec((1,), **settings), ["length"])


def from_kafka(values, keys=None, stamps=None, envelope="none", encoding="json", fields=None, **settings):
    encode = msgpack.packb if encoding == "msgpack" else lambda value: json.dumps(value).encode()
    reader = EventReader(encoding, CHANGES, fields, envelope, reading(**settings))
    return reader.read(
        keys or [None] * len(values), [None if each is None else encode(each) for each in values], stamps
    )


@pytest.fixture
def saved(tmp_path):
    def saved(content):
        (tmp_path / "rows").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "rows"

    return saved


def feed(data, time=None, **settings):
    return load_rows(data, None, None, Spec((1,), **settings), True, ["length"], time)


@pytest.mark.parametrize("holder", ["csv", "lines", "json", "parquet", "pandas", "polars", "dicts", "kafka", "packed"])
def test_every_holder_says_the_same(saved, monkeypatch, holder):
    settings = {"time": "at", "link": "id", "weight": "length / speed"}
    frame = pandas.read_csv(io.StringIO(FEED))
    columns = polars.read_csv(FEED.encode())
    records = columns.to_dicts()
    if holder == "lines":
        monkeypatch.setattr(table, "scan", lambda *_: None)
    if holder in ("kafka", "packed"):
        rows, _, faults, _ = from_kafka(
            records if holder == "kafka" else [columns.to_dict(as_series=False)], **settings
        )
        assert not faults
    else:
        files = {"csv": FEED, "lines": FEED, "json": json.dumps(records), "parquet": frame.to_parquet()}
        objects = {"pandas": frame, "polars": columns, "dicts": records}
        rows = feed(saved(files[holder]) if holder in files else objects[holder], **settings)
    assert listed(rows, said.OP) == [KEEP, KEEP, DELETE, ADVANCE, ADD_SOURCE, KEEP]
    assert [listed(rows, said.LINK)[at] for at in (0, 1, 2, 5)] == [7, 8, 9, 7]
    assert listed(rows, said.NO_ENDS) == [True, False, True, True, False, True]
    assert (rows.tails[[1, 4]].tolist(), rows.heads[[1, 4]].tolist()) == ([1, 5], [2, 5])
    assert listed(rows, said.CELL + "speed") == [50, "slow", None, None, None, None]
    assert listed(rows, said.TIME) == [10, 11, 12, 13, 14, 15]
    assert rows.said(said.UNWEIGHED).all()


def test_a_record_that_lacks_a_field_leaves_it_to_the_map(saved):
    rows = feed(saved('{"id": 1, "speed": 5}\n{"id": "a", "length": "2.5"}\n'), link="id", weight="length / speed")
    assert listed(rows, said.LINK) == [1, "a"]
    assert (listed(rows, "cell:speed"), listed(rows, "cell:length")) == ([5, ABSENT], [ABSENT, 2.5])


@pytest.mark.parametrize(
    ("text", "settings", "links", "weights"),
    [
        ("id,cost\n7,inf\n8,3\n", {"link": "id"}, [7, 8], [inf, 3]),
        ("7 95\n8 3\n", {"link": "1"}, [7, 8], [95, 3]),
        ("Segment\nA1\nA2\n", {"link": "Segment", "weight": "inf"}, ["A1", "A2"], [1, 1]),
        ("id;cost\n7.0;1,5\n", {"link": "id"}, [7], [1.5]),
        ("u,v,key,length\n1,a,0,4\n", {"link": "u,v,key"}, ['[1,"a",0]'], [4]),
        ('{"id": 7, "w": "Infinity"}', {"link": "id"}, [7], [inf]),
    ],
)
def test_files_of_links(saved, text, settings, links, weights):
    rows = feed(saved(text), **settings)
    assert (listed(rows, said.LINK), rows.weights.tolist()) == (links, weights)
    assert set(listed(rows, said.OP)) == {KEEP}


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
    assert listed(feed(saved("id,w,diff\n7,2,1\n7,1,-1\n"), link="id"), said.OP) == [KEEP, DELETE]
    assert "before its replacement" in caplog.text


def test_a_source_needs_changing(saved):
    with pytest.raises(FormatError, match="'add_source' needs --changing"):
        load_rows(saved("u,v,op\n1,,add_source\n"), None, None, Spec((1,)), False)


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


def test_a_block_gives_the_text_of_a_row_that_is_refused_later(saved):
    with Input(saved("id,w\n7,1\n# note\n,2\n8,3\n")) as source:
        blocks = list(EdgeFile(source, reading(link="id"), lambda *_: None))
    assert [block.refused(block.numbers[0], "why") for block in blocks] == [(2, "why", "7,1"), (5, "why", "8,3")]


def test_a_map_is_weighed_and_keeps_the_cells_that_its_feed_needs(saved):
    spec = Spec((1,), link="id", start_link="gid", weight="length / speed", start_weight="t if t else skip")
    rows = load_map(saved("gid,u,v,length,t,oneway\n7,1,2,100,5,no\n8,2,3,,inf,yes\n9,3,4,30,0,no\n"), spec)
    assert (rows.weights.tolist(), listed(rows, said.BACK)) == ([5, inf, inf], [5, None, inf])
    assert {name for name in rows.columns if name.startswith(said.CELL)} == {"cell:length"}
    assert listed(rows, "cell:length") == [100, None, 30]


@pytest.mark.parametrize("ids", [(7, 8, 7), (7, 8, 8), ("a", 7, "7")])
def test_a_map_holds_each_link_once(ids):
    with pytest.raises(EdgeError, match=r"row 2: the map has the link .* --link u,v,key"):
        load_map([{"id": each, "u": 1, "v": 2} for each in ids], Spec((1,), link="id"))


def test_a_multigraph_as_a_map():
    graph = networkx.MultiGraph([(1, 2, {"m": 5, "oneway": True}), (1, 2, {"m": 7})])
    rows = load_map(graph, Spec((1,), link="u,v,key", weight="m * 2"))
    assert listed(rows, said.LINK) == ["[1,2,0]", "[1,2,1]"]
    assert rows.weights.tolist() == listed(rows, said.BACK) == [10, 14]
    with pytest.raises(EdgeError, match="no column 'km'; the columns are 'u', 'v', 'key', 'm', 'oneway'"):
        load_map(graph, Spec((1,), weight="km"))


def test_a_link_id_in_a_pandas_index():
    frame = pandas.DataFrame({"id": [7], "u": [1], "v": [2]}).set_index("id")
    assert listed(load_map(frame, Spec((1,), link="id")), said.LINK) == [7]


def test_quick_dates_agree_with_python():
    draw, texts = random.Random(1), []
    for _ in range(5000):
        moment = datetime(1700, 1, 1) + timedelta(seconds=draw.uniform(0, 1.7e10))
        text = moment.isoformat(draw.choice("T "))[: draw.choice([10, 16, 19, 21, 23, 26])]
        text += draw.choice(["", "Z", "+01", "-0330", "+05:45", " UTC"]) * (len(text) > 10)
        at = draw.randrange(len(text))
        texts += [text, text[:at] + draw.choice("0139-:x") + text[at + 1 :]]
    times, kinds = read_dates(texts)
    assert kinds[::2].all()
    for at in np.flatnonzero(kinds):
        assert (times[at], kinds[at]) == check_time(texts[at]), texts[at]


@pytest.mark.parametrize("zone", [None, UTC, timezone(timedelta(hours=2))])
def test_dates_as_text_and_as_a_frames_own(saved, zone):
    moments = [datetime(2026, 3, 4, 5, 6, 7, 250_000, zone), datetime(2026, 3, 5, tzinfo=zone)]
    frame = pandas.DataFrame({"u": [1, 2], "v": [2, 3], "when": moments})
    utc = polars.DataFrame(
        {"u": [1, 2], "v": [2, 3], "when": [each.astimezone(UTC) if zone else each for each in moments]}
    )
    files = frame.to_csv(index=False), frame.to_csv(index=False).replace("2026-03-", "2026/3/"), frame.to_parquet()
    for rows in [*(feed(saved(each), "when") for each in files), feed(frame, "when"), feed(utc, "when")]:
        assert listed(rows, said.TIME) == [each.replace(tzinfo=zone or UTC).timestamp() for each in moments]
        assert set(listed(rows, said.TIME_KIND)) == {said.ZONED_DATE if zone else said.LOCAL_DATE}


def test_a_table_without_a_header_has_its_time_by_position(saved):
    rows = feed(saved("1 2 1082040961\n"), "3")
    assert (list(rows.rows()), listed(rows, said.TIME)) == ([(1, 2, 1)], [1082040961])


def test_costs_count_on_kafka_only_with_a_link():
    value = {"id": 7, "u": 1, "v": 2, "cost": -1, "reverse_cost": 4, "w": 3, "t": 0}
    rows = from_kafka([{name: each for name, each in value.items() if name != "w"}], link="id").edges
    assert np.array_equal([rows.weights[0], rows.said(said.BACK)[0]], [nan, 4], equal_nan=True)
    assert listed(rows, said.HAS_COSTS) == [True]
    rows = from_kafka([value], time="t").edges
    assert (list(rows.rows()), listed(rows, said.BACK)) == ([(1, 2, 3)], [None])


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
    rows = from_kafka([None], [key], encoding=encoding, link="id", time="t").edges
    assert [listed(rows, name) for name in (said.LINK, said.OP, said.NO_ENDS)] == [[link], [DELETE], [True]]


def test_a_key_of_one_byte_may_be_text_or_msgpack():
    assert "in msgpack its key is 55" in from_kafka([None], [b"7"], encoding="msgpack", link="id").doubts[0]
    assert not from_kafka([None], [b"\x07"], encoding="msgpack", link="id").doubts


def test_a_tombstone_without_the_id_is_bad_unless_it_follows_its_delete():
    assert "does not hold the link's id" in from_kafka([None], [b'{"pk": 1}'], link="id").faults[0]
    values = [{"op": "d", "before": {"pk": 1, "id": 7}}, None, None]
    found = from_kafka(values, [b'{"pk": 1}'] * 3, envelope="debezium", link="id")
    assert (found.sizes.tolist(), list(found.faults)) == ([1, 0, 0], [2])
    assert "has the key 'pk', but rows are told apart by id" in found.doubts[0]


@pytest.mark.parametrize("fields", [("src", "dst", "cost"), None])
def test_a_links_id_may_hold_one_of_its_ends(fields):
    key = {"src": 1, "slot": 5}
    values = [key | {"dst": 2, "cost": 3}, key | {"cost": 4}, None]
    rows, _, faults, _ = from_kafka(values, [json.dumps(key).encode()] * 3, fields=fields, link="src,slot")
    assert (faults, len(set(listed(rows, said.LINK)))) == ({}, 1)
    assert (listed(rows, said.OP), listed(rows, said.NO_ENDS)) == ([KEEP, KEEP, DELETE], [False, True, True])


def test_debezium_with_links():
    row = {"id": 7, "source": 1, "target": 2, "cost": 5, "op": "a column"}
    values = [
        {"op": "u", "before": None, "after": row},
        {"op": "u", "before": row, "after": row | {"id": 8}},
        {"op": "d", "before": {"id": 8, "source": 0, "target": 0, "cost": 0}, "after": None},
        {"op": "t", "source": {}},
    ]
    rows, sizes, faults, doubts = from_kafka(values, None, [1500] * 4, "debezium", link="id", time="@record")
    assert (sizes.tolist(), faults, doubts) == ([1, 2, 1, 1], {}, {})
    assert listed(rows, said.OP) == [KEEP, DELETE, KEEP, DELETE, TRUNCATE]
    assert listed(rows, said.LINK)[:4] == [7, 7, 8, 8]
    assert (set(listed(rows, said.TIME)), set(listed(rows, said.TIME_KIND))) == ({1.5}, {said.ZONED_DATE})


def test_records_that_are_no_edges():
    found = from_kafka([{"u": 1, "v": 2}, {"op": "add_source", "u": "a"}, {"op": "add_source"}], changing=True)
    assert (listed(found.edges, said.OP), found.edges.heads[1], list(found.faults)) == ([KEEP, ADD_SOURCE], "a", [2])
    found = from_kafka([{"m": {"t": 5}, "u": 1, "v": 2}, {"m.t": 6}, {"m.t": 7, "a": 1}, {"u": 1, "v": 2}], time="m.t")
    assert (listed(found.edges, said.OP), listed(found.edges, said.TIME)) == ([KEEP, ADVANCE], [5, 6])
    assert sorted(found.faults) == [2, 3]
    assert listed(from_kafka([{"op": "t", "source": {}}], envelope="debezium").edges, said.OP) == [TRUNCATE]


def test_a_null_operation_is_none(read):
    text = '{"u": 1, "v": 2, "w": 3, "op": null}\n{"u": 1, "v": 2, "w": null, "op": "delete"}\n'
    assert read(text, changing=True) == read(text, changing=True, op_column="op") == [(1, 2, 3), (1, 2, inf)]
