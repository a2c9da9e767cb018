"""The `stream-sssp` command, and its exit statuses: 0 done, 1 bad data or a failure, 2 bad usage."""

import logging
import os
import signal
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress

import click

from stream_sssp._cli.commands.demo import demo
from stream_sssp._cli.commands.history import history
from stream_sssp._cli.commands.pairs import pairs
from stream_sssp._cli.commands.predict import predict
from stream_sssp._cli.commands.run import run
from stream_sssp._cli.commands.score import score
from stream_sssp._cli.commands.send import send
from stream_sssp._cli.commands.serve import serve
from stream_sssp._cli.commands.tail import tail
from stream_sssp._cli.logs import start_logging
from stream_sssp._errors import Failure

log = logging.getLogger(__name__)


@click.group(context_settings={"help_option_names": ["-h", "--help"], "show_default": True, "max_content_width": 110})
@click.version_option(package_name="stream-sssp")
def cli() -> None:
    """Keep shortest-path distances live while a graph changes.

    Start with `stream-sssp demo`. Every setting can also come from --config FILE.toml or a
    STREAM_SSSP_* variable: flag over variable over file.
    """


for command in (demo, run, serve, send, tail, predict, score, history, pairs):
    cli.add_command(command)


def run_command(arguments: Sequence[str]) -> int:
    """Returns the exit status, once any error has been reported."""
    start_logging("text", "info")
    try:
        status: int = cli.main(arguments, prog_name="stream-sssp", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
        status = error.exit_code
    except click.Abort:
        log.error("interrupted")
        status = 1
    except OSError as error:
        log.error("%s", f"{error.filename}: {error.strerror}" if error.filename else error.strerror or error)
        status = 1
    except (ValueError, Failure, MemoryError) as error:
        log.error("%s", str(error) or "out of memory")
        status = 1
    return status


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    status = run_command(sys.argv[1:])
    if threading.active_count() > 1:  # An engine thread may be deep in work that is no longer wanted.
        with suppress(OSError):
            sys.stdout.flush()
        os._exit(status)
    sys.exit(status)
