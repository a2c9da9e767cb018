"""One graph per key, spread over workers."""

import json

from confluent_kafka.admin import NewPartitions

from tests import commands, strategies
from tests.commands import eventually, write_csv

NORTH, SOUTH = strategies.town(1), strategies.town(2)


def test_graphs_spread_over_workers_and_move_when_one_dies(rig):
    config = rig.folder / "keyed.toml"
    prediction = write_csv(rig.folder / "north.csv", NORTH)
    config.write_text(f'keyed = true\n[graphs.north]\nsource = [3, 4]\nprediction = "{prediction}"\n')
    rig.create(partitions=2)
    workers = [rig.serve("--config", config, "--no-coalesce") for _ in range(2)]
    rig.send(NORTH[:400], 0, "north")
    rig.send(SOUTH[:400], 1, "south")
    rig.wait_for(400, 400)
    eventually(lambda: [commands.metrics(worker.port).get("graphs") for worker in workers] == [1, 1])
    answers = [commands.get_json(worker.port, "/v1/path?graph=north&source=4&vertex=4") for worker in workers]
    assert sorted((code, body.get("path"), body.get("error")) for code, body in answers) == [
        (200, [4], None),
        (404, None, "graph_not_owned"),
    ]
    assert commands.get(workers[0].port, "/v1/path?vertex=4")[0] == 400
    workers[0].kill()
    rig.send(NORTH[400:], 0, "north")
    rig.send(SOUTH[400:], 1, "south")
    rig.wait_for(len(NORTH), len(SOUTH))
    rig.check(NORTH, 3, "north", every=40)
    rig.check(NORTH, 4, "north", every=40)
    rig.check(SOUTH, 0, "south", every=40)
    assert commands.metrics(workers[1].port)["prediction_hit_ratio"] == 1
    workers[1].stop()
    assert "state of graph 'south' has source=[0]" in rig.serve("--config", config, source=1).refusal()


def test_a_graph_is_never_split_silently(rig):
    rig.create(partitions=2).send([b"junk"], 1, "north")
    worker = rig.serve("--keyed", "--graphs", '{"north": {"source": 0}}', source=None)
    rig.wait_for(0, 1)
    rig.send(NORTH, 0, "north")
    rig.wait_for(len(NORTH), 1)
    for key in ("north", None, b"\xff", "unnamed"):
        rig.send([(0, 63, 0.0)], 1, key)
    rig.wait_for(len(NORTH), 5)
    eventually(lambda: len(rig.read(rig.dead_letters)) == 5)
    reasons = [json.loads(record.value())["reason"] for record in rig.read(rig.dead_letters)[1:]]
    for reason, cause in zip(reasons, ["partitions 1 and 0", "key is missing", "UTF-8", "has no source"], strict=True):
        assert cause in reason
    second = rig.serve("--keyed").wait_until("running")
    rig.send([(0, 63, 0.0)], 1, "north")
    rig.wait_for(len(NORTH), 6)
    eventually(lambda: len(rig.read(rig.dead_letters)) == 6)
    rig.check(NORTH, graph="north")
    second.stop()

    rig.admin.create_partitions([NewPartitions(rig.input, 3)])[rig.input].result()
    assert "the partition count has changed" in worker.refusal()
    assert "the partition count has changed" in rig.serve("--keyed").refusal()


def test_a_compacted_input_is_refused(rig):
    assert "is compacted" in rig.create(**{"cleanup.policy": "compact"}).serve("--keyed").refusal()
