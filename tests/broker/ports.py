"""Ports that stay free while the process that is to have them starts, or is down."""

import itertools
import random
import socket
from contextlib import suppress

_PORTS = range(10_000, 32_000)  # Below those that the system hands to outgoing connections.
_next = itertools.count(random.randrange(len(_PORTS)))


def spare_port():
    while True:
        port = _PORTS[next(_next) % len(_PORTS)]
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port
