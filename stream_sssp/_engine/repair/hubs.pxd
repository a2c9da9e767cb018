cimport cython
from stream_sssp._engine.structures.graph cimport Arc, Graph
from stream_sssp._engine.structures.label_table cimport LabelTable
from stream_sssp._engine.runtime.memory cimport Buffer

cdef enum:
    HUB_DEGREE = 128  # Up to this many arcs are scanned faster than an index of them is kept.

cdef struct Candidate:
    double key  # at most the tail's label plus the arc's stretched weight
    int tail

cdef struct Hub:
    Candidate* heap  # NULL while it has none
    Arc* watched     # likewise
    Py_ssize_t heap_size, heap_capacity, watched_size, watched_capacity
    double quiet     # no label from this one up can lower a head that is not watched
    int vertex

cdef struct Place:
    int hub          # the vertex's place in `hubs`, or -1
    long long seen   # the latest pass that met it, by which repeats are dropped

cdef struct Span:
    Arc* arcs
    Py_ssize_t size

@cython.final
cdef class Hubs:
    cdef Graph graph
    cdef LabelTable table
    cdef Buffer hub_store, place_store
    cdef Hub* hubs
    cdef Place* places
    cdef Py_ssize_t count, placed, heaps
    cdef double stretch
    cdef long long passes
    cdef long long* work
    cdef void reset(self, double stretch) noexcept nogil
    cdef int grow(self, Py_ssize_t vertices) except -1 nogil
    cdef Hub* find(self, int vertex) noexcept nogil
    cdef bint is_hub(self, unsigned int degree) noexcept nogil
    cdef Hub* _list(self, int vertex) except NULL nogil
    cdef inline bint has_heap(self, int vertex) noexcept nogil
    cdef int best_tail(self, int vertex, Graph incoming) except -2 nogil
    cdef void note_label(self, int vertex, Span arcs) noexcept nogil
    cdef void _offer(self, int tail, int head, double weight) noexcept nogil
    cdef Span children(self, int vertex, double label) noexcept nogil
    cdef Span lowerable(self, int vertex) noexcept nogil
    cdef int note_scan(self, int vertex) except -1 nogil
    cdef void watch(self, int tail, int head) noexcept nogil
    cdef void note_arc(self, int tail, int head, double weight) noexcept nogil
    cdef void note_deletion(self, int tail) noexcept nogil
    cdef bint _keeps(self, Hub* hub, Arc* arc, double label) noexcept nogil
