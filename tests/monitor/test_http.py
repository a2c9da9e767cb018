import json
import math
import subprocess
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from urllib.parse import quote

import numpy as np
import pytest

from benchmarks import streams
from tests import oracle, strategies
from tests.commands import cli, eventually, feed, get, get_json, metrics, serving, write_csv


def test_the_metrics_count_what_happened(tmp_path):
    prediction = write_csv(tmp_path / "prediction.csv", [(0, 1, 1), (1, 2, 1), (2, 3, 1), (3, 4, 1)])
    flags = ["--prediction", prediction, "--engine", "tree", "--rejects", tmp_path / "bad"]
    with serving("run", "-", "--source", 0, *flags) as (process, port):
        process.stdin.write("[0, 1, -1]\n")
        for edge in [(2, 3, 1), (1, 2, 1), (0, 1, 1), (0, 9, 1), (0, 9, 1)]:
            feed(process, port, [edge])
        expected = {
            "events_total": 5,
            "deltas_total": 4,
            "rejected_total": 1,
            "rebuilds_total": 3,
            "jumps_total": 2,
            "prediction_rebuilds": 3,
            "prediction_jumps": 2,
            "prediction_jump_distance_max": 2,
            "prediction_jump_distance_mean": 1.5,
            "prediction_unpredicted": 2,
            "prediction_hit_ratio": 0.6,
            "prediction_in_use": 1,
            "jump_distance_sum": 3,
            "rebuild_seconds_count": 3,
            "batch_seconds_count": 5,
            "graph_vertices": 5,
            "graph_edges": 4,
            "consumer_lag": 0,
        }
        assert {name: metrics(port)[name] for name in expected} == expected
        assert "cannot serve HTTP" in cli("run", "-", "--source", 0, "--http", port, status=1).stderr


def test_the_gauges_of_refreshes(tmp_path):
    rng = np.random.default_rng(1)
    streets = streams.grid(rng, 12)
    flags = ["--changing", "--start-from", streets.write_csv(tmp_path / "streets.csv"), "--time", "at", "--tick", 0]
    with serving("run", "-", "--source", 0, *flags) as (process, port):
        assert not {"refresh_expected_ratio", "refresh_queued_ratio"} & metrics(port).keys()
        for at, expected in enumerate([0, 1 / 2, 2 / 3]):
            rows = streets._replace(weights=streets.weights * rng.lognormal(0, 0.1, streets.size))
            feed(process, port, list(zip(*(column.tolist() for column in rows), strict=True)), at=at)
            assert metrics(port)["refresh_expected_ratio"] == expected
        found = metrics(port)
    assert (found["refreshed_rows_total"], found["expected_rows_total"]) == (3 * streets.size, 2 * streets.size)
    assert found["swept_vertices_total"] == 3 * 12 * 12
    assert 0 < found["refresh_queued_ratio"] == found["queued_vertices_total"] / (found["queued_vertices_total"] + 432)
    assert found["orders_learned_total"] >= 2


@pytest.mark.parametrize("engine", ["lookahead", "tree", "exact"])
def test_queries_follow_the_stream(tmp_path, engine):
    stream = strategies.town(1, 6)
    prediction = write_csv(tmp_path / "prediction.csv", strategies.flawed(1, stream, shuffle=3, missing=0.05))
    with serving("run", "-", "--source", 0, "--source", 7, "--prediction", prediction, "--engine", engine) as running:
        for t in range(60, len(stream) + 1, 60):
            feed(*running, stream[t - 60 : t])
            true = oracle.distances(stream[:t], 7)
            for vertex in {vertex for edge in stream[:t] for vertex in edge[:2]}:
                status, found = get_json(running[1], f"/v1/path?vertex={vertex}&source=7")
                assert (status, found["t"], found["source"], found["vertex"]) == (200, t, 7, vertex)
                if vertex in true:
                    oracle.assert_close(found["distance"], true[vertex], 0.1)
                    oracle.assert_path(found["path"], 7, vertex, oracle.lightest(stream[:t]), found["distance"])
                else:
                    assert found["distance"] is found["path"] is None
        assert "one of: 0, 7" in get_json(running[1], "/v1/distance?vertex=1")[1]["message"]


