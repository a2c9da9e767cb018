cimport cython
from stream_sssp._engine.repair.filter cimport DeltaFilter
from stream_sssp._engine.structures.collectors cimport LoggedDelta, VertexSet
from stream_sssp._engine.structures.label_table cimport LabelTable

@cython.final
cdef class Routes:
    cdef DeltaFilter filter
    cdef LabelTable table
    cdef LabelTable announced  # `parent` is each vertex's latest via, and `value` the tag of that arc
    cdef bint has_links
    cdef int publish(self, Py_ssize_t first_delta, VertexSet reparented) except -1 nogil
    cdef int describe(self, Py_ssize_t first_delta) except -1 nogil
    cdef int link_to(self, int vertex) noexcept nogil
    cdef void recall(self, LoggedDelta* delta) noexcept nogil
