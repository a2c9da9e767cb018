"""The parsers that we wrote, each as a function of bytes that raises only where it has a fault, with some seeds."""

import json
import logging
import struct
import zlib
from contextlib import suppress
from pathlib import Path

import msgpack
import numpy as np

from stream_sssp import AllPairsHistory, FormatError, History, ShortestPaths, TooLargeError, read_edges
from stream_sssp._edges.row_columns import CELL, UNWEIGHED
from stream_sssp._edges.types import Edges
from stream_sssp._errors import Failure
from stream_sssp._formats.files.vertices import read_coordinates
from stream_sssp._formats.formulas.parser import FormulaError
from stream_sssp._formats.formulas.weighing import Formulas, weigh
from stream_sssp._formats.ops import CHANGES
from stream_sssp._formats.reader import read_all
from stream_sssp._formats.rows import ReadOptions
from stream_sssp._formats.wire.event_reader import EventReader
from stream_sssp._formats.wire.events import CODECS
from stream_sssp._kafka.state.catalog import GraphCatalog, GraphSettings
from stream_sssp._kafka.state.replay import Replay
from stream_sssp._kafka.state.store import StateStore
from stream_sssp._pipeline.view import Watch
from stream_sssp._storage import stored
from stream_sssp._stream.inputs import for_feed
from stream_sssp._stream.spec import Spec
from tests.formats import map_files

SAMPLES = Path(__file__).parents[1] / "samples"
_ENVELOPE = struct.Struct("<8s4sIQ")
_TABLES = [
    b"u,v,w,op\n0,1,2.5,\n0,1,,delete\n",
    b'a;"b c";1,5\n',
    b'{"u":1,"v":2}\n',
    b'[{"u":1,"v":2},\n{"u":2,"v":3,"w":4}]',
    b"0 1\n",
    b"+ 0 1 2\n- 0 1\n",
    b"0 1 {'weight': 2}\n",
    b"source,target,cost,reverse_cost\n0,1,2,-1\n",
    b"% sym weighted\n0 1 2\n",
    b"%%MatrixMarket matrix coordinate real symmetric\n2 2 1\n2 1 3\n",
    b"<NUMBER OF LINKS> 1\n<END OF METADATA>\n~ init_node term_node free_flow_time ;\n1 2 3 ;\n",
]
_FEEDS = [
    b"id,u,v,w,t,op\n7,1,2,3,2026-01-02T03:04:05.5+01:00,\n7,,,,5,delete\n,,,,6,\n,1,,,,add_source\n",
    b'{"id": 7, "u": 1, "v": 2, "cost": 1, "reverse_cost": -1, "w": "2", "t": "2026-01-02 03:04"}',
    b'{"id": [7, 8], "u": [1, null], "v": [2, null], "w": [1, null], "t": 5}',
    b'{"op": "u", "before": {"id": 6, "u": 1, "v": 3}, "after": {"id": 7, "u": 1, "v": 2, "w": 1, "t": 0}}',
]
_FORMULAS = [b"a / (`b c` / 3.6)", b'inf if a >= 0 and s == "shut" else skip', b"min(a, -1e3) or not s is None"]


def _read(file, data, **options):
    file.write_bytes(data)
    logging.disable(logging.WARNING)
    try:
        with suppress(FormatError, TooLargeError):
            ShortestPaths(0).update_many(*read_edges(file, changing=True, **options))
    finally:
        logging.disable(logging.NOTSET)


def table(file, data):
    _read(file, data)


def dimacs(file, data):
    _read(file, data, format="dimacs")


def map_file(file, data):
    _read(file, data)
    with suppress(FormatError):
        read_coordinates(file, None)


def _map_seeds(*writers):
    return lambda: [write(map_files.town(junctions=3, roads=2)) for write in writers]


def _use(paths):
    paths.update_many([0, "depot", 3, 1], [1, 3, 1, 2], [1, 2, float("inf"), 4])
    for vertex in paths.distances():
        paths.path(vertex), paths.nearest(vertex)
    paths.parents()


def stored_file(file, data):
    """The bytes are a kind's tag and a value. They get a right checksum, so that they reach what lies behind it."""
    head = _ENVELOPE.pack(stored.MAGIC, data[:4], 1, len(data[4:])) + data[4:]
    file.write_bytes(head + struct.pack("<I", zlib.crc32(head)))
    with suppress(FormatError, TooLargeError):
        if data[:4] == b"SNAP":
            _use(ShortestPaths.load(file))
        elif data[:4] == b"PRED":
            ShortestPaths("depot", prediction=file).insert_many(*read_edges(file, changing=True)[:2])
        elif data[:4] == b"HIST":
            history = History.load(file)
            history.timeline(3), history.distance(3, history.events), history.source
        else:
            pairs = AllPairsHistory.load(file)
            pairs.timeline(3, 4), pairs.distance(3, 4, pairs.events)


