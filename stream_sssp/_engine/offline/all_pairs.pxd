cimport cython
from stream_sssp._engine.structures.graph cimport Graph
from stream_sssp._engine.runtime.memory cimport Buffer
from stream_sssp._engine.structures.sequence cimport Sequence

cdef struct Extra:
    double weight, cost
    int tail, head

@cython.final
cdef class OnlineAllPairs:
    cdef list timelines
    cdef Sequence predicted
    cdef Graph graph, covered
    cdef Buffer extra_store
    cdef Extra* extras
    cdef Py_ssize_t count, checked
    cdef int prefix
    cdef void _lower(self, int tail, int head, double weight) noexcept
    cdef int _advance(self, Py_ssize_t steps) except -1
    cdef bint _drop_if_covered(self, Py_ssize_t at) noexcept
    cdef inline double _stored(self, int tail, int head) except -1
    cdef double _over_extras(self, int tail, int head) except -1
    cdef double _over_graph(self, int tail, int head) except -1
