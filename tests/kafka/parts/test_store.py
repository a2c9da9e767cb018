"""When a new base is due, over more batches than a test on a broker has time for."""

import numpy as np
import pytest

from stream_sssp._edges.row_columns import CELL, DELETE, LINK, NUMBER, OP, TIME, TIME_KIND, UNWEIGHED
from stream_sssp._edges.types import Edges
from stream_sssp._formats.rows import ReadOptions
from stream_sssp._kafka.state.catalog import GraphCatalog, GraphSettings
from stream_sssp._kafka.state.replay import Replay
from stream_sssp._kafka.state.store import StateStore
from stream_sssp._pipeline.live_graph import LiveGraph
from stream_sssp._pipeline.view import Watch
from stream_sssp._stream.inputs import load_map
from stream_sssp._stream.spec import Spec
from stream_sssp._stream.stream import Stream

VERTICES, BATCH = 20_000, 10_000


def size_of(entry):
    return sum(len(value) for _, value in entry.records())


@pytest.mark.parametrize("whole_weights", [False, True])
def test_edges_that_come_and_go_do_not_grow_the_changelog(whole_weights):
    store, rng = store_for(Spec((0,), changing=True)), np.random.default_rng(1)
    graph, ends = store.open_graph(None), rng.integers(1, VERTICES, (2, BATCH))
    weights = np.full(BATCH, 3.0) if whole_weights else 1 + rng.random(BATCH)
    star = Edges(np.zeros(VERTICES, np.int64), np.arange(VERTICES) + 1, np.ones(VERTICES))
    store.needs_base, sizes = True, [0]
    for edges in [star] + [Edges(*ends, weights), Edges(*ends, np.full(BATCH, np.inf))] * 50:
        result = graph.apply(graph.stream.prepare(edges), coalesce=True)
        is_base = store.base_is_due or result.compacted
        size = size_of(store.base(store.position, [graph]) if is_base else store.step(store.position, [result]))
        store.count(size, is_base, [result])
        graph.accept(result)
        sizes.append(size if is_base else sizes[-1] + size)
    assert max(sizes) < 2 * size_of(store.base(store.position, [graph])) + (1 << 20) + 20 * BATCH


def store_for(spec):
    return StateStore({"keyed": False}, GraphCatalog(spec, GraphSettings((0,), None), {}, ReadOptions()), Watch.NONE)


def commit(store, graph, result, log):
    """Writes the entry that the sink would, and trims the log before a base."""
    is_base = store.base_is_due or result.compacted
    entry = store.base(store.position, [graph]) if is_base else store.step(store.position, [result])
    store.count(size_of(entry), is_base, [result])
    graph.accept(result)
    log[:] = [*([] if is_base else log), *entry.records()]


def restored(store, log):
    replay = Replay()
    for offset, (key, value) in enumerate(log):
        replay.add(offset, key, value)
    return store.restore(replay)[0]


@pytest.mark.parametrize("late_share", [0, 0.9])
def test_the_window_bounds_a_changelog_of_timed_rows(late_share):
    spec, rng = Spec((0,), link="id", time="at", expire_after=4), np.random.default_rng(1)
    store, log, sizes = store_for(spec), [], []
    graph, store.needs_base = store.open_graph(None), True
    for lap in range(60):
        times = np.where(rng.random(BATCH) < late_share, lap - 100.0, lap)
        columns = {LINK: np.arange(BATCH) + lap * BATCH, TIME: times, TIME_KIND: np.full(BATCH, NUMBER, np.int8)}
        rows = Edges(*rng.integers(0, VERTICES, (2, BATCH)), 1 + rng.random(BATCH), columns)
        commit(store, graph, graph.apply(graph.stream.prepare(rows), coalesce=True), log)
        sizes.append(sum(len(value) for _, value in log))
    assert max(sizes) < 2 * size_of(store.base(store.position, [graph])) + (1 << 20) + 50 * BATCH
    again = restored(store_for(spec), log)
    assert (again.stats.edges, again.clock) == (graph.stats.edges, graph.clock)


def test_a_base_keeps_the_maps_cells_and_ways(tmp_path):
    spec = Spec((0,), 0, changing=True, weight="length / speed", start_weight="length")
    (path := tmp_path / "map.csv").write_text("u,v,length,oneway\n0,1,100,no\n1,2,50,yes\n")
    store = store_for(spec)
    graph = store.open_graph(None, load_map(path, spec))
    before, after = (
        each.stream.state()
        for each in (graph, restored(store_for(spec), list(store.base(store.position, [graph]).records())))
    )
    assert after.mapped.columns["cell:length"].tolist() == [100, 100, 50]
    assert repr(after.ways) == repr(before.ways) != "None"


@pytest.mark.parametrize("undirected", [False, True])
@pytest.mark.parametrize("span", [None, 3])
def test_the_ways_that_records_opened_outlive_a_restart_while_later_rows_wait(undirected, span):
    spec = Spec((0,), 0, changing=True, undirected=undirected, weight="there", back_weight="home", expire_after=span)
    rng, store, log, unbroken = np.random.default_rng(1), store_for(spec), [], LiveGraph(None, Stream(spec))
    graph, store.needs_base = store.open_graph(None), True

    def some_rows(lap):
        costs, deletes = rng.choice([1, 2, np.inf], (2, 5)), rng.random(5) < 0.2
        columns = {CELL + "there": costs[0], CELL + "home": costs[1], UNWEIGHED: np.ones(5, bool)}
        columns[OP] = deletes * np.int8(DELETE)
        if span:
            columns |= {TIME: lap - rng.choice([0.0, 0, 2], 5), TIME_KIND: np.full(5, NUMBER, np.int8)}
        return Edges(*rng.integers(0, 4, (2, 5)), np.where(deletes, np.inf, 1), columns)

    for lap in range(60):
        rows = some_rows(lap)
        result, expected = (each.apply(each.stream.prepare(rows), False) for each in (graph, unbroken))
        assert result.stats.edges == expected.stats.edges
        assert sorted(map(repr, result.deltas)) == sorted(map(repr, expected.deltas))
        graph.stream.prepare(some_rows(lap))
        store.needs_base |= lap % 5 == 0
        commit(store, graph, result, log)
        graph = restored(store := store_for(spec), log)
