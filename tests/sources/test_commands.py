"""`run` with sources that move, targets and routes; restarts with other flags; and `/v1/table`."""

import json

import pytest

from tests.commands import cli, feed, get_json, json_lines, serving, write_csv
from tests.sources.reader import Reader

ROADS = [(0, 2, 2), (1, 2, 5), (2, 3, 1), (1, 4, 1), (4, 5, 2), (5, 3, 9), (6, 5, 1)]
ARCS = [(*road, None) for road in ROADS]


def repeated(flag, values):
    return [each for value in values for each in (flag, value)]


@pytest.mark.parametrize("nearest", [False, True])
def test_a_restart_applies_what_the_flags_have_gained_and_lost(tmp_path, nearest):
    roads, reader = write_csv(tmp_path / "roads.csv", ROADS), Reader([0, 1], nearest)

    def run(sources, targets, rows="", **more):
        flags = [*repeated("--source", sources), *repeated("--target", targets), *["--nearest"] * nearest]
        done = cli(
            "run",
            "-",
            "--changing",
            "--routes",
            "--start-from",
            roads,
            "--state",
            tmp_path / "state",
            *flags,
            stdin="u,v,w,op\n" + rows,
            **more,
        )
        reader.add_records(json_lines(done.stdout))
        return done

    run([0, 1], [], "6,,,add_source\n")
    reader.check(ARCS, [0, 1, 6], routes=True)
    assert not run([1, 0], []).stdout
    run([1, 4], [])
    reader.check(ARCS, [1, 4, 6], routes=True)
    run([1, 4], [3, 5])
    reader.check(ARCS, [1, 4, 6], targets=[3, 5])
    run([4, 0], [2, 3], "6,,,remove_source\n")
    reader.check(ARCS, [0, 4], targets=[2, 3])
    run([4, 0], [])
    reader.check(ARCS, [0, 4], routes=True)
    assert "has source=[4, 0], and this run has source=[5]" in run([5], [], status=1).stderr


def test_a_source_moves_only_with_changing():
    done = cli("run", "-", "--source", 0, stdin=json.dumps({"u": 1, "op": "add_source"}), status=1)
    assert "--changing" in done.stderr


def test_the_table_has_sources_by_targets(tmp_path):
    (tmp_path / "targets").write_text("3\n5\nnowhere\n")
    with serving("run", "-", "--source", 0, "--source", 1, "--targets-from", tmp_path / "targets", "--epsilon", 0) as (
        process,
        port,
    ):
        feed(process, port, ROADS)
        whole = {"t": 7, "sources": [0, 1], "targets": [3, 5, "nowhere"], "distances": [[3, None, None], [6, 3, None]]}
        assert get_json(port, "/v1/table") == (200, whole)
        assert get_json(port, "/v1/table?source=1&target=4&target=1")[1]["distances"] == [[1, 0]]
        assert get_json(port, "/v1/path?source=1&vertex=4")[1]["path"] == [1, 4]
        assert get_json(port, "/v1/table?source=2")[1]["error"] == "bad_parameter"


def test_too_large_a_table_is_refused(tmp_path):
    (tmp_path / "targets").write_text("\n".join(map(str, range(130_000))))
    with serving("run", "-", "--source", 0, "--source", 1, "--targets-from", tmp_path / "targets") as (_, port):
        assert get_json(port, "/v1/table")[1]["error"] == "too_large"
        assert len(get_json(port, "/v1/table?source=1")[1]["distances"][0]) == 130_000
