cimport cython
from stream_sssp._engine.memory cimport Buffer

cdef struct Change:
    double distance
    int vertex
    int row

@cython.final
cdef class ChangeLog:
    cdef Buffer store
    cdef Change* items
    cdef readonly Py_ssize_t size
    cdef Py_ssize_t capacity
    cdef int add(self, int row, int vertex, double distance) except -1 nogil

@cython.final
cdef class VertexSet:
    cdef Buffer flag_store, member_store
    cdef unsigned char* flags
    cdef int* members
    cdef Py_ssize_t size, vertices
    cdef int grow(self, Py_ssize_t vertices) except -1 nogil
    cdef void add(self, int vertex) noexcept nogil
    cdef void clear(self) noexcept nogil
