"""`stream-sssp serve`: the processor between two Kafka topics."""

import asyncio
import gc
import json
import signal
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from stream_sssp._cli import kafka, options, questions, records
from stream_sssp._cli.lifetime import coordinates_of, monitoring, on_stop, telemetry_of
from stream_sssp._cli.logs import start_logging
from stream_sssp._cli.settings import config_option
from stream_sssp._formats.files.vertices import Coordinates

if TYPE_CHECKING:
    from stream_sssp._kafka.service import ServiceSettings
    from stream_sssp._kafka.state.catalog import GraphCatalog
    from stream_sssp._kafka.worker import Worker

# Input makes many objects and no cycles. At Python's default of 700, collections take a quarter of a worker's time.
_OBJECTS_PER_COLLECTION = 50_000
# Packed records are so cheap that a commit would take as long as a batch of the usual size.
_PACKED_BATCH_SIZE = 200_000


def _graphs(value: Any) -> dict[str, dict[str, Any]]:
    tables = json.loads(value) if isinstance(value, str) else value
    if not isinstance(tables, dict) or not all(isinstance(table, dict) for table in tables.values()):
        raise ValueError('expected a table per key, as in {"north": {"source": ["depot"], "prediction": "north.csv"}}')
    graphs = {}
    for key, table in tables.items():
        if unknown := table.keys() - {"source", "prediction", "start_from"}:
            raise ValueError(f"{key}.{min(unknown)} is not a setting; a graph has source, prediction and start_from")
        files = {name: table.get(name) for name in ("prediction", "start_from")}
        for name, path in files.items():
            if not isinstance(path or "", str):
                raise ValueError(f"{key}.{name} must be a file's path")
        sources = table.get("source", [])
        sources = [options.vertex_id(each) for each in (sources if isinstance(sources, list) else [sources])]
        graphs[key] = {"source": sources, **files}
    return graphs


_topic_options = options.section(
    "Topics",
    click.option("--input-topic", metavar="TOPIC", required=True, help="Edge events. It must exist."),
    click.option(
        "--output-topic",
        metavar="TOPIC",
        required=True,
        help="Deltas, to be read with read_committed. It is created if need be.",
    ),
    click.option("--group", metavar="NAME", required=True, help="Workers with one group share one state."),
    click.option("--changelog-topic", metavar="TOPIC", help="The state.  [default: GROUP-changelog]"),
    click.option("--dead-letter-topic", metavar="TOPIC", help="Bad records.  [default: GROUP-dead-letters]"),
    click.option(
        "--replication-factor",
        type=click.IntRange(1, 100),
        metavar="N",
        help="Of topics that are created.  [default: 3, or every broker if there are fewer]",
    ),
)
_input_options = options.section(
    "Input",
    kafka.input_format_option,
    records.record_options,
    click.option(
        "--on-bad-record",
        type=click.Choice(["dead-letter", "stop"]),
        default="dead-letter",
        help="Set a bad record aside and go on, or stop in front of it.",
    ),
    click.option(
        "--check-start/--no-check-start",
        default=True,
        help="Stop, with nothing committed, if a group that has had no good record meets only bad ones.",
    ),
    click.option("--keyed/--no-keyed", default=False, help="Make each record key a graph of its own."),
    click.option(
        "--graphs",
        type=options.Parsed("JSON", _graphs),
        help="With --keyed, the source, prediction and start_from of particular keys; in TOML, [graphs.KEY] tables.",
    ),
    options.encoding_option,
)
_output_options = options.section(
    "Output",
    click.option("--output-format", type=kafka.FORMATS, default="msgpack", help="The encoding of deltas."),
    click.option(
        "--partitioner",
        type=click.Choice(["crc32", "murmur2"]),
        default="crc32",
        help="What spreads the deltas' keys over partitions; murmur2 is Java's. A group keeps its first.",
    ),
    click.option("--coalesce/--no-coalesce", default=True, help="One delta a vertex per batch, instead of per event."),
    click.option("--packed/--no-packed", default=False, help="Put many deltas in each record, for high volume."),
    click.option(
        "--compression",
        type=click.Choice(["none", "gzip", "snappy", "lz4", "zstd"]),
        default="none",
        help="Of the records written. Any is read.",
    ),
)
_timeout_options = options.section(
    "Kafka",
    click.option(
        "--session-timeout",
        type=kafka.SECONDS,
        metavar="S",
        default=10,
        help="A silent worker is replaced after this long.",
    ),
    click.option(
        "--transaction-timeout",
        type=kafka.SECONDS,
        metavar="S",
        default=300,
        help="The longest that one transaction may take.",
    ),
    click.option(
        "--grace-seconds", type=kafka.SECONDS, metavar="S", default=10, help="Time for the last commit on a stop."
    ),
)
_log_options = options.section(
    "Monitoring",
    click.option(
        "--log-format", type=click.Choice(["json", "text"]), default="json", help="Of the logs on standard error."
    ),
    click.option(
        "--log-level",
        type=click.Choice(["debug", "info", "warning", "error"]),
        default="info",
        help="The least that is logged; debug adds the Kafka client's messages.",
    ),
)


