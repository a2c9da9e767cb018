cimport cython
from stream_sssp._engine.live.labels cimport Labels
from stream_sssp._engine.structures.changes cimport VertexList
from stream_sssp._engine.structures.graph cimport Graph
from stream_sssp._engine.structures.heap cimport Heap

cdef struct InArc:
    double weight
    int tail  # -1 if there is none

@cython.final
cdef class Rises:
    cdef Labels labels
    cdef Graph graph, incoming
    cdef Heap broken
    cdef VertexList lifted, orphans
    cdef int note(self, int tail, int head, double old_weight, double weight) except -1 nogil
    cdef int repair(self, long long most_work) except -1 nogil
    cdef void clear(self) noexcept nogil
    cdef inline int _mend(self, int vertex) except -1 nogil
    cdef int _mend_orphan(self, int vertex, double share) except -1 nogil
    cdef int _lift(self, int vertex, double label) except -1 nogil
    cdef inline int _lower_lifted(self) except -1 nogil
    cdef inline InArc _best_in_arc(self, int vertex) noexcept nogil
