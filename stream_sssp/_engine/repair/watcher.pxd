cimport cython
from stream_sssp._engine.repair.nearest cimport Nearest
from stream_sssp._engine.structures.collectors cimport VertexSet
from stream_sssp._engine.structures.label_table cimport LabelTable

@cython.final
cdef class Watcher:
    cdef LabelTable table
    cdef Nearest nearest
    cdef VertexSet changed
    cdef bint has_links
    cdef list rebuild_seconds
