import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from benchmarks import streams
from stream_sssp import History
from stream_sssp._engine.runtime.interrupts import Cancelled, cancel_on
from stream_sssp._engine.runtime.threads import side_by_side

CORRIDOR = streams.corridor(np.random.default_rng(1), 60_000)  # Far more work than the test waits for.


def test_work_on_other_cores_is_cancelled_with_its_caller():
    def work(_):
        started.set()
        History(tuple(CORRIDOR), 0, epsilon=0.01)

    started, stop = threading.Event(), threading.Event()
    with ThreadPoolExecutor(1, initializer=cancel_on, initargs=[stop]) as caller:
        result = caller.submit(side_by_side, work, [0, 1])
        started.wait()
        stop.set()
        assert isinstance(result.exception(), Cancelled)
