"""Creates a topic with as much safety as the cluster would give, and with those settings that it allows.

aiokafka's own request is too old to tell the cluster's default replication. This is version 5 (Kafka 2.4 on).
"""

import logging
from typing import Any, NamedTuple

from aiokafka import errors
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.types import (
    Boolean,
    CompactArray,
    Int8,
    Int16,
    Int32,
    Schema,
)

from stream_sssp._errors import Failure
from stream_sssp._kafka.admin.metadata import TAGS, TEXT

log = logging.getLogger(__name__)

SAFE_REPLICAS = 3
"""Asked for even where the cluster's default is less, since Kafka's own is 1."""

_DEFAULT = -1
_REFUSALS = (
    errors.InvalidConfigurationError,
    errors.InvalidReplicationFactorError,
    errors.InvalidRequestError,
    errors.PolicyViolationError,
)
_SETTING = (("name", TEXT), ("value", TEXT))


class _Response(Response):  # type: ignore[misc]
    API_KEY, API_VERSION = 19, 5
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        (
            "topics",
            CompactArray(
                ("name", TEXT),
                ("error_code", Int16),
                ("error_message", TEXT),
                ("partitions", Int32),
                ("replicas", Int16),
                ("configs", CompactArray(*_SETTING, ("fixed", Boolean), ("source", Int8), ("secret", Boolean), TAGS)),
                TAGS,
            ),
        ),
        TAGS,
    )


class _Struct(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, FLEXIBLE_VERSION, RESPONSE_TYPE = 19, 5, True, _Response
    SCHEMA = Schema(
        (
            "topics",
            CompactArray(
                ("name", TEXT),
                ("partitions", Int32),
                ("replicas", Int16),
                ("assignments", CompactArray(("partition", Int32), ("brokers", CompactArray(Int32)), TAGS)),
                ("configs", CompactArray(*_SETTING, TAGS)),
                TAGS,
            ),
        ),
        ("timeout_ms", Int32),
        ("validate_only", Boolean),
        TAGS,
    )


class _Request(Request[_Struct]):  # type: ignore[misc]
    API_KEY = 19

    def __init__(self, *fields: Any) -> None:
        self._fields = fields

    def build(self, request_struct_class: Any) -> Any:
        return request_struct_class(*self._fields)


class _Answer(NamedTuple):
    error: Any
    message: str
    replicas: int


async def create(admin: Any, name: str, partitions: int, configs: dict[str, str], replicas: int | None) -> None:
    """It is no fault if another process creates the topic first."""

    async def ask(replicas: int, configs: dict[str, str], dry_run: bool = True) -> _Answer:
        topic: tuple[Any, ...] = name, partitions, replicas, [], [(*each, {}) for each in configs.items()], {}
        await admin._client.force_metadata_update()
        controller = admin._client.cluster.controller
        request = _Request([topic], admin._request_timeout_ms, dry_run, {})
        try:
            response = await admin._send_request(request, controller and controller.nodeId)
        except NotImplementedError:
            raise Failure(f"cannot create the topic {name!r}: the broker is too old; create it yourself") from None
        _, code, message, _, given, *_ = response.topics[0]
        if (error := errors.for_code(code)).retriable:
            raise error(name)
        return _Answer(error, message or "", given)

    if replicas is None:
        # Live brokers are not counted: a broker that is down can still be given a replica, and the cluster knows.
        replicas, default = _DEFAULT, await ask(_DEFAULT, {})
        if default.error not in _REFUSALS:
            for more in range(SAFE_REPLICAS, max(default.replicas, 1), -1):
                if (await ask(more, {})).error not in _REFUSALS:
                    replicas = more
                    break

    answer = await ask(replicas, configs, dry_run=False)
    if answer.error in _REFUSALS and (await ask(replicas, {})).error not in _REFUSALS:
        allowed = {}
        for key, value in configs.items():
            if (trial := await ask(replicas, {key: value})).error in _REFUSALS:
                fields = {"topic": name, "setting": f"{key}={value}", "cause": trial.message}
                log.warning("going on without a topic setting that the cluster forbids", extra={"fields": fields})
            else:
                allowed[key] = value
        answer = await ask(replicas, allowed, dry_run=False)
    if answer.error is errors.NoError:
        log.info("created a topic", extra={"fields": {"topic": name, "partitions": partitions}})
    elif answer.error is not errors.TopicAlreadyExistsError:
        is_short = answer.error is errors.InvalidReplicationFactorError
        way_out = "; start the missing brokers, or give a lower --replication-factor" if is_short else ""
        raise Failure(f"cannot create the topic {name!r}: {answer.error.__name__} {answer.message}{way_out}")
