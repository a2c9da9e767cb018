"""When a new base is due, over more batches than a test on a broker has time for."""

import numpy as np
import pytest

from stream_sssp._edges.types import Edges
from stream_sssp._formats.rows import ReadOptions
from stream_sssp._kafka.state.catalog import GraphCatalog, GraphSettings
from stream_sssp._kafka.state.changelog import Identity
from stream_sssp._kafka.state.store import StateStore
from stream_sssp._pipeline.view import Watch
from stream_sssp._stream.spec import Spec

VERTICES, BATCH = 20_000, 10_000


def size_of(entry):
    return sum(len(value) for _, value in entry.records())


@pytest.mark.parametrize("whole_weights", [False, True])
def test_edges_that_come_and_go_do_not_grow_the_changelog(whole_weights):
    identity = Identity("group", "edges", "", "deltas", "", "json", False, False, 0.1, False, ["0"], changing=True)
    catalog = GraphCatalog(Spec((0,), changing=True), GraphSettings((0,), None), {}, ReadOptions())
    store, rng = StateStore(identity, catalog, Watch.NONE), np.random.default_rng(1)
    graph, ends = store.open_graph(None), rng.integers(1, VERTICES, (2, BATCH))
    weights = np.full(BATCH, 3.0) if whole_weights else 1 + rng.random(BATCH)
    star = Edges(np.zeros(VERTICES, np.int64), np.arange(VERTICES) + 1, np.ones(VERTICES))
    store.needs_base, sizes = True, [0]
    for edges in [star] + [Edges(*ends, weights), Edges(*ends, np.full(BATCH, np.inf))] * 50:
        result = graph.apply(edges, coalesce=True)
        is_base = store.base_is_due or result.compacted
        size = size_of(store.base(store.position, [graph]) if is_base else store.step(store.position, [result]))
        store.count(size, is_base, [result])
        graph.accept(result)
        sizes.append(size if is_base else sizes[-1] + size)
    assert max(sizes) < 2 * size_of(store.base(store.position, [graph])) + (1 << 20) + 20 * BATCH
