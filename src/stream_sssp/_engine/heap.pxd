cimport cython
from stream_sssp._engine.memory cimport Buffer

cdef struct Item:
    double key
    int vertex
    int tag

@cython.final
cdef class Heap:
    cdef Buffer store
    cdef Item* items
    cdef Py_ssize_t size, capacity
    cdef bint hole
    cdef int push(self, double key, int vertex, int tag) except -1 nogil
    cdef Item pop(self) noexcept nogil
    cdef int next_vertex(self) noexcept nogil
    cdef inline void _sink(self, Item item, Py_ssize_t end) noexcept nogil
