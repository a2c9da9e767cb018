"""Stored state serves only the settings and the topics that it was computed for."""

from stream_sssp._errors import Failure
from stream_sssp._kafka.admin.metadata import Topic
from stream_sssp._kafka.service import ServiceSettings
from stream_sssp._kafka.state.changelog import Identity
from stream_sssp._stream.restart import RestartCheck, question_of
from stream_sssp._stream.spec import Spec

START_AFRESH = "start a new --group with a new output topic, to compute afresh from the input"
RESTART = RestartCheck("the stored state", "this worker", START_AFRESH)
_FIRST_PARTITIONER = {"partitioner": "crc32"}  # Changelogs from before that setting name none.


def identity_of(service: ServiceSettings, spec: Spec, topics: dict[str, Topic]) -> Identity:
    return {
        "group": service.group,
        "input_topic": service.input_topic,
        "input_topic_id": topics[service.input_topic].id,
        "output_topic": service.output_topic,
        "output_topic_id": topics[service.output_topic].id,
        "output_format": service.output_format,
        "packed": service.packed,
        "keyed": service.keyed,
        "partitioner": service.partitioner,
        "source": [] if service.keyed else sorted(map(str, spec.sources)),  # Each keyed graph has its own.
        **question_of(spec),
    }


def check_identity(stored: Identity, own: Identity) -> None:
    if stored.get("keyed") == own["keyed"]:
        RESTART.check_sources(stored.get("source") or (), own["source"])
    for topic in ("input_topic", "output_topic"):
        if stored.get(topic) == own[topic] and stored.get(f"{topic}_id") != own[f"{topic}_id"]:
            raise Failure(
                f"the topic {own[topic]!r} was deleted and recreated since the state was stored; {START_AFRESH}"
            )
    RESTART.check_question(_FIRST_PARTITIONER | stored, {name: own[name] for name in own if name != "source"})
