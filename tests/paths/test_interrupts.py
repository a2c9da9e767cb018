"""After any exception, an object holds a whole number of events, and no delta is lost or misdated."""

import itertools
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

from benchmarks import streams
from stream_sssp import AllPairsHistory, DecrementalPaths, History, ShortestPaths
from tests import oracle
from tests.alarms import alarm
from tests.internals.engines import held_by_this_thread

CORRIDOR = streams.corridor(np.random.default_rng(1), 60_000)  # Far more work than any test here waits for.


def assert_sound(paths, events, deltas):
    """`deltas` are all that were returned, and give the distances after `events`."""
    found = np.full(max(events.tails.max(), events.heads.max()) + 1, np.inf)
    found[0] = 0
    t = np.concatenate([part.t for part in deltas])
    assert np.all(np.diff(t) >= 0)
    assert (t.max(initial=0) <= paths.stats.events, len(t)) == (True, paths.stats.deltas)
    for part in deltas:
        found[part.vertex] = part.distance
    oracle.assert_arrays_within(found, oracle.array_distances(*oracle.array_current(*events)), 0.1)
    assert paths.distances() == {vertex: value for vertex, value in enumerate(found.tolist()) if value < np.inf}
    assert paths.stats.vertices == len(np.union1d(events.tails, events.heads))


@pytest.mark.parametrize("predicted", [False, True])
def test_ctrl_c_in_a_batch(predicted):
    prediction = tuple(streams.FLAWS["shuffled"].predict(np.random.default_rng(2), CORRIDOR)) if predicted else None
    paths, whole = (ShortestPaths(0, prediction=prediction, engine="exact") for _ in range(2))
    for _ in range(2):
        with pytest.raises(KeyboardInterrupt), alarm(0.2):
            paths.insert_many(*CORRIDOR.take(slice(paths.stats.events, None)))
    done = paths.stats.events
    assert 0 < done < CORRIDOR.size
    late = paths.insert_many(*CORRIDOR.take(slice(done, done + 10)))
    assert_sound(paths, CORRIDOR.take(slice(done + 10)), [late])
    assert list(late) == list(whole.insert_many(*CORRIDOR.take(slice(done + 10))))
    for each in (paths, whole):
        each.insert_many(*CORRIDOR.take(slice(done + 10, None)), coalesce=True)
    assert (paths.stats.predicted, paths.stats.jump_distance_total) == (
        whole.stats.predicted,
        whole.stats.jump_distance_total,
    )


def test_ctrl_c_within_one_event():
    graph = streams.scatter(np.random.default_rng(1), 1_000_000)
    graph = graph.take(graph.tails != 0)
    paths, last = (
        ShortestPaths(0, edges=tuple(graph), engine="exact"),
        streams.Stream(*map(np.array, ([0], [1], [1.0]))),
    )
    with pytest.raises(KeyboardInterrupt), alarm(0.01):
        paths.insert(0, 1, 1)
    assert paths.stats.events == 1
    deltas = paths.insert_many([], [])
    assert set(deltas.t.tolist()) == {1}
    found = np.full(1_000_000, np.inf)
    found[0], found[deltas.vertex] = 0, deltas.distance
    oracle.assert_arrays_within(found, oracle.array_distances(*graph.then(last)), 0.1)


def all_pairs(edges):
    """It could run for hours, so it fails if nothing has stopped it after 10 sources."""

    def progress(done, _):
        assert done < 10, "the interrupt was lost"

    AllPairsHistory(tuple(edges), max_memory=10**15, progress=progress)


@pytest.mark.parametrize(
    "work",
    [
        lambda: ShortestPaths(0, prediction=tuple(CORRIDOR), engine="tree"),
        lambda: History(tuple(CORRIDOR), 0, epsilon=0.01),
        lambda: all_pairs(CORRIDOR),
        lambda: DecrementalPaths(tuple(CORRIDOR), 0, prediction=tuple(CORRIDOR.take(slice(None, None, -1)))),
    ],
    ids=["warm start", "history", "all pairs", "deletions"],
)
def test_ctrl_c_reaches_into_a_long_constructor(work):
    """Otherwise the handler would run after the kernel had returned. All pairs is waiting for its threads."""
    with pytest.raises(KeyboardInterrupt) as caught, alarm(0.5):
        work()
    frames = [Path(entry.path) for entry in caught.traceback]
    assert frames[-1].name in ("interrupts.py", "threads.py", "threading.py"), frames


