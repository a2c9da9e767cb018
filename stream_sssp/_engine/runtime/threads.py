"""Runs compiled work on all cores."""

import os
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import cache
from queue import SimpleQueue
from typing import TypeVar

from stream_sssp._engine.runtime.interrupts import Cancelled, cancel_on, own_stop

T = TypeVar("T")
R = TypeVar("R")

_NAME = "sssp-core"


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(cores(), _NAME)


os.register_at_fork(after_in_child=_pool.cache_clear)


def side_by_side(work: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """The results in order. Work that is already on one of these threads stays there."""
    if len(items) < 2 or cores() < 2 or threading.current_thread().name.startswith(_NAME):
        return list(map(work, items))
    if threading.current_thread() is threading.main_thread():  # Ctrl-C must not leave the work running.
        with closing(each_in_turn(work, items)) as results:
            return list(results)
    stop = own_stop()

    def on_behalf(item: T) -> R:
        """What cancels the caller cancels this too."""
        cancel_on(stop)
        if stop is not None and stop.is_set():
            raise Cancelled
        return work(item)

    return list(_pool().map(on_behalf, items))


def each_in_turn(work: Callable[[T], R], items: Sequence[T]) -> Generator[R, None, None]:
    """The results in order, from threads that have ended once this is closed.

    It is no executor, because Ctrl-C in the middle of a `submit` can leave one of its locks held for good.
    """
    waiting, stop = enumerate(items), threading.Event()
    finished: SimpleQueue[tuple[int, R] | BaseException] = SimpleQueue()

    def serve() -> None:
        cancel_on(stop)
        try:
            for at, item in waiting:
                if stop.is_set():
                    return
                finished.put((at, work(item)))
        except BaseException as error:
            finished.put(error)

    threads = [threading.Thread(target=serve, name=_NAME, daemon=True) for _ in range(min(cores(), len(items)))]
    early: dict[int, R] = {}
    try:
        for thread in threads:
            thread.start()
        for at in range(len(items)):
            while at not in early:
                if isinstance(outcome := finished.get(), BaseException):
                    raise outcome
                early[outcome[0]] = outcome[1]
            yield early.pop(at)
    finally:
        stop.set()
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join()
