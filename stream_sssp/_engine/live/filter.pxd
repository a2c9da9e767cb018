cimport cython
from stream_sssp._engine.structures.changes cimport ChangeLog, VertexSet
from stream_sssp._engine.structures.graph cimport Graph

@cython.final
cdef class DeltaFilter:
    cdef Graph graph
    cdef readonly ChangeLog log
    cdef VertexSet pending
    cdef int row
    cdef double bound, step, band, headroom, radius, entry
    cdef bint two_sided, centres
    cdef void set_stretch(self, double stretch) noexcept nogil
    cdef int publish(self, int vertex, double distance) except -1 nogil
    cdef int offer(self, int vertex, double distance, double floor) except -1 nogil
    cdef int review(self, int vertex) except -1 nogil
    cdef int review_pending(self) except -1 nogil
    cdef int review_all(self) except -1 nogil
    cdef int publish_ancestors(self, int vertex) except -1 nogil
