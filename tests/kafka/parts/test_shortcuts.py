"""The shortcuts for plain events give what the general reading gives, faults and warnings included."""

import json
import random
from math import inf, nan

import msgpack
import pytest

from stream_sssp._formats.ops import CHANGES, INSERTS
from stream_sssp._formats.rows import FEED, MapNotes, ReadOptions
from stream_sssp._formats.wire.event_reader import EventReader

ODD_CELLS = [None, True, -1, -0.0, 1.0, 2e15, inf, nan, 2**63, "7", "a", "", "x" * 2000, [1]]
ODD_FIELDS = [{"op": "delete"}, {"__deleted": "true"}, {"w": 2}, {"w": "skip"}, {"v": [1] * 9}]


def pack(rng):
    size = rng.randrange(4)
    fields = {name: [rng.randrange(9) for _ in range(size)] for name in "uvw"}
    if size and rng.random() < 0.5:
        fields[rng.choice("uvw")][rng.randrange(size)] = rng.choice(ODD_CELLS)
    return fields | (rng.choice(ODD_FIELDS) if rng.random() < 0.1 else {})


@pytest.mark.parametrize("ops", [INSERTS, CHANGES], ids=["inserts", "changes"])
@pytest.mark.parametrize("encoding", ["msgpack", "json"])
def test_the_shortcut_agrees_with_the_general_reading(encoding, ops):
    def read(reader):
        edges, sizes, faults, _ = reader.read([None] * len(values), values)
        return repr(list(edges.rows())), list(edges.columns), sizes.tolist(), faults

    rng, shortcuts = random.Random(1), 0
    encode = msgpack.packb if encoding == "msgpack" else lambda value: json.dumps(value).encode()
    quick, general = EventReader(encoding, ops), EventReader(encoding, ops)
    general._has_shortcut = False
    for _ in range(500):
        values = [encode(pack(rng)) for _ in range(rng.randint(1, 2))]
        assert read(quick) == read(general), values
        shortcuts += quick._plain_packs(values) is not None
    assert 100 < shortcuts < 400


@pytest.mark.parametrize("event", [{"u": 0, "v": 1, "w": 2}, {"u": [0], "v": [1], "w": [2]}], ids=["single", "packed"])
def test_plain_events_get_the_warning_about_a_maps_parallel_links(caplog, event):
    options = ReadOptions(mode=FEED, map_notes=MapNotes(id_column="id", has_parallels=True))
    reader = EventReader("msgpack", CHANGES, options=options)
    for values in ([], [msgpack.packb(event)], [msgpack.packb(event)]):
        reader.read([None] * len(values), values)
    assert caplog.text.count("as in --link id") == 1
