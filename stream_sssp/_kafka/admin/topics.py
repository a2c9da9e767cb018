"""Creates the topics that the service writes, or checks that existing ones cannot lose its data."""

import asyncio
import difflib
import logging
from contextlib import suppress
from typing import Any

from aiokafka import errors
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.partitioner import DefaultPartitioner

from stream_sssp._errors import Failure
from stream_sssp._kafka.admin.creation import SAFE_REPLICAS, create
from stream_sssp._kafka.admin.metadata import Topic, count_replicas, describe_topics
from stream_sssp._kafka.client.connection import BATCH_BYTES, Connection
from stream_sssp._kafka.service import ServiceSettings

log = logging.getLogger(__name__)

_KEEP_ALL = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}
_SMALL_SEGMENTS = {"segment.bytes": str(64 << 20)}  # Trimming the changelog frees whole segments only.
_SPREAD_SECONDS = 10  # The most that news of a topic may take to reach every broker.
_WAIT_FOR_TOPIC = 5  # `serve` may be creating it just now.

BASES_PER_RETENTION = 4
"""Where the changelog expires, a base is written this often, so that the state outlasts most of the retention."""


def partition_of(key: bytes, partitions: int) -> int:
    """Where Java's producer, and `send`, put a key."""
    numbers = list(range(partitions))
    return int(DefaultPartitioner()(key, numbers, numbers))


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
        await create(admin, name, partitions, configs, replicas)
    return await require(admin, name, _SPREAD_SECONDS)


async def find_topic(connection: Connection, name: str, create_with: int | None) -> Topic:
    """The topic. With `create_with`, a missing one is made with that many partitions."""
    async with connection.admin() as admin, connection.deadline():
        if create_with:
            return await ensure(admin, name, create_with, {}, None)
        return await require(admin, name, _WAIT_FOR_TOPIC)


async def prepare(admin: Any, service: ServiceSettings) -> dict[str, Topic]:
    source = await require(admin, service.input_topic, patience=2)
    await _check_input(admin, service)
    shards = source.partitions if service.keyed else 1
    wanted = {
        service.changelog_topic: (shards, _KEEP_ALL | _SMALL_SEGMENTS),
        service.output_topic: (source.partitions, _KEEP_ALL if service.packed else {"cleanup.policy": "compact"}),
        service.dead_letter_topic: (1, _KEEP_ALL),
    }
    topics, settings = {source.name: source}, {}
    for name in service.topics[1:]:
        topics[name] = await ensure(admin, name, *wanted[name], service.replication_factor)
        settings[name] = await configs_of(admin, name)
        _check(service, name, settings[name], wanted[name][1])
    check_shards(service, topics)
    await _check_safety(admin, service, settings)
    return topics


def check_shards(service: ServiceSettings, topics: dict[str, Topic]) -> None:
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


async def _check_input(admin: Any, service: ServiceSettings) -> None:
    try:
        policy = (await configs_of(admin, service.input_topic)).get("cleanup.policy", "")
    except errors.TopicAuthorizationFailedError:  # Reading a topic does not imply reading its settings.
        return
    cause = f"the input {service.input_topic!r} is compacted, which deletes edges that share a key"
    if "compact" in policy and service.keyed:
        raise Failure(f"{cause}; set cleanup.policy=delete")
    if "compact" in policy and service.envelope != "debezium":  # There, the first record's key is checked instead.
        log.warning("%s; that is safe only if a key names one edge", cause)


async def configs_of(admin: Any, name: str) -> dict[str, str]:
    """The settings of a topic that exists. A managed service may leave some out."""
    for _ in range(10 * _SPREAD_SECONDS):
        with suppress(errors.UnknownTopicOrPartitionError):
            return await _settings(admin, ConfigResourceType.TOPIC, name)
        await asyncio.sleep(0.1)
    raise errors.UnknownTopicOrPartitionError(name)


async def _settings(admin: Any, kind: Any, name: str) -> dict[str, str]:
    (response,) = await admin.describe_configs([ConfigResource(kind, name)])
    code, _, _, _, entries = response.resources[0]
    if code:
        raise errors.for_code(code)(name)
    return {entry[0]: entry[1] for entry in entries if entry[1] is not None}


async def changelog_retention(admin: Any, service: ServiceSettings) -> float | None:
    """In seconds, if the changelog's records expire."""
    return _retention(await configs_of(admin, service.changelog_topic))


def _retention(found: dict[str, str]) -> float | None:
    retention_ms = int(found.get("retention.ms", -1))
    return None if retention_ms < 0 else retention_ms / 1000


def _check_retention(service: ServiceSettings, retention: float | None) -> None:
    if retention is None:
        return
    name, least = service.changelog_topic, BASES_PER_RETENTION * service.transaction_timeout
    if retention < least:
        raise Failure(
            f"the topic {name!r} has retention.ms={1000 * retention:.0f}, which would lose records; set "
            f"retention.ms=-1, or at least {1000 * least:.0f}: {BASES_PER_RETENTION} times --transaction-timeout"
        )
    fields = {"topic": name, "seconds": retention - retention / BASES_PER_RETENTION}
    log.warning("the changelog expires: the state is lost if no worker runs for this long", extra={"fields": fields})


def _check(service: ServiceSettings, name: str, found: dict[str, str], wanted: dict[str, str]) -> None:
    found = wanted | _KEEP_ALL | {"max.message.bytes": str(BATCH_BYTES)} | found
    if int(found["max.message.bytes"]) < BATCH_BYTES:
        raise Failure(
            f"the topic {name!r} has max.message.bytes={found['max.message.bytes']}; set {BATCH_BYTES} or more"
        )
    is_changelog = name == service.changelog_topic
    needed = ["cleanup.policy"] if wanted["cleanup.policy"] == "delete" else []
    for key in needed + (["retention.bytes"] if is_changelog else []):
        if found[key] != wanted[key]:
            raise Failure(
                f"the topic {name!r} has {key}={found[key]}, which would lose records; set {key}={wanted[key]}"
            )
    if is_changelog:
        _check_retention(service, _retention(found))
    elif "delete" in found["cleanup.policy"] and (found["retention.ms"], found["retention.bytes"]) != ("-1", "-1"):
        log.warning("records in this topic expire, so a late reader misses some", extra={"fields": {"topic": name}})


async def _check_safety(admin: Any, service: ServiceSettings, settings: dict[str, dict[str, str]]) -> None:
    """Warn of each written topic that is less safe than a new one would be."""
    replicas, brokers = await count_replicas(admin, service.topics)
    defaults: dict[str, str] = {}
    with suppress(errors.KafkaError, TimeoutError):  # They need a right on the cluster, which a worker may lack.
        async with asyncio.timeout(1):
            if broker := admin._client.cluster.controller:
                defaults = await _settings(admin, ConfigResourceType.BROKER, str(broker.nodeId))
    usual = max(min(SAFE_REPLICAS, brokers), int(defaults.get("default.replication.factor", 1)))
    expected = {"replicas": service.replication_factor or usual}
    expected["min.insync.replicas"] = int(defaults.get("min.insync.replicas", 1))
    for name, own in settings.items():
        found = {"replicas": replicas.get(name), "min.insync.replicas": own.get("min.insync.replicas")}
        for key, least in expected.items():
            if int(found[key] or least) < least:
                log.warning(
                    f"the topic {name!r} has {key}={found[key]}, where a new one would get {least}, "
                    "so it may not survive the loss of a broker; raise it with Kafka's tools"
                )
