cimport cython
from stream_sssp._engine.runtime.memory cimport Buffer

# The places of a delta's details, in the order of `LOGGED_DETAILS`.
cdef enum:
    VIA_DETAIL
    LINK_DETAIL
    DETAIL_COUNT

cdef packed struct LoggedDelta:
    double distance
    int vertex, row
    int source                 # -1 for a vertex that is cut off from the nearest
    int[DETAIL_COUNT] details  # -1 where it has none

@cython.final
cdef class DeltaLog:
    cdef Buffer store
    cdef LoggedDelta* items
    cdef readonly Py_ssize_t size
    cdef Py_ssize_t capacity
    cdef int add(self, int row, int vertex, double distance) except -1 nogil
    cpdef Py_ssize_t count_before(self, Py_ssize_t row) noexcept
    cpdef void drop(self, Py_ssize_t count) noexcept

@cython.final
cdef class VertexSet:
    cdef Buffer flag_store, member_store
    cdef unsigned char* flags
    cdef int* members
    cdef Py_ssize_t size, vertices
    cdef int grow(self, Py_ssize_t vertices) except -1 nogil
    cdef void sort(self) noexcept nogil
    cdef void clear(self) noexcept nogil

cdef inline void put(VertexSet into, int vertex) noexcept nogil:
    into.members[into.size] = vertex
    into.size += 1 - into.flags[vertex]
    into.flags[vertex] = 1

@cython.final
cdef class VertexList:
    cdef Buffer store
    cdef int* members
    cdef Py_ssize_t size, capacity
    cdef int reserve(self, Py_ssize_t more) except -1 nogil
    cdef int add(self, int vertex) except -1 nogil
