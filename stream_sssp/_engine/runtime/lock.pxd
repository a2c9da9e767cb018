cimport cython
from cpython.pythread cimport PyThread_type_lock

@cython.final
cdef class Lock:
    cdef PyThread_type_lock lock
    cdef unsigned long thread, forks  # of the holder
    cdef int acquire(self) except -1
    cdef int _wait(self) except -1
    cdef void release(self) noexcept
