"""Warm-starts a running graph without pausing it.

A successor is built from a copy of the state, on another thread, while the graph goes on and keeps what it applies.
The successor then replays that. Only the last few events, and one Dijkstra run, happen between two batches.
"""

import math
from dataclasses import replace

from stream_sssp._edges.types import Edges
from stream_sssp._engine.feeding.driver import NO_LIMIT
from stream_sssp._pipeline.live_graph import GraphKey, LiveGraph
from stream_sssp._pipeline.processor import Processor
from stream_sssp._storage.predictions import Prediction
from stream_sssp._stream.preparing import Prepared
from stream_sssp._stream.stream import Pause, Stream

# Replaying is coalesced, and so outruns the stream. Each round leaves less for the next, down to about one batch.
_MOST_ROUNDS = 8


async def warm_start(processor: Processor, key: GraphKey, prediction: Prediction | None, is_new: bool) -> LiveGraph:
    """Replace a graph by one that uses `prediction`: from its beginning if it `is_new`, or else from the same place.

    The caller may change what goes with the graph as soon as this returns: no batch has come between.
    """
    graph = processor.graphs[key]
    try:
        async with processor.between_batches():
            state, graph.applied = await processor.off_loop(graph.stream.state), []
        spec = replace(graph.spec, warm_start=True)
        successor = await processor.in_background(Stream, spec, prediction, state.unpaired() if is_new else state)
        del state
        for _ in range(_MOST_ROUNDS):
            if graph.applied:
                await processor.in_background(_replay, successor, graph.applied)
        async with processor.between_batches():
            processor.adopt(await processor.off_loop(_take_over, successor, graph))
    finally:
        graph.applied = None
    return processor.graphs[key]


def _replay(stream: Stream, applied: list[Edges]) -> None:
    """Takes what is in the list now. The engine thread may be appending to it."""
    stream.table.index.tolerance = 1  # Until it takes over, no path may be longer here than in the running graph.
    parts = applied[:]
    del applied[: len(parts)]
    rows = Edges.join(parts)
    stream.apply(Prepared(rows, rows.size, stream.spec.changing), True, Pause(NO_LIMIT, math.inf))


def _take_over(successor: Stream, graph: LiveGraph) -> LiveGraph:
    _replay(successor, graph.applied or [])
    successor.take_over(graph.stream)
    return LiveGraph(graph.key, successor, graph.watched)
