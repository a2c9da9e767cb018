"""A graph that goes over to another prediction starts at that one's beginning."""

from stream_sssp._edges.builders import from_rows
from stream_sssp._formats.rows import ReadOptions
from stream_sssp._kafka.state.catalog import GraphCatalog, GraphSettings
from stream_sssp._kafka.state.changelog import Identity
from stream_sssp._kafka.state.replay import Replay
from stream_sssp._kafka.state.store import StateStore
from stream_sssp._pipeline.handover import warm_start
from stream_sssp._pipeline.live_graph import LiveGraph
from stream_sssp._pipeline.processor import Processor
from stream_sssp._pipeline.telemetry import Telemetry
from stream_sssp._pipeline.view import Watch
from stream_sssp._storage.predictions import Prediction
from stream_sssp._stream.spec import Spec
from stream_sssp._stream.stream import Stream

FIRST, SECOND = [(0, 1, 5.0), (1, 2, 5.0)], [(2, 3, 1.0), (3, 4, 1.0), (4, 5, 1.0)]


def assert_all_is_predicted(graph):
    stats = graph.apply(from_rows(SECOND), False).stats
    assert (stats.predicted, stats.unpredicted) == (len(SECOND), 0)


async def test_after_a_handover():
    graph = LiveGraph(None, Stream(Spec((0,)), Prediction(from_rows(FIRST))))
    graph.accept(graph.apply(from_rows(FIRST), False))
    processor = Processor(None, Telemetry(), coalesce=False)
    processor.adopt(graph)
    try:
        assert_all_is_predicted(await warm_start(processor, None, Prediction(from_rows(SECOND)), is_new=True))
    finally:
        processor.close()


def store_predicting(file, edges):
    file.write_text("u,v,w\n" + "".join(f"{u},{v},{w}\n" for u, v, w in edges))
    identity = Identity("group", "edges", "", "deltas", "", "json", False, False, 0.1, False, ["0"])
    return StateStore(identity, GraphCatalog(Spec((0,)), GraphSettings((0,), file), {}, ReadOptions()), Watch.NONE)


def test_after_a_restore_from_a_changelog(tmp_path):
    store, replay = store_predicting(tmp_path / "first.csv", FIRST), Replay()
    graph = store.open_graph(None)
    graph.accept(graph.apply(from_rows(FIRST), False))
    for record in store.base(store.position, [graph]).records():
        replay.add(0, *record)
    (restored,) = store_predicting(tmp_path / "second.csv", SECOND).restore(replay)
    assert_all_is_predicted(restored)
