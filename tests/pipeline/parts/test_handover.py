from stream_sssp._edges.builders import from_rows
from stream_sssp._pipeline.handover import warm_start
from stream_sssp._pipeline.live_graph import LiveGraph
from stream_sssp._pipeline.processor import Processor
from stream_sssp._pipeline.telemetry import Telemetry
from stream_sssp._storage.predictions import Prediction
from stream_sssp._stream.spec import Spec
from stream_sssp._stream.stream import Stream

FIRST, SECOND = [(0, 1, 5.0), (1, 2, 5.0)], [(2, 3, 1.0), (3, 4, 1.0), (4, 5, 1.0)]


async def test_after_a_handover_a_new_prediction_starts_from_its_beginning():
    graph = LiveGraph(None, Stream(Spec((0,)), Prediction(from_rows(FIRST))))
    graph.accept(graph.apply(graph.stream.prepare(from_rows(FIRST)), False))
    processor = Processor(None, Telemetry(), coalesce=False)
    processor.adopt(graph)
    try:
        successor = await warm_start(processor, None, Prediction(from_rows(SECOND)), is_new=True)
        stats = successor.apply(successor.stream.prepare(from_rows(SECOND)), False).stats
    finally:
        processor.close()
    assert (stats.predicted, stats.unpredicted) == (len(SECOND), 0)
