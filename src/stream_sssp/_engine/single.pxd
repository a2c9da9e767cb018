cimport cython
from cpython.pythread cimport PyThread_type_lock
from stream_sssp._engine.exact cimport Exact
from stream_sssp._engine.ids cimport Ids
from stream_sssp._engine.pairing cimport Pairing

@cython.final
cdef class Tally:
    cdef public long long t, deltas, unchanged

@cython.final
cdef class Turns:
    cdef PyThread_type_lock lock
    cdef inline void take(self) noexcept
    cdef inline void give(self) noexcept

@cython.final
cdef class SingleEvents:
    cdef Ids ids
    cdef Pairing pairing
    cdef Exact engine
    cdef Tally tally
    cdef readonly Turns turns
    cdef Py_ssize_t max_vertices, max_edges
    cdef object delta, check_size
    cdef list _take_deltas(self)
