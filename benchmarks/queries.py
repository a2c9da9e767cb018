"""What heavy queries cost the stream, and the probes."""

import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path

import numpy as np

from benchmarks import streams
from benchmarks.measure import Setup, table
from tests.commands import get, metrics, serving

_VERTICES, _SECONDS = 1_000_000, 5


@contextmanager
def _feeding(process: subprocess.Popen, rows: Path) -> Iterator[None]:
    """From a process of its own, because a thread here would wait for the clients' GIL."""
    code = "import sys\nhead, *rows = open(sys.argv[1])\nrows = ''.join(rows)\nwhile True: sys.stdout.write(rows)"
    with subprocess.Popen([sys.executable, "-c", code, rows], stdout=process.stdin) as feeder:
        try:
            yield
        finally:
            feeder.kill()


def queries(setup: Setup) -> None:
    road = streams.Stream(np.arange(_VERTICES), np.arange(_VERTICES) + 1, np.ones(_VERTICES))
    repeats = road.take(setup.rng().integers(0, _VERTICES, 100_000)).write_csv(setup.scratch / "repeats.csv")
    rows, start = [], road.write_csv(setup.scratch / "road.csv")
    with serving("run", "-", "--source", 0, "--start-from", start) as (process, port), _feeding(process, repeats):

        def ask(query: str) -> None:
            while time.monotonic() < end:
                with closing(HTTPConnection("127.0.0.1", port)) as link:
                    link.request("GET", query)
                    with link.getresponse() as answer:
                        answer.read()
                        statuses.append(answer.status)

        loads = {
            "None": (0, ""),
            "8 clients ask for a path of a million vertices": (8, f"/v1/path?vertex={_VERTICES}"),
            "8 clients ask for one distance": (8, "/v1/distance?vertex=9"),
            "200 clients ask for one distance": (200, "/v1/distance?vertex=9"),
        }
        for label, (clients, query) in loads.items():
            end, statuses, probes = time.monotonic() + _SECONDS, [], []
            threads = [threading.Thread(target=ask, args=[query]) for _ in range(clients)]
            before = metrics(port)["events_total"]
            for thread in threads:
                thread.start()
            while (asked := time.monotonic()) < end:
                assert get(port, "/healthz")[0] == 200
                probes.append(time.monotonic() - asked)
                time.sleep(0.05)
            rate = (metrics(port)["events_total"] - before) / _SECONDS
            for thread in threads:
                thread.join()
            assert set(statuses) <= {200, 429}
            rows.append(
                [label, f"{rate:,.0f}", f"{max(probes) * 1e3:.0f} ms", statuses.count(200), statuses.count(429)]
            )
    header = ["Load", "Events a second", "Slowest `/healthz`", "Answered", "Refused"]
    table("`run` under queries", header, rows)
