cimport cython
from libc.stdint cimport uint64_t
from stream_sssp._engine.runtime.memory cimport Buffer

cdef enum:
    RING = 32    # a power of two with room for AHEAD and SORTED together
    AHEAD = 10   # the ring holds at least this many while the pile has any
    SORTED = 12  # the most that are sorted into the ring at once
    LEVELS = 40  # random splits seldom go deeper; if they do, two levels are joined

cdef struct Item:
    double key
    int vertex
    int tag

@cython.final
cdef class Heap:
    cdef Py_ssize_t size
    cdef double[RING] keys
    cdef int[RING] vertices, tags
    cdef unsigned int start, end
    cdef Buffer store
    cdef Item* items
    cdef Py_ssize_t piled, capacity
    cdef Py_ssize_t[LEVELS] firsts
    cdef double[LEVELS] pivots
    cdef int level
    cdef uint64_t draws
    cdef int push(self, double key, int vertex, int tag) except -1 nogil
    cdef void clear(self) noexcept nogil
    cdef Item pop(self) noexcept nogil
    cdef inline void _sort_in(self, double key, int vertex, int tag) noexcept nogil
    cdef int _pile(self, double key, int vertex, int tag) except -1 nogil
    cdef void _refill(self) noexcept nogil
    cdef void _split(self) noexcept nogil
    cdef void _join_smallest(self) noexcept nogil
