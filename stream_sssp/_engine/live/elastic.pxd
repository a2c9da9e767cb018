cimport cython
from stream_sssp._engine.live.engine cimport Engine

cdef class Elastic(Engine):
    cdef double play        # the stretch that it uses, once it does
    cdef double waste       # in the current period
    cdef double past_waste  # in the earlier periods since the last recentring
    cdef long long counted_events, period_start, cycle_start
    cdef public double period  # in Dijkstra runs
    cdef public Py_ssize_t least_vertices
    cdef int recentre(self) except -1 nogil
    @cython.final
    cdef double _trend(self) noexcept nogil
    @cython.final
    cdef bint _end_period(self) noexcept nogil
    @cython.final
    cdef void start_cycle(self) noexcept nogil
