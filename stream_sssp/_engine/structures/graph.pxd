cimport cython
from stream_sssp._engine.runtime.memory cimport Buffer
from stream_sssp._native cimport prefetch

# What one engine knows of one vertex.
cdef packed struct Label:
    double value      # at least the length of the path through the parents; `unreached` without one
    double published  # the latest delta
    int parent        # the vertex before this one on that path, or -1

cdef struct Node:
    Label label       # for a graph's only engine, which then finds all about a vertex in one cache line
    unsigned int first, degree, capacity

cdef struct Arc:
    double weight     # infinite only if memory ran out while it was being added
    int head
    int tag           # its link; without one ~tail, so that an arc is known wherever it is met

# Where numbering is depth first, a road goes on in the cache lines around a vertex. A line has two nodes, or four arcs.
cdef inline void fetch_along(Node* node, Arc* pool, int direction) noexcept nogil:
    """Three lines further, in the direction 1 or -1."""
    prefetch(node + 6 * direction)
    prefetch(pool + node.first + 12 * direction)

cdef inline void fetch_around(Node* node, Arc* pool) noexcept nogil:
    cdef int line
    for line in range(-2, 4):
        prefetch(node + 2 * line)
        prefetch(pool + node.first + 4 * line)

@cython.final
cdef class Graph:
    cdef Buffer node_store, arc_store
    cdef Node* nodes
    cdef Arc* arcs
    cdef readonly Py_ssize_t vertices, arc_count
    cdef readonly size_t used
    cdef unsigned int[32] spare
    cdef int grow(self, Py_ssize_t vertices) except -1 nogil
    cdef int reserve(self, int vertex, unsigned int degree) except -1 nogil
    cdef Arc* find(self, int tail, int head) noexcept nogil
    cdef Arc* arc(self, int tail, int head) except NULL nogil
    cdef void remove(self, int tail, int head) noexcept nogil
    cdef Graph reversed(self)
    cdef void _remove_at(self, Node* node, unsigned int place) noexcept nogil
    cdef unsigned int _allocate(self, unsigned int capacity) except 0 nogil
    cdef inline unsigned int* _index_cell(self, Node* node, int head) noexcept nogil
