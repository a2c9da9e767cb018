"""`stream-sssp send`: an edge file onto a Kafka topic."""

import logging
from dataclasses import replace
from typing import Any

import click
from click.core import ParameterSource

from stream_sssp._cli import kafka, options, questions
from stream_sssp._cli.lifetime import on_stop
from stream_sssp._cli.logs import plural
from stream_sssp._cli.outputs import open_rejects, refuse_overwrite
from stream_sssp._cli.settings import config_option
from stream_sssp._errors import Failure
from stream_sssp._formats.bytes.chunks import Input
from stream_sssp._formats.reader import EdgeFile
from stream_sssp._formats.rows import RECORD_TIME, ReadOptions
from stream_sssp._formats.wire.row_writer import RowWriter
from stream_sssp._pipeline.file_ends import read_blocks

log = logging.getLogger(__name__)


@click.command()
@click.argument("edges")
@kafka.connection_options()
@click.option("--topic", metavar="TOPIC", required=True, help="The topic to write.")
@click.option("--key", metavar="GRAPH", help="The records' key, which names their graph where graphs are keyed.")
@click.option(
    "--partitions",
    type=click.IntRange(0, 100_000),
    metavar="N",
    default=1,
    help="Create a missing topic with this many partitions; 0 refuses instead.",
)
@options.setting_option("changing")
@questions.row_options
@click.option("--packed/--no-packed", default=False, help="Put many events in each record, for high volume.")
@kafka.input_format_option
@options.file_options
@options.rejects_option
@config_option()
def send(**settings: Any) -> None:
    """Put a file of edges onto a Kafka topic, in order. EDGES is any file that `run` reads.

    With --link, --time, --op-column or a formula, a record also has its row's columns, under their own names.
    """
    from stream_sssp._kafka.admin.topics import find_topic
    from stream_sssp._kafka.input.sender import Sender

    if settings["time"] == RECORD_TIME:
        if click.get_current_context().get_parameter_source("time") is ParameterSource.COMMANDLINE:
            raise click.UsageError(f"--time {RECORD_TIME} is for `serve`; a file's rows have no record's timestamp")
        settings["time"] = None  # It is meant for a worker that shares the settings.
    if (is_avro := settings["input_format"] == "avro") and settings["packed"]:
        raise click.UsageError("--packed events are written in msgpack or JSON, and not in Avro")
    connection, reading = kafka.connection_of(settings), reading_options(settings)
    refuse_overwrite([settings["rejects"]], [settings["edges"]])

    async def send_all(file: EdgeFile) -> None:
        topic = await find_topic(connection, settings["topic"], settings["partitions"])
        writer = RowWriter(reading, "msgpack" if is_avro else settings["input_format"], settings["packed"], file.reject)
        sender = Sender(connection, topic, settings["key"] and settings["key"].encode(), writer, is_avro)
        on_stop(lambda _: file.input.interrupt())
        try:
            await sender.send(read_blocks(file))
        finally:
            doubt = f"; the next {sender.unanswered:,} got no answer, and may have landed too" * (sender.unanswered > 0)
            log.info("sent %s to %s%s", plural(sender.sent, "edge"), topic.name, doubt)

    with Input(settings["edges"]) as source, open_rejects(settings["rejects"]) as set_aside:
        kafka.run_to_the_end(send_all(EdgeFile(source, reading, set_aside)))
        if source.size is not None and not source.is_exhausted:
            raise Failure(f"stopped before the end of {source.name}")


def reading_options(settings: options.Settings) -> ReadOptions:
    """A formula may name any column that the file lacks, since the worker's map may have it."""
    reading = questions.feed_options(settings, None, options.formulas_of(settings).names)
    return replace(reading, keeps_fields=bool(reading.roles.names or reading.formulas or reading.op_column))
