cimport cython
from stream_sssp._engine.live.nearest cimport Nearest
from stream_sssp._engine.structures.changes cimport VertexSet
from stream_sssp._engine.structures.graph cimport Graph

@cython.final
cdef class Watcher:
    cdef Graph graph
    cdef Nearest nearest
    cdef VertexSet changed
    cdef list rebuild_seconds
