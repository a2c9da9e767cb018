cimport cython
from stream_sssp._engine.repair.filter cimport DeltaFilter
from stream_sssp._engine.runtime.memory cimport Buffer
from stream_sssp._engine.structures.graph_store cimport GraphStore

cdef struct Sample:
    float anchor      # its distance at its latest far move, or 0
    int streak        # its near moves in quick succession
    long long latest  # the number of changes at the latest of those

@cython.final
cdef class Audit:
    cdef DeltaFilter filter
    cdef Buffer memory
    cdef Sample* samples
    cdef Py_ssize_t size
    cdef long long counted_changes
    cdef double excess, largest_burst
    cdef int count(self, Py_ssize_t first_delta, GraphStore store) except -1 nogil
    cdef bint has_failed(self) noexcept nogil
    cdef void clear(self) noexcept nogil
