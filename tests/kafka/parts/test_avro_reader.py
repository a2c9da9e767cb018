"""What Avro's schemas can say that JSON cannot. No broker is needed."""

import asyncio
import io
import json
from decimal import Decimal
from math import inf
from types import SimpleNamespace

import fastavro
import pytest

from stream_sssp._edges.row_columns import TIME
from stream_sssp._formats.ops import CHANGES
from stream_sssp._formats.rows import FEED, ReadOptions
from stream_sssp._kafka.client.registry import Registry, RegistryDown, check_url
from stream_sssp._kafka.input.avro_events import AvroReader
from tests.broker import registry
from tests.kafka.avro_schemas import decimal, record

FRAME = b"\0\0\0\0\1"
ENDS = {"u": "long", "v": "long"}


def framed(schema, value):
    fastavro.schemaless_writer(data := io.BytesIO(), schema, value)
    return FRAME + data.getvalue()


def read(schema, values, key=None, envelope="none", **options):
    with registry.Registry() as server:
        server.schemas.append({"schema": json.dumps(schema)})
        client = Registry(server.url, f"{registry.USER}:{registry.PASSWORD}", None, 30)
        reader = AvroReader(client, CHANGES, None, envelope, ReadOptions(mode=FEED, **options))
        asyncio.run(reader.fetch_schemas([SimpleNamespace(key=key, value=value) for value in values]))
    return reader.read([key] * len(values), values)


def with_defaults(schema, **defaults):
    fields = [
        each | {"default": defaults[each["name"]]} if each["name"] in defaults else each for each in schema["fields"]
    ]
    return schema | {"fields": fields}


@pytest.mark.parametrize(("name", "options"), [("op", {}), ("op", {"time": "at"}), ("kind", {"op_column": "kind"})])
def test_a_null_operation_is_none(name, options):
    schema = record("Edge", **ENDS, w=["null", "double"], at="long", **{name: ["null", "string"]})
    rows = [{"u": 0, "v": 1, "w": w, "at": 1, name: op} for w, op in [(2, None), (None, "delete")]]
    found = read(schema, [framed(schema, row) for row in rows], **options)
    assert (list(found.edges.rows()), found.faults) == ([(0, 1, 2), (0, 1, inf)], {})


@pytest.mark.parametrize("is_flat", [False, True])
@pytest.mark.parametrize(
    ("kind", "default", "filler"), [("double", 1, 1), ("float", 0.1, 0.1), (decimal(2), "\0\x96", Decimal("1.50"))]
)
def test_a_columns_default_is_known_as_a_filler(kind, default, filler, is_flat):
    row = with_defaults(record("Row", **ENDS, w=kind, __deleted="string"), v=3, w=default)
    schema = row if is_flat else record("Envelope", after=["null", row], before=["null", "Row"], op="string")
    olds = [{"u": 1, "v": v, "w": w, "__deleted": "true"} for v, w in [(3, filler), (0, filler), (3, 7 * filler)]]
    values = [framed(schema, old if is_flat else {"after": None, "before": old, "op": "d"}) for old in olds]
    found = read(schema, values, b'{"u": 1, "slot": 4}', "debezium")
    assert {at: "may have a filler" in reason for at, reason in found.faults.items()} == {0: True, 1: True}
    assert list(found.edges.rows()) == [(1, 3, inf)]


@pytest.mark.parametrize(
    ("kind", "logical", "value"),
    [("long", "timestamp-millis", 2**63 - 1), ("int", "date", -(2**31)), ("string", "uuid", "")],
)
def test_a_value_that_python_cannot_hold_is_bad_only_where_it_is_read(kind, logical, value):
    values = [framed(record("Edge", **ENDS, at=kind), {"u": 0, "v": 1, "at": value})]
    schema = with_defaults(record("Edge", **ENDS, at={"type": kind, "logicalType": logical}), at=None)
    assert list(read(schema, values).edges.rows()) == [(0, 1, 1)]
    assert "the time" in read(schema, values, time="at").faults[0]


@pytest.mark.parametrize(
    ("kind", "logical", "per_day"),
    [
        ("int", "date", 1),
        ("long", "timestamp-millis", 86_400 * 10**3),
        ("long", "local-timestamp-micros", 86_400 * 10**6),
        ("long", "timestamp-nanos", 86_400 * 10**9),
    ],
)
def test_timestamps_are_dates(kind, logical, per_day):
    values = [framed(record("Edge", **ENDS, at=kind), {"u": 0, "v": 1, "at": 20_000 * per_day})]
    schema = record("Edge", **ENDS, at={"type": kind, "logicalType": logical})
    assert read(schema, values, time="at").edges.columns[TIME].tolist() == [20_000 * 86_400]


def test_a_record_that_is_too_deep_is_only_bad():
    schema = record("Edge", **ENDS, next=["null", "Edge"])
    found = read(schema, [FRAME + b"\0\2\2" * depth + b"\0\2\0" for depth in (2, 200_000)])
    assert (found.sizes.tolist(), list(found.faults)) == ([1, 0], [1])


def test_a_short_key_is_not_taken_for_msgpack():
    found = read("long", [None], b"7", link=("id",))
    assert (found.sizes.tolist(), found.doubts) == ([1], {})


def test_an_address_that_leads_nowhere_is_named_plainly():
    with pytest.raises(ValueError, match="one address"):
        check_url("http://127.0.0.1:1#subjects")
    with pytest.raises(RegistryDown, match=r"at http://127\.0\.0\.1:1: [^<]*$"):
        asyncio.run(Registry("http://127.0.0.1:1", None, None, 30).schemas([FRAME]))
