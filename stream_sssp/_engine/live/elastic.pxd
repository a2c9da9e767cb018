cimport cython
from stream_sssp._engine.repair.audit cimport Audit
from stream_sssp._engine.repair.sweep cimport Sweep
from stream_sssp._engine.live.exact cimport Exact

cdef class Elastic(Exact):
    cdef Audit audit
    cdef Sweep sweep
    cdef bint keeps_tree, was_overhauled
    cdef double play         # the stretch that it uses, once it does
    cdef double waste        # in the current period
    cdef double past_waste   # in the earlier periods since the last recentring
    cdef double cycle_drift  # the store's, at that recentring
    cdef long long counted_events, period_start, cycle_start, exact_until, patience
    cdef public double period  # in Dijkstra runs
    cdef public Py_ssize_t least_vertices
    @cython.final
    cdef int _recentre(self) except -1 nogil
    @cython.final
    cdef int _stop_playing(self) except -1 nogil
    @cython.final
    cdef double _trend(self) noexcept nogil
    @cython.final
    cdef bint _end_period(self) noexcept nogil
