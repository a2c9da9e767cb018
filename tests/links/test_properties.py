"""What holds for rows of every convention, under any settings. Each test runs two graphs that must agree."""

import asyncio
import copy
import json

import pytest

from stream_sssp import EdgeError, LocalPipeline, TooLargeError
from tests.commands import cli, flags_of, json_lines, write_records
from tests.internals import engines
from tests.internals.limits import compacting_often
from tests.internals.worker import Worker
from tests.library import Checked
from tests.links.scenarios import COUNTS, VERTICES, Scenario, graph_of, make, state_of
from tests.model import Model, Row

SEEDS = range(60)


def tight_limits(scenario):
    """Those that the map just fits, or a little more."""
    stats = scenario.open([0]).stats
    return {
        "max_edges": max(stats.edges, len(scenario.map)) + scenario.pick(1, 3),
        "max_vertices": max(stats.vertices, scenario.pick(3, 4, 5)),
    }


def restored(paths, scenario, file):
    match scenario.pick("copy", "save", "handover", "none"):
        case "copy":
            return copy.copy(paths)
        case "save":
            paths.save(file)
            return paths.load(file)
        case "handover":
            return engines.handed_over(paths)
    return paths


@pytest.mark.parametrize("seed", SEEDS)
def test_a_refused_call_changes_nothing(seed):
    scenario, refusals = Scenario(seed), 0
    limits = tight_limits(scenario)
    tried, spared = scenario.open([0], **limits), scenario.open([0], **limits)
    for turn in range(30):
        name, arguments, options = call = scenario.call()
        if turn % 5 == 4 and isinstance(arguments[0], list):
            bad = {"at": 1e13} if tried.clock is not None else dict.fromkeys(("speed", "w", "cost"), "slow")
            arguments[0].append(arguments[0][0] | {name: cell for name, cell in bad.items() if name in arguments[0][0]})
        if make(tried, call):
            refusals += 1
        else:
            getattr(spared, name)(*arguments, **options)
        assert state_of(tried) == state_of(spared)
    assert refusals


@pytest.mark.parametrize("seed", SEEDS)
def test_nothing_depends_on_where_batches_end_or_on_a_restore_or_a_compaction(seed, tmp_path):
    scenario = Scenario(seed)
    settings = scenario.pick({}, tight_limits(scenario) | {"sources": [0]})
    whole, broken = scenario.open(**settings), scenario.open(**settings)
    for _ in range(14):
        name, arguments, options = call = scenario.call()
        parts = [[row] for row in arguments[0]] if name == "update_many" else []
        with compacting_often():
            found = None if parts else make(broken, call)
            for row, part in enumerate(parts):
                broken = restored(broken, scenario, tmp_path / "state")
                if refusal := make(broken, (name, (part,), options)):
                    found = refusal[0], row
                    break
        if parts and found:  # The whole batch is refused, so the rows before the refused one come by themselves.
            refusal = make(whole, (name, (arguments[0][: found[1] + 1],), options))
            assert refusal in (found, (EdgeError, None))  # The second is for a column that the table lacks.
            assert not found[1] or not make(whole, (name, (arguments[0][: found[1]],), options))
        else:
            assert make(whole, call) == found
        assert state_of(whole) == state_of(broken)


@pytest.mark.parametrize("seed", range(12))
def test_the_size_of_a_runs_batches_changes_nothing(seed, tmp_path):
    scenario = Scenario(seed, is_timed=True, has_ids=seed % 2 == 0)
    feed = write_records(tmp_path / "feed.jsonl", [row for _ in range(14) for row in scenario.table()])
    settings = scenario.settings | {"source": VERTICES, "tick": scenario.pick(None, 0, 3), "time": "at"}
    settings |= {"start_from": write_records(tmp_path / "map.jsonl", scenario.map)} if scenario.map else {}
    found = []
    for size in (1, 3, 1000):
        flags = [*flags_of(settings), "--changing", "--epsilon", 0, "--rejects", tmp_path / f"{size}.rejects"]
        deltas = sorted(map(repr, json_lines(cli("run", feed, *flags, "--batch-size", size).stdout)))
        found.append((deltas, [row["line"] for row in json_lines((tmp_path / f"{size}.rejects").read_text())]))
    assert found[0][0]
    assert found[0] == found[1] == found[2]