def restore(data):
    """The bytes are one entry, which follows a sound base."""
    replay = Replay()
    catalog = GraphCatalog(Spec(("depot",), changing=True), GraphSettings(("depot",), None), {}, ReadOptions())
    replay.add(*_changelog_records()[0])
    replay.add(1, msgpack.packb([2, 0, 1]), data)
    if replay.identity is not None:
        StateStore(replay.identity, catalog, Watch.QUERIES).restore(replay)


def changelog(_, data):
    with suppress(FormatError, Failure):
        restore(data)


def event(_, data):
    """The shortcut for plain records must agree with the whole conversion, which an empty neighbour forces."""
    for name in CODECS:
        alone, beside = (EventReader(name, CHANGES).read([None] * len(each), each) for each in ([data], [data, b""]))
        assert 0 in beside.faults or list(alone.edges.rows()) == list(beside.edges.rows())
        for fields, envelope in ((("row.a", "b"), "none"), (None, "debezium")):
            EventReader(name, CHANGES, fields, envelope).read([data[:40]], [data])


def _feed_options(**settings):
    return for_feed(ReadOptions(ops=CHANGES, time="t"), Spec((0,), weight="w if w else skip", **settings), ["w"])


def feed(file, data):
    """A feed with times and a formula, as a file and as a record, with links and without."""
    file.write_bytes(data)
    logging.disable(logging.WARNING)
    try:
        for options in _feed_options(), _feed_options(link="id"):
            with suppress(FormatError):
                read_all(file, options, lambda *_: None)
            for envelope in "none", "debezium":
                rows, sizes, _, _ = EventReader("json", CHANGES, None, envelope, options).read([data] * 2, [data, None])
                assert sizes.sum() == rows.size
    finally:
        logging.disable(logging.NOTSET)


def formula(_, data):
    """Each row gets a weight, is skipped, or is bad."""
    try:
        formulas = Formulas.of(data.decode(errors="replace"), None)
    except FormulaError:
        return
    cells = [np.array([0, 2.5, -1, np.nan]), np.array(["open", 1.0, "", np.nan], object)]
    named = {CELL + name: cells[at % 2] for at, name in enumerate(formulas.names)}
    rows = Edges(np.arange(4), np.arange(4), np.ones(4), named | {UNWEIGHED: np.ones(4, np.bool_)})
    weighed, skipped, faults = weigh(rows, formulas, True)
    for row, weight in enumerate(weighed.weights):
        assert weight >= 0 or row in faults or skipped[row]


def _changelog_records():
    return msgpack.unpackb((SAMPLES / "changelog-v1.msgpack").read_bytes())


def stored_seed(path):
    """A stored file's kind and value."""
    data = path.read_bytes()
    return data[8:12] + data[_ENVELOPE.size : -4]


def _stored_seeds():
    return list(map(stored_seed, sorted(SAMPLES.glob("*.sssp"))))


def _event_seeds():
    events = [
        {"u": 1, "v": "a", "w": 2, "op": "add"},
        {"u": 1, "v": 2, "op": "delete"},
        {"row": {"a": 1}, "b": 2},
        {"schema": {"fields": []}, "payload": {"op": "u", "before": {"u": 1, "v": 3}, "after": {"u": 1, "v": 2}}},
    ]
    return [*map(msgpack.packb, events), *(json.dumps(each).encode() for each in events)]


TARGETS = {
    "table": (table, lambda: _TABLES),
    "dimacs": (dimacs, lambda: [b"c roads\np sp 3 2\na 0 1 5\na 1 2 2.5\n"]),
    "graphml": (map_file, _map_seeds(map_files.graphml)),
    "geojson": (map_file, _map_seeds(map_files.geojson, map_files.geojson_lines)),
    "geopackage": (map_file, _map_seeds(map_files.geopackage)),
    "stored": (stored_file, _stored_seeds),
    "changelog": (changelog, lambda: [record[2] for record in _changelog_records()]),
    "feed": (feed, lambda: _FEEDS),
    "formula": (formula, lambda: _FORMULAS),
    "event": (event, _event_seeds),
}
