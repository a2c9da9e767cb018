"""Lets Ctrl-C into a long compiled loop, and lets one thread cancel another's.

Python runs signal handlers only between its own instructions, so a kernel has to ask. Asking takes the GIL, for
which other threads may make it wait; so however often a loop calls `poll`, it asks a few times a second.
"""

import threading

import cython
from cython.cimports.cpython.exc import PyErr_CheckSignals
from cython.cimports.posix.time import CLOCK_MONOTONIC, clock_gettime, timespec
from cython.cimports.stream_sssp._native import next_poll

_POLL_SECONDS = cython.declare(cython.double, 0.2)
_thread = threading.local()


class Cancelled(Exception):
    """The work of this thread is no longer wanted."""


def cancel_on(stop: threading.Event | None) -> None:
    """From now on, this thread's kernels raise `Cancelled` once `stop` is set."""
    _thread.stop = stop


def own_stop() -> threading.Event | None:
    """What this thread last gave to `cancel_on`."""
    return getattr(_thread, "stop", None)


def clock() -> cython.double:
    now = cython.declare(timespec)
    clock_gettime(CLOCK_MONOTONIC, cython.address(now))
    return now.tv_sec + now.tv_nsec * 1e-9


def postpone_poll() -> cython.void:
    """For a caller that has just come from Python, and will soon return at a better place to stop."""
    next_poll()[0] = clock() + _POLL_SECONDS


def poll() -> cython.int:
    """Run waiting signal handlers, and raise what they raise."""
    if clock() >= next_poll()[0]:
        postpone_poll()
        with cython.gil:
            check_stop()
    return 0


def check_stop() -> int:
    """The same at once, for a caller that holds the GIL."""
    PyErr_CheckSignals()
    stop = own_stop()
    if stop is not None and stop.is_set():
        raise Cancelled
    return 0