@click.command(cls=options.Sectioned)
@_topic_options
@questions.question_options
@questions.graph_options
@_input_options
@_output_options
@kafka.connection_options()
@_timeout_options
@options.engine_options
@options.monitor_options
@_log_options
@config_option()
def serve(**settings: Any) -> None:
    """Turn a Kafka topic of edges into a topic of deltas, exactly once.

    The state lives in Kafka, so any worker of the group can take over. SIGHUP loads the prediction's
    file again; SIGINT and SIGTERM commit the last batch and stop.
    """
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    from stream_sssp._kafka.worker import Worker

    start_logging(settings["log_format"], settings["log_level"])
    connection = kafka.connection_of(settings)
    service, catalog = service_and_catalog(settings)
    telemetry = telemetry_of(settings)
    telemetry.keyed = service.keyed
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    kafka.run_to_the_end(
        _serve(Worker(connection, service, catalog, telemetry), settings["http"], coordinates_of(settings))
    )


def service_and_catalog(settings: options.Settings) -> tuple["ServiceSettings", "GraphCatalog"]:
    """Checks the settings against each other, and reads the predictions that they name."""
    from stream_sssp._kafka.service import ServiceSettings
    from stream_sssp._kafka.state.catalog import GraphCatalog, GraphSettings

    if settings["graphs"] and not settings["keyed"]:
        raise click.UsageError("graphs needs --keyed")
    if settings["start_from"] and settings["keyed"]:
        raise click.UsageError("with --keyed, give each graph its start_from under --graphs")
    settings = settings | questions.members_of(settings) | {"ops": questions.ops_of(settings)}
    graphs = {
        key: GraphSettings(tuple(own["source"]), own["prediction"], own["start_from"])
        for key, own in (settings["graphs"] or {}).items()
    }
    if not settings["source"] and not (graphs and all(graph.sources for graph in graphs.values())):
        raise click.UsageError("Missing option '--source'; with --keyed, each of graphs may have its own instead.")
    is_default = click.get_current_context().get_parameter_source("batch_size") is ParameterSource.DEFAULT
    if is_default and settings["packed"] and not settings["keyed"]:
        settings["batch_size"] = _PACKED_BATCH_SIZE
    spec = options.spec_of(settings | {"source": settings["source"] or next(iter(graphs.values())).sources})
    service = options.build(
        ServiceSettings,
        settings,
        reading=questions.feed_options(settings, spec, spec.formulas.names),  # A graph's map may give any name.
        changelog_topic=settings["changelog_topic"] or f"{settings['group']}-changelog",
        dead_letter_topic=settings["dead_letter_topic"] or f"{settings['group']}-dead-letters",
    )
    default = GraphSettings(settings["source"], settings["prediction"], settings["start_from"])
    catalog = GraphCatalog(
        spec, default, graphs, options.prediction_options(settings), questions.start_options(settings, spec)
    )
    return service, catalog


async def _serve(worker: "Worker", address: tuple[str, int] | None, coordinates: Coordinates | None) -> None:
    on_stop(lambda _: worker.stop.set())
    asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, worker.reload.set)
    async with monitoring(worker.telemetry, address, coordinates):
        await worker.run()
