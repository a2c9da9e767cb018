from confluent_kafka.admin import ConfigResource

from stream_sssp._kafka.admin import topics
from stream_sssp._kafka.client.connection import Connection


async def test_a_topic_is_created_without_a_setting_that_the_cluster_refuses(rig, caplog):
    async with Connection(brokers=(rig.broker.address,)).admin() as admin:
        await topics.ensure(admin, rig.changelog, 1, {"segment.bytes": "1", "retention.ms": "-1"}, None)
    (config,) = rig.admin.describe_configs([ConfigResource("topic", rig.changelog)]).values()
    assert config.result()["retention.ms"].value == "-1"
    assert [record.fields["setting"] for record in caplog.records if "forbids" in record.message] == ["segment.bytes=1"]
