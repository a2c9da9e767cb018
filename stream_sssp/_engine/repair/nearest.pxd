cimport cython
from stream_sssp._engine.repair.filter cimport DeltaFilter
from stream_sssp._engine.repair.labels cimport Labels
from stream_sssp._engine.structures.collectors cimport VertexList, VertexSet
from stream_sssp._engine.structures.label_table cimport LabelTable
from stream_sssp._engine.runtime.memory cimport Buffer

cdef struct Origin:
    int root   # the source at the top of the vertex's tree, or -1
    int named  # the source in its latest delta, or -1

@cython.final
cdef class Nearest:
    cdef Labels labels
    cdef LabelTable table
    cdef DeltaFilter filter
    cdef Buffer store
    cdef Origin* origins
    cdef Py_ssize_t vertices
    cdef VertexList stack
    cdef VertexSet moved
    cdef VertexSet changed_sources  # with targets: the vertices whose source has changed since they were last taken
    cdef int grow(self, Py_ssize_t vertices) except -1 nogil
    cdef int move_source(self, int vertex, bint is_added) except -1 nogil
    cdef int follow_parents(self) except -1 nogil
    cdef int publish(self, Py_ssize_t first_delta) except -1 nogil
    cdef void name(self, int vertex, int source) noexcept nogil
    cdef int _move_subtree(self, int vertex, int root) except -1 nogil