@pytest.mark.parametrize("seed", range(16))
async def test_local_mode_refuses_what_the_library_refuses_while_rows_wait(seed):
    scenario = Scenario(seed, has_ids=True)
    while not (scenario.has_formula and scenario.map):
        scenario = Scenario(scenario.rng.random(), has_ids=True)
    paths, options = scenario.open(), {"time": "at"} if scenario.is_timed else {}
    async with LocalPipeline(VERTICES, 0, edges=scenario.map, capacity=3, **scenario.settings) as pipeline:
        reader = asyncio.create_task(read_all(pipeline))
        for table in (scenario.table(4) for _ in range(30)):
            try:
                await pipeline.put_many(table, **options)
                refusal = None
            except EdgeError as error:
                refusal = EdgeError, error.row
            assert refusal == make(paths, ("update_many", (table,), options))
    await reader
    assert [getattr(pipeline.stats, name) for name in COUNTS] == [getattr(paths.stats, name) for name in COUNTS]


async def read_all(pipeline):
    return [delta async for delta in pipeline]


@pytest.mark.parametrize("seed", range(30))
def test_a_workers_restarts_change_nothing(seed, tmp_path):
    scenario = Scenario(seed)
    is_changing = scenario.is_timed or scenario.pick(False, True, True)
    settings = {name: scenario.settings[name] for name in ("undirected", "reverse", "expire_after")}
    settings |= {"source": VERTICES, "epsilon": 0, "changing": is_changing, "time": "at" if scenario.is_timed else None}
    roads = [{"u": 0, "v": 1, "w": 2, "back": 3}, {"u": "a", "v": 0, "w": 1, "back": 1}]
    flags = [*flags_of(settings), "--back-weight", "back if back else inf", "--no-coalesce"]
    flags += ["--start-from", write_records(tmp_path / "map.jsonl", roads)]
    unbroken, restarted = Worker(*flags), Worker(*flags)
    for _ in range(25):
        records = [
            {"u": scenario.pick(*VERTICES[:4]), "v": scenario.pick(*VERTICES[:4]), "w": scenario.pick(1, 2, 7)}
            | {"back": scenario.pick(0, 4, 5), "op": scenario.pick("add", "add", "delete" if is_changing else "add")}
            | ({"at": row["at"]} if scenario.is_timed else {})
            for row in scenario.table(3)
        ]
        unbroken.send(records)
        if scenario.pick(False, False, True):
            restarted.send_during_a_handover(records, [(0, 1, 2)])
        else:
            restarted.send(records, as_base=scenario.pick(False, False, True))
        restarted.restart()
        one, other = (sorted(map(json.dumps, each.take_deltas())) for each in (unbroken, restarted))
        assert one == other
        assert [getattr(unbroken.stats, name) for name in COUNTS] == [getattr(restarted.stats, name) for name in COUNTS]


@pytest.mark.parametrize("seed", SEEDS)
def test_times_in_order_do_not_change_the_graph(seed):
    scenario = Scenario(seed, is_timed=True, may_expire=False, lateness=[0])
    timed, untimed = scenario.open(), scenario.open()
    for _ in range(30):
        name, arguments, _ = call = scenario.call()
        if isinstance(arguments[0], list):
            arguments = ([{key: cell for key, cell in row.items() if key != "at"} for row in arguments[0]],)
        assert make(timed, call) == make(untimed, (name, arguments, {}))
        assert graph_of(timed) == graph_of(untimed)
    assert timed.stats.late == 0


@pytest.mark.parametrize("seed", SEEDS)
def test_a_late_row_or_a_late_replace_changes_nothing(seed):
    scenario = Scenario(seed, is_timed=True, lateness=[0])
    disturbed, spared = scenario.open(), scenario.open()
    for _ in range(20):
        table, was_late = scenario.table(), disturbed.stats.late
        call = scenario.pick("update_many", "update_many", "replace"), (table,), {"time": "at"}
        refusal = make(disturbed, call)
        assert refusal == make(spared, call)
        newer = table[-1]
        if refusal or "u" not in newer or newer.get("speed", 1) is None or disturbed.stats.late > was_late:
            continue
        names = {name: newer[name] for name in ("id", "u", "v") if name in newer}
        older = [row | {"at": newer["at"] - 0.5} for row in scenario.table() if "u" in row]
        make(disturbed, ("replace", (older,), {"time": newer["at"] - 0.5}))
        make(disturbed, ("update_many", ([row | names for row in older],), {"time": "at"}))
        assert (graph_of(disturbed), disturbed.clock) == (graph_of(spared), spared.clock)
    assert disturbed.stats.late > spared.stats.late


