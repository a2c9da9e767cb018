"""The tables and connector settings that only `make databases` runs, and those that cannot be right."""

import pytest

from tests.commands import eventually
from tests.databases import cases, recipe
from tests.databases.cases import NO_SCHEMAS, OTHER_KEY, UNLINKED, flattened
from tests.databases.tables import Changes, Table, flags


@pytest.mark.parametrize("name", cases.OTHERS)
def test_distances_follow_the_table(site, name):
    cases.check(site, cases.OTHERS[name])


def test_the_sink_takes_integer_ids_and_the_nearest_source(site):
    changes = Changes(site, Table())
    site.sql("CREATE TABLE distances (source bigint, vertex bigint PRIMARY KEY, t bigint, distance double precision)")
    site.capture()
    site.serve(*flags(more=["--nearest"]), source=None).wait_until("running")
    schema = recipe.SINK["value.converter.schema.content"].replace('"string"', '"int64", "optional": true', 1)
    schema = schema.replace('"string"', '"int64"')
    site.write_back("sink", {"primary.key.fields": "vertex", "value.converter.schema.content": schema})

    def written():
        rows = site.rows("SELECT * FROM distances WHERE source = 0 AND vertex <> 0")
        return {str(row["vertex"]): row["distance"] for row in rows}

    cases.assert_right(site, changes)
    site.until(lambda: written() == changes.true_distances(), "the distances")
    changes.truncate()
    site.until(lambda: written() == {}, "the vertices to be cut off")


def start(site, columns, rows, settings):
    site.sql(f"CREATE TABLE links ({columns}); INSERT INTO links VALUES {rows}")
    site.capture(settings)
    worker = site.serve(*UNLINKED, source=None)
    site.wait_for_worker()
    return worker


@pytest.mark.parametrize(
    ("head", "settings"),
    [("", {}), ("DEFAULT 3", {}), ("", NO_SCHEMAS), ("", flattened("rewrite"))],
    ids=["zero", "default", "no-schemas", "flattened"],
)
def test_a_filler_deletes_no_other_edge(site, head, settings):
    columns = f"src int, slot int, dst int NOT NULL {head}, travel_s float8 NOT NULL DEFAULT 1, PRIMARY KEY (src, slot)"
    start(site, columns, "(0, 0, 1, 5), (1, 0, 0, 6), (1, 1, 2, 7), (1, 2, 3, 8)", settings)
    site.sql("DELETE FROM links WHERE (src, dst) = (1, 2)")
    (reason,) = site.until(site.reasons, "a dead letter")
    assert "may have a filler" in reason
    assert site.distances() == {"1": 5, "2": 12, "3": 13}
    assert any(OTHER_KEY in each for each in site.warnings())


def test_a_tombstone_that_names_no_edge_is_a_dead_letter_after_a_restart(site):
    start(site, Table().columns, "(1, 0, 1, 5), (2, 1, 2, 6)", flattened("tombstone")).stop()
    site.sql("DELETE FROM links WHERE id = 2")
    site.serve(*UNLINKED, source=None)
    (reason,) = site.until(site.reasons, "a dead letter")
    assert "pass --link" in reason


def test_a_truncation_among_partitions_gets_a_warning(site):
    changes = Changes(site, Table())
    site.capture(cases.PARTITIONS)
    worker = site.serve(*flags(), source=None)
    cases.assert_right(site, changes)
    changes.truncate()
    worker.wait_for_log("has no order among partitions")
    site.until(lambda: site.distances() == {}, "the links to go")


def test_a_compacted_topic_refuses_a_truncation(site):
    changes = Changes(site, Table())
    site.capture(cases.COMPACTED)
    changes.truncate()
    assert "cannot accept message without key" in eventually(site.failures)


def test_flattening_drops_a_truncation(site):
    changes = Changes(site, Table())
    site.capture(flattened("rewrite"))
    changes.truncate()
    changes.wait_until_captured()
    assert site.ends() == [90 + 1]
