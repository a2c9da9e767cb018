"""Ctrl-C, or another signal's handler, at a chosen moment."""

import gc
import signal
from contextlib import contextmanager


@contextmanager
def alarm(seconds, handler=signal.default_int_handler):
    before = signal.signal(signal.SIGALRM, handler)
    gc.disable()  # Hypothesis has a callback for each collection, in which a handler's exception would be dropped.
    try:
        signal.setitimer(signal.ITIMER_REAL, seconds)
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
        gc.enable()
