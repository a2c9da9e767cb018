cimport cython
from stream_sssp._engine.repair.hubs cimport Hubs
from stream_sssp._engine.repair.labels cimport Labels
from stream_sssp._engine.structures.collectors cimport VertexList
from stream_sssp._engine.structures.graph cimport Graph
from stream_sssp._engine.structures.heap cimport Heap
from stream_sssp._engine.structures.label_table cimport LabelTable
from stream_sssp._engine.runtime.memory cimport Buffer

cdef struct Lifted:
    double label  # what it rises to
    int vertex

@cython.final
cdef class Rises:
    cdef Labels labels
    cdef LabelTable table
    cdef Hubs hubs
    cdef Graph graph, incoming
    cdef Heap broken
    cdef VertexList orphans
    cdef Buffer lifted_store
    cdef Lifted* lifted
    cdef Py_ssize_t count
    cdef int note(self, int tail, int head, double old_weight, double weight) except -1 nogil
    cdef int repair(self, long long most_work) except -1 nogil
    cdef void clear(self) noexcept nogil
    cdef inline bint _is_orphan(self, int vertex) noexcept nogil
    cdef inline int _mend(self, int vertex) except -1 nogil
    cdef int _mend_orphan(self, int vertex, double share) except -1 nogil
    cdef int _reparent(self, int vertex, double label) except -1 nogil
    cdef int _lift(self, int vertex, double label) except -1 nogil
    cdef inline int _reserve(self, Py_ssize_t more) except -1 nogil
    cdef inline void _list(self, int vertex, double label) noexcept nogil
    cdef inline int _lower_lifted(self) except -1 nogil
    cdef inline int _best_in_arc(self, int vertex, double* weight) except -2 nogil
