"""`stream-sssp serve`: the processor between two Kafka topics."""

import asyncio
import json
import signal
from typing import TYPE_CHECKING, Any

import click

from stream_sssp._cli import kafka, options
from stream_sssp._cli.lifetime import monitoring, on_stop
from stream_sssp._cli.logs import start_logging
from stream_sssp._cli.settings import config_option
from stream_sssp._pipeline.board import Board

if TYPE_CHECKING:
    from stream_sssp._kafka.worker import Worker


def _graphs(value: Any) -> dict[str, dict[str, Any]]:
    tables = json.loads(value) if isinstance(value, str) else value
    if not isinstance(tables, dict) or not all(isinstance(table, dict) for table in tables.values()):
        raise ValueError('expected a table per key, as in {"north": {"source": ["depot"], "prediction": "north.csv"}}')
    graphs = {}
    for key, table in tables.items():
        if unknown := table.keys() - {"source", "prediction"}:
            raise ValueError(f"{key}.{min(unknown)} is not a setting; a graph has source and prediction")
        if not isinstance(table.get("prediction") or "", str):
            raise ValueError(f"{key}.prediction must be a file's path")
        sources = table.get("source", [])
        sources = [options.vertex_id(each) for each in (sources if isinstance(sources, list) else [sources])]
        graphs[key] = {"source": sources, "prediction": table.get("prediction")}
    return graphs


@click.command()
@kafka.connection_options()
@click.option("--input-topic", metavar="TOPIC", required=True, help="Edge events. It must exist.")
@click.option("--output-topic", metavar="TOPIC", required=True, help="Deltas. It is created if need be.")
@click.option("--group", metavar="NAME", required=True, help="Workers with one group share one state.")
@options.source_option(required=False)
@click.option("--changelog-topic", metavar="TOPIC", help="The state.  [default: GROUP-changelog]")
@click.option("--dead-letter-topic", metavar="TOPIC", help="Bad records.  [default: GROUP-dead-letters]")
@click.option(
    "--on-bad-record",
    type=click.Choice(["dead-letter", "stop"]),
    default="dead-letter",
    help="Set a bad record aside and go on, or stop in front of it.",
)
@click.option("--keyed/--no-keyed", default=False, help="Make each record key a graph of its own.")
@click.option(
    "--graphs",
    type=options.Parsed("JSON", _graphs),
    help="With --keyed, the source and prediction of particular keys; in a config file, [graphs.KEY] tables.",
)
@kafka.input_format_option
@click.option(
    "--output-format", type=click.Choice(["msgpack", "json"]), default="msgpack", help="The encoding of deltas."
)
@click.option("--coalesce/--no-coalesce", default=True, help="One delta a vertex per batch, instead of per event.")
@click.option("--packed/--no-packed", default=False, help="Put many deltas in each record, for high volume.")
@click.option(
    "--compression",
    type=click.Choice(["none", "gzip", "snappy", "lz4", "zstd"]),
    default="none",
    help="Of the records written. Any is read.",
)
@click.option(
    "--replication-factor",
    type=click.IntRange(1, 100),
    metavar="N",
    help="Of topics that are created.  [default: 3, or every broker if there are fewer]",
)
@click.option(
    "--session-timeout",
    type=kafka.SECONDS,
    metavar="S",
    default=10,
    help="A silent worker is replaced after this long.",
)
@click.option(
    "--transaction-timeout",
    type=kafka.SECONDS,
    metavar="S",
    default=300,
    help="The longest that one transaction may take.",
)
@click.option(
    "--grace-seconds", type=kafka.SECONDS, metavar="S", default=10, help="Time for the last commit on a stop."
)
@options.engine_options
@options.prediction_columns_option
@options.encoding_option
@click.option(
    "--log-format", type=click.Choice(["json", "text"]), default="json", help="Of the logs on standard error."
)
@click.option(
    "--log-level",
    type=click.Choice(["debug", "info", "warning", "error"]),
    default="info",
    help="The least that is logged; debug adds the Kafka client's messages.",
)
@config_option()
def serve(**settings: Any) -> None:
    """Turn a Kafka topic of edges into a topic of deltas, exactly once.

    The state lives in Kafka, so any worker of the group can take over. SIGHUP loads the prediction's
    file again; SIGINT and SIGTERM commit the last batch and stop.
    """
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    from stream_sssp._kafka.catalog import Catalog, GraphSettings
    from stream_sssp._kafka.service import Service
    from stream_sssp._kafka.worker import Worker

    start_logging(settings["log_format"], settings["log_level"])
    if settings["graphs"] and not settings["keyed"]:
        raise click.UsageError("graphs needs --keyed")
    graphs = {key: GraphSettings(tuple(g["source"]), g["prediction"]) for key, g in (settings["graphs"] or {}).items()}
    if not settings["source"] and not (graphs and all(graph.sources for graph in graphs.values())):
        raise click.UsageError("Missing option '--source'; with --keyed, each of graphs may have its own instead.")
    service = options.build(
        Service,
        settings,
        changelog_topic=settings["changelog_topic"] or f"{settings['group']}-changelog",
        dead_letter_topic=settings["dead_letter_topic"] or f"{settings['group']}-dead-letters",
    )
    connection = kafka.connection_of(settings)
    spec = options.spec_of(settings | {"source": settings["source"] or next(iter(graphs.values())).sources})
    default = GraphSettings(settings["source"], settings["prediction"])
    catalog = Catalog(spec, default, graphs, options.prediction_options(settings))
    board = Board(settings["http"] is not None, settings["stall_seconds"])
    board.keyed = service.keyed
    kafka.run_to_the_end(_serve(Worker(connection, service, catalog, board), settings["http"]))


async def _serve(worker: "Worker", address: tuple[str, int] | None) -> None:
    on_stop(worker.stop.set)
    asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, worker.reload.set)
    async with monitoring(worker.board, address):
        await worker.run()
