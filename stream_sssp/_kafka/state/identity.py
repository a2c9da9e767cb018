"""Stored state serves only the settings and the topics that it was computed for."""

import msgspec

from stream_sssp._errors import Failure, brief
from stream_sssp._kafka.admin.metadata import Topic
from stream_sssp._kafka.service import ServiceSettings
from stream_sssp._kafka.state.changelog import Identity
from stream_sssp._stream.first_deltas import check_sources
from stream_sssp._stream.spec import Spec

START_AFRESH = "start a new --group with a new output topic, to compute afresh from the input"
_CANNOT_TURN_ON = {
    "link": "the stored state knows its edges by their ends, and has no ids for --link to find",
    "expire_after": "the stored state does not keep its map apart from later rows, so it cannot tell what would expire",
}


def identity_of(service: ServiceSettings, spec: Spec, topics: dict[str, Topic]) -> Identity:
    return Identity(
        group=service.group,
        input_topic=service.input_topic,
        input_topic_id=topics[service.input_topic].id,
        output_topic=service.output_topic,
        output_topic_id=topics[service.output_topic].id,
        output_format=service.output_format,
        packed=service.packed,
        keyed=service.keyed,
        epsilon=spec.epsilon,
        undirected=spec.undirected,
        source=[] if service.keyed else sorted(map(str, spec.sources)),
        changing=spec.changing,
        nearest=spec.nearest,
        reverse=spec.reverse,
        max_distance=spec.max_distance,
        link=len(spec.link or ()),
        expire_after=spec.expire_after.length if spec.expire_after else None,
        routes=spec.routes,
        partitioner=service.partitioner,
    )


def check_identity(stored: Identity, own: Identity) -> None:
    check_sources(
        stored.source,
        own.source if stored.keyed == own.keyed else stored.source,
        "the stored state",
        "this worker",
        START_AFRESH,
    )
    for name, was in msgspec.structs.asdict(stored).items():
        if (now := getattr(own, name)) == was:
            continue
        if name.endswith("_id"):
            topic = getattr(stored, name.removesuffix("_id"))
            raise Failure(f"the topic {topic!r} was deleted and recreated since the state was stored; {START_AFRESH}")
        if name in _CANNOT_TURN_ON and (was is None or (name == "link" and not was)):
            raise Failure(f"{_CANNOT_TURN_ON[name]}; leave out --{name.replace('_', '-')}, or {START_AFRESH}")
        if name == "link":
            raise Failure(
                f"the stored state's link ids have {was} field{'s' * (was > 1)}, and this worker's --link names {now}; "
                f"restore that setting, or {START_AFRESH}"
            )
        if name != "source" and not (name == "changing" and now):
            raise Failure(
                f"the stored state has {name}={brief(was)}, and this worker has {name}={brief(now)}; "
                f"restore that setting, or {START_AFRESH}"
            )
