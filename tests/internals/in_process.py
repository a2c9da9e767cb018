"""Runs the command line inside the test's own process, which spares the half second that a new Python takes to start.

The command finds what a process of its own would: pipes for its standard streams, its folder and environment, and no
log handlers. All that it changes in the process is put back afterwards.
"""

import gc
import logging
import os
import signal
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, chdir, contextmanager, suppress
from subprocess import CompletedProcess
from unittest import mock

from stream_sssp._cli.main import run_command

_STREAMS = ("stdin", "stdout", "stderr")


def run(arguments, stdin, cwd, environment):
    """As `subprocess.run` would, with text for the three streams."""
    (input_end, feeding_end), *outputs = (os.pipe() for _ in _STREAMS)
    with ThreadPoolExecutor(len(_STREAMS)) as pool:
        pool.submit(_write, feeding_end, stdin)
        stdout, stderr = (pool.submit(_read, reading_end) for reading_end, _ in outputs)
        with ExitStack() as stack:
            for number, end in enumerate([input_end, *(writing_end for _, writing_end in outputs)]):
                stack.enter_context(_standard_stream(number, end))
            stack.enter_context(chdir(cwd or "."))
            stack.enter_context(mock.patch.dict(os.environ, environment, clear=True))
            stack.enter_context(_reporting_on_stderr())
            stack.callback(gc.set_threshold, *gc.get_threshold())
            gc.freeze()  # So that no finalizer of another test's garbage writes to the command's standard error.
            stack.callback(gc.unfreeze)
            for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
                stack.callback(signal.signal, number, signal.getsignal(number))
            status = run_command(arguments)
        return CompletedProcess(arguments, status, stdout.result(), stderr.result())


def _write(descriptor, text):
    with suppress(BrokenPipeError), os.fdopen(descriptor, "w", encoding="utf-8") as pipe:
        pipe.write(text)


def _read(descriptor):
    with os.fdopen(descriptor, encoding="utf-8") as pipe:
        return pipe.read()


@contextmanager
def _standard_stream(number, descriptor):
    """Puts the descriptor in the place of the stream 0, 1 or 2, for Python and for the operating system."""
    original = os.dup(number)
    os.dup2(descriptor, number)
    os.close(descriptor)
    errors = "backslashreplace" if _STREAMS[number] == "stderr" else "strict"
    try:
        with (
            open(number, "w" if number else "r", encoding="utf-8", errors=errors, closefd=False) as stream,
            mock.patch.object(sys, _STREAMS[number], stream),
        ):
            yield
    finally:
        os.dup2(original, number)
        os.close(original)


@contextmanager
def _reporting_on_stderr():
    """pytest would take log records, warnings and threads' tracebacks for itself, and no test could see them."""

    def show_warning(*parts):
        sys.stderr.write(warnings.formatwarning(*parts[:4]))

    with ExitStack() as stack:
        for logger in map(logging.getLogger, ("", "stream_sssp", "aiokafka")):
            stack.enter_context(mock.patch.multiple(logger, handlers=[], propagate=True))
            stack.callback(logger.setLevel, logger.level)
        stack.enter_context(mock.patch.object(threading, "excepthook", threading.__excepthook__))
        stack.enter_context(mock.patch.object(sys, "unraisablehook", sys.__unraisablehook__))
        stack.enter_context(warnings.catch_warnings())
        warnings.showwarning = show_warning
        yield
