"""Runs compiled work on all cores."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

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
    return list(_pool().map(work, items))
