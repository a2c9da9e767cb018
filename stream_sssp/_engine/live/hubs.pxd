cimport cython
from stream_sssp._engine.structures.graph cimport Graph
from stream_sssp._engine.structures.memory cimport Buffer

cdef struct Candidate:
    double key  # at most the tail's label plus the arc's stretched weight
    int tail

cdef struct Hub:
    Candidate* heap  # NULL once it has been dropped
    Py_ssize_t size, capacity
    int vertex
    bint has_children

@cython.final
cdef class Hubs:
    cdef Graph graph
    cdef Buffer hub_store, place_store
    cdef Hub* hubs
    cdef int* places  # for each vertex, its place in `hubs`, or -1
    cdef Py_ssize_t count, placed
    cdef Hub* find(self, int vertex) noexcept nogil
    cdef Hub* add(self, int vertex, Graph incoming, double stretch) except NULL nogil
    cdef int best_tail(self, Hub* hub, double stretch) noexcept nogil
    cdef void note_arc(self, int tail, int head, double key) noexcept nogil
    cdef void note_label(self, int vertex, double stretch) noexcept nogil
    cdef void note_child(self, int parent) noexcept nogil
    cdef void clear(self) noexcept nogil
    cdef bint _has_children(self, int vertex) noexcept nogil
