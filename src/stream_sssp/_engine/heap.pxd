cimport cython
from libc.stdint cimport uint64_t
from stream_sssp._engine.memory cimport Buffer

cdef enum:
    RING = 32
    AHEAD = 10   # the ring holds at least this many while the pile has any
    SORTED = 12  # the most that are sorted into the ring at once
    LEVELS = 40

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
    cdef uint64_t luck
    cdef int push(self, double key, int vertex, int tag) except -1 nogil
    cdef Item pop(self) noexcept nogil
    cdef inline void _sort_in(self, double key, int vertex, int tag) noexcept nogil
    cdef int _pile(self, double key, int vertex, int tag) except -1 nogil
    cdef void _refill(self) noexcept nogil
    cdef void _split(self) noexcept nogil
    cdef void _join_smallest(self) noexcept nogil
