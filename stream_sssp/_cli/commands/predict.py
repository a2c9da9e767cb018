"""`stream-sssp predict`: learn a prediction from past streams."""

import logging
from datetime import UTC, datetime
from typing import Any

import click

from stream_sssp._cli import kafka, options, records
from stream_sssp._cli.logs import plural
from stream_sssp._cli.outputs import check_stored_output, open_rejects, refuse_overwrite
from stream_sssp._cli.settings import config_option
from stream_sssp._edges.types import Edges
from stream_sssp._errors import Failure
from stream_sssp._formats.ops import INSERTS_ONLY
from stream_sssp._formats.reader import read_all
from stream_sssp._formats.rows import ReadOptions
from stream_sssp._formats.wire.event_reader import EventReader
from stream_sssp._prediction.learn import learn
from stream_sssp._storage.predictions import Prediction, save_prediction
from stream_sssp._stream.warm_start import solve_ahead

log = logging.getLogger(__name__)


def _bound(text: str) -> int | datetime | None:
    if not text or text.isdecimal():
        return int(text) if text else None
    time = datetime.fromisoformat(text)
    return time if time.tzinfo else time.replace(tzinfo=UTC)


def _range(value: Any) -> tuple[Any, ...]:
    bounds = str(value).split("..")
    if len(bounds) != 2:
        raise ValueError("expected FROM..TO, each an offset, an ISO time or empty")
    return tuple(map(_bound, bounds))


@click.command(cls=options.Sectioned)
@click.argument("past", nargs=-1)
@click.option("--output", metavar="FILE", required=True, help="The prediction to write, such as today.sssp.")
@click.option(
    "--min-share",
    type=options.Between(0, 1),
    metavar="SHARE",
    default=0.5,
    help="Keep an edge that is in this share of the streams, and in two at least.",
)
@options.setting_option("undirected")
@options.section(
    "Solving it ahead",
    click.option(
        "--source",
        type=options.VERTEX,
        multiple=True,
        help="Store the warm start from this vertex too, so that a run only loads it. May repeat.",
    ),
    options.setting_option("nearest"),
    options.setting_option("reverse"),
    options.setting_option("epsilon"),
)
@options.section("Reading files", options.file_options, options.rejects_option)
@click.option("--topic", metavar="TOPIC", help="Learn from this Kafka topic too.")
@click.option(
    "--range",
    type=options.Parsed("FROM..TO", _range),
    multiple=True,
    help="One past stream of the topic, by offsets or ISO times (UTC unless given); TO is left out. May repeat.",
)
@click.option("--key", metavar="GRAPH", help="Read only the topic's records with this key.")
@kafka.input_format_option
@records.record_options
@kafka.connection_options(required=False)
@config_option()
def predict(**settings: Any) -> None:
    """Learn a prediction from past streams: the edges that recur, in their typical order.

    Each PAST is a file that holds one stream, such as one day.
    """
    if not settings["past"] and not settings["topic"]:
        raise click.UsageError("give past streams: files, or --topic")
    if (settings["range"] or settings["topic"]) and not (settings["topic"] and settings["brokers"]):
        raise click.UsageError("reading Kafka needs both --topic and --brokers")
    check_stored_output(settings["output"])
    refuse_overwrite([settings["output"], settings["rejects"]], settings["past"])
    reading = options.build(ReadOptions, settings)
    with open_rejects(settings["rejects"]) as set_aside:
        streams = [(path, read_all(path, reading, set_aside)) for path in settings["past"]]
    if settings["topic"]:
        kafka.run_to_the_end(_read_ranges(settings, streams))
    for name, stream in streams:
        if not stream.size:
            raise Failure(f"{name} has no edges to learn from")
    edges = learn([stream for _, stream in streams], settings["epsilon"], settings["undirected"], settings["min_share"])
    if not edges.size:
        raise Failure("no edge recurs in two streams and in --min-share of them, so nothing was written")
    save_prediction(
        settings["output"], solve_ahead(edges, options.spec_of(settings)) if settings["source"] else Prediction(edges)
    )
    past = f"{plural(len(streams), 'stream')} of {plural(sum(stream.size for _, stream in streams), 'event')}"
    log.info("learned %s from %s in all", plural(edges.size, "edge"), past)


async def _read_ranges(settings: options.Settings, streams: list[tuple[str, Edges]]) -> None:
    from stream_sssp._kafka.admin.topics import find_topic
    from stream_sssp._kafka.input.avro_events import AvroReader
    from stream_sssp._kafka.input.ranges import read_range

    connection, key = kafka.connection_of(settings), settings["key"] and settings["key"].encode()
    topic = await find_topic(connection, settings["topic"], None)
    encoding, form = settings["input_format"], (INSERTS_ONLY, settings["fields"], settings["envelope"])
    reader = AvroReader(connection.registry, *form) if encoding == "avro" else EventReader(encoding, *form)
    for number, bounds in enumerate(settings["range"] or [(None, None)], 1):
        edges = await read_range(connection, topic, bounds, key, reader)
        name = f"the topic {topic.name!r}" + (f" under the key {settings['key']!r}" if key else "")
        streams.append((f"range {number} of {name}" if settings["range"] else name, edges))