def test_each_mistake_gets_a_json_answer(tmp_path):
    prediction = write_csv(tmp_path / "prediction.csv", [(0, "later", 1)])
    with serving("run", "-", "--source", 0, "--prediction", prediction) as (process, port):
        feed(process, port, [(0, "a&b é", 2)])
        answer = {"source": 0, "t": 1, "vertex": "a&b é", "distance": 2}
        assert get_json(port, f"/v1/distance?vertex={quote('a&b é')}") == (200, answer)
        for query, status, error in [
            ("/v1/distance?vertex=never", 404, "unknown_vertex"),
            ("/v1/path?vertex=later", 404, "unknown_vertex"),
            ("/v1/path", 400, "bad_parameter"),
            ("/v1/path?vertex=0&vertex=1", 400, "bad_parameter"),
            ("/v1/path?vertex=0&sorce=0", 400, "bad_parameter"),
            ("/v1/path?vertex=0&source=5", 400, "bad_parameter"),
            ("/v1/path?vertex=0&graph=north", 400, "bad_parameter"),
            ("/v1/path?vertex=" + "x" * 1025, 400, "bad_parameter"),
            ("/v2/path", 404, "not_found"),
        ]:
            found = get_json(port, query)
            assert (found[0], found[1]["error"]) == (status, error)


def test_a_blocked_sink_fails_the_health_check_while_queries_show_committed_state():
    with serving("run", "-", "--source", 0, "--stall-seconds", 0.5, stdout=subprocess.PIPE) as (process, port):
        feed(process, port, [(0, "near", 5)] + [(at, at + 1, 1) for at in range(1, 20_000)])
        assert get(port, "/healthz")[0] == 200
        process.stdin.write('[0, 1, 1]\n[1, "near", 1]\n')  # Far more deltas than the unread pipe holds.
        process.stdin.flush()
        eventually(lambda: get(port, "/healthz")[0] == 503)
        assert get_json(port, "/v1/distance?vertex=1")[1]["distance"] is None
        assert get_json(port, "/v1/path?vertex=near")[1]["path"] == [0, "near"]
        while json.loads(process.stdout.readline())["distance"] != 20_000:
            pass
        eventually(lambda: get_json(port, "/v1/path?vertex=near")[1]["path"] == [0, 1, "near"])
        assert get(port, "/healthz")[0] == 200


def listing(port, query=""):
    rows, after = [], ""
    while after is not None:
        status, page = get_json(port, f"/v1/distances?limit=7{query}" + (after and f"&after={after}"))
        assert status == 200
        assert len(page["distances"]) == 7 or page["next"] is None
        rows, after = rows + page["distances"], page["next"]
    return rows


@pytest.mark.parametrize("flags", [[], ["--nearest", "--reverse"]], ids=["each source", "nearest target"])
def test_queries_follow_rises_and_deletions(tmp_path, flags):
    streets, changes = strategies.traffic(1, 400, side=5, closed=0.3)
    start = ["--start-from", write_csv(tmp_path / "streets.csv", streets), "--changing"]
    own = "" if flags else "&source=7"
    with serving("run", "-", "--source", 0, "--source", 7, *start, *flags) as (process, port):
        for t in range(50, len(changes) + 1, 50):
            feed(process, port, changes[t - 50 : t])
            edges = oracle.current(streets + changes[:t])
            searched = [(v, u, w) for u, v, w in edges] + [(7, 0, 0)] if flags else edges
            rows = listing(port, own)
            oracle.assert_within({row["vertex"]: row["distance"] for row in rows}, oracle.distances(searched, 7), 0.1)
            for row in rows:
                found = get_json(port, f"/v1/path?vertex={row['vertex']}{own}")[1]
                assert (found["t"], found["distance"], found["source"]) == (t, row["distance"], row.get("source", 7))
                ends = (row["vertex"], row["source"]) if flags else (7, row["vertex"])
                oracle.assert_path(found["path"], *ends, oracle.lightest(edges), row["distance"])
        counts = metrics(port)
        assert min(counts["rises_total"], counts["deletions_total"], counts["cut_offs_total"]) > 0
        assert (counts["graph_edges"], counts["ignored_rises_total"]) == (len(edges), 0)


