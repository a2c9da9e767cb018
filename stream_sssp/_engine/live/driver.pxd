cimport cython
from stream_sssp._engine.live.engine cimport Engine

@cython.final
cdef class Driver:
    cdef readonly Engine engine
    cdef tuple arrays  # keeps the pointers below alive
    cdef int* tails
    cdef int* heads
    cdef double* weights
    cdef int* positions
    cdef int* jumps
    cdef unsigned char* outcomes
    cdef readonly Py_ssize_t cursor
    cdef Py_ssize_t count, first_row, vertices
    cdef bint changing, coalesce
    cdef int _run(self, Py_ssize_t end, Py_ssize_t most_deltas, double deadline) except -1 nogil
    cdef inline void _fetch_rows(self, Py_ssize_t row) noexcept nogil
