cimport cython
from stream_sssp._engine.repair.nearest cimport Nearest
from stream_sssp._engine.structures.collectors cimport VertexList, VertexSet
from stream_sssp._engine.structures.label_table cimport LabelTable

@cython.final
cdef class Watcher:
    cdef LabelTable table
    cdef Nearest nearest
    cdef VertexList changed
    cdef VertexSet scratch
    cdef bint has_links
    cdef list rebuild_seconds
    cdef void tidy(self, bint is_forced) noexcept nogil
