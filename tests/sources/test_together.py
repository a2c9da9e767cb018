"""Links, time, ticks, sources that move, targets and routes at once, through a worker's changelog and its queries."""

import math
from dataclasses import replace

import numpy as np
import pytest

from stream_sssp._formats.rows import ReadOptions
from stream_sssp._kafka.state.catalog import GraphCatalog, GraphSettings
from stream_sssp._kafka.state.changelog import Identity
from stream_sssp._kafka.state.replay import Replay
from stream_sssp._kafka.state.store import StateStore
from stream_sssp._pipeline import handover
from stream_sssp._pipeline.batches import BatchBuilder, Parcel
from stream_sssp._pipeline.view import Watch
from stream_sssp._stream.inputs import load_map, load_prediction, load_rows
from stream_sssp._stream.spec import Spec
from stream_sssp._stream.stream import Stream
from tests import oracle
from tests.engine.test_cities import pick
from tests.links.reference import Link, Links
from tests.model import check_invariants
from tests.sources.reader import Reader

INF = math.inf
IDENTITY = Identity("group", "edges", "", "deltas", "", "json", False, False, 0.1, False, [], changing=True)


class Worker:
    """Does what a shard and its sink do, with a list for a changelog."""

    def __init__(self, spec, start, reader, coalesce):
        self.reader, self.coalesce, self.log = reader, coalesce, []
        self._open(spec)
        self.graph = self.store.open_graph(None, start)
        self._commit(list(self.graph.start_results()), True)

    def _open(self, spec):
        catalog = GraphCatalog(spec, GraphSettings(spec.sources, None), {}, ReadOptions())
        self.store = StateStore(IDENTITY, catalog, Watch.MAP)

    def restart(self, spec):
        self._open(spec)
        replay = Replay()
        for offset, record in enumerate(self.log):
            replay.add(offset, *record)
        (self.graph,) = self.store.restore(replay)
        if results := list(self.graph.start_results(False)):
            self._commit(results, True)

    def apply(self, rows, as_base=False):
        builder = BatchBuilder(lambda _: self.graph, self.coalesce)
        builder.add([Parcel(rows, rows.size, lambda _, row: f"row {row}")])
        builder.end_ticks([None])
        while not builder.is_done:
            batch = builder.step()
            assert batch.refusal is None
            self._commit(batch.results, as_base and batch.is_level)

    def apply_during_a_handover(self, rows, prediction):
        successor, self.graph.applied = Stream(self.graph.spec, prediction, self.graph.stream.state().unpaired()), []
        self.apply(rows)
        self.graph = handover._take_over(successor, self.graph)

    def _commit(self, results, as_base):
        store = self.store
        store.note_results(results)
        entry = store.base(store.position, [self.graph]) if as_base else store.step(store.position, results)
        self.log = [*([] if as_base else self.log), *entry.records()]
        for result in results:
            self.graph.accept(result)
            for delta in result.deltas.records():
                route = (delta.via, delta.link if self.graph.spec.link else None) if self.graph.spec.routes else ()
                self.reader.add(delta.source, delta.vertex, delta.distance, *route)


def check_view(graph, arcs, sources, vertices):
    spec, view = graph.spec, graph.view
    assert set(view.source_ids) == set(sources)
    weights = oracle.lightest(arc[:3] for arc in arcs)
    for engine, own in enumerate([sources] if spec.nearest else [[source] for source in view.source_ids]):
        trues = [oracle.distances([arc[:3] for arc in arcs], source) for source in own]
        for vertex in vertices:
            true, index = min((each.get(vertex, INF) for each in trues), default=INF), view.find(vertex)
            assert (index is not None) == (vertex in sources or any(vertex in ends for ends in weights))
            if index is None or (found := view.distances(engine)[index]) == INF:
                assert true == INF or true > (spec.max_distance or INF)
                continue
            oracle.assert_close(found, true, spec.epsilon)
            path = view.names(view.path(engine, index)).tolist()[::-1]
            assert path[0] in own
            oracle.assert_path(path, path[0], vertex, weights, found)


