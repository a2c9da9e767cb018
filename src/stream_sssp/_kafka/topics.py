"""Creates the topics that the service writes, or checks that existing ones cannot lose its data."""

import asyncio
import difflib
import logging
from typing import Any

from aiokafka import errors
from aiokafka.admin import NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from stream_sssp._errors import Failure
from stream_sssp._kafka.connection import BATCH_BYTES
from stream_sssp._kafka.metadata import Topic, describe_topics
from stream_sssp._kafka.service import Service

log = logging.getLogger(__name__)

_KEEP_ALL = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}
_SMALL_SEGMENTS = {"segment.bytes": str(64 << 20)}  # Trimming the changelog frees whole segments only.


async def require(admin: Any, name: str, patience: float = 0) -> Topic:
    """A topic that must exist, now or within `patience` seconds."""
    for _ in range(1 + int(10 * patience)):
        if topic := (await describe_topics(admin, [name])).get(name):
            return topic
        await asyncio.sleep(0.1)
    hint = "".join(f" (is it {close!r}?)" for close in difflib.get_close_matches(name, await admin.list_topics(), 1))
    raise Failure(f"the topic {name!r} does not exist{hint}")


async def ensure(admin: Any, name: str, partitions: int, configs: dict[str, str], replicas: int | None) -> Topic:
    """The topic, created if it is missing."""
    if name not in await describe_topics(admin, [name]):
        replicas = replicas or min(3, len((await admin.describe_cluster())["brokers"]))
        response = await admin.create_topics([NewTopic(name, partitions, replicas, topic_configs=configs)])
        _, code, *message = response.topic_errors[0]
        if errors.for_code(code) is errors.NoError:
            log.info("created a topic", extra={"fields": {"topic": name, "partitions": partitions}})
        elif errors.for_code(code) is not errors.TopicAlreadyExistsError:
            raise Failure(f"cannot create the topic {name!r}: {errors.for_code(code).__name__} {message[0] or ''}")
    return await require(admin, name, patience=10)


async def prepare(admin: Any, service: Service) -> dict[str, Topic]:
    source = await require(admin, service.input_topic)
    await _check_input(admin, service)
    shards = source.partitions if service.keyed else 1
    wanted = {
        service.changelog_topic: (shards, _KEEP_ALL | _SMALL_SEGMENTS),
        service.output_topic: (source.partitions, _KEEP_ALL if service.packed else {"cleanup.policy": "compact"}),
        service.dead_letter_topic: (1, _KEEP_ALL),
    }
    topics = {source.name: source}
    for name in service.topics[1:]:
        topics[name] = await ensure(admin, name, *wanted[name], service.replication_factor)
        _check(name, await _configs(admin, name), wanted[name][1], name == service.changelog_topic)
    check_shards(service, topics)
    return topics


def check_shards(service: Service, topics: dict[str, Topic]) -> None:
    shards, partitions = topics[service.changelog_topic].partitions, topics[service.input_topic].partitions
    if service.keyed and shards != partitions:
        raise Failure(
            f"{service.input_topic!r} has {partitions} partitions and the changelog {service.changelog_topic!r} has "
            f"{shards}: the partition count has changed, which moves keys and would split graphs, or the state was "
            "not keyed. Copy the input to a topic where each key has one partition, and start a new --group on it"
        )
    if not service.keyed and shards != 1:
        raise Failure(
            f"the changelog {service.changelog_topic!r} has {shards} partitions, and one graph needs exactly 1; "
            "pass --keyed if its graphs are keyed, or start a new --group"
        )


async def _check_input(admin: Any, service: Service) -> None:
    try:
        policy = (await _configs(admin, service.input_topic))["cleanup.policy"]
    except errors.TopicAuthorizationFailedError:  # Reading a topic does not imply reading its settings.
        return
    cause = f"the input {service.input_topic!r} is compacted, which deletes edges that share a key"
    if "compact" in policy and service.keyed:
        raise Failure(f"{cause}; set cleanup.policy=delete")
    if "compact" in policy:
        log.warning("%s; that is safe only if a key names one edge", cause)


async def _configs(admin: Any, name: str) -> dict[str, str]:
    (response,) = await admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, name)])
    code, _, _, _, entries = response.resources[0]
    if code:
        raise errors.for_code(code)(name)
    return {entry[0]: entry[1] for entry in entries}


def _check(name: str, found: dict[str, str], wanted: dict[str, str], is_changelog: bool) -> None:
    if int(found["max.message.bytes"]) < BATCH_BYTES:
        raise Failure(
            f"the topic {name!r} has max.message.bytes={found['max.message.bytes']}; set {BATCH_BYTES} or more"
        )
    needed = _KEEP_ALL if is_changelog else {"cleanup.policy": "delete"} if wanted["cleanup.policy"] == "delete" else {}
    for key, value in needed.items():
        if found[key] != value:
            raise Failure(f"the topic {name!r} has {key}={found[key]}, which would lose records; set {key}={value}")
    if "delete" in found["cleanup.policy"] and (found["retention.ms"], found["retention.bytes"]) != ("-1", "-1"):
        log.warning("records in this topic expire, so a late reader misses some", extra={"fields": {"topic": name}})
