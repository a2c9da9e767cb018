"""What the Kafka commands share: the connection's flags, and a way to run that always ends."""

import asyncio
import logging
import os
from collections.abc import Callable, Coroutine
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from stream_sssp._cli import options
from stream_sssp._cli.settings import PREFIX, SECRETS
from stream_sssp._errors import Failure

if TYPE_CHECKING:
    from stream_sssp._kafka.client.connection import Connection

log = logging.getLogger(__name__)

SECONDS = options.Between(0, 86_400, min_open=True)
FORMATS = click.Choice(["msgpack", "json", "avro"])


def connection_options(required: bool = True) -> Callable[[Any], Any]:
    return options.section(
        "Kafka",
        click.option(
            "--brokers",
            type=options.Parsed("HOSTS", options.words),
            required=required,
            help="HOST:PORT, comma-separated.",
        ),
        click.option(
            "--timeout", type=SECONDS, metavar="S", default=30, help="The longest wait for one answer from Kafka."
        ),
        click.option("--tls/--no-tls", default=False, help="Connect with TLS. A TLS file implies it."),
        click.option("--tls-ca-file", metavar="FILE", help="Trust these PEM certificates instead of the system's."),
        click.option("--tls-cert-file", metavar="FILE", help="This client's PEM certificate."),
        click.option("--tls-key-file", metavar="FILE", help="Its key, unless the certificate's file holds it."),
        click.option(
            "--tls-key-password-file", metavar="FILE", help=f"The key's password; or set {PREFIX}TLS_KEY_PASSWORD."
        ),
        click.option(
            "--sasl-mechanism",
            type=click.Choice(["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"]),
            help="Log in with SASL.",
        ),
        click.option("--sasl-username", metavar="NAME", help="The SASL user."),
        click.option("--sasl-password-file", metavar="FILE", help=f"The SASL password; or set {PREFIX}SASL_PASSWORD."),
        click.option("--sasl-token-file", metavar="FILE", help="The OAUTHBEARER token, read again at each login."),
        click.option("--schema-registry", metavar="URL", help="Where Avro's schemas are kept."),
        click.option("--schema-registry-ca-file", metavar="FILE", help="Trust these PEM certificates for it."),
        click.option("--schema-registry-username", metavar="NAME", help="The registry's user."),
        click.option(
            "--schema-registry-password-file",
            metavar="FILE",
            help=f"That user's password; or set {PREFIX}SCHEMA_REGISTRY_PASSWORD.",
        ),
    )


input_format_option = click.option(
    "--input-format", type=FORMATS, default="msgpack", help="The encoding of edge events."
)


def connection_of(settings: options.Settings) -> "Connection":
    from stream_sssp._kafka.client.connection import Connection

    secrets = {name: _secret(name, settings[f"{name}_file"]) for name in SECRETS}
    connection = options.build(Connection, settings, **secrets)
    if "avro" in (settings.get("input_format"), settings.get("output_format")):
        if not connection.schema_registry:
            raise click.UsageError("Avro needs --schema-registry")
        _ = connection.registry  # A missing library or file shows now, and not when a standby takes over.
    return connection


def _secret(name: str, path: str | None) -> str | None:
    if not path:
        return os.environ.get(PREFIX + name.upper())
    try:
        return Path(path).read_text("utf-8-sig").rstrip("\r\n")
    except UnicodeDecodeError:
        raise Failure(f"{path} is not UTF-8 text") from None


def run_to_the_end(work: Coroutine[Any, Any, None]) -> None:
    """Like `asyncio.run`, but it does not wait for a client that still hopes for its broker."""
    from stream_sssp._kafka.client.connection import TRANSIENT, describe

    loop = asyncio.new_event_loop()
    loop.set_exception_handler(lambda _, context: log.debug("%s", context["message"]))
    try:
        loop.run_until_complete(work)
    except BrokenPipeError:
        raise
    except TRANSIENT as error:
        if isinstance(error, OSError) and not isinstance(error, TimeoutError):
            raise
        raise Failure(f"Kafka failed: {describe(error)}") from None
    finally:
        loop.run_until_complete(asyncio.sleep(0.02))
