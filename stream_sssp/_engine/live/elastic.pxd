cimport cython
from stream_sssp._engine.repair.filter cimport DeltaFilter
from stream_sssp._engine.runtime.memory cimport Buffer
from stream_sssp._engine.structures.graph_store cimport GraphStore
from stream_sssp._engine.repair.sweep cimport Sweep
from stream_sssp._engine.live.exact cimport Exact

cdef struct Sample:
    float anchor      # its distance at its latest far move, or 0
    int streak        # its near moves in quick succession
    long long latest  # the number of changes at the latest of those

@cython.final
cdef class FlapDetector:
    cdef DeltaFilter filter
    cdef Buffer memory
    cdef Sample* samples
    cdef Py_ssize_t size
    cdef long long counted_changes
    cdef double excess, largest_burst
    cdef int count(self, Py_ssize_t first_delta, GraphStore store) except -1 nogil
    cdef bint has_failed(self) noexcept nogil
    cdef void clear(self) noexcept nogil

cdef class Elastic(Exact):
    cdef FlapDetector flaps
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
