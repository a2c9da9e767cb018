"""The lock of the library's classes. Compiled code takes it without a call into Python, and it never deadlocks."""

import os

import cython
from cython.cimports.cpython import pythread
from cython.cimports.cpython.exc import PyErr_CheckSignals
from cython.cimports.stream_sssp._native import acquire_within

_WAIT_MICROSECONDS = cython.declare(cython.longlong, 100_000)  # Between two looks at waiting signals.
_forks = cython.declare(cython.ulong, 0)


def _count_fork() -> None:
    global _forks
    _forks += 1


os.register_at_fork(after_in_child=_count_fork)


class Lock:
    def __cinit__(self) -> None:
        self.lock = pythread.PyThread_allocate_lock()
        if self.lock == cython.NULL:
            raise MemoryError

    def __dealloc__(self) -> None:
        if self.lock != cython.NULL:
            pythread.PyThread_free_lock(self.lock)

    def acquire(self) -> cython.int:
        if not pythread.PyThread_acquire_lock(self.lock, pythread.NOWAIT_LOCK):
            self._wait()
        self.thread, self.forks = pythread.PyThread_get_thread_ident(), _forks
        return 0

    def _wait(self) -> cython.int:
        if self.thread == cython.cast(cython.ulong, pythread.PyThread_get_thread_ident()):
            raise RuntimeError("this object is in the middle of a call on this thread, as from a signal handler")
        if self.forks != _forks:
            raise RuntimeError("this process was forked while another thread was using this object; make a new one")
        while True:
            with cython.nogil:
                if acquire_within(self.lock, _WAIT_MICROSECONDS):
                    return 0
            PyErr_CheckSignals()

    def release(self) -> cython.void:
        self.thread = 0
        pythread.PyThread_release_lock(self.lock)

    def __enter__(self) -> None:
        self.acquire()

    def __exit__(self, *_: object) -> None:
        self.release()
