"""`stream-sssp send`: an edge file onto a Kafka topic."""

import logging
from typing import Any

import click

from stream_sssp._cli import kafka, options, questions
from stream_sssp._cli.lifetime import on_stop
from stream_sssp._cli.logs import plural
from stream_sssp._cli.outputs import open_rejects, refuse_overwrite
from stream_sssp._cli.settings import config_option
from stream_sssp._errors import Failure
from stream_sssp._formats.bytes.chunks import Input
from stream_sssp._formats.reader import EdgeFile
from stream_sssp._formats.rows import ReadOptions
from stream_sssp._formats.wire.events import CODECS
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
@questions.changing_option
@click.option("--packed/--no-packed", default=False, help="Put many events in each record, for high volume.")
@kafka.input_format_option
@options.file_options
@options.rejects_option
@config_option()
def send(**settings: Any) -> None:
    """Put a file of edges onto a Kafka topic, in order. EDGES is any file that `run` reads."""
    from stream_sssp._kafka.admin.topics import find_topic
    from stream_sssp._kafka.input.sender import Sender

    connection, reading = (
        kafka.connection_of(settings),
        options.build(ReadOptions, settings, ops=questions.ops_of(settings), shows_plan=True),
    )
    refuse_overwrite([settings["rejects"]], [settings["edges"]])

    async def send_all(file: EdgeFile) -> None:
        topic = await find_topic(connection, settings["topic"], settings["partitions"])
        key, codec = settings["key"] and settings["key"].encode(), CODECS[settings["input_format"]]
        sender = Sender(connection, topic, key, codec, settings["packed"])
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
