cimport cython
from stream_sssp._engine.changes cimport ChangeLog, VertexSet
from stream_sssp._engine.graph cimport Arc, Graph, Node
from stream_sssp._engine.heap cimport Heap

cdef struct Arrival:
    double weight
    int tail, head
    int position, jump  # in the prediction; position is -1 when the arrival is unpredicted

cdef class Exact:
    cdef readonly Graph graph
    cdef readonly ChangeLog log
    cdef Heap heap
    cdef VertexSet relinked
    cdef readonly int source
    cdef bint undirected, watched
    cdef double bound, step, slack
    cdef int row
    cdef Py_ssize_t batch
    cdef readonly long long settled, work, rebuilds, fallbacks
    cdef public long long work_limit
    cdef readonly bint predicting
    cdef list rebuild_seconds

    cdef int grow(self, Py_ssize_t vertices) except -1 nogil
    cdef int arrive(self, Arrival* arrival) except -1 nogil
    cdef int settle(self) except -1 nogil
    cdef int prepare_paths(self) except -1 nogil

    @cython.final
    cdef inline int offer(self, int vertex, double distance, double floor) except -1 nogil
    @cython.final
    cdef inline bint lower(self, Arc* arc, double weight) noexcept nogil
    @cython.final
    cdef inline bint improve(self, int tail, int head, double distance) noexcept nogil
    @cython.final
    cdef int insert(self, Arrival arrival, Py_ssize_t vertices) except -1 nogil
    @cython.final
    cdef int drain(self) except -1 nogil
    @cython.final
    cdef inline void _fetch_ahead(self) noexcept nogil
    @cython.final
    cdef inline void _fetch_rows(self, int* tails, int* heads, double* weights) noexcept nogil
    @cython.final
    cdef inline void _fetch_heads(self, Node* node) noexcept nogil
    @cython.final
    cdef double clock(self) noexcept nogil
    @cython.final
    cdef int count_rebuild(self, double started) except -1 nogil
    @cython.final
    cdef inline int _event(self, Arrival arrival) except -1 nogil