@pytest.mark.parametrize("seed", [*range(30), 165])
def test_random_rows_keep_the_promises_through_restarts_and_handovers(seed):
    rng = np.random.default_rng(seed)
    has_ids, nearest, undirected, reverse, routes, has_times = (pick(rng, False, True) for _ in range(6))
    span, tick = (pick(rng, None, 0, 6), pick(rng, None, 0, 3)) if has_times else (None, None)
    vertices = [pick(rng, at, at, f"v{at}") if at > 4 else at for at in range(pick(rng, 6, 10))]
    target_sets = [None, None, (1, 3, 4, "never"), (0, 2, 3)]
    sources = vertices[: pick(rng, 1, 3)]
    spec = Spec(
        tuple(sources),
        pick(rng, 0.1, 1),
        pick(rng, "lookahead", "lookahead", "tree", "exact"),
        nearest=nearest,
        undirected=undirected,
        reverse=reverse,
        routes=routes,
        changing=True,
        link="id" if has_ids else None,
        time="at" if has_times else None,
        expire_after=span,
        tick=tick,
        max_distance=pick(rng, None, None, 9.0),
        targets=target_sets[rng.integers(4)],
    )

    def link():
        u, v = pick(rng, *vertices), pick(rng, *vertices)
        return int(rng.integers(20)) if has_ids else tuple(sorted((u, v), key=str)) if undirected else (u, v), u, v

    def row_of(name, **cells):
        return cells | ({"id": name} if has_ids else {})

    mapped = {name: Link(u, v, rng.uniform(1, 9)) for name, u, v in (link() for _ in range(14))}
    start = load_map([row_of(name, u=u, v=v, w=w) for name, (u, v, w, _) in mapped.items()], spec)
    watched = [source for source in sources if spec.targets is None or source in spec.targets]
    model, reader = Links(mapped, INF if span is None else span), Reader(watched, nearest)
    worker = Worker(spec, start, reader, pick(rng, False, True))
    for _ in range(25):
        rows = []
        for _ in range(pick(rng, 1, 3, 12)):
            (name, u, v), clock = link(), max(model.clock, 0)
            time = clock + pick(rng, 0, 0, 0, 1, 2, -3) if has_times else None
            if tick is not None and time > model.clock and (not tick or time // tick > model.clock // tick):
                model.expire()
            if rng.random() < 0.25:
                u = pick(rng, u, 0, 1)
                row, said = {"u": u, "op": "remove_source" if u in sources else "add_source"}, (None,)
                sources = [source for source in sources if source != u] if u in sources else [*sources, u]
            elif (w := pick(rng, None, 0.0, 4.0, rng.uniform(1, 9), rng.uniform(3.9, 4.1))) is None:
                row, said = row_of(name, u=u, v=v, op="delete"), (name,)
            elif has_ids and rng.random() < 0.5:
                row, said = row_of(name, w=w or INF), (name, w or INF)
            else:
                row, said = row_of(name, u=u, v=v, w=w), (name, w, (u, v))
            model.apply(*said, time=time, expires=tick is None)
            rows.append(row | ({"at": time} if has_times else {}))
        model.expire()
        batch = load_rows(rows, None, None, spec, True, time=spec.time)
        if rng.random() < 0.15:
            prediction = load_prediction([(*link()[1:], 4.0) for _ in range(9)], undirected)
            worker.apply_during_a_handover(batch, prediction)
        else:
            worker.apply(batch, as_base=rng.random() < 0.1)
        if rng.random() < 0.1:
            listed, before = (0, *(vertex for vertex in (1, 2, 3) if rng.random() < 0.5)), spec.sources
            sources = [source for source in sources if source in listed or source not in before]
            sources += [source for source in listed if source not in before and source not in sources]
            spec = replace(spec, sources=listed, targets=target_sets[rng.integers(4)])
            worker.restart(spec)
        elif rng.random() < 0.15:
            worker.restart(spec)
        arcs = [(v, u, w, name) if reverse else (u, v, w, name) for u, v, w, name in model.arcs(undirected)]
        check_invariants(worker.graph.stream)
        reader.check(arcs, sources, spec.epsilon, spec.targets, routes, spec.max_distance or INF)
        check_view(worker.graph, arcs, sources, vertices)
        assert (worker.graph.stats.events, worker.graph.stats.late) == (model.counts["events"], model.counts["late"])


def test_a_restore_keeps_the_order_in_which_a_vertex_changed_sides():
    spec = Spec(("east", "west"), 0, nearest=True, changing=True)
    worker = Worker(spec, None, Reader(spec.sources, True), False)
    for row in [("east", "shop", 5), ("west", "shop", 4), ("east", "shop", 3)]:
        worker.apply(load_rows([row], None, None, spec, True))
    worker.restart(spec)
    view = worker.graph.view
    assert (view.distances(0)[shop := view.find("shop")], view.name(view.sources[shop])) == (3, "east")