@pytest.mark.parametrize("seed", SEEDS)
def test_a_limit_applies_to_the_graph_that_results(seed):
    scenario = Scenario(seed, has_ids=False)
    limits = tight_limits(scenario)
    limited, free, refusals = scenario.open([0], **limits), scenario.open([0]), []
    for _ in range(50):
        name, arguments, options = scenario.call()
        call = name, (arguments[0][:1],) if name == "update_many" else arguments, options
        before = copy.copy(free)
        if make(free, call):
            continue
        fits = free.stats.edges <= limits["max_edges"] and free.stats.vertices <= limits["max_vertices"]
        refusals.append(refusal := make(limited, call))
        assert refusal is None if fits else refusal[0] is TooLargeError
        free = free if fits else before
        assert state_of(limited) == state_of(free)
    assert None in refusals


def parallel_roads(scenario):
    """Many are about as light as one beside them, and many vertices about as near to one source as to the other."""
    ends = [(scenario.rng.randrange(9), scenario.rng.randrange(9)) for _ in range(14)]
    return [Row(*each, 10 + scenario.rng.random() / 4, id=at) for at, each in enumerate(ends * 2)]


def route_settings(scenario):
    nearest = scenario.pick(False, True, True)
    return {
        "source": [0, 1],
        "nearest": nearest,
        "routes": not nearest or scenario.pick(False, True),
        "link": "id",
        "targets": scenario.pick(None, [4, 7], [2, 3, 8]),
        "max_distance": scenario.pick(None, None, 30.4),
        "undirected": scenario.pick(False, True),
        "reverse": scenario.pick(False, True),
    }


def small_change(scenario, roads):
    road = scenario.pick(*roads)
    return scenario.pick(Row(op="delete", id=road.id), *[road._replace(w=10 + scenario.rng.random() / 4)] * 5)


@pytest.mark.parametrize("seed", range(40))
def test_queries_agree_with_the_latest_routes_and_sources(seed, tmp_path):
    scenario = Scenario(seed)
    roads = parallel_roads(scenario)
    checked = Checked(edges=[road.record() for road in roads], **route_settings(scenario))
    with compacting_often():
        for _ in range(25):
            for row in (small_change(scenario, roads) for _ in range(2)):
                checked.call("delete_link", row.id) if row.op else checked.call("set_link", row.id, row.w, row[:2])
            scenario.pick(checked.copy, checked.hand_over, lambda: checked.save_and_load(tmp_path / "state"))()


@pytest.mark.parametrize("seed", range(40))
def test_a_workers_queries_agree_with_the_latest_routes_and_sources(seed, tmp_path):
    scenario = Scenario(seed)
    roads, settings = parallel_roads(scenario), route_settings(scenario)
    start = write_records(tmp_path / "map.jsonl", [road.record() for road in roads])
    worker, model = Worker(*flags_of(settings), "--start-from", start, "--no-coalesce"), Model(edges=roads, **settings)
    model.follow([], worker.take_deltas())
    for _ in range(20):
        rows = [small_change(scenario, roads) for _ in range(4)]
        if scenario.pick(False, False, True):
            worker.send_during_a_handover([row.record() for row in rows], [(0, 1, 2)])
        else:
            worker.send([row.record() for row in rows], as_base=scenario.pick(*[False] * 5, True))
            worker.restart()
        model.follow(rows, worker.take_deltas())
        worker.check_invariants()
        for (tree, vertex), delta in model.latest.items():
            path, links = worker.path(tree, vertex), worker.route(tree, vertex)
            model.check_path(tree, vertex, delta.distance, path, links)
            assert path[0] == delta.source
            assert not (model.routes and links) or (path[-2], links[-1]) == (delta.via, delta.link)
