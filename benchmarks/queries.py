"""What heavy queries cost the stream, and the probes."""

import threading
import time
from contextlib import closing
from http.client import HTTPConnection

import numpy as np

from benchmarks import streams
from benchmarks.measure import Setup, table
from tests.commands import get, metrics, serving

_VERTICES, _SECONDS = 1_000_000, 5


def queries(setup: Setup) -> None:
    road = streams.Stream(np.arange(_VERTICES), np.arange(_VERTICES) + 1, np.ones(_VERTICES))
    repeats = "".join(f"{at},{at + 1},1\n" for at in setup.rng().integers(0, _VERTICES, 100_000).tolist())
    rows, start = [], road.write_csv(setup.scratch / "road.csv")
    with serving("run", "-", "--source", 0, "--start-from", start) as (process, port):

        def feed() -> None:
            while time.monotonic() < end:
                process.stdin.write(repeats)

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
            threads = [threading.Thread(target=feed)]
            threads += [threading.Thread(target=ask, args=[query]) for _ in range(clients)]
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
