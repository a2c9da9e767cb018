"""The stored samples that have links, times, moved sources, targets and routes open whole, and go on."""

from math import inf
from pathlib import Path

import msgpack
import pandas

from stream_sssp import DistanceTable, ShortestPaths
from tests import oracle
from tests.commands import flags_of
from tests.internals.worker import Worker

SAMPLES = Path(__file__).parents[1] / "samples"
# The samples were made from this map and this feed, with these settings and the sources `depot` and `port`.
MAP = """id,u,v,length,oneway
1,depot,a,40,no
2,depot,a,60,yes
3,a,shop,20,no
4,yard,shop,90,yes
5,shop,home,10,yes
"""
FEED = """id,u,v,speed,op,at
3,,,2,,2026-03-01T08:00:00Z
,yard,,,add_source,2026-03-01T08:10:00Z
1,,,0,,2026-03-01T08:40:00Z
ferry,yard,home,5,,2026-03-01T08:50:00Z
,port,,,remove_source,2026-03-01T08:55:00Z
5,,,1,,2026-03-01T09:05:00Z
5,,,9,,2026-03-01T09:00:00Z
"""
SETTINGS = {"link": "id", "time": "at", "expire_after": "1h", "routes": True, "targets": ["shop", "home"]}
SETTINGS |= {"weight": "3 if length is None else length / speed", "start_weight": "length / 10"}
CLOCK = "2026-03-01T09:05:00Z"
SOURCES = ["depot", "yard"]

STEADY = [("depot", "a", 6), ("a", "shop", 2), ("shop", "a", 2), ("yard", "shop", 9)]
AT_THE_END = [*STEADY, ("shop", "home", 10), ("yard", "home", 3)]
# Then this row comes, by which time the closure of link 1 and the ferry have expired.
LATER = [{"id": 4, "speed": 30, "at": "2026-03-01T09:55:00Z"}]
AFTER_THAT = [*STEADY, ("depot", "a", 4), ("a", "depot", 4), ("shop", "home", 10), ("yard", "shop", 3)]


def test_snapshot_version_2():
    table = DistanceTable.load(SAMPLES / "snapshot-v2.sssp")
    assert (table.sources, table.targets, table.clock) == (SOURCES, ["shop", "home"], CLOCK)
    assert (table.stats.events, table.stats.late, table.stats.expired) == (7, 1, 1)
    assert (table.route("depot", "home"), table.route("yard", "home")) == ([2, 3, 5], ["ferry"])
    for source in SOURCES:
        oracle.assert_within(table.distances(source), oracle.distances(AT_THE_END, source), 0.1)
    deltas = table.update_many(LATER)
    assert ("yard", "home", "shop", 5) in [(each.source, each.vertex, each.via, each.link) for each in deltas]
    assert set(deltas.vertex) == {"shop", "home"}
    for source in SOURCES:
        oracle.assert_within(table.distances(source), oracle.distances(AFTER_THAT, source), 0.1)


def test_snapshot_version_2_without_link_ids():
    """It knows that the map's road and the feed's are two-way, and when the feed's was read."""
    paths = ShortestPaths.load(SAMPLES / "snapshot-v2-ways.sssp")
    edges = [("depot", "a", 4), ("a", "depot", 4), ("a", "shop", 2), ("shop", "a", 2)]
    oracle.assert_within(paths.distances(), oracle.distances(edges, "depot"), 0.1)
    paths.update_many(pandas.DataFrame({"u": ["shop"], "v": ["a"], "op": "delete", "at": 6}))
    assert (paths.distance("a"), paths.distance("shop")) == (4, inf)
    paths.update_many(pandas.DataFrame({"u": ["a"], "v": ["depot"], "op": "delete", "at": 7}))
    assert paths.distances() == {"depot": 0}
    paths.advance(18)
    assert paths.distances() == {"depot": 0, "a": 4}


def test_changelog_version_3():
    records = msgpack.unpackb((SAMPLES / "changelog-v3.msgpack").read_bytes())
    assert {msgpack.unpackb(key)[0] for _, key, _ in records} == {3}
    flags = flags_of({"source": ["depot", "port"], "nearest": True, **SETTINGS})
    worker = Worker(*flags, "--no-coalesce", changelog=records)
    assert (worker.sources, worker.targets, worker.clock) == (SOURCES, ("shop", "home"), CLOCK)
    assert (worker.stats.events, worker.stats.late, worker.stats.expired) == (7, 1, 1)

    def check(edges):
        true = oracle.distances([*(("all", source, 0) for source in SOURCES), *edges], "all")
        oracle.assert_within(worker.distances() | {"all": 0}, true, 0.1)

    check(AT_THE_END)
    worker.send(LATER)
    check(AFTER_THAT)
    assert {each["vertex"]: (each["source"], each["via"], each["link"]) for each in worker.take_deltas()} == {
        "shop": ("yard", "yard", 4),
        "home": ("yard", "shop", 5),
    }
