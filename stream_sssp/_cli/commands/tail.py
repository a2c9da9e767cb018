"""`stream-sssp tail`: a topic's committed deltas as JSON Lines."""

import asyncio
from typing import Any, BinaryIO

import click

from stream_sssp._cli import kafka
from stream_sssp._cli.lifetime import on_stop
from stream_sssp._cli.outputs import open_output
from stream_sssp._cli.settings import config_option


@click.command()
@kafka.connection_options()
@click.option("--topic", metavar="TOPIC", required=True, help="The topic to read, from its beginning.")
@click.option("--follow/--no-follow", default=True, help="Wait for more, or end with what is committed now.")
@config_option()
def tail(**settings: Any) -> None:
    """Print a topic's committed deltas as JSON Lines, whatever their encoding. It reads dead letters too."""
    from stream_sssp._kafka.admin.topics import find_topic
    from stream_sssp._kafka.output.tailing import tail_lines

    connection = kafka.connection_of(settings)

    def write(output: BinaryIO, lines: bytes) -> None:
        output.write(lines)
        output.flush()

    async def copy_to(output: BinaryIO) -> None:
        topic, stop = await find_topic(connection, settings["topic"], None), asyncio.Event()
        on_stop(lambda _: stop.set())
        async for lines in tail_lines(connection, topic, settings["follow"], stop):
            await asyncio.to_thread(write, output, lines)  # A full pipe must not block the signals.

    with open_output(None) as output:
        kafka.run_to_the_end(copy_to(output))