def test_queries_outlive_the_forgetting_of_departed_vertices():
    with serving("run", "-", "--source", 0, "--changing") as (process, port):
        feed(process, port, [(0, at, 1) for at in range(1, 20_000)])
        cursor = get_json(port, "/v1/distances")[1]["next"]
        feed(process, port, [(0, at, math.inf) for at in range(3, 20_000)] + [(2, "new", 1)])
        assert get_json(port, "/v1/path?vertex=new")[1]["path"] == [0, 2, "new"]
        assert get_json(port, "/v1/path?vertex=19999")[1]["error"] == "unknown_vertex"
        assert get_json(port, f"/v1/distances?after={cursor}")[1]["error"] == "cursor_expired"
        assert {row["vertex"] for row in listing(port)} == {0, 1, 2, "new"}
        for query in ("limit=0", "limit=x", "after=x", "vertex=1"):
            assert get(port, f"/v1/distances?{query}")[0] == 400


def test_excess_queries_are_refused_and_probes_are_not():
    with serving("run", "-", "--source", 0) as (process, port):
        feed(process, port, [(at, at + 1, 1) for at in range(300_000)])
        assert get_json(port, "/v1/path?vertex=300000")[1]["path"] == list(range(300_001))
        with ThreadPoolExecutor(150) as clients:
            answers = [clients.submit(get, port, "/v1/path?vertex=300000") for _ in range(150)]
            assert get(port, "/healthz")[0] == 200
            assert {answer.result()[0] for answer in answers} == {200, 429}
        assert get(port, "/v1/distance?vertex=1")[0] == 200


@pytest.mark.parametrize("reverse", [False, True])
def test_answers_and_metrics_have_the_links_and_the_clock(tmp_path, reverse):
    (tmp_path / "map.csv").write_text("id,u,v,w\nslow,0,1,9\nfast,0,1,2\n7,1,2,1\nfar,8,9,1\n")
    flags = ["--start-from", tmp_path / "map.csv", "--link", "id", "--time", "at", "--expire-after", "1h"]
    flags += ["--weight", "w if w > 0 else skip", "--source", 2 * reverse, *["--reverse"] * reverse]
    with serving("run", "-", *flags) as (process, port):

        def answer(vertex=0 if reverse else 2):
            found = get_json(port, f"/v1/path?vertex={vertex}")[1]
            return found["time"], found["path"], found["links"]

        def send(events, *rows):
            records = ({"id": link, "w": w, "at": f"2026-03-01T{at}Z"} for link, w, at in rows)
            process.stdin.write("".join(json.dumps(record) + "\n" for record in records))
            process.stdin.flush()
            eventually(lambda: metrics(port)["events_total"] == events)

        assert answer() == (None, [0, 1, 2], ["fast", 7])
        assert (answer(9), answer(2 * reverse)) == ((None, None, None), (None, [2 * reverse], []))
        assert "clock" not in metrics(port)
        send(3, ("fast", 20, "08:00"), ("fast", 0, "08:01"), ("fast", 1, "07:59"), ("fast", 1, "07:58"))
        assert answer() == ("2026-03-01T08:00:00Z", [0, 1, 2], ["slow", 7])
        send(6, *[("nobody's", 1, "09:30")] * 3)
        assert answer() == ("2026-03-01T09:30:00Z", [0, 1, 2], ["fast", 7])
        for query in ("/v1/distance?vertex=1", "/v1/distances"):
            assert get_json(port, query)[1]["time"] == "2026-03-01T09:30:00Z"
        expected = {"skipped_total": 1, "late_total": 2, "unknown_links_total": 3, "expired_total": 1}
        expected |= {"new_edges_total": 0, "clock": datetime(2026, 3, 1, 9, 30, tzinfo=UTC).timestamp()}
        assert {name: metrics(port)[name] for name in expected} == expected
