"""Set-ups that must give the right distances, and the run that checks one."""

from typing import NamedTuple

from tests.databases import recipe
from tests.databases.tables import VERTICES, Changes, Table, flags

PARTITIONS = {"topic.creation.default.partitions": 4}
COMPACTED = {
    f"topic.creation.default.{name}": value
    for name, value in {"cleanup.policy": "compact", "segment.ms": 100, "min.cleanable.dirty.ratio": 0}.items()
}
NO_SCHEMAS = {"key.converter.schemas.enable": False, "value.converter.schemas.enable": False}
TEXT_KEYS = {"key.converter": "org.apache.kafka.connect.storage.StringConverter"}


def flattened(deletes):
    return {
        "transforms": "flat",
        "transforms.flat.type": "io.debezium.transforms.ExtractNewRecordState",
        "transforms.flat.delete.tombstone.handling.mode": deletes,
    }


def decimals(mode):
    return {"decimal.handling.mode": mode}


BY_ENDS = Table(
    "id int NOT NULL, src int, dst int, travel_s float8 NOT NULL, PRIMARY KEY (src, dst)", has_parallels=False
)
BY_SLOT = Table(
    "slot int, src int, dst int NOT NULL, travel_s float8 NOT NULL DEFAULT 1, PRIMARY KEY (src, slot)",
    ("slot", "src", "dst", "travel_s"),
)
LOGGED_WHOLE = Table(identity="FULL", has_parallels=False)
NUMERIC = Table("id int PRIMARY KEY, src int NOT NULL, dst int NOT NULL, travel_s numeric(8, 2) NOT NULL")
NUMERIC_IDS = Table("id numeric(10, 0) PRIMARY KEY, src numeric(10, 0), dst numeric(10, 0), travel_s numeric")
CLOSING = Table(
    "id int PRIMARY KEY, src int NOT NULL, dst int NOT NULL, travel_s float8 DEFAULT 1",
    odd_weights=("NULL", -1, "'Infinity'"),
)
PGROUTING = Table(
    "id bigint PRIMARY KEY, source bigint, target bigint, cost float8, reverse_cost float8, x1 float8 DEFAULT 3",
    ("id", "source", "target", "cost", "reverse_cost"),
    odd_weights=(-1,),
)
UNLINKED = flags(link=None)
OTHER_KEY = "rows are told apart by src and dst"


class Case(NamedTuple):
    table: Table = Table()
    settings: dict = {}  # noqa: RUF012
    """Where the connector differs from the recipe's."""
    flags: list = flags()
    warnings: tuple = ()
    """A part of each that the workers give."""
    truncates: bool = False


QUICK = {
    "pgrouting-partitions-compacted": Case(PGROUTING, PARTITIONS | COMPACTED, flags(fields=None)),
    "ends-compacted": Case(BY_ENDS, COMPACTED, UNLINKED),
}
OTHERS = {
    "id": Case(truncates=True),
    "id-whole-rows": Case(Table(identity="FULL"), truncates=True),
    "id-no-schemas": Case(settings=NO_SCHEMAS, truncates=True),
    "id-partitions": Case(settings=PARTITIONS),
    "id-no-tombstones": Case(settings={"tombstones.on.delete": False}),
    "id-text-keys-compacted": Case(settings=TEXT_KEYS | COMPACTED),
    "id-flat-rewrite": Case(settings=flattened("rewrite") | NO_SCHEMAS),
    "id-flat-tombstones": Case(settings=flattened("tombstone") | PARTITIONS),
    "id-flat-both-compacted": Case(settings=flattened("rewrite-with-tombstone") | COMPACTED),
    "id-infinity": Case(Table(odd_weights=("'Infinity'",))),
    "id-closing": Case(CLOSING, flags=flags(fields=None, more=recipe.CLOSING_FLAGS)),
    "id-decimal-precise": Case(NUMERIC, decimals("precise")),
    "id-decimal-double": Case(NUMERIC, decimals("double") | NO_SCHEMAS),
    "id-decimal-ids": Case(NUMERIC_IDS, NO_SCHEMAS),
    "slot": Case(BY_SLOT, PARTITIONS, flags(link="src,slot")),
    "pgrouting-flat": Case(PGROUTING, flattened("rewrite"), flags(fields=None)),
    "ends": Case(BY_ENDS, PARTITIONS | NO_SCHEMAS, UNLINKED),
    "ends-flat-rewrite": Case(BY_ENDS, flattened("rewrite-with-tombstone"), UNLINKED),
    "ends-flat-tombstones": Case(BY_ENDS, flattened("tombstone"), UNLINKED),
    "unlinked-id": Case(LOGGED_WHOLE, {}, UNLINKED, (OTHER_KEY,)),
    "unlinked-id-no-schemas": Case(LOGGED_WHOLE, NO_SCHEMAS, UNLINKED, (OTHER_KEY,)),
}


def check(site, case):
    """The snapshot, changes while a worker runs, and changes after it is killed, which the next one must read."""
    changes = Changes(site, case.table)
    site.capture(case.settings)
    worker = site.serve(*case.flags, source=None)
    changes.make(150)
    assert_right(site, changes)
    worker.kill()
    known = site.ends()
    if case.truncates:
        changes.truncate()
        changes.insert(90)
    changes.make(150)
    if COMPACTED.items() <= case.settings.items():
        _wait_for_compaction(site, changes, known)
    site.serve(*case.flags, source=None)
    assert_right(site, changes)
    assert site.reasons() == []
    warnings = {next((part for part in case.warnings if part in each), each) for each in site.warnings()}
    assert warnings == set(case.warnings)


def assert_right(site, changes):
    changes.wait_until_captured()
    site.wait_for_worker()
    true = changes.true_distances()
    assert len(true) > VERTICES / 2
    # A transaction's markers reach its partitions one by one.
    site.until(lambda: site.distances() == true, lambda: f"{true}, not {site.distances()}", 10)


def _wait_for_compaction(site, changes, known):
    """Until only the tombstone is left of each row that was deleted past these offsets."""

    def is_done():
        changes.wait_until_captured()  # A segment is cleaned only once a later record has ended it.
        records = [each for each in site.read(site.input) if each.offset() >= known[each.partition()]]
        deleted = {each.key() for each in records if each.value() is None}
        return deleted and not any(each.value() and each.key() in deleted for each in records)

    site.until(is_done, "compaction")
