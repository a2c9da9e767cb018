"""Topics' ids, partition counts and replicas.

aiokafka's own metadata request is too old to carry a topic's id, which is the one sure sign that it
was deleted and made again, and it can create a mistyped topic. This is version 10 (Kafka 2.8 on).
"""

from typing import Any, NamedTuple

from aiokafka import errors
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.types import Boolean, CompactArray, CompactString, Int16, Int32, Int64, Schema, TaggedFields

from stream_sssp._errors import Failure

TEXT = CompactString("utf-8")
TAGS = ("tags", TaggedFields)
_ID = (("id_high", Int64), ("id_low", Int64))


class _Response(Response):  # type: ignore[misc]
    API_KEY, API_VERSION = 3, 10
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("brokers", CompactArray(("node", Int32), ("host", TEXT), ("port", Int32), ("rack", TEXT), TAGS)),
        ("cluster_id", TEXT),
        ("controller_id", Int32),
        (
            "topics",
            CompactArray(
                ("error_code", Int16),
                ("name", TEXT),
                *_ID,
                ("is_internal", Boolean),
                (
                    "partitions",
                    CompactArray(
                        ("error_code", Int16),
                        *((name, Int32) for name in ("index", "leader", "leader_epoch")),
                        *((name, CompactArray(Int32)) for name in ("replicas", "in_sync", "offline")),
                        TAGS,
                    ),
                ),
                ("authorized_operations", Int32),
                TAGS,
            ),
        ),
        ("authorized_operations", Int32),
        TAGS,
    )


class _Struct(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, FLEXIBLE_VERSION, RESPONSE_TYPE = 3, 10, True, _Response
    SCHEMA = Schema(
        ("topics", CompactArray(*_ID, ("name", TEXT), TAGS)),
        *((name, Boolean) for name in ("create_topics", "with_cluster_operations", "with_topic_operations")),
        TAGS,
    )


class _Request(Request[_Struct]):  # type: ignore[misc]
    API_KEY = 3

    def __init__(self, names: list[str]) -> None:
        self._names = names

    def build(self, request_struct_class: Any) -> Any:
        return request_struct_class([(0, 0, name, {}) for name in self._names], False, False, False, {})


class Topic(NamedTuple):
    name: str
    id: str
    partitions: int


async def describe_topics(admin: Any, names: list[str]) -> dict[str, Topic]:
    """Those of the topics that exist."""
    topics = {}
    for code, name, high, low, _, partitions, *_ in (await _ask(admin, names)).topics:
        error = errors.for_code(code)
        if error is errors.NoError:
            topics[name] = Topic(name, f"{high % 2**64:016x}{low % 2**64:016x}", len(partitions))
        elif error is errors.InvalidTopicError:
            raise Failure(f"{name!r} is not a valid topic name: use letters, digits, '.', '_' and '-'")
        elif error is not errors.UnknownTopicOrPartitionError:
            raise error(name)
    return topics


async def count_replicas(admin: Any, names: list[str]) -> tuple[dict[str, int], int]:
    """The fewest replicas of any partition of each topic, and how many brokers are live or hold one."""
    response = await _ask(admin, names)
    brokers, fewest = {broker[0] for broker in response.brokers}, {}
    for _, name, _, _, _, partitions, *_ in response.topics:
        if replicas := [partition[4] for partition in partitions]:
            fewest[name] = min(map(len, replicas))
            brokers.update(*replicas)
    return fewest, len(brokers)


async def _ask(admin: Any, names: list[str]) -> Any:
    try:
        return await admin._send_request(_Request(names))
    except NotImplementedError:
        raise Failure("the broker is too old: Kafka 2.8 or later is needed") from None
