import numpy as np
import pytest

from stream_sssp import ShortestPaths
from stream_sssp._edges.types import Edges
from stream_sssp._engine.live import invariants, loading


def test_the_check_notices_an_engine_that_has_not_followed_its_graph():
    stream = ShortestPaths(0, edges=[(0, 1, 5), (1, 2, 5)])._updater.stream
    arcs = stream.ids.add_edges(Edges(np.array([0]), np.array([2]), np.array([1.0])))
    loading.load(stream.engines[0].store, arcs, True)
    with pytest.raises(AssertionError, match="rule 1"):
        invariants.check(stream.engines[0])
