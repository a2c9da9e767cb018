cimport cython
from stream_sssp._engine.repair.states cimport State
from stream_sssp._engine.structures.collectors cimport DeltaLog, VertexSet
from stream_sssp._engine.structures.label_table cimport LabelTable

@cython.final
cdef class DeltaFilter:
    cdef LabelTable table
    cdef State state
    cdef DeltaLog log
    cdef VertexSet unreviewed
    cdef int row
    cdef double bound, step, band, headroom, radius, entry
    cdef void set_stretch(self, double stretch) noexcept nogil
    cdef int publish(self, int vertex, double distance) except -1 nogil
    cdef int offer(self, int vertex, double distance, double floor) except -1 nogil
    cdef int review(self, int vertex) except -1 nogil
    cdef int review_changed(self) except -1 nogil
    cdef int review_all(self) except -1 nogil
    cdef int publish_ancestors(self, int vertex) except -1 nogil
