"""The manual's recipe, from a real table of links to a real table of distances."""

import signal
import time

from confluent_kafka import IsolationLevel

from tests import oracle
from tests.databases import recipe


def true_distances(site):
    rows = site.rows("SELECT src, dst, travel_s FROM links WHERE travel_s < 'Infinity'")
    found = oracle.distances([tuple(row.values()) for row in rows], "depot")
    return {vertex: distance for vertex, distance in found.items() if vertex != "depot"}


def written(site, table="distances"):
    return {row["vertex"]: row["distance"] for row in site.rows(f"SELECT * FROM {table} WHERE distance IS NOT NULL")}


def test_the_recipe_as_written(site):
    site.sql(recipe.LINKS_TABLE + recipe.DISTANCES_TABLE)
    site.capture()
    site.serve(*recipe.FLAGS, source=None).wait_until("running")
    site.write_back("sink")
    assert len(recipe.STEPS) == 5
    for statement, distances in recipe.STEPS:
        site.sql(statement)
        assert true_distances(site) == distances
        site.until(lambda: written(site) == distances, lambda: f"{distances}, not {written(site)}")  # noqa: B023
    assert (site.reasons(), site.warnings()) == ([], [])


def test_the_table_of_distances_is_right_after_a_killed_worker(site):
    """A second sink, which reads uncommitted records, shows that the kill has left some."""
    name = "repeat('v', 900) || {}".format  # Long ids make a transaction take several requests.
    chain = f"SELECT CASE WHEN n = 1 THEN 'b' ELSE {name('n - 1')} END, {name('n')}, 1 FROM generate_series(1, 600) n"
    site.sql(f"{recipe.LINKS_TABLE} INSERT INTO links (src, dst, travel_s) {chain}; {recipe.DISTANCES_TABLE}")
    site.sql("CREATE TABLE careless (LIKE distances INCLUDING ALL)")
    site.capture()
    site.sql("INSERT INTO links (src, dst, travel_s) VALUES ('depot', 'marker', 1)")
    site.until(lambda: site.ends() == [603], "the snapshot")
    worker = site.serve(*recipe.FLAGS, source=None)
    site.wait_for_worker()
    site.write_back("sink")
    careless = {"collection.name.format": "careless", "consumer.override.isolation.level": "read_uncommitted"}
    site.write_back("careless", careless)

    for _ in range(30):
        written_up_to = site.output_end(IsolationLevel.READ_UNCOMMITTED)
        site.sql("UPDATE links SET travel_s = travel_s * 2 WHERE id = 1")
        deadline = time.monotonic() + 60
        # Without a pause, so as to beat the commit.
        while site.output_end(IsolationLevel.READ_UNCOMMITTED) == written_up_to:
            assert time.monotonic() < deadline, worker.text()
        worker.process.send_signal(signal.SIGSTOP)
        time.sleep(0.5)
        if site.output_end(IsolationLevel.READ_COMMITTED) < site.output_end(IsolationLevel.READ_UNCOMMITTED):
            break
        worker.process.send_signal(signal.SIGCONT)
        site.wait_for_worker()
    worker.kill()
    (end,) = site.ends()

    # The next worker reads the change together with its undoing, so it writes none of those deltas again.
    site.sql(
        "UPDATE links SET travel_s = travel_s / 2 WHERE id = 1; UPDATE links SET travel_s = 9 WHERE dst = 'marker'"
    )
    site.until(lambda: site.ends() == [end + 2], "the changes to reach the topic")
    site.serve(*recipe.FLAGS, source=None)
    site.until(lambda: written(site).get("marker") == written(site, "careless").get("marker") == 9, "both sinks")
    assert written(site) == true_distances(site) != written(site, "careless")