def interrupt_all_pairs():
    for turn in range(12):
        with pytest.raises(KeyboardInterrupt), alarm(0.02 * (turn + 1)):
            all_pairs(CORRIDOR)
    for thread in set(threading.enumerate()) - {threading.current_thread()}:
        thread.join()


def in_a_new_process(function, **variables):
    code = f"from {__name__} import {function.__name__} as function; function()"
    options = {"cwd": Path(__file__).parents[2], "env": os.environ | variables, "timeout": 300}
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_ctrl_c_while_all_pairs_hands_out_its_sources_leaves_no_thread_stuck():
    in_a_new_process(interrupt_all_pairs)


def test_ctrl_c_in_a_query_leaves_the_object_free():
    def ask():
        for _ in range(1_000_000):
            paths.path(1)

    paths = ShortestPaths(0, edges=[(0, 1, 2)])
    for seconds in np.random.default_rng(1).uniform(2e-4, 5e-4, 500):
        with pytest.raises(KeyboardInterrupt) as caught, alarm(seconds):
            ask()
        assert paths.distance(1) == 2, caught.traceback


def test_a_signal_handler_gets_an_error_and_not_a_deadlock():
    paths, errors = ShortestPaths(0, engine="exact"), []

    def look(*_):
        try:
            paths.distances()
        except RuntimeError as error:
            errors.append(str(error))
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), alarm(0.2, look):
        paths.insert_many(*CORRIDOR)
    assert "in the middle of a call" in errors[0]
    assert paths.distance(1) <= 100


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_gets_its_own_copy_or_an_error_after_a_fork():
    idle, busy = ShortestPaths(0, edges=[(0, 1, 2)]), ShortestPaths(0)
    held, release = threading.Event(), threading.Event()

    def hold():
        with held_by_this_thread(busy):
            held.set()
            release.wait()

    thread = threading.Thread(target=hold)
    thread.start()
    held.wait()
    if not (child := os.fork()):
        try:
            signal.alarm(20)
            assert idle.set_weight(0, 1, 9) == [(1, 1, 9)]
            with pytest.raises(RuntimeError, match="forked"):
                busy.distance(1)
            os._exit(0)
        finally:
            os._exit(1)
    release.set()
    thread.join()
    assert os.waitpid(child, 0)[1] == 0
    assert idle.distance(1) == 2


def run_out_of_memory():
    """Raises the limit a little at a time, so that allocations fail all over a changing stream."""
    import resource

    rng = np.random.default_rng(1)
    start, changes = streams.readings(rng, streams.grid(rng, 300), 0.3)
    events = start.take(rng.permutation(start.size)).then(changes.take(slice(20_000)))
    paths, deltas, failures = ShortestPaths(0), [], 0
    unlimited = resource.getrlimit(resource.RLIMIT_AS)
    for spare in itertools.count(0, 1 << 20):
        rest = events.take(slice(paths.stats.events, paths.stats.events + 100_000))
        used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + spare, unlimited[1]))
        try:
            deltas.append(paths.update_many(*rest))
        except MemoryError:
            failures += 1
            continue
        finally:
            resource.setrlimit(resource.RLIMIT_AS, unlimited)
        assert_sound(paths, events.take(slice(paths.stats.events)), deltas)
        if paths.stats.events == events.size:
            print(failures)
            return


def test_memory_runs_out_again_and_again():
    # A small threshold, so that freed memory does not hide the limit.
    assert int(in_a_new_process(run_out_of_memory, MALLOC_MMAP_THRESHOLD_="65536")) > 5
